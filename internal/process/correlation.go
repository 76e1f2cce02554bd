package process

import f "github.com/deepbackward/dbdp/internal/formula"

// correlated is L·dw, for the Cholesky factor L of the correlation.
func (s Spec) correlated(dw *f.Node) *f.Node {
	switch {
	case s.Factor != nil:
		return f.MatVec(f.Const(s.Factor...), dw)
	case s.Correlation != nil:
		diagonal, columns, below := s.commonFactor()
		return f.Add(f.Mul(diagonal, dw), f.MatVec(below, f.Mul(columns, dw)))
	}
	return dw
}

// loadings is Lᵀ·row: a row of σ as it is after correlation.
func (s Spec) loadings(row *f.Node) *f.Node {
	switch {
	case s.Factor != nil:
		return f.VecMat(row, f.Const(s.Factor...))
	case s.Correlation != nil:
		diagonal, columns, below := s.commonFactor()
		return f.Add(f.Mul(diagonal, row), f.Mul(columns, f.VecMat(row, below)))
	}
	return row
}

// commonFactor is the Cholesky factor of a correlation ρ that all pairs share. Below its diagonal each column
// has one number, and below is the matrix that is 1 there. Counted from 0, and with s = (1 − ρ)/(1 + (k − 1)ρ),
// column k has √(s·(1 + kρ)) on the diagonal and ρ·s over that beneath it.
func (s Spec) commonFactor() (diagonal, columns, below *f.Node) {
	const least = 1e-7 // of the two terms that reach 0 at the ends of the valid range
	width, rho, one := s.X.Width, s.Correlation, f.Const(1)
	own := width - len(s.Held)
	index, ones := make([]float64, own-1), make([]float64, width*width)
	for j := 1; j < own; j++ {
		index[j-1] = float64(j)
		for k := range j {
			ones[j*width+k] = 1
		}
	}
	k := f.Const(index...)
	share := f.Div(f.Max(f.Sub(one, rho), f.Const(least)), f.Add(one, f.Mul(f.Sub(k, one), rho)))
	later := f.Sqrt(f.Mul(share, f.Max(f.Add(one, f.Mul(k, rho)), f.Const(least))))
	diagonal, columns = f.Concat(one, later), f.Concat(rho, f.Div(f.Mul(rho, share), later))
	return Padded(diagonal, width), Padded(columns, width), f.Const(ones...)
}
