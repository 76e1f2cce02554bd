package train

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

// auto is the default: one network for U, second order in time, with labels of little noise.
func auto() scheme {
	return scheme{european: true, stopping: true, relative: true, defaults: autoDefaults, solve: solveAuto, loss: trapezoidLoss}
}

// trapezoidLoss fits
//
//	U_i − ½Δt f(t_i, U_i, σᵀ∇U_i)   to   E[Û_{i+1} + ½Δt f(t_{i+1}, Û_{i+1}, σᵀ∇Û_{i+1})].
//
// The penalty fits ∇U_i to the derivative of the label along the path, which tells the network d
// numbers for each path instead of one. It is of lower order in Δt, so the refit leaves it out.
func trapezoidLoss(s *step) loss {
	eq, t := s.eq, s.newTrapezoid()
	mean := t.expectation(s.next)

	// Û_{i+1} stands in for U_i in the driver at t_i, which spares the loss a second derivative.
	lagged := f.Add(mean, f.Scale((1-t.share)*s.dt, eq.DriverAt(t.from, eq.X, s.next, s.nextGradient)))

	// This is the weight of a relative error in the gradient. It teaches more the more coordinates
	// there are, but at an exercise boundary it would be bought with a bias in the value.
	unit := min(0.5*math.Sqrt(float64(eq.Dim)), 2)
	if eq.HasChoice() {
		unit = min(unit, 0.8)
	}
	labels, penalty := []*f.Node{mean, lagged}, f.Const(0)
	smooth, relative := t.share > 0 && !s.traits.rough, s.ansatz.Tail != nil
	switch {
	case relative && (!smooth || s.later == nil): // a gradient of g is noise where few paths reach it
		labels = t.rule.Bind(labels...)
	case relative:
		labels = t.rule.Bind(mean, lagged, lagged.Gradient(eq.X))
		penalty = f.Scale(unit*unit, s.relativePenalty(labels[1], labels[2]))
	case smooth:
		labels = t.rule.Bind(mean, lagged, lagged.Gradient(eq.X))
		miss := f.Scale(unit/s.size.gradient, s.scaled(f.Sub(s.du, labels[2])))
		penalty = f.Dot(miss, miss)
	default:
		// The odd part of the step gives the derivative along the increment, whatever the function.
		end := func(sign float64) *f.Node {
			return t.after(s.next, 2*t.share)(eq.Advance(s.t, f.Const(s.dt), eq.X, f.Scale(sign, eq.DW)))
		}
		miss := f.Sub(f.Dot(eq.Exposure(t.from, eq.X, s.du), eq.DW), f.Scale(0.5, f.Sub(end(1), end(-1))))
		penalty = f.Scale(1/s.dt, f.Square(f.Scale(unit/s.size.exposure, miss)))
		labels = t.rule.Bind(labels...)
	}
	return loss{residual: t.residual(labels[0], s.u, s.du), penalty: penalty, label: labels[1]}
}

// trapezoid is the second-order step of the backward equation.
type trapezoid struct {
	step     *step
	rule     *quadrature.Rule
	from, to *f.Node // the times at which the driver is taken
	share    float64 // of the driver that is taken at the end
}

func (s *step) newTrapezoid() trapezoid {
	t := trapezoid{step: s, share: 0.5}
	t.from, t.to = s.inside()
	if s.later == nil && s.traits.terminalJumps {
		t.share = 0 // g has no gradient to give the driver
	}
	guide, start := quadrature.Guide{Gradient: s.nextGradient, Kinks: s.kinks}, s.times[s.index]
	switch relative := s.ansatz.Tail != nil; {
	case s.later == nil && s.kinks != nil && (relative || s.traits.terminalJumps):
		t.rule = quadrature.Focused(s.eq, start, s.dt, guide)
	case relative:
		guide.Direction = s.logGradient()
		t.rule = quadrature.Lattice(s.eq, start, s.dt, guide)
	default:
		guide.Direction = s.steepest(s.nextGradient)
		t.rule = quadrature.New(s.eq, start, s.dt, guide)
	}
	return t
}

// after is a value at the end of the step with a share of its driver, discounted, by where the step ends.
func (t trapezoid) after(value *f.Node, share float64) func(x *f.Node) *f.Node {
	s, gradient := t.step, t.step.nextGradient
	if value != s.next {
		gradient = f.Broadcast(value.Gradient(s.eq.X), s.eq.Dim)
	}
	driven := f.Add(value, f.Scale(share*s.dt, s.eq.DriverAt(t.to, s.eq.X, value, gradient)))
	return func(x *f.Node) *f.Node { return s.discounted(driven, x) }
}

// expectation estimates E[value + ½Δt f] at the end of the step. It must go through the rule's Bind.
func (t trapezoid) expectation(value *f.Node) *f.Node { return t.rule.Mean(t.after(value, t.share)) }

// residual is what a value u with the gradient du at the start of the step has in excess of the equation.
func (t trapezoid) residual(expectation, u, du *f.Node) *f.Node {
	s := t.step
	return f.Sub(f.Sub(u, expectation), f.Scale((1-t.share)*s.dt, s.eq.DriverAt(t.from, s.eq.X, u, du)))
}

// steepest is the direction, as a gradient by x, in which Û_{i+1} curves most: one step of the power
// method from its gradient. A trace of the gradient remains, for where the function is straight.
func (s *step) steepest(gradient *f.Node) *f.Node {
	eq := s.eq
	if eq.Dim == 1 {
		return gradient
	}
	from, _ := s.inside()
	z, shock := f.Broadcast(eq.Exposure(from, eq.X, gradient), eq.Dim), f.Input("shock", eq.Dim)
	increment := f.Mul(f.Div(f.Const(math.Sqrt(s.dt)), f.Sqrt(f.Add(f.Dot(z, z), f.Const(1e-30)))), z)
	stretch := eq.Stretch(eq.X) // the curvature is that in the state, along which paths are straight
	change := f.Dot(shock, f.Mul(stretch, gradient)).Gradient(eq.X).With(f.Bindings{shock.Name: f.Div(eq.Shock(from, eq.X, increment), stretch)})
	return f.Add(change, f.Scale(0.003, gradient))
}
