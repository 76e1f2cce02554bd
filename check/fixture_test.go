package check

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func builtIn(name string, sets ...string) *problem.Problem { return must(examples.Load(name, sets...)) }

func parsed(source string) *problem.Problem { return must(problem.Parse("test.yaml", []byte(source))) }

func exported(t *testing.T, m *train.Model) *Model {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "model")
	if err := export.Write(dir, m, export.Options{}); err != nil {
		t.Fatal(err)
	}
	return must(Open(dir))
}

// flaw spoils the steps of a model.
type flaw func(*problem.Compiled, *model.Step)

// written exports a model whose steps are a formula of t and x, by default the problem's solution.
// Its error is therefore known: that of interpolation in t, and the flaws.
func written(t *testing.T, p *problem.Problem, formula string, steps int, flaws ...flaw) *Model {
	t.Helper()
	source := *p
	if formula != "" {
		source.Solution = formula
	}
	eq := must(source.Compile())
	hold := eq.Solution.With(f.Bindings{"t": surface.Time})
	step := model.Step{Continuation: hold, Delta: hold.Gradient(eq.X), Trained: f.Const(1), Floor: true}
	for _, spoil := range flaws {
		spoil(eq, &step)
	}
	times := timegrid.New(eq.Equation, steps, 1)
	dates := eq.On(times).Due
	rows := slices.Repeat([]surface.Row{{}}, len(times)-1)
	stored := *p
	stored.Region = problem.Region{Low: eq.Low[:eq.Own()], High: eq.High[:eq.Own()]}
	if stored.Train.Scheme == "" {
		stored.Train.Scheme = "auto"
	}
	return exported(t, &train.Model{
		Problem: &stored, Engine: "native", Losses: slices.Repeat([]float64{0.01}, len(rows)), Notes: []string{"written, not trained"},
		Surface: model.Build(eq.Equation, step, times, dates, rows),
	})
}

// The other tests take the error of a written model as known, so it is held here to plain arithmetic.
func TestWrittenModelIsItsFormula(t *testing.T) {
	m := written(t, parsed(bowl), "(1 + t^2)*sum(x^2)", 4)
	for time, factor := range map[float64]float64{
		0: 1, 0.5: 1.25, 1: 1, // the last is the terminal value
		0.375: (1.0625 + 1.25) / 2, 0.875: (1.5625 + 1) / 2, // halfway between grid times
	} {
		var got inference.Result
		if err := m.model.Eval(time, []float64{1, 2, 0.5}, &got); err != nil {
			t.Fatal(err)
		}
		want := floats.ScaleTo(make([]float64, 7), factor, []float64{5.25, 2, 4, 1, 1, 2, 0.5})
		if !floats.EqualApprox(slices.Concat([]float64{got.U}, got.Delta, got.Z), want, 1e-6) {
			t.Errorf("t = %v: got %+v, want u, delta and z to be %v", time, got, want)
		}
	}
}

func scaleValue(by float64) flaw {
	return func(_ *problem.Compiled, s *model.Step) { s.Continuation = f.Scale(by, s.Continuation) }
}

func scaleDelta(by float64) flaw {
	return func(_ *problem.Compiled, s *model.Step) { s.Delta = f.Scale(by, s.Delta) }
}

func quickRun(t *testing.T, m *Model) *Report {
	t.Helper()
	return must(Run(t.Context(), m, Options{Points: 64, Paths: 2048}))
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}
