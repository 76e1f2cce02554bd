package train

import (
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
	eq := s.eq
	gradient := f.Broadcast(s.next.Gradient(eq.X), eq.Dim)
	driver := eq.DriverAt(s.end, eq.X, s.next, gradient)
	after := func(share float64) func(*f.Node) *f.Node {
		return func(x *f.Node) *f.Node { return s.discounted(f.Add(s.next, f.Scale(share*s.dt, driver)), x) }
	}
	jumps, share := s.later == nil && s.traits.terminalJumps, 0.5
	if jumps {
		share = 0 // g has no gradient to give the driver
	}
	rule := quadrature.New(eq, s.times[s.index], s.dt, gradient)
	labels := []*f.Node{rule.Mean(after(share))}
	const unit = 2 // a relative error in the gradient counts twice as much as one in the value
	if jumps || s.traits.rough {
		// The odd part of the step gives the derivative along the increment, whatever the function.
		end := func(sign float64) *f.Node {
			return after(2 * share)(eq.Advance(s.t, f.Const(s.dt), eq.X, f.Scale(sign, eq.DW)))
		}
		miss := f.Sub(f.Dot(eq.Exposure(s.t, eq.X, s.du), eq.DW), f.Scale(0.5, f.Sub(end(1), end(-1))))
		penalty = f.Scale(1/s.dt, f.Square(f.Scale(unit/s.size.exposure, miss)))
		labels = rule.Bind(labels...)
	} else {
		// Û_{i+1} stands in for U_i in the driver at t_i, which spares the loss a second derivative.
		lagged := f.Scale(s.dt/2, eq.DriverAt(s.t, eq.X, s.next, gradient))
		labels = rule.Bind(labels[0], f.Add(labels[0], lagged).Gradient(eq.X))
		miss := f.Scale(unit/s.size.gradient, s.scaled(f.Sub(s.du, labels[1])))
		penalty = f.Dot(miss, miss)
	}
	return f.Sub(f.Sub(s.u, labels[0]), f.Scale((1-share)*s.dt, eq.DriverAt(s.t, eq.X, s.u, s.du))), penalty
}
