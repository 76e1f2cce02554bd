package problem_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

func parse(t testing.TB, text string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Parse("p.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func compile(t testing.TB, p *problem.Problem) *problem.Compiled {
	t.Helper()
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return eq
}

func stored(t testing.TB, p *problem.Problem) string {
	t.Helper()
	text, err := json.Marshal(*p)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func near(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= tolerance*(1+math.Abs(w)) })
}

// everything uses each key that the general model takes.
const everything = `
name: "every <key>: yes"
dim: 2
maturity: 2
x0: [1, 2]
params: {w: [0.25, 0.75], k: 1.0e-7, twice: 2*w}
dynamics:
  drift: ["x[2]", -t]
  diffusion:
    - ["x[1]", 0]
    - [1, 2]
  correlation: [[1, 0.6], [0.6, 1]]
discount: 0.01*t
let:
  zeta: dot(w, x)
  alpha: zeta + t
driver: y + z[1] + du[2]
terminal: alpha
exercise: {at: [0, 0.5, 2]}
obstacle: zeta*t
region: {low: 0.5, high: [2, 3]}
solution: sum(twice)
reference: 0
train: {scheme: rdbdp, effort: high, grid: [0, 0.5, 2], seed: 18446744073709551615, layers: [3, 4], activation: elu,
  features: none, batch: 64, iterations: 5, first_iterations: 6, learning_rate: 1e-3, weight_bound: 9}
`

var point = f.Values{"t": {0.5}, "dt": {0.1}, "x": {3, 5}, "y": {7}, "z": {11, 13}, "du": {17, 19}, "dw": {0.25, -0.5}}

func TestMeaningOfEachKey(t *testing.T) {
	eq := compile(t, parse(t, everything))
	for name, c := range map[string]struct{ got, want []float64 }{
		"drift":    {eq.Drift.Eval(point), []float64{5, -0.5}},
		"noise":    {eq.Noise.Eval(point), []float64{3 * 0.25, 0.25 + 2*(0.6*0.25-0.8*0.5)}},
		"discount": {eq.Discount.Eval(point), []float64{0.005}},
		"driver":   {eq.Driver.Eval(point), []float64{7 + 11 + 19}},
		"terminal": {eq.G.Eval(point), []float64{4.5 + 2}}, // t is T there
		"obstacle": {eq.Exercise().Pay.Eval(point), []float64{2.25}},
		"solution": {eq.Solution.Eval(point), []float64{2}},
		"dates":    {eq.EventDates(), []float64{0, 0.5, 2}},
		"region":   {slices.Concat(eq.Low, eq.High), []float64{0.5, 0.5, 2, 3}},
	} {
		if !near(c.got, c.want, 1e-14) {
			t.Errorf("%s = %v, want %v", name, c.got, c.want)
		}
	}
}

func TestDefaults(t *testing.T) {
	p := parse(t, "{dim: 2, maturity: 3, x0: 1, terminal: t*sum(x), exercise: {dates: 3}, dynamics: {model: Black_Scholes, rate: 0.05, volatility: 0.2}}")
	eq := compile(t, p)
	got := f.Concat(eq.Discount, eq.Driver, eq.Terminal, eq.Exercise().Pay).Eval(point)
	if p.Name != "p" || !near(got, []float64{0.05, 0, 24, 4}, 1e-14) || !near(eq.EventDates(), []float64{1, 2, 3}, 1e-15) {
		t.Errorf("name %q; discount, driver, terminal and obstacle %v; dates %v", p.Name, got, eq.EventDates())
	}
	if eq := compile(t, parse(t, base)); eq.HasExercise() || eq.Solution != nil || !eq.Discount.Is(0) {
		t.Error("a European problem has an obstacle, a solution or a discount")
	}
}

// covariance is σσᵀ at x0.
func covariance(eq *problem.Compiled) []float64 {
	out := make([]float64, eq.Dim*eq.Dim)
	for k := range eq.Dim {
		unit := make([]float64, eq.Dim)
		unit[k] = 1
		column := eq.Noise.Eval(f.Values{"t": {0}, "x": eq.X0, "dw": unit})
		for n := range out {
			out[n] += column[n/eq.Dim] * column[n%eq.Dim]
		}
	}
	return out
}

func TestCorrelations(t *testing.T) {
	for text, want := range map[string][]float64{
		"0.3":  {1, 0.3, 0.3, 0.3, 1, 0.3, 0.3, 0.3, 1},
		"1":    {1, 1, 1, 1, 1, 1, 1, 1, 1},
		"-1/2": {1, -0.5, -0.5, -0.5, 1, -0.5, -0.5, -0.5, 1},
		"[[1, -1, 0.5], [-1, 1, -0.5], [0.5, -0.5, 1]]":                 {1, -1, 0.5, -1, 1, -0.5, 0.5, -0.5, 1},
		"[[1, 0, 0.707107], [0, 1, 0.707107], [0.707107, 0.707107, 1]]": {1, 0, math.Sqrt(0.5), 0, 1, math.Sqrt(0.5), math.Sqrt(0.5), math.Sqrt(0.5), 1},
	} {
		if got := covariance(compile(t, parse(t, base, "dim=3", "dynamics.diffusion=1", "correlation="+text))); !near(got, want, 1e-9) {
			t.Errorf("%s gave %v", text, got)
		}
	}
}

