package process_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/problem"
)

func compile(t *testing.T, dynamics string, overrides ...string) *equation.Equation {
	t.Helper()
	source := "{dim: 2, maturity: 1, x0: [2, 0.09], terminal: sum(x), dynamics: {" + dynamics + "}}"
	p, err := problem.Parse("p", []byte(source), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return eq.Equation
}

func near(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= tolerance*(1e-3+math.Abs(w)) })
}

// moments has the mean and the row-major covariance of one step from x0, by Gauss–Hermite quadrature.
func moments(eq *equation.Equation, t, dt float64) (mean, covariance []float64) {
	nodes, weights := make([]float64, 20), make([]float64, 20)
	quad.Hermite{}.FixedLocations(nodes, weights, math.Inf(-1), math.Inf(1))
	mean, covariance = make([]float64, 2), make([]float64, 4)
	step := eq.Advance(f.Const(t), f.Const(dt), f.Const(eq.X0...), eq.DW)
	for a := range nodes {
		for b := range nodes {
			weight, scale := weights[a]*weights[b]/math.Pi, math.Sqrt(2*dt)
			x := step.Eval(f.Values{"dw": {scale * nodes[a], scale * nodes[b]}})
			for n := range covariance {
				mean[n/2] += weight * x[n/2] / 2
				covariance[n] += weight * (x[n/2] - eq.X0[n/2]) * (x[n%2] - eq.X0[n%2])
			}
		}
	}
	for n := range covariance {
		covariance[n] -= (mean[n/2] - eq.X0[n/2]) * (mean[n%2] - eq.X0[n%2])
	}
	return mean, covariance
}

const (
	blackScholes = "model: black-scholes, rate: 0.05, dividend: [0, 0.02], volatility: [0.2, 0.4], correlation: -0.5"
	heston       = "model: heston, rate: 0.05, dividend: 0.01, kappa: 2, theta: 0.04, xi: 0.9, rho: -0.7"
	speltOut     = `drift: ["x[1]/25", "0.08 - 2*x[2]"], diffusion: ["x[1]*abs(x[2])^0.5", "sqrt(0.81*x[2])"], correlation: -0.7`
	average      = `drift: ["0.05*x[1]", "x[1]/T"], diffusion: ["0.2*x[1]", 0]`
)

// kind sums up the step that a process was given.
func kind(eq *equation.Equation) string {
	switch {
	case eq.Step != nil:
		return "constant"
	case eq.Exact:
		return "gaussian"
	case eq.SecondOrder:
		return "second"
	}
	return "first"
}

