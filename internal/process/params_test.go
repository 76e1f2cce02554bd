package process_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/process"
)

// The tests here hold a process whose params a and b vary to the same process with them fixed.

const ranges = "vary={a: {low: 0, high: 1}, b: {low: 0, high: 1}}"

// values are some of a and b. The first are those under params.
var values = [][2]float64{{0.5, 0.5}, {0, 1}, {0.93, 0.08}}

func params(v [2]float64) string {
	return fmt.Sprintf("params={a: %v, b: %v, curve: {until: [0.3, 1], values: [1.5, 0.8]}, "+
		"each: {until: [0.3, 1], values: [0.1*i, 0.3/i]}}", v[0], v[1])
}

// compiled keeps the processes that vary, which are slow to compile, since that tries them at many values.
var compiled = map[string]equation.Equation{}

// pair returns the process that varies, started at v, and the fixed one.
func pair(t *testing.T, dynamics string, v [2]float64, overrides ...string) (varying, fixed *equation.Equation) {
	t.Helper()
	key := fmt.Sprint(dynamics, overrides)
	if compiled[key].X0 == nil {
		compiled[key] = *compile(t, dynamics, append([]string{params(values[0]), ranges}, overrides...)...)
	}
	varying = new(compiled[key])
	fixed = compile(t, dynamics, append([]string{params(v)}, overrides...)...)
	varying.X0 = slices.Concat(fixed.X0, v[:])
	return varying, fixed
}

// gaussianLaw has the mean and the covariance of the state after a step that is linear in dw, and its loadings on dw.
func gaussianLaw(eq *equation.Equation, n int, t, dt float64) (mean, covariance, loadings []float64) {
	end := eq.State(eq.Advance(f.Const(t), f.Const(dt), f.Const(eq.X0...), eq.DW))
	mean, covariance = end.Eval(f.Values{"dw": make([]float64, eq.Dim)})[:n], make([]float64, n*n)
	for k := range eq.Dim {
		dw := make([]float64, eq.Dim)
		dw[k] = 1
		moved := end.Eval(f.Values{"dw": dw})
		for j := range n * n {
			covariance[j] += dt * (moved[j/n] - mean[j/n]) * (moved[j%n] - mean[j%n])
		}
		for j := 0; j < n && k < eq.Own(); j++ {
			loadings = append(loadings, moved[j]-mean[j])
		}
	}
	return mean, covariance, loadings
}

func TestExactStepsStayExact(t *testing.T) {
	const five, start = "dim=5", "x0=i"
	for _, c := range []struct {
		dynamics  string
		overrides []string
	}{
		{"model: black-scholes, rate: 0.1*a, volatility: 0.1*i + 0.2*a, correlation: b - 0.2", []string{five, start}},
		{"model: black-scholes, volatility: 0.3*a, correlation: 1.25*b - 0.25", []string{five, start}}, // to where it is singular
		{"model: black-scholes, rate: 0.05*curve*b, volatility: each*(1 + a), correlation: b/2", []string{five, start}},
		{"model: black-scholes, volatility: (a + 0.1*i)*exp(-t), correlation: b/2", []string{five, start}},
		{"model: black-scholes, volatility: 0.2, jumps: {intensity: 1 + a, mean: -0.2*b, sd: 0.3*a}", nil},
		{"drift: a*x, diffusion: (0.1 + b)*x, correlation: 0.3", nil},
		{"drift: 3*a*(b - x), diffusion: 0.2 + b, correlation: a/2", []string{five, start}},
		{"drift: 1000*i*(0.1 + a)*(b - x), diffusion: 20", []string{five, start}},
		{"drift: (1 + 9*a)*(sin(6*t) - x), diffusion: 1 + b*t", nil},
		{"drift: -a*x*log(x), diffusion: (0.1 + b)*x", nil},

		// These need matrices.
		{`drift: ["-a*x[1]", "-3*x[2]"], diffusion: [1, -0.5], correlation: 1.8*b - 0.9`, nil},
		{`drift: ["a*(x[2] - x[1])", "1 - b*x[2]"], diffusion: [[1, 0], [a, 2]]`, nil},
		{`drift: ["x[2]", "-9*a*x[1]"], diffusion: [0, 1 + b]`, nil},
		{`drift: ["200*(1 + a)*(x[2] - x[1])", "-b*x[2]"], diffusion: 1`, nil},
		{`drift: ["x[1]*x[2]", "a*(0.05 - x[2])"], diffusion: ["0.2*x[1]", 0.01], correlation: -b/2`, nil},
		{`drift: ["-a*t*x[1]", "curve*x[1]"], diffusion: [1 + b*t, 0.1]`, nil},
		{"drift: -a*x, diffusion: 1 + b", []string{"memory={total: {start: 0, drift: sum(x)}}"}},
	} {
		for _, v := range values {
			varying, fixed := pair(t, c.dynamics, v, c.overrides...)
			if !varying.Exact || !fixed.Exact {
				t.Fatalf("%s: the steps are %s, and with fixed params %s", c.dynamics, kind(varying), kind(fixed))
			}
			for _, step := range [][2]float64{{0.1, 0.02}, {0.3, 0.7}} {
				mean, covariance, _ := gaussianLaw(varying, fixed.Dim, step[0], step[1])
				wantMean, wantCovariance, _ := gaussianLaw(fixed, fixed.Dim, step[0], step[1])
				if !within(mean, wantMean, 1e-4) || !within(covariance, wantCovariance, 1e-4) {
					t.Errorf("%s at %v, over %v: the mean is %v and the covariance %v, want %v and %v",
						c.dynamics, v, step, mean, covariance, wantMean, wantCovariance)
				}
			}
			_, _, loadings := gaussianLaw(varying, fixed.Own(), 0.1, 1e-7)
			if _, _, want := gaussianLaw(fixed, fixed.Own(), 0.1, 1e-7); !within(loadings, want, 1e-3) {
				t.Errorf("%s at %v: a short step loads %v on dw, want %v", c.dynamics, v, loadings, want)
			}
			sameExposure(t, c.dynamics, varying, fixed)
			soundInFloat32(t, c.dynamics, varying)
		}
	}
}

