package montecarlo

import (
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/surface"
)

// The outputs of a quote, which is a program of t and x.
const (
	quoteU = iota
	quoteDelta
	quoteZ
	quoteStop
)

// The outputs of the flows, a program of t, x and a quote's u, gradient and z.
const (
	flowRate   = iota // r
	flowDriver        // f
	flowSource        // f at y = 0 and z = 0, which is what it pays whatever the model says
	flowZ             // σᵀ times the gradient
)

// The outputs of the slopes, which have the inputs of the flows: the derivatives of f.
const (
	slopeY = iota
	slopeZ
	slopeDU
)

// compileQuote compiles the model on one of its intervals.
func (s *Simulator) compileQuote(interval int) *f.Program {
	model, z, stop := s.surface, f.Const(0), f.Const(0)
	if s.eq.Noise.Opaque() { // else the flows make z from the gradient
		z = process.Padded(model.Z, s.eq.Dim)
	}
	if s.eq.HasExercise() && s.rules == nil {
		stop = model.Exercise
	}
	outputs := model.Bindings(interval).Apply(model.U, s.delta(), f.Broadcast(z, s.eq.Dim), stop)
	return f.Compile([]*f.Node{s.eq.T, s.eq.X}, outputs...)
}

// delta is the model's, with zeros for the memory, which has no noise.
func (s *Simulator) delta() *f.Node { return process.Padded(s.surface.Delta, s.eq.Dim) }

// quoteAt returns the program that quotes at time t, which is before the maturity.
func (s *Simulator) quoteAt(t float64) *f.Program {
	return s.quotes[surface.Interval(s.thresholds, float32(t))]()
}

// modelAt returns outputs of the model at a fixed time, as formulas of x.
func (s *Simulator) modelAt(t float64, outputs ...*f.Node) []*f.Node {
	bound := s.surface.Bindings(surface.Interval(s.thresholds, float32(t)))
	bound["t"] = f.Const(float64(float32(t)))
	return bound.Apply(outputs...)
}

func (s *Simulator) compileEquation() {
	eq, zero := s.eq, f.Const(0)
	wide := func(n *f.Node) *f.Node { return f.Broadcast(n, eq.Dim) }
	place, quoted := []*f.Node{eq.T, eq.X}, []*f.Node{eq.T, eq.X, eq.Y, eq.DU, eq.Z}

	last := eq.Terminal
	if s.rules != nil { // the events at maturity are played
		last = eq.G
	}
	slope := wide(last.Gradient(eq.X))
	s.maturity = f.Compile(place, last, slope, wide(eq.Exposure(eq.T, eq.X, slope)), zero)
	if eq.HasExercise() {
		s.obstacle = f.Compile(place, eq.Exercise().Pay)
	}

	z := eq.Z
	if !eq.Noise.Opaque() {
		z = wide(eq.Exposure(eq.T, eq.X, eq.DU))
	}
	withZ := f.Bindings{"z": z}
	s.flows = f.Compile(quoted, eq.Discount, eq.Driver.With(withZ), source(eq), z)

	if !Nonlinear(eq) || s.options.StartOnly {
		return
	}
	slopes := withZ.Apply(eq.Driver.Gradients(eq.Y, eq.Z, eq.DU)...)
	s.slopes = f.Compile(quoted, slopes[0], wide(slopes[1]), wide(slopes[2]))
	s.drifts = eq.Driver.Uses(eq.Z, eq.DU) && s.rules == nil // a step with events cannot be taken again
	if eq.Driver.Uses(eq.DU) {
		s.push = compilePush(eq)
	}
}

// compilePush moves x by a small shift, but not to where the process cannot be.
func compilePush(eq *equation.Equation) *f.Program {
	shift, floors := f.Input("shift", eq.Dim), make([]float64, eq.Dim)
	for j := range floors {
		if !eq.Floored(j) {
			floors[j] = -math.MaxFloat32
		}
	}
	moved := eq.Moved(eq.X, f.Div(shift, eq.Stretch(eq.X)))
	return f.Compile([]*f.Node{eq.X, shift}, f.Max(moved, f.Const(floors...)))
}

// source is the driver where the solution and its gradient are 0, or 0 if it is not finite there.
func source(eq *equation.Equation) *f.Node {
	zero := f.Const(0)
	none := f.Broadcast(zero, eq.Dim)
	paid := eq.Driver.With(f.Bindings{"y": zero, "z": none, "du": none})
	return f.Where(f.Less(f.Apply(f.OpAbs, paid), f.Const(3e38)), paid, zero)
}
