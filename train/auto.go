package train

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

// auto is the default: one network for U, second order in time, with labels of little noise.
func auto() scheme {
	return scheme{european: true, stopping: true, defaults: autoDefaults, solve: solveAuto, loss: trapezoidLoss}
}

// trapezoidLoss fits
//
//	U_i − ½Δt f(t_i, U_i, σᵀ∇U_i)   to   E[Û_{i+1} + ½Δt f(t_{i+1}, Û_{i+1}, σᵀ∇Û_{i+1})].
//
// The penalty fits ∇U_i to the derivative of the label along the path, which tells the network d
// numbers for each path instead of one. It is of lower order in Δt, so the refit leaves it out.
func trapezoidLoss(s *step) (residual, penalty *f.Node) {
	eq, gradient := s.eq, s.nextGradient
	from, to := s.inside()
	driver := eq.DriverAt(to, eq.X, s.next, gradient)
	after := func(share float64) func(*f.Node) *f.Node {
		return func(x *f.Node) *f.Node { return s.discounted(f.Add(s.next, f.Scale(share*s.dt, driver)), x) }
	}
	jumps, share := s.later == nil && s.traits.terminalJumps, 0.5
	if jumps {
		share = 0 // g has no gradient to give the driver
	}
	rule := quadrature.New(eq, s.times[s.index], s.dt, gradient, s.steepest(gradient))
	labels := []*f.Node{rule.Mean(after(share))}

	// This is the weight of a relative error in the gradient. It teaches more the more coordinates
	// there are, but at an exercise boundary it would be bought with a bias in the value.
	unit := min(0.5*math.Sqrt(float64(eq.Dim)), 2)
	if eq.Obstacle != nil {
		unit = min(unit, 0.8)
	}
	if jumps || s.traits.rough {
		// The odd part of the step gives the derivative along the increment, whatever the function.
		end := func(sign float64) *f.Node {
			return after(2 * share)(eq.Advance(s.t, f.Const(s.dt), eq.X, f.Scale(sign, eq.DW)))
		}
		miss := f.Sub(f.Dot(eq.Exposure(from, eq.X, s.du), eq.DW), f.Scale(0.5, f.Sub(end(1), end(-1))))
		penalty = f.Scale(1/s.dt, f.Square(f.Scale(unit/s.size.exposure, miss)))
		labels = rule.Bind(labels...)
	} else {
		// Û_{i+1} stands in for U_i in the driver at t_i, which spares the loss a second derivative.
		lagged := f.Scale(s.dt/2, eq.DriverAt(from, eq.X, s.next, gradient))
		labels = rule.Bind(labels[0], f.Add(labels[0], lagged).Gradient(eq.X))
		miss := f.Scale(unit/s.size.gradient, s.scaled(f.Sub(s.du, labels[1])))
		penalty = f.Dot(miss, miss)
	}
	return f.Sub(f.Sub(s.u, labels[0]), f.Scale((1-share)*s.dt, eq.DriverAt(from, eq.X, s.u, s.du))), penalty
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
