package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
)

// This file has variances. Each is that of a number's tangent: of its mean as a function of x, and of any extremes in it.

// variance is that of the number which has the given mean, by the horizon.
func (e *estimator) variance(mean *f.Node) *f.Node {
	const mostLocal = 12 // coordinates; among more, the weights of a basket average out, and cost more to follow
	return e.tangentVariance(mean, e.local && e.eq.States() <= mostLocal)
}

// varianceAtStart is variance with the tangent taken at x0.
func (e *estimator) varianceAtStart(mean *f.Node) *f.Node { return e.tangentVariance(mean, false) }

func (e *estimator) tangentVariance(mean *f.Node, local bool) *f.Node {
	eq := e.eq
	if mean.Width > 1 {
		law := e.lawOf(mean.With(e.standIns))
		return f.Mul(f.Mul(horizon, f.Const(law.variances()...)), f.Square(law.scale))
	}
	z := f.Broadcast(eq.Exposure(f.Const(0), eq.X, f.Broadcast(mean.Gradient(eq.X), eq.Dim)), eq.Dim)
	rate := f.Dot(z, z)
	if fixed := e.atStart(rate.With(e.standIns)); !local || e.agree(rate.With(e.standIns), fixed) {
		rate = fixed
	}
	variance := f.Mul(rate, horizon)
	for _, x := range e.extremes {
		slope := mean.Gradient(x.standIn)
		if x.sign != 0 {
			slope = f.Mul(slope, x.standIn)
		}
		variance = f.Add(variance, f.Mul(f.Square(slope), x.variance))
	}
	return variance
}

// halfway binds the times in a formula to the middle of the contract's life.
func (e *estimator) halfway(n *f.Node) *f.Node {
	half := f.Const(e.eq.Maturity / 2)
	return n.With(f.Bindings{horizon.Name: half, surface.Time.Name: half})
}

// atStart is a formula at x0 and halfway, so that it depends on the params alone.
func (e *estimator) atStart(n *f.Node) *f.Node {
	return e.halfway(n).With(f.Bindings{"x": e.eq.StandingAt(e.eq.X, e.eq.X0)})
}

// agree reports whether two scalar formulas are equal at a few points.
func (e *estimator) agree(a, b *f.Node) bool {
	both := e.halfway(f.Concat(a, b))
	return !slices.ContainsFunc(e.eq.Probes(3), func(x []float64) bool {
		v := both.Eval(f.Values{"x": x})
		return !(math.Abs(v[0]-v[1]) <= 1e-6*v[1])
	})
}

// law describes some numbers that are about normal.
type law struct {
	covariance *mat.SymDense // in a unit of time, at x0
	scale      *f.Node       // of their deviations by the params that vary, which is 1 at x0
	apart      *f.Node       // the further factor on the deviations of their differences, which a correlation may give
	slopes     *mat.Dense    // has a row for each number, with its gradient at x0
}

// noteSharpness looks at a kink or a jump where some numbers, whose means are given, pass 0. If the noise hardly carries a path
// across it, as between two assets that move as one, then it stays sharp, and a formula that divides by its width overflows.
// It returns the law of the numbers.
func (e *estimator) noteSharpness(means *f.Node) law {
	const least = 3e-3 // of a number's deviation by maturity, over its change across the region
	eq, law := e.eq, e.lawOf(means.With(e.standIns))
	for j := range means.Width {
		change := floats.SubTo(make([]float64, eq.Dim), eq.High, eq.Low)
		floats.Mul(change, law.slopes.RawRowView(j))
		if math.Sqrt(law.covariance.At(j, j)*eq.Maturity) < least*floats.Norm(change, 2) {
			e.sharp = true
		}
	}
	return law
}

// lawOf takes the means of the numbers.
func (e *estimator) lawOf(means *f.Node) law {
	const bump = 1e-6 // of the region
	eq, n := e.eq, means.Width
	means = f.Share(e.halfway(means))[0]
	slopes := mat.NewDense(n, eq.Dim, nil)
	for k := range eq.States() {
		x, by := slices.Clone(eq.X0), bump*max(eq.High[k]-eq.Low[k], math.Abs(eq.X0[k]), 1e-20)
		x[k] += by
		up := means.Eval(f.Values{"x": x})
		x[k] -= 2 * by
		floats.Sub(up, means.Eval(f.Values{"x": x}))
		floats.Scale(0.5/by, up)
		slopes.SetCol(k, up)
	}
	exposure, loadings := eq.Exposure(f.Const(0), f.Const(eq.X0...), eq.DU), mat.NewDense(n, eq.Dim, nil)
	for j := range n {
		loadings.SetRow(j, f.Broadcast(exposure, eq.Dim).Eval(f.Values{"du": slopes.RawRowView(j)}))
	}
	l := law{covariance: new(mat.SymDense), scale: f.Const(1), apart: f.Const(1), slopes: mat.DenseCopyOf(slopes)}
	l.covariance.SymOuterK(1, loadings)
	if eq.Params != nil {
		l.apart = e.apart(slopes)
	}
	if eq.UsesParams(e.atStart(eq.Variances())) {
		slopes.MulElem(slopes, slopes)
		const tiny = 1e-30
		variances := f.Add(f.MatVec(f.Const(slopes.RawMatrix().Data...), e.atStart(eq.Variances())), f.Const(tiny))
		l.scale = f.Sqrt(f.Div(variances, f.Const(variances.Eval(f.Values{"x": eq.X0})...)))
	}
	return l
}