// within compares vectors relative to the largest element of the wanted one.
func within(got, want []float64, tolerance float64) bool {
	size := max(slices.Max(want), -slices.Min(want))
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= tolerance*size })
}

// sameExposure makes sure that z = σᵀ∇u does not depend on whether the params vary.
func sameExposure(t *testing.T, dynamics string, varying, fixed *equation.Equation) {
	t.Helper()
	z := func(eq *equation.Equation) []float64 {
		at := f.Values{"t": {0.4}, "x": eq.X0, "du": {3, -5, 2, 7, -1, 4, 6}}
		return eq.OwnPart(eq.Exposure(eq.T, eq.X, eq.DU)).Eval(at)
	}
	if !within(z(varying), z(fixed), 1e-3) { // a singular correlation is kept 1e-7 from being so, whose root shows
		t.Errorf("%s from %v: z is %v, want %v", dynamics, varying.X0, z(varying), z(fixed))
	}
}

// soundInFloat32 runs a step as training does, with the gradient that its labels take. The params must stand still.
func soundInFloat32(t *testing.T, dynamics string, eq *equation.Equation) {
	t.Helper()
	dw := []float64{0.1, -0.2, 0.15, 0.05, -0.1, 0.3, 0.2}[:eq.Dim]
	end := eq.Advance(f.Const(0.1), f.Const(0.05), eq.X, f.Const(dw...))
	x := kernel.NewTile(eq.Dim)
	for j, v := range eq.X0 {
		x.Fill(j, float32(v))
	}
	var machine f.Machine
	tiles := machine.Run(f.Compile([]*f.Node{eq.X}, end, f.Sum(end).Gradient(eq.X)), x)
	got, gradient := make([]float64, eq.Dim), 0.0
	for j := range got {
		got[j], gradient = float64(tiles[0].Row(j)[0]), gradient+float64(tiles[1].Row(j)[0])
	}
	want, first := end.Eval(f.Values{"x": eq.X0}), eq.States()
	if !within(got, want, 1e-4) || gradient-gradient != 0 || !slices.Equal(f.Narrow(got[first:]), f.Narrow(eq.X0[first:])) {
		t.Errorf("%s from %v: float32 gives %v for %v, and a gradient that sums to %v", dynamics, eq.X0, got, want, gradient)
	}
}

// Without matrices to take roots of, the two steps are the same function of dw.
func TestSplitStepsAreThoseOfFixedParams(t *testing.T) {
	for _, c := range []struct{ dynamics, kind string }{
		{"model: heston, rate: 0.03, kappa: 0.5 + 3*a, theta: 0.02 + 0.07*a, xi: 0.2 + 0.7*b, rho: -0.9*b", "second"}, // across Feller's
		{"model: heston, kappa: 1, theta: 0.04, xi: 0.1 + a, rho: 0.2, jumps: {intensity: b, mean: -0.1, sd: 0.1}", "second"},
		{"drift: (0.1 + a)*(0.05 - x), diffusion: (0.1 + b)*sqrt(x)", "second"},
		{"drift: a*sin(x) - x, diffusion: 1 + b", "second"},
		{`drift: ["a*x[1]", "x[1]"], diffusion: ["(0.1 + b)*x[1]", 0]`, "second"},
		{"model: black-scholes, volatility: 0.2 + (0.1 + a)/(1 + x), correlation: b/2", "first"},
	} {
		for _, v := range append([][2]float64{{0.02, 0.97}, {0.97, 0.02}}, values[0]) {
			varying, fixed := pair(t, c.dynamics, v)
			if kind(varying) != c.kind || !slices.Equal(varying.Coordinates[:2], fixed.Coordinates) {
				t.Fatalf("%s: a step of the kind %s, in %v", c.dynamics, kind(varying), varying.Coordinates)
			}
			for _, dw := range [][]float64{{0.3, -0.2, 1, 1}, {-0.5, 0.6, 1, 1}, {0.4, -0.9, 1, 1}} {
				end := func(eq *equation.Equation) []float64 {
					return eq.Advance(f.Const(0.2), f.Const(0.1), f.Const(eq.X0...), f.Const(dw[:eq.Dim]...)).Data
				}
				if !near(end(varying), slices.Concat(end(fixed), v[:]), 1e-9) {
					t.Errorf("%s at %v: the step by %v ends at %v, want %v", c.dynamics, v, dw, end(varying), end(fixed))
				}
			}
			sameExposure(t, c.dynamics, varying, fixed)
			soundInFloat32(t, c.dynamics, varying)
		}
	}
}

