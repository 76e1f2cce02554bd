package scheme

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// trapezoid is the second-order step of the backward equation.
type trapezoid struct {
	span     *span
	rule     *quadrature.Rule
	endShare float64 // of the driver that is taken at the end of the step
}

func newTrapezoid(s *span) trapezoid {
	t, last := trapezoid{span: s, endShare: 0.5}, s.later == nil
	if last && s.traits.TerminalJumps || s.edges != nil && s.eq.Driver.Uses(s.eq.Z, s.eq.DU) {
		t.endShare = 0 // a value that jumps has no gradient to give the driver
	}
	guide, start, dt := quadrature.Guide{Gradient: s.guessGradient, Kinks: s.kinks}, s.over.Start, s.over.Length
	noiseIsAllThatIsLeft := s.model.Estimate != nil && s.eq.States() == 1 // where the estimate is all but exact
	switch relative := s.model.Tail != nil; {
	case last && s.kinks != nil && (relative || s.traits.TerminalJumps || noiseIsAllThatIsLeft):
		t.rule = quadrature.Focused(s.eq, start, dt, guide)
	case relative:
		guide.Direction = s.logGradient()
		t.rule = quadrature.Lattice(s.eq, start, dt, guide)
	default:
		t.rule = usualRule(s.eq, s.over, guide, s.traits, s.mix)
	}
	return t
}

// startWeight is the time for which the driver is taken at the start of the step.
func (t trapezoid) startWeight() float64 { return (1 - t.endShare) * t.span.over.Length }

// driven adds a share of the step's driver to a value at its end.
func (t trapezoid) driven(value *f.Node, share float64) *f.Node {
	s, gradient := t.span, t.span.nextGradient
	if value != s.next {
		gradient = f.Broadcast(value.Gradient(s.eq.X), s.eq.Dim)
	}
	return f.Add(value, f.Scale(share*s.over.Length, s.eq.DriverAt(s.over.To, s.eq.X, value, gradient)))
}

// present returns the present value of a value at the end of the step, as a function of where the path ends.
func (t trapezoid) present(value *f.Node) func(end *f.Node) *f.Node {
	return func(end *f.Node) *f.Node { return t.span.over.PresentValue(value, end) }
}

// expectation estimates E[value + ½Δt f] at the end of the step. It must go through the rule's Bind.
func (t trapezoid) expectation(value *f.Node) *f.Node {
	s, driven := t.span, t.driven(value, t.endShare)
	mean := t.rule.Mean(t.present(driven))
	for k, faces := range s.edges[:min(len(s.edges), tuning.MostEdges)] {
		mean = f.Add(mean, t.rule.EdgeControl(k, s.over.Start, s.over.Length, faces, t.present(driven)))
	}
	return s.over.WithFirstJumps(mean, driven)
}

// residual is what a value u with the gradient du at the start of the step has in excess of the equation.
func (t trapezoid) residual(expectation, u, du *f.Node) *f.Node {
	s := t.span
	return f.Sub(f.Sub(u, expectation), f.Scale(t.startWeight(), s.eq.DriverAt(s.over.From, s.eq.X, u, du)))
}
