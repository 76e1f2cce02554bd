package surface

import (
	"fmt"
	"slices"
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

// Shape is what a model takes and gives.
type Shape struct {
	Dim    int
	Memory []Memory
	Params []Param
	Takes  []string // the names of the events whose decisions are outputs
}

// Param is one that varies: an input after the memory, with an output for the derivative of u by it. Its
// three lists have one number, or one for each coordinate.
type Param struct {
	Name  string    `json:"name"`
	Value []float64 `json:"value"` // under params
	Low   []float64 `json:"low"`
	High  []float64 `json:"high"`
}

// Port is the param as an input.
func (p Param) Port() Port {
	const doc = "A param, from %v to %v. The problem has it at %v."
	if len(p.Value) == 1 {
		return Port{p.Name, Scalar, 1, fmt.Sprintf(doc, p.Low[0], p.High[0], p.Value[0])}
	}
	return Port{p.Name, Vector, len(p.Value), fmt.Sprintf(doc, p.Low, p.High, p.Value)}
}

// Sensitivity is the output for the derivative of u by the param.
func (p Param) Sensitivity() Port {
	port := p.Port()
	port.Name, port.Doc = "d_"+p.Name, "The derivative of u by "+p.Name+"."
	return port
}

// Memory is an input beside t and x.
type Memory struct {
	Name   string    `json:"name"`
	Start  float64   `json:"start"`
	Values []float64 `json:"values,omitempty"` // nil if it can be any number
}

// Width is that of x in a surface's formulas, where the memory and then the params follow the coordinates.
func (s Shape) Width() int {
	width := s.Dim + len(s.Memory)
	for _, p := range s.Params {
		width += len(p.Value)
	}
	return width
}

// Inputs lists those of a model, in their order.
func (s Shape) Inputs() []Port {
	ports := []Port{
		{"t", Scalar, 1, "The time, from 0 to the maturity. Rows may differ, in any order."},
		{"x", Vector, s.Dim, "The point, in the problem's own coordinates, unscaled."},
	}
	for _, m := range s.Memory {
		doc := fmt.Sprintf("A memory of the contract, just before any event at t. It is %v at the start.", m.Start)
		if m.Values != nil {
			doc += fmt.Sprintf(" Its values are %v.", m.Values)
		}
		ports = append(ports, Port{m.Name, Scalar, 1, doc})
	}
	for _, p := range s.Params {
		ports = append(ports, p.Port())
	}
	return ports
}

// Outputs lists those of a model, in their order.
func (s Shape) Outputs() []Port {
	ports := []Port{
		{"u", Scalar, 1, "The value, as of time t."},
		{"z", Vector, s.Dim, "sigma^T grad u: the exposure to each Brownian motion."},
		{"delta", Vector, s.Dim, "grad u: the units of each asset to hold."},
		{"exercise", Flag, 1, "Whether the holder may stop at t, and should."},
		{"in_region", Flag, 1, "Whether the model was trained near (t, x). " +
			"Where it is false, the other outputs may mean nothing."},
	}
	for _, name := range s.Takes {
		ports = append(ports, Port{"take_" + name, Flag, 1, "Whether the event " + name + " may be taken at t, and should be."})
	}
	for _, p := range s.Params {
		ports = append(ports, p.Sensitivity())
	}
	return ports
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

// InputFormulas has what stands for the inputs in the surface's formulas: t, and x with the memory and the params.
func (s *Surface) InputFormulas() []*f.Node {
	return []*f.Node{f.Input("t", 1), f.Input("x", s.Width())}
}

// OutputFormulas has the formula of each of Outputs.
func (s *Surface) OutputFormulas() []*f.Node {
	return slices.Concat([]*f.Node{s.U, s.Z, s.Delta, s.Exercise, s.InRegion}, s.Take, s.Sensitivities)
}

// Formulas lists OutputFormulas, and then StepU and StepZ.
func (s *Surface) Formulas() []*f.Node { return append(s.OutputFormulas(), s.StepU, s.StepZ) }

// SetFormulas is the inverse of Formulas.
func (s *Surface) SetFormulas(all []*f.Node) {
	takes, last := 5+len(s.Takes), len(all)-2
	s.U, s.Z, s.Delta, s.Exercise, s.InRegion = all[0], all[1], all[2], all[3], all[4]
	s.Take, s.Sensitivities, s.StepU, s.StepZ = all[5:takes:takes], all[takes:last:last], all[last], all[last+1]
}
