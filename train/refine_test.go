package train

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/problem"
)

func TestUncertaintyCoversTheErrorOfEveryScheme(t *testing.T) {
	t.Parallel()
	const source = `{dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 0.3}, terminal: 1 + x,
		train: {steps: 4, iterations: 300, first_iterations: 300}}`

	// Each driver makes the value e, and gives the time step an error.
	for scheme, driver := range map[string]string{"auto": "y", "dbdp1": "y", "dbdp2": "y", "deep-bsde": "exp(t)"} {
		p, err := problem.Parse("growth", []byte(source), "train.scheme="+scheme, "driver="+driver)
		must(t, err)
		m := solve(t, p)
		miss := math.Abs(at(m, m.Surface.U, 0)[0] - math.E)
		if u := m.Uncertainty; u == nil || *u < miss || *u > 3*miss {
			t.Errorf("%s: the error is %.3g, and the notes are %q", scheme, miss, m.Notes)
		}

		// The settings were the user's, so this is no failure.
		if m.Failed || !strings.Contains(strings.Join(m.Notes, "\n"), "is uncertain by") {
			t.Errorf("%s: failed is %v, and the notes are %q", scheme, m.Failed, m.Notes)
		}
	}
}

// poorStart is a problem whose first attempt is far off, since its networks hardly learn.
func poorStart(t *testing.T, rate string) *problem.Problem {
	t.Helper()
	const source = `{dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 0.3}, terminal: cos(7*x), train: {effort: quick, steps: 3, features: none}}`
	p, err := problem.Parse("wave", []byte(source), "train.learning_rate="+rate)
	must(t, err)
	return p
}

// attempts counts the fits that reach their test.
func attempts(count *int) func(Progress) {
	return func(p Progress) {
		if p.Stage == "testing" && p.Done == 0 {
			*count++
		}
	}
}

func TestAFitThatIsOffIsRefined(t *testing.T) {
	t.Parallel()
	count, p := 0, poorStart(t, "2e-3")
	m, err := Fit(t.Context(), p, Options{Threads: 1, Progress: attempts(&count)})
	must(t, err)
	want := math.Exp(-49 * 0.09 / 2)
	if near(t, "value", at(m, m.Surface.U, 0), 5e-3*want, want); count < 2 || m.Failed {
		t.Errorf("%d attempts, with the notes %q", count, m.Notes)
	}
	if again := solve(t, m.Problem); !reflect.DeepEqual(m.Surface.Rows, again.Surface.Rows) {
		t.Errorf("%+v gave another model", m.Problem.Train)
	}

	// A run that is broken off in its second attempt ends with the same model.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tested, dir := false, t.TempDir()
	_, err = Fit(ctx, p, Options{Threads: 1, Checkpoint: dir, Progress: func(p Progress) {
		if tested = tested || p.Stage == "testing"; tested && p.Stage == "fitting" && p.Done == 2 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	resumed, err := Fit(t.Context(), p, Options{Threads: 1, Checkpoint: dir, Resume: true})
	must(t, err)
	if !reflect.DeepEqual(m.Surface.Rows, resumed.Surface.Rows) || *m.Uncertainty != *resumed.Uncertainty {
		t.Error("the resumed run gave another model")
	}
}

func TestAFitThatStaysOffFails(t *testing.T) {
	t.Parallel()
	m := solve(t, poorStart(t, "1e-9"))
	miss := math.Abs(at(m, m.Surface.U, 0)[0] - math.Exp(-49*0.09/2))
	if !m.Failed || *m.Uncertainty < miss {
		t.Errorf("failed is %v, with an error of %.3g and the notes %q", m.Failed, miss, m.Notes)
	}
}
