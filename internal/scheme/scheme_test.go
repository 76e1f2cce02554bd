package scheme

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/problem"
)

func TestCatalogListsWhatIsRegistered(t *testing.T) {
	if listed, defined := slices.Sorted(slices.Values(catalog.Names())), slices.Sorted(maps.Keys(registry)); !slices.Equal(listed, defined) {
		t.Errorf("the catalog has %q, and the files register %q", listed, defined)
	}
}

// A loss and some defaults are all that a backward scheme needs. This one takes the mean of an antithetic pair.
func TestANewSchemeIsOneRegistration(t *testing.T) {
	const name = "antithetic"
	register(name, scheme{european: true, skipConnection: true, defaults: paperDefaults, loss: func(s *span, c *candidate) loss {
		end := func(sign float64) *f.Node { return s.over.PresentValue(s.next, s.over.Diffuse(f.Scale(sign, s.eq.DW))) }
		return loss{residual: f.Sub(f.Scale(0.5, f.Add(end(1), end(-1))), c.u), penalty: f.Const(0)}
	}})
	defer delete(registry, name)

	p, err := problem.Parse("forward", []byte("{dim: 1, maturity: 1, x0: 2, dynamics: {drift: 1, diffusion: 0.5}, discount: 0.1, terminal: x}"))
	must(t, err)
	compiled, err := p.Compile()
	must(t, err)
	job := &Job{Eq: compiled.Equation, Fault: compiled.Fault, Engine: learn.Native, Team: parallel.New(1)}
	defer job.Team.Close()
	settings, err := job.NewPlan(problem.Training{Scheme: name, Steps: 2, Batch: 256, Iterations: 100, FirstIterations: 300})
	must(t, err)
	result, err := job.Solve(t.Context(), settings, new(checkpoint.Journal), nil)
	must(t, err)
	if want := 3 * math.Exp(-0.1); math.Abs(result.Test.Exported-want) > 1e-3 || result.Test.Uncertainty() > 1e-2 {
		t.Errorf("got %v ± %v, want %v", result.Test.Exported, result.Test.Uncertainty(), want)
	}
}
