package revision1

import (
	"math"
)

func finite(rows [][]float32) bool {
	for _, row := range rows {
		for _, v := range row {
			if v-v != 0 {
				return false
			}
		}
	}
	return true
}

// moments returns the mean and the standard deviation.
func moments(values []float32) (mean, sd float64) {
	first, sum, squares := float64(values[0]), 0.0, 0.0
	for _, v := range values {
		sum += float64(v) - first
		squares += (float64(v) - first) * (float64(v) - first)
	}
	n := float64(len(values))
	return first + sum/n, math.Sqrt(max(squares/n-sum*sum/n/n, 0))
}

func rootMeanSquare(values []float32) float64 { return math.Hypot(moments(values)) }

// usable replaces a standard deviation that is no more than the rounding of the mean.
func usable(sd, mean float64) float64 {
	switch {
	case sd > 1e-6*math.Abs(mean) && sd > 1e-18:
		return sd
	case math.Abs(mean) > 1e-15:
		return 1e-3 * math.Abs(mean)
	}
	return 1
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func rowNorms(columns [][]float64) []float64 {
	norms := make([]float64, len(columns))
	for _, column := range columns {
		for j, v := range column {
			norms[j] = math.Hypot(norms[j], v)
		}
	}
	return norms
}
