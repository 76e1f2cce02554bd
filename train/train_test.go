package train

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/examples"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/scheme"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func example(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := examples.Load(name, overrides...)
	must(t, err)
	return p
}

func solve(t *testing.T, p *problem.Problem) *Model {
	t.Helper()
	m, err := Fit(t.Context(), p, Options{Threads: 1})
	must(t, err)
	return m
}

// at evaluates one of the surface's outputs at t = 0.
func at(m *Model, output *f.Node, x ...float64) []float64 {
	return output.With(m.Surface.Bindings(0)).Eval(f.Values{"t": {0}, "x": x})
}

func near(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	for j := range want {
		if !(math.Abs(got[j]-want[j]) <= tolerance) {
			t.Errorf("%s: got %.6g, want %.6g within %g", what, got, want, tolerance)
			return
		}
	}
}

var tiny = []string{"train.steps=3", "train.iterations=20", "train.first_iterations=30", "train.batch=300"}

func TestModelDependsOnTheSeedAlone(t *testing.T) {
	for _, problem := range [][]string{
		{"bounded", "dim=3"}, {"heston-put"}, {"bounded", "dim=3", "train.scheme=dbdp1"}, {"bounded", "dim=3", "train.scheme=deep-bsde"},
	} {
		rows := func(threads int, more ...string) []surface.Row {
			m, err := Fit(t.Context(), example(t, problem[0], append(append(more, tiny...), problem[1:]...)...), Options{Threads: threads})
			must(t, err)
			return m.Surface.Rows
		}
		first := rows(1)
		if !reflect.DeepEqual(first, rows(3, "solution=sum(x)", "reference=7")) {
			t.Errorf("%v: the model changed with the threads or the stated answer", problem)
		}
		if reflect.DeepEqual(first, rows(1, "train.seed=1")) {
			t.Errorf("%v: another seed gave the same model", problem)
		}
	}
}

func TestResolvedSettingsReproduceTheModel(t *testing.T) {
	t.Parallel()
	first := solve(t, example(t, "bounded", "dim=2", "train.effort=quick"))
	if !reflect.DeepEqual(first.Surface.Rows, solve(t, first.Problem).Surface.Rows) {
		t.Errorf("%+v gave another model", first.Problem.Train)
	}
}

// secondMoment is the problem of E X², a year after X was x0.
func secondMoment(t *testing.T, x0, dynamics string, overrides ...string) *problem.Problem {
	t.Helper()
	source := "{dim: 1, maturity: 1, terminal: x^2, x0: " + x0 + ", dynamics: {" + dynamics + "}}"
	p, err := problem.Parse("moment", []byte(source), overrides...)
	must(t, err)
	return p
}

func TestOrderOfConvergence(t *testing.T) {
	// Neither process has an exact step. Under the first, 2 + X² grows at the rate ½. The second is
	// Beneš's: a Brownian motion with a drift of ±1, whose mean is tanh x0.
	const euler, heun = `diffusion: "sqrt(1 + x^2/2)"`, `drift: "tanh(x)", diffusion: 1`
	for _, c := range []struct {
		name            string
		problem         *problem.Problem
		steps           int
		want, low, high float64
	}{
		{"auto", example(t, "bounded", "dim=1"), 4, math.Exp(0.5) * math.Cos(1), 1.7, 2.5},
		{"auto on Euler steps", secondMoment(t, "1", euler), 2, 3*math.Exp(0.5) - 2, 1.7, 2.7},
		{"auto on Heun steps", secondMoment(t, "1", heun), 2, 3 + 2*math.Tanh(1), 1.7, 2.7},
		{"dbdp1", secondMoment(t, "1", euler, "train.scheme=dbdp1", "train.first_iterations=1000"), 4, 3*math.Exp(0.5) - 2, 0.6, 1.4},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var errs [2]float64
			for k := range errs {
				c.problem.Train.Steps, c.problem.Train.Iterations = c.steps<<k, 1200
				m := solve(t, c.problem)
				errs[k] = at(m, m.Surface.U, 1)[0] - c.want
			}
			order := math.Log2(errs[0] / errs[1])
			t.Logf("the errors %v give the order %.2f", errs, order)
			if !(order > c.low && order < c.high) {
				t.Errorf("want an order of %v to %v", c.low, c.high)
			}
		})
	}
}

