package process

import (
	"cmp"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Symbols are the inputs of a process's formulas.
type Symbols struct {
	T, DT *f.Node // time, and the length of a step
	X, DW *f.Node // the point, and the Brownian increment
}

// Dynamics is the forward process dX = μ dt + σ dW, with the step that simulates it.
type Dynamics struct {
	Space

	Drift *f.Node // μ, of t and x
	Noise *f.Node // σ·dw, of t, x and dw

	// Step is X a time dt later, of dt, x and dw, for a process whose coefficients are constant in
	// the state. Any other process has MoveOver instead. Advance takes whichever there is.
	Step     *f.Node
	MoveOver func(t, dt float64) Move

	Exact       bool // whether a step of any length has the right law
	SecondOrder bool // whether steps are exact or of weak order 2; if not, they are of weak order 1

	// Diagonal says that each coordinate has a Brownian motion of its own.
	Diagonal bool

	// StateDrift is the drift of the state, of t and x.
	StateDrift *f.Node

	// Dividend is the yield of each coordinate that is a traded asset, where the model says so.
	Dividend []float64

	// Variances builds the diagonal of σσᵀ, of t and x.
	Variances func() *f.Node

	exposure *f.Node // σᵀ·du
}

// Move is one step of given start and length, as formulas of x and dw.
type Move struct {
	End *f.Node // X after the step

	// Shock is the part of the state's change that has mean 0. It is nil unless that is far from
	// linear in dw, as it is for a square-root process near 0.
	Shock *f.Node

	// Sticky is nil unless the process has one square-root coordinate, and that can reach 0.
	Sticky *Sticky
}

// Sticky describes the noise of a coordinate that mostly stays near 0, and now and then leaps away.
type Sticky struct {
	Axis *f.Node // the unit vector of the Brownian motion that drives it: a constant, or a formula of the params

	// Flat is a formula of x, in standard deviations of the step. All increments along the axis that are
	// below it have the same effect.
	Flat *f.Node
}

// newDynamics returns the process with the given coefficients, as yet without a step.
func newDynamics(s Symbols, drift, noise *f.Node) Dynamics {
	dim := s.X.Width
	return Dynamics{
		Space: Space{Coordinates: make([]Coordinate, dim)},
		Drift: f.Broadcast(drift, dim), Noise: noise,
		exposure: f.Dot(f.Input("du", dim), noise).Gradient(s.DW),
	}
}

// Traded counts the leading coordinates that are assets. That is all of its own, unless the model says otherwise.
func (d *Dynamics) Traded() int { return cmp.Or(len(d.Dividend), d.Own()) }

// Exposure is z = σᵀ·du.
func (d *Dynamics) Exposure(t, x, du *f.Node) *f.Node {
	return d.exposure.With(f.Bindings{"t": t, "x": x, "du": du})
}

// Shock is σ·dw.
func (d *Dynamics) Shock(t, x, dw *f.Node) *f.Node {
	return d.Noise.With(f.Bindings{"t": t, "x": x, "dw": dw})
}

// Advance is X a time dt after it was x at t. Unless the process has a Step, t and dt must be constants.
func (d *Dynamics) Advance(t, dt, x, dw *f.Node) *f.Node {
	if d.Step != nil {
		return d.Step.With(f.Bindings{"dt": dt, "x": x, "dw": dw})
	}
	return d.MoveOver(t.Data[0], dt.Data[0]).End.With(f.Bindings{"x": x, "dw": dw})
}

// at returns a formula of t and x at the given time and point.
func at(n, t, x *f.Node) *f.Node { return n.With(f.Bindings{"t": t, "x": x}) }
