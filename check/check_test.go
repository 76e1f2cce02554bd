package check

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// bowl is quadratic in x and linear in t, so a written model of it is exact between grid times too.
const bowl = `
dim: 3
maturity: 1
x0: 1
dynamics: {diffusion: 0.5}
terminal: sum(x^2)
region: {low: 0, high: 2}
`

const bowlSolution = "sum(x^2) + 0.25*d*(T - t)"

func solvedBowl() *problem.Problem { return parsed(bowl + "solution: " + bowlSolution) }

func TestVerdicts(t *testing.T) {
	where := func(cond func(*problem.Compiled) *f.Node, add func(*problem.Compiled) *f.Node) flaw {
		return func(eq *problem.Compiled, s *model.Step) {
			s.Continuation = f.Where(cond(eq), f.Add(s.Continuation, add(eq)), s.Continuation)
		}
	}
	one := func(*problem.Compiled) *f.Node { return f.Const(1) }
	high := func(eq *problem.Compiled) *f.Node { return f.Less(f.Const(1.5), f.Mean(eq.X)) }
	late := func(*problem.Compiled) *f.Node { return f.Less(f.Const(0.8), surface.Time) }
	for _, c := range []struct {
		name   string
		flaw   flaw
		failed []string
	}{
		{"right", scaleValue(1), nil},
		{"value within the tolerance", scaleValue(1.015), nil},
		{"value", scaleValue(1.03), []string{"u", startName}},
		{"delta within the tolerance", scaleDelta(1.09), nil},
		{"delta", scaleDelta(1.11), []string{"z", "delta"}},
		{"z is the gradient", func(_ *problem.Compiled, s *model.Step) { s.Z = s.Delta }, []string{"z"}},
		{"wrong far from x0", where(high, one), []string{"u"}},
		{"wrong in the last step", where(late, one), []string{"u"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := quickRun(t, written(t, solvedBowl(), "", 8, c.flaw))
			failed := slices.DeleteFunc(r.names(Failed), func(name string) bool { return name == forwardName && c.failed != nil })
			if !slices.Equal(failed, c.failed) || (r.Verdict == Verified) != (c.failed == nil) {
				t.Errorf("want these to fail: %q\n%v", c.failed, r)
			}
		})
	}
}

func TestErrorsAreMeasured(t *testing.T) {
	shift := func(_ *problem.Compiled, s *model.Step) { s.Continuation = f.Add(s.Continuation, f.Const(0.01)) }
	r := quickRun(t, written(t, solvedBowl(), "", 8, shift, scaleDelta(1.04)))
	var between int
	for _, e := range r.Errors {
		for _, pair := range [][2]float64{{e.U.RMS, 0.01}, {e.U.Max, 0.01}, {e.Z.Relative, 0.04}, {e.Delta.Relative, 0.04}, {e.Z.Scale, e.Delta.Scale / 2}} {
			if !(math.Abs(pair[0]/pair[1]-1) < 1e-3) {
				t.Errorf("t = %v: got %v, want %v", e.T, pair[0], pair[1])
			}
		}
		if !e.OnGrid {
			between++
		}
	}
	if len(r.Errors) != 9 || between != 4 || *r.Known != 3.75 || !strings.Contains(r.String(), "Note: written, not trained") {
		t.Errorf("got\n%v", r)
	}
}

func TestPointsCoverTheRegion(t *testing.T) {
	m := &Model{eq: must(builtIn("bounded", "dim=100", "region.low=0", "region.high=2").Compile())}
	var near, together, spread int
	for x := range slices.Chunk(m.points(1000, 0), 100) {
		low, high := slices.Min(x), slices.Max(x)
		switch {
		case low < 0 || high > 2:
			t.Fatalf("%v is outside the region", x)
		case low > 0.8 && high < 1.2:
			near++
		case low > 1.3 || high < 0.7:
			together++
		case high-low > 1.8:
			spread++
		}
	}
	if near < 40 || together < 100 || spread < 450 {
		t.Errorf("of 1000 points, %d are near x0, %d far along the diagonal and %d spread over the box", near, together, spread)
	}
}

func TestNotFiniteNeverPasses(t *testing.T) {
	// The root is of a negative number on a thin slab, which the test vectors may miss.
	const nan = " + 1e-9*sqrt(abs(x[1] - 1.7) - 0.1)"
	for name, m := range map[string]*Model{
		"the model gives u = NaN": written(t, parsed(bowl+"reference: 3.75"), bowlSolution+nan, 4),
		"solution gives u = NaN":  written(t, parsed(bowl+"solution: "+bowlSolution+nan), bowlSolution, 4),
	} {
		r := must(Run(t.Context(), m, Options{Tolerance: 1e9, Points: 200, Paths: 256}))
		if _, err := json.Marshal(r); err != nil || r.Verdict != Failed || !strings.Contains(r.String(), name) {
			t.Errorf("want %q; got %v and\n%v", name, err, r)
		}
	}
	if text := string(must(json.Marshal(&Report{Value: math.NaN()}))); !strings.Contains(text, `"value":null`) {
		t.Errorf("got %s", text)
	}
}

