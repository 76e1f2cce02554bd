// Package stats has the summaries of a sample that training needs.
package stats

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Finite reports whether every number is.
func Finite(rows [][]float32) bool {
	for _, row := range rows {
		for _, v := range row {
			if v-v != 0 {
				return false
			}
		}
	}
	return true
}

// Moments returns the mean and the standard deviation.
func Moments(values []float32) (mean, sd float64) {
	first, sum, squares := float64(values[0]), 0.0, 0.0
	for _, v := range values {
		sum += float64(v) - first
		squares += (float64(v) - first) * (float64(v) - first)
	}
	n := float64(len(values))
	return first + sum/n, math.Sqrt(max(squares/n-sum*sum/n/n, 0))
}

// Extremes returns the least and the greatest. It takes finite values, and so needs
// one pass and none of the tests for NaN in slices.Min.
func Extremes(values []float32) (low, high float32) {
	low, high = values[0], values[0]
	for _, v := range values {
		if v < low {
			low = v
		} else if v > high {
			high = v
		}
	}
	return low, high
}

// RMS is the root mean square.
func RMS(values []float32) float64 { return math.Hypot(Moments(values)) }

// Usable replaces a standard deviation that is no more than the rounding of the mean.
func Usable(sd, mean float64) float64 {
	switch {
	case sd > 1e-6*math.Abs(mean) && sd > 1e-18:
		return sd
	case math.Abs(mean) > 1e-15:
		return 1e-3 * math.Abs(mean)
	}
	return 1
}

// Eigen decomposes a symmetric matrix. If that fails, as on NaN, it returns zeros and the identity.
func Eigen(m *mat.SymDense) (values []float64, vectors *mat.Dense) {
	n := m.SymmetricDim()
	vectors = mat.NewDense(n, n, nil)
	var e mat.EigenSym
	if norm := mat.Norm(m, 2); norm < math.Inf(1) && e.Factorize(m, true) {
		e.VectorsTo(vectors)
		return e.Values(nil), vectors
	}
	for i := range n {
		vectors.Set(i, i, 1)
	}
	return make([]float64, n), vectors
}

// Regress returns the coefficients with which some regressors best explain a target. The regressors must have mean 0, and
// may repeat each other. It is nil if any number is not finite.
func Regress(target []float32, regressors [][]float32) []float64 {
	const ridge = 1e-6
	if !Finite(append([][]float32{target}, regressors...)) {
		return nil
	}
	n, units := len(regressors), make([]float64, len(regressors))
	scaled := mat.NewDense(n+1, len(target), nil)
	level, _ := Moments(target)
	for k, row := range regressors {
		units[k] = 1 / (RMS(row) + 1e-30)
		for l, v := range row {
			scaled.Set(k, l, units[k]*float64(v))
		}
	}
	for l, v := range target {
		scaled.Set(n, l, float64(v)-level)
	}
	var gram mat.SymDense
	gram.SymOuterK(1/float64(len(target)), scaled)
	normal := mat.DenseCopyOf(&gram)
	for k := range n {
		normal.Set(k, k, normal.At(k, k)+ridge)
	}
	var coefficients mat.VecDense
	_ = coefficients.SolveVec(normal.Slice(0, n, 0, n), mat.NewVecDense(n, normal.RawRowView(n)[:n])) // the ridge keeps it regular
	return floats.MulTo(units, units, coefficients.RawVector().Data)
}