func TestLinearDriftNeedsNoSmallSteps(t *testing.T) {
	for _, pull := range []float64{1, 400} {
		dynamics := fmt.Sprintf("drift: -%v*x, diffusion: 1", pull)
		m := solve(t, secondMoment(t, "1", dynamics, "train.steps=2", "train.iterations=300"))
		want := math.Exp(-2*pull) - math.Expm1(-2*pull)/(2*pull)
		near(t, dynamics, at(m, m.Surface.U, 1), 1e-3*want, want)
	}
}

// The variance fails Feller's condition. Each price is by Fourier inversion, and the tolerance is half of
// what a variance that is 1% off would add.
func TestHestonPrices(t *testing.T) {
	p, err := problem.Parse("heston", []byte(`
dim: 2
maturity: 1
x0: [100, 0.04]
dynamics: {model: heston, rate: 0.03, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}
terminal: max(x[1] - 100, 0)
train: {effort: quick, steps: 16}`))
	must(t, err)
	m := solve(t, p)
	for _, c := range []struct{ spot, variance, want float64 }{{100, 0.04, 8.802661}, {110, 0.06, 17.354149}} {
		near(t, fmt.Sprint("u at ", c.spot, c.variance), at(m, m.Surface.U, c.spot, c.variance), 2e-3*c.want, c.want)
	}
}

// linear has u = (a·x + 0.3 (T − t) (a₁ + a₂) + 0.2 (T − t) Σ(σᵀa)) e^(−0.1 (T − t)) for a = (1, 2).
func linear(scheme string) *problem.Problem {
	return &problem.Problem{
		Dim: 2, Maturity: 1, X0: []float64{0.5}, Terminal: "x[1] + 2*x[2]", Driver: "0.2*sum(z) - 0.1*y",
		Dynamics: problem.Dynamics{Drift: []string{"0.3"}, DiffusionMatrix: [][]string{{"0.5", "0.1"}, {"0", "0.3"}}},
		Train:    problem.Training{Scheme: scheme, Steps: 8, Iterations: 120, FirstIterations: 500, Batch: 256},
	}
}

func checkLinear(t *testing.T, m *Model, z1, z2 float64) {
	t.Helper()
	decay, s := math.Exp(-0.1), m.Surface
	near(t, "u", at(m, s.U, 0.5, 0.5), 0.01, (1.5+0.9+0.2*(z1+z2))*decay)
	near(t, "delta", at(m, s.Delta, 0.5, 0.5), 0.1, decay, 2*decay)
	near(t, "z", at(m, s.Z, 0.5, 0.5), 0.025, z1*decay, z2*decay)
}

func TestEverySchemeSolvesALinearProblem(t *testing.T) {
	variants := map[string]func(*problem.Problem){
		"formulas": func(*problem.Problem) {},
		"functions": func(p *problem.Problem) {
			p.Driver, p.DriverFunc = "", func(_ float64, _ []float64, y float64, z []float64) float64 { return 0.2*(z[0]+z[1]) - 0.1*y }
			p.Dynamics = problem.Dynamics{
				DriftFunc:           func(_ float64, _, out []float64) { out[0], out[1] = 0.3, 0.3 },
				DiffusionMatrixFunc: func(_ float64, _, out []float64) { copy(out, []float64{0.5, 0.1, 0, 0.3}) },
			}
		},
		"uneven grid": func(p *problem.Problem) {
			p.Train.Steps, p.Train.Times = 0, []float64{0.05, 0.2, 0.3, 0.5, 0.6, 0.8, 0.95}
		},
	}
	for _, scheme := range []string{"auto", "dbdp1", "dbdp2", "deep-bsde"} {
		for name, change := range variants {
			t.Run(scheme+" "+name, func(t *testing.T) {
				t.Parallel()
				p := linear(scheme)
				if change(p); scheme == "deep-bsde" {
					p.Train.Iterations = 1000
					if name == "functions" {
						p.Dynamics = linear(scheme).Dynamics
					}
				}
				checkLinear(t, solve(t, p), 0.5, 0.7)
			})
		}
	}
}

