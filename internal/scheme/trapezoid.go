package scheme

import (
	"math"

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
	switch relative := s.model.Tail != nil; {
	case last && s.kinks != nil && (relative || s.traits.TerminalJumps):
		t.rule = quadrature.Focused(s.eq, start, dt, guide)
	case relative:
		guide.Direction = s.logGradient()
		t.rule = quadrature.Lattice(s.eq, start, dt, guide)
	default:
		guide.Direction = s.mostCurved()
		t.rule = quadrature.New(s.eq, start, dt, guide)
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

// mostCurved is the direction, as a gradient by x, in which Û_{i+1} curves most: one step of the power
// method from its gradient. A trace of the gradient remains, for where the function is straight.
func (s *span) mostCurved() *f.Node {
	eq, gradient := s.eq, s.guessGradient
	if eq.States() == 1 {
		return gradient
	}
	z := f.Broadcast(eq.Exposure(s.over.From, eq.X, gradient), eq.Dim)
	increment := f.Mul(f.Div(f.Const(math.Sqrt(s.over.Length)), f.Sqrt(f.Add(f.Dot(z, z), f.Const(1e-30)))), z)

	// The curvature is that in the state, along which paths are straight.
	stretch, shock := eq.Stretch(eq.X), f.Input("shock", eq.Dim)
	change := f.Dot(shock, f.Mul(stretch, gradient)).Gradient(eq.X)
	change = change.With(f.Bindings{shock.Name: f.Div(eq.Shock(s.over.From, eq.X, increment), stretch)})
	return f.Add(change, f.Scale(tuning.GradientTrace, gradient))
}
