// Package exact prices the campaign's problems by closed forms, quadrature and small grids, in
// float64. It imports nothing else of dbdp, so that a fault there cannot hide itself here.
package exact

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
)

// Answer is a value, and an estimate from above of its absolute error.
type Answer struct{ Value, Error float64 }

// Closed is the answer of a closed form, whose only error is rounding.
func Closed(value float64) Answer { return Answer{value, 1e-9 * math.Abs(value)} }

// Times is the answer for c contracts.
func (a Answer) Times(c float64) Answer { return Answer{c * a.Value, math.Abs(c) * a.Error} }

// refined runs a method at two resolutions. It keeps the finer result, with the change as its error.
func refined(method func(resolution int) float64) Answer {
	coarse, fine := method(1), method(2)
	return Answer{fine, math.Abs(fine-coarse) + Closed(fine).Error}
}

// reach is the number of standard deviations beyond which a normal density is taken to be 0.
const reach = 8

func cdf(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func density(x float64) float64 { return math.Exp(-x*x/2) / math.Sqrt(2*math.Pi) }

type node struct{ x, weight float64 }

// legendre is the Gauss-Legendre rule of 8 nodes on [0, 1], in rising order.
var legendre = func() []node {
	rule := make([]node, 8)
	for k := range rule {
		x, weight := quad.Legendre{}.FixedLocationSingle(len(rule), k, 0, 1)
		rule[k] = node{1 - x, weight}
	}
	return rule
}()

// nodes repeats the Gauss-Legendre rule on equal panels of [low, high].
func nodes(low, high float64, panels int) []node {
	width := (high - low) / float64(panels)
	all := make([]node, 0, panels*len(legendre))
	for p := range panels {
		for _, n := range legendre {
			all = append(all, node{low + width*(float64(p)+n.x), width * n.weight})
		}
	}
	return all
}

// integrate takes so many panels between each two breaks. Breaks outside [low, high] are ignored.
func integrate(f func(float64) float64, low, high float64, panels int, breaks ...float64) float64 {
	ends := []float64{low, high}
	for _, b := range breaks {
		if low < b && b < high {
			ends = append(ends, b)
		}
	}
	slices.Sort(ends)
	sum := 0.0
	for k := 1; k < len(ends); k++ {
		for _, n := range nodes(ends[k-1], ends[k], panels) {
			sum += n.weight * f(n.x)
		}
	}
	return sum
}

// Integral is ∫ f from low to high, for an f that is smooth between the breaks.
func Integral(f func(float64) float64, low, high float64, breaks ...float64) Answer {
	return refined(func(resolution int) float64 { return integrate(f, low, high, 16*resolution, breaks...) })
}
