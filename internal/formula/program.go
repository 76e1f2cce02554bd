package formula

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// Program evaluates formulas in float32, a tile of points at a time. Goroutines may share one.
type Program struct {
	stages    []*stage
	outputs   []kernel.Operand
	constants []float32
	reads     []string // the inputs that the outputs depend on
	rows      int      // of scratch
	callSize  int
}

// Reads reports whether the outputs depend on an input.
func (p *Program) Reads(input *Node) bool { return slices.Contains(p.reads, input.Name) }

// The areas of a program. Its inputs follow, in order.
const (
	scratchArea = iota
	constantArea
	firstInputArea
)

// stage is kernel code, and then perhaps one operation that has no kernel.
type stage struct {
	code kernel.Code
	slow *Node
	dst  kernel.Operand
	args []kernel.Operand
}

// Machine is the memory that one goroutine runs programs in. The zero value is ready. It allocates
// only when a program needs more than any before it.
type Machine struct {
	scratch []float32
	areas   []kernel.Tile
	outputs []kernel.Tile
	call    []float64
}

// Run evaluates p on inputs, in the order given to Compile. The results are read-only, and valid
// until the machine runs again.
func (m *Machine) Run(p *Program, inputs ...kernel.Tile) []kernel.Tile {
	if len(m.scratch) < p.rows*kernel.Lanes {
		m.scratch = kernel.Alloc(p.rows * kernel.Lanes)
	}
	if len(m.call) < p.callSize {
		m.call = make([]float64, p.callSize)
	}
	m.areas = append(m.areas[:0], kernel.Tile{Data: m.scratch, Stride: kernel.Lanes},
		kernel.Tile{Data: p.constants, Stride: kernel.Lanes})
	m.areas = append(m.areas, inputs...)
	for _, s := range p.stages {
		if s.code.Run(m.areas); s.slow != nil && s.slow.Op == OpCall {
			m.callGo(s)
		} else if s.slow != nil {
			m.eachElement(s)
		}
	}
	m.outputs = m.outputs[:0]
	for _, out := range p.outputs {
		m.outputs = append(m.outputs, out.In(m.areas))
	}
	return m.outputs
}

func (m *Machine) eachElement(s *stage) {
	dst, a, b := s.dst.In(m.areas), s.args[0].In(m.areas), s.args[len(s.args)-1].In(m.areas)
	for r := range s.slow.Width {
		out, x, y := dst.Row(r), a.Row(r), b.Row(r)
		for l := range out {
			out[l] = float32(s.slow.Op.scalar(float64(x[l]), float64(y[l]), 0))
		}
	}
}

func (m *Machine) callGo(s *stage) {
	dst := s.dst.In(m.areas)
	for l := range kernel.Lanes {
		args := m.call[:0]
		for k, a := range s.slow.Args {
			t := s.args[k].In(m.areas)
			for r := range a.Width {
				args = append(args, float64(t.Data[r*t.Stride+l]))
			}
		}
		out := m.call[len(args):][:s.slow.Width]
		clear(out)
		s.slow.Func.Eval(args, out, m.call[len(args)+len(out):])
		for r, v := range out {
			dst.Data[r*dst.Stride+l] = float32(v)
		}
	}
}
