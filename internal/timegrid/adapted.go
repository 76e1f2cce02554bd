package timegrid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Adapted divides the steps of a grid so that each new one has about the same share of the error, and
// there are about as many as wanted. The errors of the steps are of the given order, and are only known
// in sum for two neighbours. It returns nil unless that does far better than dividing all steps alike.
func Adapted(eq *equation.Equation, times, errors []float64, order float64, wanted int) []float64 {
	n := len(errors)
	sizes := make([]float64, n)
	for i := range sizes {
		sizes[i] = math.Abs(errors[i])
		if partner := i ^ 1; partner < n {
			sizes[i] = math.Abs(errors[i]+errors[partner]) / 2
		}
	}

	// Each new point goes where it removes the most error.
	left := func(i, parts int) float64 { return sizes[i] / math.Pow(float64(parts), order) }
	parts, gains := slices.Repeat([]int{1}, n), make([]float64, n)
	for range wanted - n {
		for i, k := range parts {
			gains[i] = left(i, k) - left(i, k+1)
		}
		parts[floats.MaxIdx(gains)]++
	}
	adapted := 0.0
	for i, k := range parts {
		adapted += left(i, k)
	}
	if even := floats.Sum(sizes) * math.Pow(float64(n)/float64(wanted), order); !(tuning.LeastAdaptedGain*adapted < even) {
		return nil
	}
	return Divided(eq, times, parts)
}

// Divided cuts each step of a grid into the given number of equal parts, or as many as a model can tell apart.
func Divided(eq *equation.Equation, times []float64, parts []int) []float64 {
	out := []float64{times[0]}
	for i, count := range parts {
		length := times[i+1] - times[i]
		count = min(count, int(length/(2*timing.LeastStep*eq.Maturity)))
		for k := 1; k < count; k++ {
			out = append(out, times[i]+length*float64(k)/float64(count))
		}
		out = append(out, times[i+1])
	}
	return out
}
