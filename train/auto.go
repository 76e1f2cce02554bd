package train

import (
	"cmp"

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
// numbers for each path instead of one. It is of first order only, and the refit leaves it out.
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
	unit := knob("LAMBDA", 2) * float64(s.row[spread.Name][0])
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

func autoDefaults(j *job, p *plan) {
	effort := efforts[p.Effort]
	if p.Layers == nil {
		w := int(knob("WIDTH", 31))
		p.Layers = []int{w, w}
	}
	if p.times == nil && p.Grid == "" {
		if p.Grid = "uniform"; kinked(j.eq.Terminal) || j.eq.Obstacle != nil {
			p.Grid = "graded"
		}
	}
	p.Activation, p.Features, p.Batch = cmp.Or(p.Activation, "tanh"), cmp.Or(p.Features, "payoff"), cmp.Or(p.Batch, int(knob("BATCH", 256)))
	p.FirstIterations = cmp.Or(p.FirstIterations, int(knob("FIRST", 2000)*effort))
	p.Iterations = cmp.Or(p.Iterations, int(knob("ITER", 400)*effort))
	p.LearningRate, p.warmedRate = cmp.Or(p.LearningRate, knob("LR", 0.01)), knob("WARM", 0.6)
	p.labelled = p.Iterations * p.Batch / int(knob("EPOCHS", 4))
	p.refit, p.noise = int(knob("REFIT", 4)*float64(p.labelled)), knob("NOISE", 3e-5)
	p.whitened, p.premium = knob("SOAP", 1) > 0, j.eq.American
}
