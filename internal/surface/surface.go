// Package surface is a trained model as formulas and tables of numbers. Export lowers it to ONNX and
// inference compiles it, and neither knows what a network, an obstacle or a scheme is.
package surface

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Row holds the parameters of one time step, by name. Every row of a surface has the same names and
// lengths.
type Row map[string][]float32

// Time is the parameter that holds a step's grid time.
var Time = f.Input("time", 1)

// Eventful is the parameter that is 1 if that time has events. Only a contract with events has it.
var Eventful = f.Input("eventful", 1)

// Abrupt is the parameter that is 1 if the slope of u in t may jump at that time, as it does on a date or where a
// formula breaks. A surface may lack it, and nothing is then known.
const Abrupt = "abrupt"

// The parameters that scale a network, which the manifest repeats: its input is Scale·(raw − Shift), and the
// value is Level + Spread·output.
const (
	Shift  = "shift"
	Scale  = "scale"
	Level  = "level"
	Spread = "spread"
)

// Next before a parameter's name means its value in the following row, or in the last if that is this one.
const Next = "next."

// Bindings turns the row's parameters into constants.
func (r Row) Bindings() f.Bindings {
	b := f.Bindings{}
	for name, values := range r {
		b[name] = f.Const32(values)
	}
	return b
}

// Surface is u and its hedge on [0, T].
type Surface struct {
	Dim    int
	Names  []string // nil, or what tables may call the coordinates
	Memory []Memory
	Params []Param
	Takes  []string  // see Shape
	Times  []float64 // the grid, from 0 to T
	Rows   []Row     // one for each interval of the grid

	// The outputs are formulas of the inputs "t" and "x", and of the parameters of the interval that
	// holds t, with and without Next. The last two are 0 or 1.
	U, Z, Delta, Exercise, InRegion *f.Node

	// Take has a flag for each of Takes.
	Take []*f.Node

	// Sensitivities has the derivative of U by each of Params.
	Sensitivities []*f.Node

	// Decisions is nil unless a contract with events has choices. It then has one for each of its events, exercise
	// included: 1 if it is to be taken, where t and x are those just before that event. They are no outputs.
	Decisions []*f.Node

	// StepU and StepZ are U_i and Z_i, before any obstacle, of x and one row's parameters.
	StepU, StepZ *f.Node
}

// Shape is that of the surface's inputs and outputs.
func (s *Surface) Shape() Shape { return Shape{s.Dim, s.Memory, s.Params, s.Takes} }

// Width is that of x in the formulas.
func (s *Surface) Width() int { return s.Shape().Width() }

// HasEventsAt reports whether the time of row i has events, after which u is another function.
func (s *Surface) HasEventsAt(i int) bool { return slices.Contains(s.Rows[i][Eventful.Name], 1) }

// IsSmoothAt reports whether the slope of u in t is known to be continuous at grid time i.
func (s *Surface) IsSmoothAt(i int) bool {
	return i > 0 && i < len(s.Rows) && slices.Contains(s.Rows[i][Abrupt], 0)
}

// Thresholds has the least t of each interval but the first. It lies just below the grid time, so
// that a t which was rounded to float32 still finds its date.
func (s *Surface) Thresholds() []float32 {
	n := len(s.Rows)
	out := make([]float32, n-1)
	for i := range out {
		out[i] = float32(s.Times[i+1] - timing.SameTime*s.Times[n])
	}
	return out
}

// Interval counts the thresholds that are at most t, which is the index of t's row.
func Interval(thresholds []float32, t float32) int {
	i, found := slices.BinarySearch(thresholds, t)
	if found {
		i++
	}
	return i
}

// Bindings turns every parameter that the outputs use in interval i into a constant.
func (s *Surface) Bindings(i int) f.Bindings {
	b := s.Rows[i].Bindings()
	for name, value := range s.Rows[min(i+1, len(s.Rows)-1)].Bindings() {
		b[Next+name] = value
	}
	return b
}
