package equation_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

func compile(t *testing.T, dynamics string, overrides ...string) *equation.Equation {
	t.Helper()
	p, err := problem.Parse("p", []byte("{dim: 2, maturity: 1, x0: [2, 0.09], terminal: sum(x), dynamics: {"+dynamics+"}}"), overrides...)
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
func moments(eq *equation.Equation, dt float64) (mean, covariance []float64) {
	nodes, weights := make([]float64, 20), make([]float64, 20)
	quad.Hermite{}.FixedLocations(nodes, weights, math.Inf(-1), math.Inf(1))
	mean, covariance = make([]float64, 2), make([]float64, 4)
	for a := range nodes {
		for b := range nodes {
			weight, scale := weights[a]*weights[b]/math.Pi, math.Sqrt(2*dt)
			x := eq.Step.Eval(f.Values{"t": {0}, "dt": {dt}, "x": eq.X0, "dw": {scale * nodes[a], scale * nodes[b]}})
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
)

// A short step has the mean μ dt and the covariance σσᵀ dt, and z·dw is du·σ dw.
func TestStepsMatchTheCoefficients(t *testing.T) {
	for _, c := range []struct {
		dynamics          string
		drift, covariance []float64
		exact             bool
		logs              int
	}{
		{"drift: [1, -2], diffusion: [[1, 0], [3, 4]]", []float64{1, -2}, []float64{1, 3, 3, 25}, true, 0},
		{"drift: 1 - x, diffusion: sqrt(x), correlation: 0.5", []float64{-1, 0.91}, []float64{2, 0.15 * math.Sqrt2, 0.15 * math.Sqrt2, 0.09}, false, 0},
		{`diffusion: [["x[1]", 1], [0, "x[1]"]]`, []float64{0, 0}, []float64{5, 2, 2, 4}, false, 0},
		{"drift: x/10 - 0.3*x, diffusion: x*i", []float64{-0.4, -0.018}, []float64{4, 0, 0, 0.0324}, true, 2},
		{"diffusion: x/(1 + x)", []float64{0, 0}, []float64{4. / 9, 0, 0, 0.0081 / 1.1881}, false, 2},
		{"drift: 1, diffusion: x", []float64{1, 1}, []float64{4, 0, 0, 0.0081}, false, 0},
		{blackScholes, []float64{0.1, 0.0027}, []float64{0.16, -0.0072, -0.0072, 0.001296}, true, 2},
		{heston, []float64{0.08, -0.1}, []float64{0.36, -0.1134, -0.1134, 0.0729}, false, 1},
	} {
		const dt = 1e-6
		eq := compile(t, c.dynamics)
		mean, covariance := moments(eq, dt)
		for n := range covariance {
			covariance[n] /= dt
		}
		drift := []float64{(mean[0] - eq.X0[0]) / dt, (mean[1] - eq.X0[1]) / dt}
		at := f.Values{"t": {0}, "x": eq.X0, "du": {3, -5}, "dw": {0.7, 0.2}}
		if !near(drift, c.drift, 1e-4) || !near(eq.Drift.Eval(at), c.drift, 1e-12) || !near(covariance, c.covariance, 1e-4) {
			t.Errorf("%s: drift %v and covariance %v", c.dynamics, drift, covariance)
		}
		if got, want := f.Dot(eq.Exposure(eq.T, eq.X, eq.DU), eq.DW).Eval(at), f.Dot(eq.DU, eq.Noise).Eval(at); !near(got, want, 1e-12) {
			t.Errorf("%s: z·dw is %v, and du·σ dw is %v", c.dynamics, got, want)
		}
		if eq.Exact != c.exact || eq.Logs != c.logs || !near(eq.Point(eq.State(eq.X)).Eval(at), eq.X0, 1e-14) {
			t.Errorf("%s: exact %v with %d logarithms, or Point does not undo State", c.dynamics, eq.Exact, eq.Logs)
		}
	}
}

func TestLongSteps(t *testing.T) {
	mean, covariance := moments(compile(t, blackScholes), 2)
	a, b := 2*math.Exp(0.1), 0.09*math.Exp(0.06)
	cross := a * b * math.Expm1(-0.08)
	if !near(mean, []float64{a, b}, 1e-10) || !near(covariance, []float64{a * a * math.Expm1(0.08), cross, cross, b * b * math.Expm1(0.32)}, 1e-10) {
		t.Errorf("Black–Scholes: mean %v and covariance %v", mean, covariance)
	}

	// The forward is exact, and the variance has the first two moments of the square-root process.
	mean, covariance = moments(compile(t, heston), 0.5)
	decay := math.Exp(-1)
	variance := 0.81 / 2 * (0.09*decay*(1-decay) + 0.02*(1-decay)*(1-decay))
	if !near(mean, []float64{2 * math.Exp(0.02), 0.04 + 0.05*decay}, 1e-10) || !near(covariance[3:], []float64{variance}, 1e-6) {
		t.Errorf("Heston: mean %v and covariance %v", mean, covariance)
	}
}

func TestDefaultRegion(t *testing.T) {
	for _, c := range []struct {
		dynamics  string
		overrides []string
		low, high float64 // of the first coordinate
	}{
		{"diffusion: 0.5", nil, 1.5, 2.5},
		{"diffusion: 0.5", []string{"dim=100", "x0=0", "maturity=4"}, -0.2, 0.2},
		{"diffusion: 0.5, correlation: 1", []string{"dim=100", "x0=0"}, -0.5, 0.5},
		{blackScholes, nil, 2 * math.Exp(-0.2), 2 * math.Exp(0.2)},
		{"drift: 1, diffusion: 3*sqrt(x)", nil, 1, 2 + 3*math.Sqrt2},
		{"diffusion: [0, 1]", nil, 1.8, 2.2},
	} {
		if eq := compile(t, c.dynamics, c.overrides...); !near([]float64{eq.Low[0], eq.High[0]}, []float64{c.low, c.high}, 1e-9) {
			t.Errorf("%s %v: [%v, %v], want [%v, %v]", c.dynamics, c.overrides, eq.Low[0], eq.High[0], c.low, c.high)
		}
	}
}

func TestBlame(t *testing.T) {
	eq := compile(t, "diffusion: 1", "driver=log(y)", "terminal=sqrt(x[1])")
	for want, at := range map[string]f.Values{
		"terminal is NaN at t = 1, x = [-1, 0]": {"t": {1}, "x": {-1, 0}},
		"driver is NaN at t = 0.5":              {"t": {0.5}, "x": {1, 0}, "y": {-1}},
	} {
		if err := eq.Blame(at); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := eq.Blame(f.Values{"t": {0.5}, "x": {-1, 0}}); err != nil {
		t.Errorf("blamed what is not evaluated there: %v", err)
	}
}
