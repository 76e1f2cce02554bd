package scheme

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/features"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// span is the backward equation from t_i to a later time of the grid, whose value is known. It is all that a
// loss may use, beside the candidate.
type span struct {
	eq     *equation.Equation
	model  *ansatz.Ansatz
	traits features.Traits
	kinks  *f.Node

	index int // i
	over  equation.Transition

	later              *ansatz.Params // of the step at the end, or nil if that is the maturity
	next, nextGradient *f.Node        // Û at the end and its gradient, of x

	edges []equation.Faces // across which next jumps
	mix   []float64        // see quadrature.Pair

	// guess and its gradient stand in for u at the start, where that need only be about right. They are next itself,
	// unless a running total takes the paths far in one step. Next is then taken where a step without noise ends.
	guess, guessGradient *f.Node
}

// span is that from t_i to t_k.
func (r *run) span(i, k int, later *ansatz.Params) *span {
	eq, times := r.eq, r.plan.Times
	s := &span{
		eq: eq, model: r.model, traits: r.traits, kinks: r.kinks,
		index: i, over: eq.Over(times[i], times[k]), later: later, next: eq.Terminal, edges: eq.EdgesAt(r.schedule, k),
	}
	if later != nil {
		s.next = r.withEvents(k, r.leftLimit(k, r.value(k, later)))
	}
	s.nextGradient = f.Broadcast(s.next.Gradient(eq.X), eq.Dim)
	s.guess, s.guessGradient = s.next, s.nextGradient
	if r.model.Totals != nil {
		s.guess = s.next.With(f.Bindings{"x": s.over.Diffuse(f.Broadcast(f.Const(0), eq.Dim))})
		s.guessGradient = f.Broadcast(s.guess.Gradient(eq.X), eq.Dim)
	}
	return s
}

// candidate is U_i while it is being fitted.
type candidate struct {
	params *ansatz.Params
	size   size

	// u and the gradient that stands for Z are formulas of x and of the networks' outputs.
	u, du *f.Node

	// end is X at the end of the step, on the path that is drawn or given.
	end *f.Node
}

// size has root mean squares of Û_{i+1} and its derivatives on a step's paths, none of them 0. They make a loss
// independent of the problem's units.
type size struct {
	value    float64
	spread   float64 // of the value about its mean
	gradient float64 // by the scaled state
	z        float64 // σᵀ∇

	// emphasis has a factor for each element of the gradient. It is 1, but for a param to which u is not very sensitive.
	emphasis []float64
}

// newCandidate scales the networks to the sampler's paths. It returns nil if anything is not finite on them.
func (s *span) newCandidate(sample *sampler.Sampler) *candidate {
	eq, a, dt := s.eq, s.model, s.over.Length
	p := a.NewParams(s.index, s.over.Start)
	if !a.ScaleInputs(sample, p, s.later) {
		return nil
	}

	// The odd part of the step measures z even where Û_{i+1} jumps. The discount and the driver are in
	// it for the sake of a problem whose terminal value is constant.
	driven := f.Add(s.next, f.Scale(dt, eq.DriverAt(s.over.To, eq.X, s.next, s.nextGradient)))
	end := func(sign float64) *f.Node { return s.over.PresentValue(driven, s.over.Diffuse(f.Scale(sign, eq.DW))) }
	value, scaled := end(1), a.ScaledGradient(p, s.guessGradient)
	odd := f.Scale(0.5/math.Sqrt(dt), f.Sub(value, end(-1)))
	surveyed, first := []*f.Node{value, odd, f.Sqrt(f.Dot(scaled, scaled))}, eq.States()
	for _, param := range eq.Params {
		own := f.Slice(scaled, first, len(param.Value))
		surveyed, first = append(surveyed, f.Sqrt(f.Dot(own, own))), first+own.Width
	}
	rows := sample.Survey(append(surveyed, a.Probes().With(a.Bindings(p)))...)
	if !stats.Finite(rows) {
		return nil
	}
	values, odds, gradients, sensitivities, probes := rows[0], rows[1], rows[2], rows[3:len(surveyed)], rows[len(surveyed):]

	mean, sd := stats.Moments(values)
	sd = stats.Usable(sd, mean)
	c := &candidate{params: p, end: sample.End(), size: size{
		value:    math.Hypot(mean, sd),
		spread:   float64(float32(sd)),
		gradient: max(stats.RMS(gradients), tuning.LeastGradient*sd),
		z:        max(stats.RMS(odds), tuning.LeastZ*sd/math.Sqrt(eq.Maturity)),
	}}
	c.size.emphasis = slices.Repeat([]float64{1}, eq.States())
	for k, param := range eq.Params {
		emphasis := min(max(c.size.gradient/stats.RMS(sensitivities[k]), 1), tuning.MostEmphasis)
		c.size.emphasis = append(c.size.emphasis, slices.Repeat([]float64{emphasis}, len(param.Value))...)
	}
	a.ScaleOutputs(p, mean, sd, c.size.z)
	a.SetSeen(p, probes)
	c.u, c.du = a.Trainable(p)
	return c
}

// calm is the weight of a path on which u has the given gradient. It is 1 unless u may have a shock, and then falls to a
// half where the gradient is a given multiple of its usual size. The few paths in a shock have nearly all of the
// labels' noise, and would pass it on to the others.
func (s *span) calm(c *candidate, gradient *f.Node, multiple float64) *f.Node {
	if !s.traits.Shocks {
		return f.Const(1)
	}
	steepness := f.Scale(1/(multiple*c.size.gradient), s.model.ScaledGradient(c.params, gradient))
	return f.Div(f.Const(1), f.Add(f.Const(1), f.Dot(steepness, steepness)))
}

// inputOf is what the networks take, as a formula of x alone.
func (s *span) inputOf(c *candidate) *f.Node { return s.model.Input().With(s.model.Bindings(c.params)) }