// A short step has the mean μ dt and the covariance σσᵀ dt, and z·dw is du·σ dw.
func TestStepsMatchTheCoefficients(t *testing.T) {
	hestonCovariance := []float64{0.36, -0.1134, -0.1134, 0.0729}
	for _, c := range []struct {
		dynamics          string
		drift, covariance []float64
		kind              string
		logs, roots       int
	}{
		{"drift: [1, -2], diffusion: [[1, 0], [3, 4]]", []float64{1, -2}, []float64{1, 3, 3, 25}, "constant", 0, 0},
		{"drift: 1 - x, diffusion: sqrt(x), correlation: 0.5", []float64{-1, 0.91}, []float64{2, 0.15 * math.Sqrt2, 0.15 * math.Sqrt2, 0.09}, "first", 0, 2},
		{`diffusion: [["x[1]", 1], [0, "x[1]"]]`, []float64{0, 0}, []float64{5, 2, 2, 4}, "first", 0, 0},
		{"drift: x/10 - 0.3*x, diffusion: x*i", []float64{-0.4, -0.018}, []float64{4, 0, 0, 0.0324}, "constant", 2, 0},
		{`drift: ["0.1*x[1]", 1], diffusion: ["sqrt(x[1]^2)", 2]`, []float64{0.2, 1}, []float64{4, 0, 0, 4}, "constant", 1, 0},
		{"diffusion: x/(1 + x)", []float64{0, 0}, []float64{4. / 9, 0, 0, 0.0081 / 1.1881}, "first", 2, 0},
		{"drift: 1, diffusion: x", []float64{1, 1}, []float64{4, 0, 0, 0.0081}, "first", 0, 0},
		{"drift: -x*log(x), diffusion: (1 + t)*x", []float64{-2 * math.Ln2, -0.09 * math.Log(0.09)}, []float64{4, 0, 0, 0.0081}, "gaussian", 2, 0},
		{"drift: sin(x), diffusion: 1", []float64{math.Sin(2), math.Sin(0.09)}, []float64{1, 0, 0, 1}, "second", 0, 0},
		{"diffusion: 1 + exp(-((x - 7)/0.01)^2)", []float64{0, 0}, []float64{1, 0, 0, 1}, "first", 0, 0},
		{`diffusion: "where(abs(x - 7) < 0.01, 2, 1)"`, []float64{0, 0}, []float64{1, 0, 0, 1}, "first", 0, 0},
		{`diffusion: "where(t > 0.5 and t < 0.501, 1 + x^2, 1)"`, []float64{0, 0}, []float64{1, 0, 0, 1}, "first", 0, 0},
		{blackScholes, []float64{0.1, 0.0027}, []float64{0.16, -0.0072, -0.0072, 0.001296}, "constant", 2, 0},
		{heston, []float64{0.08, -0.1}, hestonCovariance, "second", 1, 1},
		{speltOut, []float64{0.08, -0.1}, hestonCovariance, "second", 1, 1},
		{average, []float64{0.1, 2}, []float64{0.16, 0, 0, 0}, "second", 1, 0},
	} {
		const dt = 1e-8
		eq := compile(t, c.dynamics)
		mean, covariance := moments(eq, 0, dt)
		for n := range covariance {
			covariance[n] /= dt
		}
		drift := []float64{(mean[0] - eq.X0[0]) / dt, (mean[1] - eq.X0[1]) / dt}
		at := f.Values{"t": {0}, "x": eq.X0, "du": {3, -5}, "dw": {0.7, 0.2}}
		if !near(drift, c.drift, 1e-3) || !near(eq.Drift.Eval(at), c.drift, 1e-12) || !near(covariance, c.covariance, 1e-4) {
			t.Errorf("%s: drift %v and covariance %v", c.dynamics, drift, covariance)
		}
		got, want := f.Dot(eq.Exposure(eq.T, eq.X, eq.DU), eq.DW).Eval(at), f.Dot(eq.DU, eq.Noise).Eval(at)
		if !near(got, want, 1e-12) {
			t.Errorf("%s: z·dw is %v, and du·σ dw is %v", c.dynamics, got, want)
		}
		if kind(eq) != c.kind || eq.Logs != c.logs || len(eq.Roots()) != c.roots {
			t.Errorf("%s: a step of the kind %s, with %d logarithms and the roots %v", c.dynamics, kind(eq), eq.Logs, eq.Roots())
		}
		if !near(eq.Point(eq.State(eq.X)).Eval(at), eq.X0, 1e-14) {
			t.Errorf("%s: Point does not undo State", c.dynamics)
		}
	}
}

