package data

import (
	"fmt"
	"math"

	"github.com/apache/arrow/go/v15/arrow/array"
)

// A moment is plainly wrong if it is off by more than sampling explains, even for antithetic paths,
// and by enough to matter. Training would fit such paths without complaint, to the wrong hedge.
const (
	plainSigmas = 8
	plainShare  = 0.05
)

// checkIncrements tests that dw/√Δt has mean 0 and variance 1, and that neighbouring coordinates
// are uncorrelated.
func (s *Scenarios) checkIncrements() error {
	dim, steps := int(s.Steps[0].NumCols())/2, len(s.Steps)-1
	sum, square, cross := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	stepSquare := make([]float64, steps)
	for i, record := range s.Steps[1:] {
		dt := s.Times[i+1] - s.Times[i]
		for j := range dim {
			dw := record.Column(dim + j).(*array.Float32).Float32Values()
			neighbour := record.Column(dim + max(j-1, 0)).(*array.Float32).Float32Values()
			var first, second, mixed float64
			for k, v := range dw {
				first, second, mixed = first+float64(v), second+float64(v)*float64(v), mixed+float64(v)*float64(neighbour[k])
			}
			sum[j], square[j], cross[j] = sum[j]+first/math.Sqrt(dt), square[j]+second/dt, cross[j]+mixed/dt
			stepSquare[i] += second / dt
		}
	}
	const remedy = "give the increments of standard Brownian motions, √Δt times a standard normal number, without the volatility"
	n := float64(s.Paths * steps)
	notZero := func(mean float64) bool { return math.Abs(mean) > max(plainShare, plainSigmas/math.Sqrt(n)) }
	for j := range dim {
		switch {
		case notUnit(square[j]/n, n):
			return fmt.Errorf("dw%d has %.3g times the variance Δt; %s", j+1, square[j]/n, remedy)
		case notZero(sum[j] / n):
			return fmt.Errorf("dw%d has a mean of %.3g √Δt; give increments of mean 0, without the drift", j+1, sum[j]/n)
		case j > 0 && notZero(cross[j]/n):
			return fmt.Errorf("dw%d and dw%d have a correlation of %.2f; give the independent increments, "+
				"before the problem's correlation is applied", j, j+1, cross[j]/n)
		}
	}
	for i, total := range stepSquare {
		if n := float64(s.Paths * dim); notUnit(total/n, n) {
			return fmt.Errorf("at step %d, dw has %.3g times the variance Δt; %s", i+1, total/n, remedy)
		}
	}
	return nil
}

// notUnit tests the mean of n squares by its cube root, which is close to normal (Wilson and Hilferty).
func notUnit(mean, n float64) bool {
	variance := 2 / (9 * n)
	return math.Abs(mean-1) > 2*plainShare && math.Abs(math.Cbrt(mean)-1+variance) > plainSigmas*math.Sqrt(variance)
}