// apart is the factor by which params change the deviation of the difference between two numbers, whose gradients are the
// first and the last row of slopes, beyond what they do to the numbers' own deviations.
func (e *estimator) apart(slopes *mat.Dense) *f.Node {
	const least = 1e-3 // of the variance that the difference would have without correlation
	eq, rows := e.eq, slopes.RawMatrix().Rows
	variance := func(gradient *f.Node) *f.Node {
		z := f.Broadcast(eq.Exposure(f.Const(0), eq.X, gradient), eq.Dim)
		return f.Add(e.atStart(f.Dot(z, z)), f.Const(1e-30))
	}
	first, last := f.Const(slices.Clone(slopes.RawRowView(0))...), f.Const(slices.Clone(slopes.RawRowView(rows-1))...)
	share := f.Add(f.Div(variance(f.Sub(first, last)), f.Add(variance(first), variance(last))), f.Const(least))
	return f.Sqrt(f.Scale(1/share.Eval(f.Values{"x": eq.X0})[0], share))
}

// variances are all above 0, even for a number without noise.
func (l law) variances() []float64 {
	const least, tiny = 1e-4, 1e-24 // the first is a share of the largest
	variances := make([]float64, l.covariance.SymmetricDim())
	for j := range variances {
		variances[j] = l.covariance.At(j, j)
	}
	floor := max(least*slices.Max(variances), tiny)
	for j, v := range variances {
		variances[j] = max(v, floor)
	}
	return variances
}

// ownVariances are those of independent numbers whose differences vary as nearly like the law's as they can. Which
// number is the largest depends on the differences alone.
func (l law) ownVariances() []float64 {
	const least = 0.2 // of a number's mean variance against the others; a few levels could not follow a narrower one
	variances := l.variances()
	n := float64(len(variances))
	sums := make([]float64, len(variances))
	for i := range sums {
		for j := range sums {
			if i != j {
				sums[i] += max(variances[i]+variances[j]-2*l.covariance.At(i, j), 1e-4*variances[i])
			}
		}
	}
	own := make([]float64, len(sums))
	for i, sum := range sums {
		own[i] = sum * variances[i] / floats.Sum(variances)
		if n > 2 {
			own[i] = max((sum-floats.Sum(sums)/(2*n-2))/(n-2), least*sum/(n-1))
		}
	}
	return own
}

// ownCorrelations are those that the own parts must have for the differences to vary just as the law's do.
func (l law) ownCorrelations(own []float64) *f.Node {
	variances := l.variances()
	return offDiagonal(own, func(i, j int) float64 {
		return l.covariance.At(i, j) - (variances[i]-own[i]+variances[j]-own[j])/2
	})
}

// offDiagonal is the matrix of the correlations that some covariances make, with 0 on its diagonal. It is nil if
// they are too small to matter.
func offDiagonal(variances []float64, covariance func(i, j int) float64) *f.Node {
	const least = 0.005 // their root mean square
	n := len(variances)
	matrix := make([]float64, n*n)
	for i := range n {
		for j := range n {
			if i != j {
				matrix[i*n+j] = min(max(covariance(i, j)/math.Sqrt(variances[i]*variances[j]), -1), 1)
			}
		}
	}
	if floats.Norm(matrix, 2) < least*float64(n) {
		return nil
	}
	return f.Const(matrix...)
}

// factors fits the correlation with up to two factors, by the method of principal axes. It returns the loadings of
// each number, the share of its variance that is its own, and the correlations that are left among the own parts.
func (l law) factors() (loadings [][]float64, own []float64, correlations *f.Node) {
	const (
		most, rounds = 2, 40
		leastShare   = 0.03 // of the mean variance, that a factor must explain
		leastOwn     = 0.25 // below which three points could not follow the factors
	)
	variances := l.variances()
	n := len(variances)
	left := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			left.SetSym(i, j, l.covariance.At(i, j)/math.Sqrt(variances[i]*variances[j]))
		}
	}
	loadings, own = make([][]float64, n), slices.Repeat([]float64{1}, n)
	for range most {
		values, vectors := stats.Eigen(left)
		factor, top := mat.NewVecDense(n, nil), floats.MaxIdx(values)
		factor.ScaleVec(math.Sqrt(max(values[top], 0)), vectors.ColView(top))
		for range rounds { // each loading in turn moves halfway to its best value, given the others
			for j := range n {
				pulled, size, b := 0.0, 1e-9, factor.AtVec(j)
				for k, other := range factor.RawVector().Data {
					if k != j {
						pulled, size = pulled+left.At(j, k)*other, size+other*other
					}
				}
				limit := math.Sqrt(max(own[j]-leastOwn, 0))
				factor.SetVec(j, min(max((b+pulled/size)/2, -limit), limit))
			}
		}
		if mat.Dot(factor, factor) < leastShare*float64(n) {
			break
		}
		left.SymRankOne(left, -1, factor)
		for j := range n {
			left.SetSym(j, j, 0)
			loadings[j], own[j] = append(loadings[j], factor.AtVec(j)), own[j]-factor.AtVec(j)*factor.AtVec(j)
		}
	}
	return loadings, own, offDiagonal(own, left.At)
}