func TestTwoHundredDimensions(t *testing.T) {
	eq := compile(t, parse(t, base, "dim=200", "correlation=0.25", "x0=i"))
	if got := covariance(eq)[200*199+99]; math.Abs(got-0.25*40*20) > 1e-9 {
		t.Errorf("the covariance of x200 and x100 is %v, want 200", got)
	}
}

func TestStoredProblemsComeBack(t *testing.T) {
	for _, text := range []string{
		everything, base + "exercise: american\ntrain: {steps: 4, grid: graded}",
		"{dim: 1, maturity: 1, x0: 1, terminal: '1', dynamics: {diffusion: [[x]]}}",
		"{dim: 2, maturity: 1, x0: 1, terminal: '1', dynamics: {model: black-scholes, rate: -0.01, dividend: [0, 0.1], volatility: 0.2, correlation: 0.5}}",
		"{dim: 2, maturity: 1, x0: [1, 0], terminal: '1', dynamics: {model: heston, kappa: 1, theta: 0.1, xi: 0.3, rho: -0.7}}",
	} {
		p, back := parse(t, text), new(problem.Problem)
		if err := json.Unmarshal([]byte(stored(t, p)), back); err != nil || !sameFields(p, back) {
			t.Errorf("%+v came back as %+v, %v", p, back, err)
		}
	}
}

// withFunctions is the same problem twice, with formulas and with Go functions.
func withFunctions(matrix bool) (formulas, functions *problem.Problem) {
	formulas = &problem.Problem{
		Dim: 2, Maturity: 1, X0: []float64{1}, Terminal: "sum(x)", Driver: "t*x[2] + y^2*z[1] - z[2]",
		Dynamics: problem.Dynamics{Drift: []string{"t - x"}, Diffusion: []string{"1 + x^2"}, Correlation: [][]float64{{0.5}}},
	}
	functions = new(*formulas)
	functions.Driver, functions.Dynamics.Drift, functions.Dynamics.Diffusion = "", nil, nil
	functions.DriverFunc = func(t float64, x []float64, y float64, z []float64) float64 { return t*x[1] + y*y*z[0] - z[1] }
	functions.Dynamics.DriftFunc = func(t float64, x, out []float64) { out[0], out[1] = t-x[0], t-x[1] }
	if matrix {
		formulas.Dynamics.Diffusion, formulas.Dynamics.DiffusionMatrix = nil, [][]string{{"1", "x[1]"}, {"t", "2"}}
		functions.Dynamics.DiffusionMatrixFunc = func(t float64, x, out []float64) { copy(out, []float64{1, x[0], t, 2}) }
	} else {
		functions.Dynamics.DiffusionFunc = func(_ float64, x, out []float64) { out[0], out[1] = 1+x[0]*x[0], 1+x[1]*x[1] }
	}
	return formulas, functions
}

func TestGoFunctionsMatchFormulas(t *testing.T) {
	summary := func(p *problem.Problem) []float64 {
		eq := compile(t, p)
		driver := eq.DriverAt(eq.T, eq.X, eq.Y, eq.DU)
		return slices.Concat(eq.Low, eq.High, f.Concat(eq.Drift, eq.Noise, driver, driver.Gradient(eq.Y), driver.Gradient(eq.DU)).Eval(point))
	}
	for _, matrix := range []bool{false, true} {
		formulas, functions := withFunctions(matrix)
		if got, want := summary(functions), summary(formulas); !near(got, want, 1e-6) {
			t.Errorf("matrix %v: got %v, want %v", matrix, got, want)
		}
		back := new(problem.Problem)
		if err := json.Unmarshal([]byte(stored(t, functions)), back); err != nil {
			t.Fatal(err)
		}
		if got := compile(t, back).Missing; !slices.Equal(got, []string{"dynamics.drift", "dynamics.diffusion", "driver"}) {
			t.Errorf("the stored problem misses %v", got)
		}
	}
}

func TestBadProblemsInGo(t *testing.T) {
	for start, spoil := range map[string]func(p *problem.Problem){
		"dim:":                 func(p *problem.Problem) { *p = problem.Problem{} },
		"x0:":                  func(p *problem.Problem) { p.X0 = nil },
		"maturity:":            func(p *problem.Problem) { p.Maturity = math.NaN() },
		"terminal:":            func(p *problem.Problem) { p.Terminal = "" },
		"driver:":              func(p *problem.Problem) { p.Driver = "y" },
		"dynamics.drift:":      func(p *problem.Problem) { p.Dynamics.Drift = []string{"0"} },
		"dynamics.diffusion:":  func(p *problem.Problem) { p.Dynamics.Diffusion = []string{"1"} },
		"params.k:":            func(p *problem.Problem) { p.Params = map[string][]float64{"k": {}} },
		"exercise.dates:":      func(p *problem.Problem) { p.Exercise.Dates = -1 },
		"train.layers:":        func(p *problem.Problem) { p.Train.Layers = []int{0} },
		"dynamics.correlation": func(p *problem.Problem) { p.Dynamics.Correlation = [][]float64{{1, 0}, nil} },
	} {
		_, p := withFunctions(false)
		spoil(p)
		if err := p.Validate(); err == nil || !strings.HasPrefix(err.Error(), start) {
			t.Errorf("got %v, want %s …", err, start)
		}
	}
}