func TestSingularDiffusion(t *testing.T) {
	for _, scheme := range []string{"auto", "dbdp1"} {
		p := linear(scheme)
		p.Dynamics = problem.Dynamics{Drift: []string{"0.3"}, Diffusion: []string{"0.3"}, Correlation: [][]float64{{1}}}
		checkLinear(t, solve(t, p), 0.9, 0)
	}
}

// The problem says that the drift is 0. Only a fit on the paths themselves finds the 0.3 that they have.
func TestGivenScenarios(t *testing.T) {
	source := linear("")
	reader, err := data.Simulate(source, data.SimulateOptions{Paths: 5000})
	must(t, err)
	path := filepath.Join(t.TempDir(), "paths.arrow")
	w, err := data.Create(path, reader.Schema())
	must(t, err)
	for record, err := reader.Read(); !errors.Is(err, io.EOF); record, err = reader.Read() {
		must(t, errors.Join(err, w.Write(record)))
	}
	must(t, w.Close())
	scenarios, err := data.ReadScenarios(path, 2)
	must(t, err)
	p := linear("auto")
	p.Dynamics.Drift = nil
	m, err := Fit(t.Context(), p, Options{Scenarios: scenarios})
	must(t, err)
	checkLinear(t, m, 0.5, 0.7)

	p.Region = problem.Region{Low: []float64{-50}, High: []float64{50}}
	m, err = Fit(t.Context(), p, Options{Scenarios: scenarios})
	must(t, err)
	near(t, "in_region on and off the paths", append(at(m, m.Surface.InRegion, 0.5, 0.5), at(m, m.Surface.InRegion, 40, 40)...), 0, 1, 0)
}

// The drift is not linear, so its steps are explicit: they explode on the first trial's grid, and not on the user's.
func TestStiffProblemOutlivesItsTrials(t *testing.T) {
	const dynamics = "drift: -40*x - x^3, diffusion: 1"
	small := []string{"train.layers=[7]", "train.batch=64", "train.first_iterations=200"}
	_, err := Fit(t.Context(), secondMoment(t, "0", dynamics, append(small, "train.steps=8", "train.iterations=20")...), Options{})
	if !errors.As(err, new(*scheme.NotFinite)) {
		t.Fatalf("8 steps must explode; got %v", err)
	}

	trials := 0
	m, err := Fit(t.Context(), secondMoment(t, "0", dynamics, append(small, "train.steps=200")...), Options{Progress: func(p Progress) {
		if p.Stage == "choosing steps" && p.Done == 0 {
			trials++
		}
	}})
	must(t, err)
	if trials < 2 {
		t.Errorf("the pilot tried %d grids", trials)
	}

	// By T the law is the stationary one. Heun's step leaves (40 Δt)²/4 of the variance, or 1%.
	density := func(x float64) float64 { return math.Exp(-40*x*x - x*x*x*x/2) }
	want := quad.Fixed(func(x float64) float64 { return x * x * density(x) }, -1, 1, 100, nil, 0) / quad.Fixed(density, -1, 1, 100, nil, 0)
	near(t, "u", at(m, m.Surface.U, 0), 0.015*want, want)
}

func TestAwkwardProblems(t *testing.T) {
	const brownian = "{dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 1}, train: {effort: quick, steps: 8}, "
	for name, c := range map[string]struct {
		source          string
		want, tolerance float64
	}{
		// The holder walks away from a running cost that the payoff cannot repay.
		"instalments":      {brownian + `terminal: "max(x, 0)", obstacle: 0, exercise: american, driver: "where(t < 0.5, -20, 0)"}`, 0, 1e-6},
		"obstacle alone":   {brownian + `terminal: 0, obstacle: "max(x, 0)", exercise: {dates: 1}}`, 0.398942, 1e-3},
		"guarded root":     {brownian + `terminal: "where(x > -4.6, sqrt(x + 4.6), 0)"}`, 2.13143, 1e-3},
		"point for region": {`{dim: 30, maturity: 1, x0: 0, region: {low: 0, high: 0}, dynamics: {diffusion: 1}, terminal: mean(x^2), train: {effort: quick, steps: 8}}`, 1, 3e-3},
	} {
		p, err := problem.Parse(name, []byte(c.source))
		must(t, err)
		m := solve(t, p)
		if near(t, name, at(m, m.Surface.U, make([]float64, p.Dim)...), c.tolerance, c.want); m.Failed {
			t.Errorf("%s: %v", name, m.Notes)
		}
	}
}

