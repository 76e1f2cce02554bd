package inference

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Input is a number that a point has after its coordinates: a memory of the contract, or an element of a param
// that varies.
type Input struct {
	Name   string    // as in a table, where the elements of a list are numbered from 1
	Start  float64   // a memory's value at t = 0, or a param's under params
	Values []float64 // all that it can be, or nil if it can be any number

	// Varies says that it is a param, or an element of one. Param is that param's name, and the model was trained
	// for values from Low to High.
	Varies    bool
	Param     string
	Low, High float64
}

// Inputs lists them in their order: the memory, and then the params. It is nil if there are none.
func (m *Model) Inputs() []Input { return extraInputs(m.surface) }

func extraInputs(s *surface.Surface) (inputs []Input) {
	for _, memory := range s.Memory {
		inputs = append(inputs, Input{Name: memory.Name, Start: memory.Start, Values: slices.Clone(memory.Values)})
	}
	for _, p := range s.Params {
		for j, name := range p.Port().Columns() {
			inputs = append(inputs, Input{Name: name, Start: p.Value[j], Varies: true, Param: p.Name, Low: p.Low[j], High: p.High[j]})
		}
	}
	return inputs
}

// varying counts the inputs that are params.
func (m *Model) varying() int { return len(m.extras) - len(m.surface.Memory) }

// isWidth reports whether a point may have so many numbers: all, or all but the params, or its coordinates alone.
func (m *Model) isWidth(n int) bool {
	return n == m.Dim()+len(m.extras) || n == m.Dim()+len(m.surface.Memory) || n == m.Dim()
}

func (m *Model) validate(t float64, x []float64) error {
	dim := m.Dim()
	switch {
	case m.extras == nil && len(x) != dim:
		return fmt.Errorf("x has %d coordinates, and the model takes %d", len(x), dim)
	case !m.isWidth(len(x)) || len(x) < dim+len(m.surface.Memory) && t != 0:
		return fmt.Errorf("x has %d numbers, and the model takes %d: its coordinates, and then %s; %s",
			len(x), dim+len(m.extras), m.extraNames(), m.mayBeLeftOut())
	case !(t >= 0 && t <= m.Maturity()*(1+timing.SameTime)):
		return fmt.Errorf("t is %v; give a time from 0 to the maturity, %v", t, m.Maturity())
	}
	for k, v := range x[dim:] {
		in := &m.extras[k]
		isListed := func(listed float64) bool { return float32(listed) == float32(v) }
		if in.Values != nil && !slices.ContainsFunc(in.Values, isListed) {
			return fmt.Errorf("%s is %v; give one of its values, %v", in.Name, v, in.Values)
		} else if !(math.Abs(v) <= math.MaxFloat32) {
			return fmt.Errorf("%s is %v; give a number that is finite in float32", in.Name, v)
		}
	}
	for j, v := range x[:dim] {
		if !(math.Abs(v) <= math.MaxFloat32) {
			return fmt.Errorf("x%d is %v; give a number that is finite in float32", j+1, v)
		}
	}
	return nil
}

// validateBatch returns the number of elements that x has for each row.
func (m *Model) validateBatch(t, x []float64) (width int, err error) {
	n, d := len(t), m.Dim()
	width = len(x) / max(n, 1)
	switch fits := len(x) == n*width && (n == 0 || m.isWidth(width)); {
	case !fits && m.extras != nil:
		return 0, fmt.Errorf("x has %d numbers, and %d rows need %d: each has its coordinates, and then %s",
			len(x), n, n*(d+len(m.extras)), m.extraNames())
	case !fits:
		return 0, fmt.Errorf("x has %d numbers, and %d rows of %d coordinates need %d", len(x), n, d, n*d)
	}
	for i := range t {
		if err := m.validate(t[i], x[i*width:][:width]); err != nil {
			return 0, &RowError{i, err}
		}
	}
	return width, nil
}

func (m *Model) extraNames() string {
	var names []string
	for _, in := range m.extras {
		names = append(names, in.Name)
	}
	return strings.Join(names, ", ")
}

func (m *Model) mayBeLeftOut() string {
	switch {
	case m.surface.Memory == nil:
		return "the params may be left out, but only all together"
	case m.surface.Params == nil:
		return "the memory may be left out only at t = 0"
	}
	return "the params may be left out, all together, and at t = 0 the memory with them"
}
