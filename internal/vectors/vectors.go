// Package vectors states what a sound float32 runtime must answer for a model at a point, and holds
// runtimes to that. Export writes such points as test_vectors.csv, and check replays them.
package vectors

import (
	"fmt"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Answer has each output of a model at one point.
type Answer [][]float64

// Vector is a point and its answer.
type Vector struct {
	T float32
	X []float32 // with the memory and the params
	Answer

	// Tolerance is absolute, for each part of the answer. That of a flag is 0.
	Tolerance []float64

	shape surface.Shape
}

const (
	// A tolerance is never below this share of the largest element of its quantity: 32 units in the last
	// place. It covers the rounding of the table itself, and results that happened to be exact.
	leastShare = 0x1p-18

	// leastTolerance is a normal float32, so that any caller can read it.
	leastTolerance = 1e-36
)

// At computes the answer in float64, so that it owes nothing to the graph or to the CPU's kernels, with
// the tolerances that rounding calls for there. Ok is false if float32 may give no finite answer, or
// if rounding would decide a flag.
func At(s *surface.Surface, t float32, x []float32) (v Vector, ok bool) {
	inputs := f.Values{"t": {float64(t)}, "x": widen(x)}
	for name, value := range s.Bindings(surface.Interval(s.Thresholds(), t)) {
		inputs[name] = value.Data
	}
	values, allowances := f.Concat(s.OutputFormulas()...).Rounding(inputs)
	v = Vector{T: t, X: x, Answer: split(values, s.Shape()), shape: s.Shape()}
	ports := s.Shape().Outputs()
	v.Tolerance = make([]float64, len(ports))
	for k, allowance := range split(allowances, s.Shape()) {
		if ports[k].Kind == surface.Flag {
			if allowance[0] != 0 {
				return v, false
			}
			continue
		}
		v.Tolerance[k] = Tolerance(v.Answer[k], allowance)
		if !(v.Tolerance[k] <= math.MaxFloat32) {
			return v, false
		}
	}
	return v, true
}

// Tolerance is that of a quantity, from what formula's Rounding gave for its elements.
func Tolerance(values, allowances []float64) float64 {
	size := max(slices.Max(values), -slices.Min(values))
	return max(slices.Max(allowances), leastShare*size, leastTolerance)
}

// split cuts the values of all outputs, end to end, into an answer.
func split(values []float64, shape surface.Shape) (answer Answer) {
	for _, port := range shape.Outputs() {
		answer, values = append(answer, values[:port.Width]), values[port.Width:]
	}
	return answer
}

func widen(values []float32) []float64 {
	out := make([]float64, len(values))
	for k, v := range values {
		out[k] = float64(v)
	}
	return out
}

// Compare returns the first part of got that is not within the tolerance, as in "u = 2 in place of 1 ± 0.001".
func (v Vector) Compare(got Answer) error {
	for k, values := range v.Answer {
		for j, want := range values {
			if got[k][j] == want || math.Abs(got[k][j]-want) <= v.Tolerance[k] {
				continue
			}
			port := v.shape.Outputs()[k]
			name := port.Columns()[j]
			if port.Kind == surface.Flag {
				return fmt.Errorf("%s = %t in place of %t", name, got[k][j] != 0, want != 0)
			}
			return fmt.Errorf("%s = %.7g in place of %.7g ± %.2g", name, got[k][j], want, v.Tolerance[k])
		}
	}
	return nil
}
