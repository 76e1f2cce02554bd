package check

import (
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// perpetualPut has the value of a put that never expires as its terminal value, and so as its solution.
const perpetualPut = `
dim: 1
maturity: 1
x0: 90
dynamics: {model: black-scholes, rate: 0.08, volatility: 0.2}
let:
  value: where(x[1] > 80, 20*(80/x[1])^4, 100 - x[1])
terminal: value
obstacle: 100 - x[1]
exercise: american
`

func TestVerdictWithoutAnAnswer(t *testing.T) {
	const hold = "where(x[1] > 80, value, 0)"
	wavy := func(eq *problem.Compiled, s *model.Step) { // which leaves u(0, x0) and the policy as they are
		s.Continuation = f.Mul(s.Continuation, f.Add(f.Const(1), f.Square(f.Apply(f.OpSin, f.Mul(surface.Time, eq.X)))))
	}
	for _, c := range []struct {
		source, formula string
		flaw            flaw
		verdict         Status
		name, detail    string
	}{
		{bowl, bowlSolution, scaleValue(1), Consistent, forwardName, "halving the steps"},
		{bowl, bowlSolution, scaleValue(1.05), Failed, forwardName, "the model is off by"},
		{bowl + "driver: -3.75", bowlSolution + " - 3.75*(T - t)", scaleValue(1), Unverified, forwardName, "too noisy"},
		{bowl + "driver: sqrt(x[1] + 0.01)", bowlSolution, scaleValue(1), Failed, forwardName, "not finite on some paths"},
		{bowl + "driver: y\ntrain: {scheme: deep-bsde}", bowlSolution, scaleValue(1), Unverified, forwardName, "deep-bsde"},
		{perpetualPut, hold, scaleValue(1), Consistent, boundsName, "of both"},
		{perpetualPut, hold, scaleValue(1.1), Failed, boundsName, "what its policy earns"},
		{perpetualPut, hold, scaleValue(0.9), Failed, boundsName, "what its policy earns"},
		{perpetualPut, hold, wavy, Failed, boundsName, "far apart"},
		{perpetualPut + "driver: 1e-9*y^2", hold, scaleValue(1), Consistent, boundsName, "the driver takes y"},
		{perpetualPut + "driver: -0.03*y^2", hold, scaleValue(1), Failed, forwardName, "the model is off by"},
	} {
		o := Options{Points: 16, Paths: 256}
		if strings.Contains(c.source, "y^2") { // the forward estimate has no inner draws, and needs more paths
			o.Paths = 2048
		}
		r := must(Run(t.Context(), written(t, parsed(c.source), c.formula, 20, c.flaw), o))
		if r.Verdict != c.verdict || !strings.Contains(r.finding(c.name).Detail, c.detail) {
			t.Errorf("want %s, with %q; got\n%v", c.verdict, c.detail, r)
		}
	}
}
