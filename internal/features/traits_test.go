package features_test

import (
	"testing"

	"github.com/deepbackward/dbdp/internal/features"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/problem"
)

func TestJumpsWithoutAComparison(t *testing.T) {
	team := parallel.New(1)
	defer team.Close()
	for payoff, want := range map[string]bool{
		"(x - 100)/abs(x - 100)": true, "(x - 100)/sqrt((x - 100)^2)": true, "tanh(1/(x - 100))": true,
		"sin(x - 100)/(x - 100)": false, "(x - 100)/(1 + abs(x - 100))": false,
	} {
		p := problem.Problem{
			Dim: 1, Maturity: 1, X0: []float64{100}, Dynamics: problem.Dynamics{Diffusion: []string{"1"}}, Terminal: "x", Driver: payoff,
		}
		compiled, err := p.Compile()
		if err != nil {
			t.Fatal(err)
		}
		eq, times := compiled.Equation, []float64{0, 0.5, 1}
		open := func(int) paths.Source { return paths.NewProcess(eq).NewSource(times, paths.SourceOptions{}, team) }
		s := sampler.New(eq, times, 0, team, open, 0)
		s.Seek(1)
		if got := features.FindTraits(s).Rough; got != want {
			t.Errorf("%s: got %v", payoff, got)
		}
	}
}