func TestExactStepsOfAnyLength(t *testing.T) {
	lognormal := func(a, b, varianceA, cross, varianceB float64) [2][]float64 {
		cross = a * b * math.Expm1(cross)
		return [2][]float64{{a, b}, {a * a * math.Expm1(varianceA), cross, cross, b * b * math.Expm1(varianceB)}}
	}
	window := 0.04*0.999 + 4*0.001
	for dynamics, want := range map[string][2][]float64{
		blackScholes: lognormal(2*math.Exp(0.05), 0.09*math.Exp(0.03), 0.04, -0.04, 0.16),

		"drift: t*x, diffusion: t^2*x, correlation: 0.5":           lognormal(2*math.Exp(0.5), 0.09*math.Exp(0.5), 0.2, 0.1, 0.2),
		`diffusion: "where(t > 0.3 and t < 0.301, 2, 0.2)*x"`:      lognormal(2, 0.09, window, 0, window),
		`drift: "1000*i*(1 - x)", diffusion: 20, correlation: 0.6`: {{1, 1}, {0.2, 0.08, 0.08, 0.1}},
		`drift: [0, "x[1]"], diffusion: [1, 0]`:                    {{2, 2.09}, {1, 0.5, 0.5, 1. / 3}},
		`drift: ["pi*x[2]", "-pi*x[1]"], diffusion: [1, 0]`:        {{-2, -0.09}, {0.5, 0, 0, 0.5}},
		"drift: -x/(1 + t), diffusion: 1":                          {{1, 0.045}, {7. / 12, 0, 0, 7. / 12}},
	} {
		eq := compile(t, dynamics)
		mean, covariance := moments(eq, 0, 1)
		if !eq.Exact || !near(mean, want[0], 2e-6) || !near(covariance, want[1], 2e-6) {
			t.Errorf("%s: mean %v and covariance %v, want %v", dynamics, mean, covariance, want)
		}
	}
}

// A hedge is σᵀ∇u·dw, so an exact step must not hand a coordinate's noise to another Brownian motion.
func TestExactStepKeepsTheIncrement(t *testing.T) {
	eq := compile(t, `drift: [0, "x[1]"], diffusion: [3, 0]`)
	end := eq.Advance(f.Const(0), f.Const(0.5), f.Const(0, 0), f.Const(0.2, 0.7))
	if !near(end.Data[:1], []float64{0.6}, 1e-9) {
		t.Errorf("got %v", end.Data)
	}
}

// The dispersion, which is the variance over the squared mean, runs from 0.001 to 2500 here.
func TestSquareRootStepHasExactMoments(t *testing.T) {
	for _, dynamics := range []struct {
		source    string
		kappa, xi float64
	}{
		{"drift: 0.5*(0.04 - x), diffusion: sqrt(x)", 0.5, 1},
		{"drift: 200*(0.04 - x), diffusion: 3*sqrt(x)", 200, 3},
		{"drift: 0.02*(0.04 - x), diffusion: 2*sqrt(x)", 0.02, 2},
	} {
		for _, c := range [][2]float64{{0, 0.1}, {0.001, 0.5}, {0.04, 0.005}, {0.04, 0.006}, {0.3, 0.1}, {1, 0.001}} {
			eq, v, dt := compile(t, dynamics.source, "dim=1", "x0=0.04"), c[0], c[1]
			step := eq.Advance(f.Const(0), f.Const(dt), f.Const(v), eq.DW)
			var first, second float64
			const spacing = 0.01
			for z := -8.0; z < 9; z += spacing {
				end, weight := step.Eval(f.Values{"dw": {z * math.Sqrt(dt)}})[0], spacing*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
				first, second = first+weight*end, second+weight*end*end
			}
			pull := -math.Expm1(-dynamics.kappa * dt)
			mean, variance := v+(0.04-v)*pull, dynamics.xi*dynamics.xi/dynamics.kappa*pull*(v*(1-pull)+0.02*pull)
			if math.Abs(first/mean-1) > 3e-6 || math.Abs((second-first*first)/variance-1) > 1e-5 {
				t.Errorf("%s from %v over %v: got %v and %v, want %v and %v", dynamics.source, v, dt, first, second-first*first, mean, variance)
			}
		}
	}
}