func TestVarianceIsStickyIfFellerFailsAnywhere(t *testing.T) {
	for xi, want := range map[string]bool{"0.1 + 0.1*b": false, "0.1 + 0.25*b": true} { // it holds up to 0.28 for the least kappa
		if eq, _ := pair(t, "model: heston, kappa: 1 + a, theta: 0.04, xi: "+xi, values[0]); eq.Sticky() != want {
			t.Errorf("with xi = %s, Sticky is %t", xi, !want)
		}
	}
}

// Many coordinates that need matrices, or a σ that is not triangular, get a step of order 2.
func TestOtherGaussianStepsAreOfSecondOrder(t *testing.T) {
	for dynamics, dim := range map[string]string{
		"drift: -a*i*x, diffusion: 1, correlation: b/2":             "dim=5",
		"drift: a*(mean(x) - 2*x), diffusion: 1 + b":                "dim=5",
		`drift: ["-a*x[2]", "x[1]"], diffusion: [[1, b], [0.5, 1]]`: "dim=2",
	} {
		varying, fixed := pair(t, dynamics, [2]float64{0.9, 0.7}, dim, "x0=i")
		miss := func(dt float64) (largest float64) {
			mean, covariance, _ := gaussianLaw(varying, fixed.Dim, 0, dt)
			wantMean, wantCovariance, _ := gaussianLaw(fixed, fixed.Dim, 0, dt)
			want := slices.Concat(wantMean, wantCovariance)
			for k, got := range slices.Concat(mean, covariance) {
				largest = max(largest, math.Abs(got-want[k]))
			}
			return largest
		}
		if order := math.Log2(miss(0.02)/miss(0.01)) - 1; kind(varying) != "second" || math.Abs(order-2) > 0.1 {
			t.Errorf("%s: a step of the kind %s, and of order %v", dynamics, kind(varying), order)
		}
	}
}

// A term that is 0 over most of the ranges, and at the values under params, must not pass for absent.
func TestNothingHidesInACornerOfTheRanges(t *testing.T) {
	const rare = "max(a - b - 0.8, 0)"
	if eq, _ := pair(t, `diffusion: "1 + `+rare+`*x^2"`, values[0]); eq.Exact {
		t.Error("noise that depends on x gets an exact step")
	}
	varying, fixed := pair(t, `drift: "-20*`+rare+`*x", diffusion: "where(abs(a - 0.93) < 0.02, 2, 1)"`, values[2])
	mean, covariance, _ := gaussianLaw(varying, 2, 0, 1)
	if wantMean, want, _ := gaussianLaw(fixed, 2, 0, 1); !within(mean, wantMean, 1e-9) || !within(covariance, want, 1e-9) {
		t.Errorf("the mean is %v and the covariance %v, want %v and %v", mean, covariance, wantMean, want)
	}
	if eq, _ := pair(t, `diffusion: "`+rare+`"`, values[0]); eq.Coordinates[0].Role != process.Diffuses {
		t.Error("a coordinate without noise at the values under params does not diffuse")
	}
}

func TestASmallStartKeepsItsPullInFloat32(t *testing.T) {
	const dynamics = "drift: (1 + a)*(100 - x), diffusion: 1 + b"
	varying, _ := pair(t, dynamics, values[2], "x0=0.001")
	varying.X0[0] = 90
	soundInFloat32(t, dynamics, varying)
}

func TestForecastFollowsTheParams(t *testing.T) {
	eq, _ := pair(t, "model: heston, rate: 0.1*a, kappa: 1 + b, theta: 0.04, xi: 0.5", [2]float64{0.9, 1})
	forecast := process.NewForecast(&eq.Dynamics, process.Setting{Symbols: eq.Symbols.Symbols, X0: []float64{2, 0.09, 0.5, 0.5}, Maturity: 1},
		[]float64{0, 0.5, 1}, nil)
	at, decay := f.Values{"x": eq.X0}, math.Exp(-1)
	for name, row := range forecast.Tables[1] {
		at[name] = f.Const32(row).Data
	}
	want := []float64{2 * math.Exp(0.045), 0.04 + 0.05*decay, 0.9, 1, 0.04 + 0.05*(1-decay)}
	if got := f.Concat(forecast.End, forecast.Roots).Eval(at); !near(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}
