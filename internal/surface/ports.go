package surface

import (
	"strconv"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Port is a named input or output of a model. It has the same name in model.onnx and in tables.
type Port struct {
	Name  string
	Kind  Kind
	Width int // of a Vector; 1 for the other kinds
	Doc   string
}

// Kind is what a port holds for each point.
type Kind uint8

// The kinds. A formula gives a Flag as 0 or 1.
const (
	Scalar Kind = iota
	Vector
	Flag
)

// Inputs lists those of a model in dim dimensions, in their order.
func Inputs(dim int) []Port {
	return []Port{
		{"t", Scalar, 1, "The time, from 0 to the maturity. Rows may differ, in any order."},
		{"x", Vector, dim, "The point, in the problem's own coordinates, unscaled."},
	}
}

// Outputs lists those of a model in dim dimensions, in their order.
func Outputs(dim int) []Port {
	return []Port{
		{"u", Scalar, 1, "The value, as of time t."},
		{"z", Vector, dim, "sigma^T grad u: the exposure to each Brownian motion."},
		{"delta", Vector, dim, "grad u: the units of each asset to hold."},
		{"exercise", Flag, 1, "Whether the holder may stop at t, and should."},
		{"in_region", Flag, 1, "Whether the model was trained near (t, x). " +
			"Where it is false, the other outputs may mean nothing."},
	}
}

// Columns names the port's columns in a table. Those of a vector are numbered from 1.
func (p Port) Columns() []string {
	if p.Kind != Vector {
		return []string{p.Name}
	}
	names := make([]string, p.Width)
	for j := range names {
		names[j] = p.Name + strconv.Itoa(j+1)
	}
	return names
}

// InputFormulas has what stands for each of Inputs in the surface's formulas.
func (s *Surface) InputFormulas() (inputs []*f.Node) {
	for _, port := range Inputs(s.Dim) {
		inputs = append(inputs, f.Input(port.Name, port.Width))
	}
	return inputs
}

// OutputFormulas has the formula of each of Outputs.
func (s *Surface) OutputFormulas() []*f.Node {
	return []*f.Node{s.U, s.Z, s.Delta, s.Exercise, s.InRegion}
}

// Formulas lists all that a model stores: OutputFormulas, and then StepU and StepZ.
func (s *Surface) Formulas() []*f.Node { return append(s.OutputFormulas(), s.StepU, s.StepZ) }

// SetFormulas is the inverse of Formulas.
func (s *Surface) SetFormulas(all []*f.Node) {
	for k, field := range []**f.Node{&s.U, &s.Z, &s.Delta, &s.Exercise, &s.InRegion, &s.StepU, &s.StepZ} {
		*field = all[k]
	}
}
