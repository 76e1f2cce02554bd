package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// mostCoupled bounds the coordinates of the coupled step. Every path computes its products of matrices, which above
// this would take longer than the networks.
const mostCoupled = 4

// coupled is the Gaussian step for dY = (AY + b) dt + σ dW in a few coordinates, with entries that are formulas of
// the params.
type coupled struct {
	*model

	// Order has the coordinates with noise, and then the others. In it σ is lower triangular, so the Cholesky factor
	// of a short step is near σ√dt, and dw stays the increment of W.
	order []int
}

// newCoupled returns nil if the coordinates are too many, or σ is not triangular.
func (m *model) newCoupled() *coupled {
	n, p := m.States(), m.probe
	if n > mostCoupled {
		return nil
	}
	loads := func(j, k int) bool {
		entry := f.Slice(m.row(j), k, 1)
		return !p.always(func(t float64, x, _ []float64) bool { return p.eval(entry, t, x)[0] == 0 })
	}
	var noisy, quiet []int
	for j := range n {
		if loads(j, j) {
			noisy = append(noisy, j)
		} else {
			quiet = append(quiet, j)
		}
	}
	for j := range n {
		for k := range n {
			if loads(j, k) && (k > j || slices.Contains(quiet, j) || slices.Contains(quiet, k)) {
				return nil
			}
		}
	}
	return &coupled{m, slices.Concat(noisy, quiet)}
}

func (c *coupled) step(t, dt float64) Move {
	n, x := c.States(), c.spec.X
	law, sigma := solveInPieces(c.model, t, t+dt, c.law), c.sigma(t+dt/2)
	increment := newMatrix(n, 1, func(k, _ int) *f.Node {
		sign := c.probe.reduced(f.Where(f.Less(sigma[k][k], f.Const(0)), f.Const(-1), f.Const(1)))
		return f.Mul(f.Scale(1/math.Sqrt(dt), sign), f.Slice(c.spec.DW, k, 1))
	})
	pulled := law.factor.plus(diagonalMatrix(n, -1)).times(column(c.State(x), n))
	move := pulled.plus(law.shift).plus(law.covariance.cholesky(c.order).times(increment))
	return Move{End: f.Share(c.Moved(x, Padded(move.flat(), c.dim)))[0]}
}

// matrixLaw says that Y ends at factor·Y + shift + a Gaussian vector that has the covariance.
type matrixLaw struct{ factor, shift, covariance matrix }

func (l matrixLaw) then(next matrixLaw) matrixLaw {
	return matrixLaw{
		factor:     next.factor.times(l.factor),
		shift:      next.factor.times(l.shift).plus(next.shift),
		covariance: next.factor.times(l.covariance).times(next.factor.transposed()).plus(next.covariance),
	}
}

// law is that of a sum of samples.
func (c *coupled) law(samples ...sample) matrixLaw {
	n, p := c.States(), c.probe
	a, b, covariance := diagonalMatrix(n, 0), column(f.Const(make([]float64, n)...), n), diagonalMatrix(n, 0)
	for _, s := range samples {
		slopes, sigma := c.slopes(s.t), c.sigma(s.t)
		level := column(p.atSizes(c.StateDrift, s.t), n).plus(slopes.times(column(c.State(f.Const(p.sizes...)), n)).scaled(-1))
		a, b = a.plus(slopes.scaled(s.length)), b.plus(level.scaled(s.length))
		covariance = covariance.plus(sigma.times(sigma.transposed()).scaled(s.length))
	}
	size, entries := 0.0, a.flat()
	for _, x := range slices.Concat(p.settings, c.corners(p.sizes)) {
		size = max(size, floats.Norm(p.eval(entries, 0, x), 2))
	}
	return overUnitTime(a, b, covariance, size)
}

// overUnitTime solves the equation as linear.over does. Size bounds the norm of a over the ranges of the params.
func overUnitTime(a, b, covariance matrix, size float64) matrixLaw {
	const short, precision = 0.5, 1e-8
	if size > short && size <= math.MaxFloat64 {
		half := overUnitTime(a.scaled(0.5), b.scaled(0.5), covariance.scaled(0.5), size/2)
		return half.then(half)
	}
	term := matrixLaw{a, b, covariance}
	total := matrixLaw{a.plus(diagonalMatrix(len(a), 1)), b, covariance}
	for k, bound := 2.0, min(size, short); bound > precision; k++ {
		step := a.scaled(1 / k)
		side := step.times(term.covariance)
		term = matrixLaw{step.times(term.factor), step.times(term.shift), side.plus(side.transposed())}
		total = matrixLaw{total.factor.plus(term.factor), total.shift.plus(term.shift), total.covariance.plus(term.covariance)}
		bound *= 2 * size / (k + 1)
	}
	return total
}

// slopes is A at a time.
func (c *coupled) slopes(t float64) matrix {
	n, p := c.States(), c.probe
	from := p.atSizes(c.StateDrift, t)
	return newMatrix(n, n, func(j, k int) *f.Node {
		far := slices.Clone(p.sizes)
		far[k] *= stride
		run := c.State(f.Const(far...)).Data[k] - c.State(f.Const(p.sizes...)).Data[k]
		ends := f.Concat(f.Slice(at(c.StateDrift, f.Const(t), c.StandingAt(p.x, far)), j, 1), f.Scale(-1, f.Slice(from, j, 1)))
		if !slices.ContainsFunc(p.settings, func(x []float64) bool { return !vanishes(p.eval(ends, t, x)...) }) {
			return f.Const(0)
		}
		return p.reduced(f.Scale(1/run, f.Sum(ends)))
	})
}

// sigma is σ in the state at a time, after correlation.
func (c *coupled) sigma(t float64) matrix {
	n, p := c.States(), c.probe
	stretch := c.Stretch(f.Const(p.sizes...)).Data
	return newMatrix(n, n, func(j, k int) *f.Node {
		return p.reduced(f.Scale(1/stretch[j], f.Slice(p.atSizes(c.row(j), t), k, 1)))
	})
}
