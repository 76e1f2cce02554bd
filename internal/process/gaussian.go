package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// The exact step takes products of matrices, and many of them if the coefficients are coupled and
// change with t. Above these dimensions that would outweigh the fit, and the split step is used.
const mostGaussian, mostCoupledInTime = 128, 24

// gaussian reports whether the state is a Gaussian process that is worth solving exactly. The params are no
// part of the step's matrices if the coefficients vary with them.
func (m *model) gaussian(varies bool) bool {
	p, size := m.probe, m.dim
	if varies {
		size = m.States()
	}
	if size > mostGaussian || m.anyFloored() || !m.additive(p.all) || !p.affine(m.StateDrift, p.all, true) {
		return false
	}
	m.uncoupled = !slices.Contains(p.ownLines(m.StateDrift), false)
	return m.uncoupled || m.steady() || size <= mostCoupledInTime
}

// stateUnits has a fair change of each coordinate of the state.
func stateUnits(d *Dynamics, sizes []float64) []float64 {
	return mixed(sizes, slices.Repeat([]float64{1}, len(sizes)), d.Marks(d.Logged))
}

// gaussianStep has the exact mean and covariance.
func (m *model) gaussianStep(t, dt float64) Move {
	units := stateUnits(&m.Dynamics, m.probe.sizes)
	coefficients := func(t float64) linear {
		c := linearPart(m.StateDrift, m.Point, units, m.uncoupled, t)
		c.sigma = m.sigmaAt(t, m.probe.sizes)
		c.covariance = product(c.sigma, c.sigma.T())
		return c
	}
	solved := timeline{coefficients, m.spec.Breaks, m.spec.Maturity}.solve(t, t+dt)
	root := scaled(1/math.Sqrt(dt), solved.root(m.sigmaAt(t+dt/2, m.probe.sizes)))
	move := f.Add(f.Const(solved.shift.RawMatrix().Data...), apply(root, m.spec.DW))
	if m.Calm {
		var change mat.Dense
		change.CloneFrom(solved.m)
		for j := range m.dim {
			change.Set(j, j, change.At(j, j)-1)
		}
		return Move{End: m.Moved(m.spec.X, f.Add(apply(&change, m.State(m.spec.X)), move))}
	}
	return Move{End: m.Point(f.Add(apply(solved.m, m.State(m.spec.X)), move))}
}

// root returns a matrix L with LLᵀ equal to the covariance. Of all those it is the nearest to the
// loading, so that dw stays the increment of W for the coordinates on which sigma puts noise.
func (l law) root(sigma *mat.Dense) *mat.Dense {
	variances, _ := diagonalOf(l.covariance)
	n := len(variances)
	sd, correlation := mat.NewDiagDense(n, nil), mat.NewSymDense(n, nil)
	target := mat.NewDense(n, n, nil)
	for j, v := range variances {
		sd.SetDiag(j, math.Sqrt(max(v, 0)))
		if !(v > 0) {
			continue
		}
		for k := range j + 1 {
			if variances[k] > 0 {
				correlation.SetSym(j, k, l.covariance.At(j, k)/sd.At(j, j)/sd.At(k, k))
			}
		}
		if floats.Norm(sigma.RawRowView(j), 1) > 0 {
			floats.ScaleTo(target.RawRowView(j), 1/sd.At(j, j), l.loading.RawRowView(j))
		}
	}

	// Any root times a rotation is a root, and the best rotation solves Procrustes' problem.
	var eigen mat.EigenSym
	var svd mat.SVD
	var root, u, v mat.Dense
	broken := scaled(math.NaN(), identity(n)) // for coefficients that are not finite, which training then blames
	if size := mat.Sum(l.covariance) + mat.Sum(target); size-size != 0 || !eigen.Factorize(correlation, true) {
		return broken
	}
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(_, k int, q float64) float64 { return q * math.Sqrt(max(values[k], 0)) }, &root)
	if !svd.Factorize(product(root.T(), target), mat.SVDFull) {
		return broken
	}
	svd.UTo(&u)
	svd.VTo(&v)
	return product(sd, product(&root, product(&u, v.T())))
}