// The values are Fourier integrals. Euler steps, or a lognormal variance, are off by 2% and more.
func TestHestonPathsFarFromFeller(t *testing.T) {
	for _, c := range []struct {
		dynamics string
		maturity string
		steps    int
		put      float64
	}{
		{"model: heston, kappa: 0.5, theta: 0.04, xi: 1, rho: 0.1", "1", 40, 5.53121},
		{"model: heston, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9", "10", 60, 13.08467},
	} {
		const tiles = 6000
		eq := compile(t, c.dynamics, "x0=[100, 0.04]", "maturity="+c.maturity)
		w, dt := paths.NewProcess(eq).NewWalker(), eq.Maturity/float64(c.steps)
		sum := 0.0
		for tile := range tiles {
			w.StartAt(paths.Stream{}, tile, eq.X0)
			for i := range c.steps {
				w.Advance(i, float64(i)*dt, dt)
			}
			for _, spot := range w.X.Row(0) {
				sum += max(100-float64(spot), 0)
			}
		}
		if got := sum / tiles / 64; math.Abs(got/c.put-1) > 0.01 { // three standard errors
			t.Errorf("%s: got %v, want %v", c.dynamics, got, c.put)
		}
	}
}

// Without noise the step solves an ordinary equation, and its error shows the order.
func TestRunningAverageIsOfSecondOrder(t *testing.T) {
	eq := compile(t, `drift: ["x[1]", "x[1]"], diffusion: 0`)
	miss := func(steps int) float64 {
		x, dt := f.Const(eq.X0...), 1/float64(steps)
		for i := range steps {
			x = eq.Advance(f.Const(float64(i)*dt), f.Const(dt), x, f.Const(0, 0))
		}
		return x.Data[1] - (0.09 + 2*(math.E-1))
	}
	if order := math.Log2(miss(10) / miss(20)); math.Abs(order-2) > 0.05 {
		t.Errorf("the order is %v", order)
	}
}

func TestForecast(t *testing.T) {
	decay := math.Exp(-1)
	for dynamics, want := range map[string][]float64{
		average:      {2 * math.Exp(0.025), 0.09 + 40*math.Expm1(0.025)},
		heston:       {2 * math.Exp(0.02), 0.04 + 0.05*decay},
		blackScholes: {2, 0.09}, // whose drift is lost in the noise

		`drift: [0, "log(x[1])"], diffusion: ["0.2*x[1]", 0]`:         {2 * math.Exp(-0.01), 0.09 + math.Ln2/2 - 0.0025},
		`drift: [0, "x[1]^2"], diffusion: ["0.2*x[1]", 0]`:            {2 * math.Exp(-0.01), 2.09},
		`drift: "where(t > 0.7 and t < 0.71, -100, 0)", diffusion: 1`: {1, -0.91},
	} {
		eq := compile(t, dynamics)
		forecast := process.NewForecast(&eq.Dynamics, eq.Setting(), []float64{0, 0.5, 1}, nil)
		at := f.Values{"x": eq.X0}
		for name, values := range forecast.Tables[1] {
			at[name] = f.Const32(values).Data
		}
		if got := forecast.End.Eval(at); !near(got, want, 1e-6) {
			t.Errorf("%s: got %v, want %v", dynamics, got, want)
		}
		if forecast.Roots != nil && !near(forecast.Roots.Eval(at), []float64{0.04 + 0.05*(1-decay)}, 1e-6) {
			t.Errorf("%s: the variance ahead is %v", dynamics, forecast.Roots.Eval(at))
		}
	}
}

func TestCoordinatesHaveRolesAndDomains(t *testing.T) {
	type coordinates = []process.Coordinate
	spot := process.Coordinate{Role: process.Diffuses, Domain: process.Positive}
	for dynamics, want := range map[string]coordinates{
		"model: heston, kappa: 1, theta: 0.04, xi: 0.5, rho: -1": {spot, {Role: process.Diffuses, Domain: process.SquareRoot}},
		`drift: [0, "x[1]"], diffusion: ["0.2*x[1]", 0]`:         {spot, {Role: process.Accumulates}},
		`diffusion: ["0.2*x[1]", 0]`:                             {spot, {Role: process.StandsStill, Domain: process.Positive}},
		"diffusion: 1, correlation: -1":                          {{}, {}},
	} {
		if got := compile(t, dynamics).Coordinates; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", dynamics, got, want)
		}
	}
}