func TestPlainFailureIsNoted(t *testing.T) {
	m := solve(t, example(t, "unbounded", "dim=20", "train.steps=4", "train.features=none", "train.iterations=20", "train.first_iterations=20"))
	if len(m.Notes) != 1 || !strings.Contains(m.Notes[0], "plainly failed") {
		t.Errorf("got the notes %q", m.Notes)
	}
}

func TestGorgoniaTrainsLikeNative(t *testing.T) {
	for _, scheme := range []string{"auto", "dbdp1", "dbdp2"} {
		p, values := linear(scheme), map[string][]float64{}
		p.Train.Steps, p.Train.Iterations, p.Train.FirstIterations, p.Train.Batch = 2, 20, 60, 128
		for _, engine := range []string{"native", "gorgonia"} {
			m, err := Fit(t.Context(), p, Options{Engine: engine})
			must(t, err)
			values[engine] = at(m, m.Surface.U, 0.5, 0.5)
		}
		near(t, scheme, values["gorgonia"], 5e-3, values["native"]...)
	}
}

func TestWeightBound(t *testing.T) {
	const bound = 0.7
	p := linear("dbdp2")
	p.Train.Layers, p.Train.WeightBound = []int{6}, bound
	for i, row := range solve(t, p).Surface.Rows {
		outer := 0.0
		for unit, c := range row["u.w2"] {
			outer += math.Abs(float64(c))
			if norm := math.Hypot(float64(row["u.w1"][2*unit]), float64(row["u.w1"][2*unit+1])); norm > bound+1e-5 {
				t.Errorf("step %d: unit %d has weights of norm %v", i, unit, norm)
			}
		}
		if math.Abs(outer-bound) > 1e-3 { // this u needs more, so the bound is met
			t.Errorf("step %d: the output's weights sum to %v", i, outer)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, args := range map[string][]string{
		"dbdp1 cannot exercise early":         {"max-call", "train.scheme=dbdp1"},
		"rdbdp is for early exercise":         {"bounded", "train.scheme=rdbdp"},
		"rdbdp-bis learns no Z":               {"max-call", "train.scheme=rdbdp-bis", "driver=sum(z)"},
		"give at least 9":                     {"max-call", "train.steps=5"},
		"is not a time of the grid":           {"max-call", "train.grid=[1, 2]"},
		"use fewer steps or narrower":         {"bounded", "train.layers=[2048, 2048]", "train.steps=5000"},
		"terminal is NaN at t = 1":            append([]string{"bounded", "dim=1", "terminal=log(x)"}, tiny...),
		"driver is NaN at t = ":               append([]string{"bounded", "dim=1", "driver=sqrt(y)"}, tiny...),
		"dynamics.diffusion is NaN at t = ":   append([]string{"bounded", "dim=1", "dynamics.diffusion=2+sqrt(x)"}, tiny...),
		"the loss is not finite at step 2 of": append([]string{"bounded", "dim=1", "train.scheme=dbdp1", "driver=exp(y)", "train.learning_rate=1e4"}, tiny...),
	} {
		if _, err := Fit(t.Context(), example(t, args[0], args[1:]...), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", args, err, want)
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	done := 0
	_, err := Fit(ctx, example(t, "bounded", tiny...), Options{Progress: func(p Progress) {
		if done = p.Done; done == 1 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || done != 1 {
		t.Errorf("got %v after %d steps", err, done)
	}
}
