package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// linear holds the coefficients of dY = (A Y + b) dt + σ dW, at one time or averaged over a short one.
// The last two are nil where only the mean is wanted.
type linear struct{ a, b, sigma, covariance *mat.Dense }

// law is the solution of such an equation over some time: Y ends at M Y + shift + a Gaussian vector
// that has the given covariance, and the covariance loading with the increment of W.
type law struct{ m, shift, loading, covariance *mat.Dense }

func product(a, b mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Mul(a, b)
	return &out
}

func sum(a, b mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Add(a, b)
	return &out
}

func scaled(c float64, a mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Scale(c, a)
	return &out
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// then is the law of l followed by next.
func (l law) then(next law) law {
	out := law{m: product(next.m, l.m), shift: sum(product(next.m, l.shift), next.shift)}
	if l.loading != nil {
		out.loading = sum(product(next.m, l.loading), next.loading)
		out.covariance = sum(product(next.m, mat.DenseCopyOf(product(next.m, l.covariance).T())), next.covariance)
	}
	return out
}

// over solves the equation for a time dt. It sums Taylor's series for a time that is short beside A, and
// doubles that, so no number grows even if the equation is stiff.
func (c linear) over(dt float64) law {
	const short = 0.25
	size := mat.Norm(c.a, 1) * dt
	if size > short && size <= math.MaxFloat64 {
		half := c.over(dt / 2)
		return half.then(half)
	}
	n, _ := c.a.Dims()
	term := law{m: scaled(dt, c.a), shift: scaled(dt, c.b)}
	if c.sigma != nil {
		term.loading, term.covariance = scaled(dt, c.sigma), scaled(dt, c.covariance)
	}
	out := term
	out.m = sum(identity(n), term.m)
	for k, bound := 2.0, min(size, short); bound > 1e-13; k++ {
		step := scaled(dt/k, c.a)
		term.m, term.shift = product(step, term.m), product(step, term.shift)
		out.m, out.shift = sum(out.m, term.m), sum(out.shift, term.shift)
		if c.sigma != nil {
			side := product(step, term.covariance)
			term.loading, term.covariance = product(step, term.loading), sum(side, side.T())
			out.loading, out.covariance = sum(out.loading, term.loading), sum(out.covariance, term.covariance)
		}
		bound *= 2 * size / k
	}
	return out
}

func (c linear) parts() []*mat.Dense {
	if c.sigma == nil {
		return []*mat.Dense{c.a, c.b}
	}
	return []*mat.Dense{c.a, c.b, c.sigma, c.covariance}
}

func (c linear) equal(other linear) bool {
	return slices.EqualFunc(c.parts(), other.parts(), func(a, b *mat.Dense) bool { return mat.Equal(a, b) })
}

// timeline is a linear equation whose coefficients may change with t, smoothly between the breaks.
type timeline struct {
	at       func(t float64) linear
	breaks   []float64
	maturity float64
}

// solve returns the law from one time to another.
func (e timeline) solve(from, to float64) law {
	const piecesInAll, leastPieces = 256, 4 // the error falls with the square of their number, or faster
	if k := slices.IndexFunc(e.breaks, func(t float64) bool { return from < t && t < to }); k >= 0 {
		return e.solve(from, e.breaks[k]).then(e.solve(e.breaks[k], to))
	}
	dt, middle := to-from, e.at((from+to)/2)
	if middle.equal(e.at(from+0.1273*dt)) && middle.equal(e.at(from+0.9314*dt)) {
		return middle.over(dt)
	}
	pieces := max(math.Ceil(piecesInAll*dt/e.maturity), leastPieces)
	out := e.averaged(from, dt/pieces).over(dt / pieces)
	for k := 1.0; k < pieces; k++ {
		out = out.then(e.averaged(from+k*dt/pieces, dt/pieces).over(dt / pieces))
	}
	return out
}

// averaged is the mean of the coefficients over a short time, by Gauss's rule of two points.
func (e timeline) averaged(t, dt float64) linear {
	offset := 0.5 / math.Sqrt(3)
	first, second := e.at(t+(0.5-offset)*dt), e.at(t+(0.5+offset)*dt)
	for k, part := range first.parts() {
		part.Add(part, second.parts()[k])
		part.Scale(0.5, part)
	}
	return first
}

// linearPart reads A and b off a drift that is affine in y, where x is point(y). Units has a fair
// change of each coordinate of y. If the drift is known to be diagonal, two values are enough.
func linearPart(drift *f.Node, point func(*f.Node) *f.Node, units []float64, diagonal bool, t float64) linear {
	n := len(units)
	at := func(y []float64) []float64 { return drift.Eval(f.Values{"t": {t}, "x": point(f.Const(y...)).Data}) }
	level, moved := at(units), []float64(nil)
	a := mat.NewDense(n, n, nil)
	for k, unit := range units {
		if !diagonal {
			y := slices.Clone(units)
			y[k] *= 2
			moved = at(y)
		} else if k == 0 {
			moved = at(floats.ScaleTo(make([]float64, n), 2, units))
		}
		for j := range n {
			if (j == k || !diagonal) && !vanishes(moved[j], -level[j]) {
				a.Set(j, k, (moved[j]-level[j])/unit)
			}
		}
	}
	for j := range level {
		slope := floats.Dot(a.RawRowView(j), units)
		if vanishes(level[j], -slope) {
			level[j] = slope
		}
		level[j] -= slope
	}
	return linear{a: a, b: mat.NewDense(n, 1, level)}
}

// diagonalOf returns the diagonal of a square matrix, and whether that is all there is but for rounding.
func diagonalOf(m *mat.Dense) (diagonal []float64, only bool) {
	n, _ := m.Dims()
	only = true
	for j := range n {
		diagonal = append(diagonal, m.At(j, j))
		only = only && vanishes(floats.Norm(m.RawRowView(j), 1), -math.Abs(m.At(j, j)))
	}
	return diagonal, only
}

// apply is m·v.
func apply(m *mat.Dense, v *f.Node) *f.Node {
	if diagonal, only := diagonalOf(m); only {
		return f.Mul(f.Const(diagonal...), v)
	}
	return f.MatVec(f.Const(m.RawMatrix().Data...), v)
}
