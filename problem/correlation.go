package problem

import (
	"math"

	"gonum.org/v1/gonum/floats"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

const correlationKey = "dynamics.correlation"

// correlate gives a process the problem's correlation.
func (c *compiler) correlate(spec *process.Spec) {
	matrix, source := c.Dynamics.Correlation, c.Dynamics.CorrelationFormula
	if source == "" {
		spec.Factor = c.cholesky(matrix)
		return
	}
	if matrix != nil {
		c.fail(correlationKey, "is given both as numbers and as a formula; keep one")
	}
	rho, value := c.ofParams(correlationKey, 0, source)
	if factor := c.cholesky([][]float64{{value}}); rho.Op == f.OpConst || c.Dim == 1 {
		spec.Factor = factor
	} else {
		spec.Correlation = rho
	}
}

// cholesky returns the row-major lower factor of the correlation, or nil if there is none.
//
// It is written out because library routines refuse a singular matrix, such as that of two assets
// with correlation 1. Here a coordinate that the earlier ones explain gets a column of zeros.
func (c *compiler) cholesky(matrix [][]float64) []float64 {
	const rounding = 1e-6 // of a matrix that was saved with six decimals or more
	entry, d := c.correlation(matrix), c.Dim
	if entry == nil || c.err != nil {
		return nil
	}
	factor := make([]float64, d*d)
	for i := range d {
		row := factor[i*d:][:i+1]
		for j := range row {
			rest, pivot := entry(i, j)-floats.Dot(row[:j], factor[j*d:][:j]), factor[j*d+j]
			switch {
			case j == i && rest > rounding:
				row[j] = math.Sqrt(rest)
			case j < i && pivot > 0:
				row[j] = rest / pivot
			case j == i && rest < -100*rounding || j < i && math.Abs(rest) > math.Sqrt(rounding):
				c.fail(correlationKey, "is not positive semidefinite: "+
					"no %d variables have the correlations of its first %d rows; "+
					"correct row %d, or use the nearest correlation matrix", i+1, i+1, i+1)
				return nil
			}
		}
		floats.Scale(1/floats.Norm(row, 2), row)
	}
	return factor
}

// correlation checks the entries of the matrix, and returns them; nil stands for the identity.
func (c *compiler) correlation(m [][]float64) func(i, j int) float64 {
	if m == nil {
		return nil
	}
	if len(m) == 1 && len(m[0]) == 1 {
		rho, least := m[0][0], -1/float64(max(c.Dim-1, 1))
		if !(rho >= least-1e-12 && rho <= 1) {
			c.fail(correlationKey, "got %v; a correlation that every pair of %d coordinates shares lies from %.4g to 1",
				rho, c.Dim, least)
		}
		if rho == 0 || c.Dim == 1 {
			return nil
		}
		return func(i, j int) float64 {
			if i == j {
				return 1
			}
			return rho
		}
	}
	if !square(c, correlationKey, m) {
		return nil
	}
	for i, row := range m {
		key := element(correlationKey, i, c.Dim)
		for j, v := range row {
			switch {
			case i == j && !(math.Abs(v-1) <= 1e-6):
				c.fail(key, "has %v on the diagonal; give correlations, with 1 there, and not covariances", v)
			case !(math.Abs(v) <= 1+1e-6):
				c.fail(key, "has %v in column %d; give correlations from -1 to 1", v, j+1)
			case math.Abs(v-m[j][i]) > 1e-6:
				c.fail(key, "has %v in column %d, but row %d has %v in column %d; make the matrix symmetric", v, j+1, j+1,
					m[j][i], i+1)
			}
		}
	}
	return func(i, j int) float64 { return m[i][j] }
}