func TestWhatAVerdictCovers(t *testing.T) {
	for _, c := range []struct {
		lines, formula string
		verdict        Status
		summary        string
	}{
		{"reference: 3.75", bowlSolution, Verified, "u and delta agree with Monte Carlo"},
		{"reference: 3.9", bowlSolution, Failed, startName},
		{"train: {scheme: deep-bsde}\nsolution: " + bowlSolution, "3.75 + 2*sum(x - 1) + 5*t", Verified, "elsewhere was not checked"},
		{"train: {scheme: deep-bsde}\nsolution: " + bowlSolution, "3.9 + 2*sum(x - 1)", Failed, startName},
	} {
		if r := quickRun(t, written(t, parsed(bowl+c.lines), c.formula, 4)); r.Verdict != c.verdict || !strings.Contains(r.Summary, c.summary) || r.Errors != nil {
			t.Errorf("%s: want %s, got\n%v", c.lines, c.verdict, r)
		}
	}
}

func TestSolutionThatPassesThroughZero(t *testing.T) {
	p := parsed("dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 1}\ndriver: -2*x[1]\nterminal: x[1]\nsolution: (2*t - 1)*x[1]")
	if r := quickRun(t, written(t, p, "(2*t - 0.9999)*x[1] + 1e-4", 4)); r.Verdict != Verified {
		t.Errorf("got\n%v", r)
	}
}

func TestGoFunctions(t *testing.T) {
	p := parsed(bowl)
	p.Dynamics = problem.Dynamics{DiffusionFunc: func(_ float64, _, out []float64) { copy(out, []float64{0.5, 0.5, 0.5}) }}
	ownZ := func(_ *problem.Compiled, s *model.Step) { s.Z = f.Scale(0.5, s.Delta) }
	m := written(t, p, bowlSolution, 4, ownZ)
	if r := quickRun(t, m); r.Verdict != Unverified || !strings.Contains(r.Summary, "nothing to compare") {
		t.Errorf("with no answer and no dynamics, got\n%v", r)
	}
	_, err := Hedge(t.Context(), m, HedgeOptions{})
	wantError(t, err, "dynamics.diffusion")

	p.Solution = bowlSolution
	if r := quickRun(t, written(t, p, "", 4, ownZ)); r.Verdict != Verified || r.finding("z").Status != Skipped || !strings.Contains(r.finding("z").Detail, "SetProblem") {
		t.Errorf("without the function, got\n%v", r)
	}
	other := *p
	other.Terminal = "sum(x)"
	wantError(t, m.SetProblem(&other), "terminal differs")
	if err := m.SetProblem(p); err != nil {
		t.Fatal(err)
	}
	if r := quickRun(t, m); r.Verdict != Verified || r.finding("z").Status != Passed {
		t.Errorf("with the function, got\n%v", r)
	}
}

func TestOptions(t *testing.T) {
	m := written(t, solvedBowl(), "", 4, scaleValue(1.01))
	run := func(o Options) *Report {
		o.Points, o.Paths = 64, 1000
		return must(Run(t.Context(), m, o))
	}
	one, three, seeded := run(Options{Threads: 1}), run(Options{Threads: 3}), run(Options{Seed: 1})
	if one.String() != three.String() || !reflect.DeepEqual(one.Errors, three.Errors) || reflect.DeepEqual(one.Errors, seeded.Errors) {
		t.Errorf("the result must depend on the seed and not on the threads:\n%v\n%v\n%v", one, three, seeded)
	}
	if tight := run(Options{Tolerance: 0.005}); one.Verdict != Verified || tight.Verdict != Failed {
		t.Errorf("an error of 1%% is %s by default and %s at 0.5%%", one.Verdict, tight.Verdict)
	}
	for name, o := range map[string]Options{"tolerance": {Tolerance: math.NaN()}, "points": {Points: -1}, "paths": {Paths: math.MaxInt}, "threads": {Threads: -1}} {
		_, err := Run(t.Context(), m, o)
		wantError(t, err, name+": got")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, runErr := Run(ctx, m, Options{})
	if _, hedgeErr := Hedge(ctx, m, HedgeOptions{}); !errors.Is(runErr, context.Canceled) || !errors.Is(hedgeErr, context.Canceled) {
		t.Errorf("after a cancel, got %v and %v", runErr, hedgeErr)
	}
}

func TestFilesOfAnotherModelFail(t *testing.T) {
	m := written(t, solvedBowl(), "", 4)
	other := written(t, solvedBowl(), "", 4, scaleValue(1.01))
	m.dir.FS, m.dir.Manifest = other.dir.FS, other.dir.Manifest
	if r := quickRun(t, m); !slices.Equal(r.names(Failed), []string{"test vectors", graphName, "onnx-go"}) {
		t.Errorf("got\n%v", r)
	}
}
