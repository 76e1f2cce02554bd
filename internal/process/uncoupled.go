package process

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// The Gaussian step is a matrix of numbers, and so cannot follow a param that varies. If each coordinate of the state
// has an equation of its own, dY = (aY + b) dt + σ dW, the step has a closed form that can.

// scalarLaw is the solution of those equations over some time, as formulas of the params: each Y ends at
// factor·Y + shift + a normal number that has the variance.
type scalarLaw struct{ factor, shift, variance *f.Node }

func (l scalarLaw) then(next scalarLaw) scalarLaw {
	return scalarLaw{
		factor:   f.Mul(next.factor, l.factor),
		shift:    f.Add(f.Mul(next.factor, l.shift), next.shift),
		variance: f.Add(f.Mul(f.Square(next.factor), l.variance), next.variance),
	}
}

// uncoupledStep gives every coordinate its exact mean and variance. Their correlation is that of the noise at the
// middle of the step, which is right if keepsCorrelation says so, and otherwise errs by the square of the step.
func (m *model) uncoupledStep(t, dt float64) Move {
	const tiny = 1e-30 // for a coordinate without noise
	p, x, middle := m.probe, m.spec.X, t+dt/2
	law := m.scalarLaw(t, t+dt)
	scale := f.Sqrt(f.Div(law.variance, f.Add(f.Scale(dt, m.stateVariance(middle)), f.Const(tiny))))
	shock := f.Mul(p.reduced(scale), p.atSizes(m.stateNoise, middle))
	pulled := f.Mul(f.Sub(law.factor, f.Const(1)), m.State(x))
	return Move{End: m.Moved(x, f.Add(f.Add(pulled, law.shift), shock))}
}

func (m *model) stateVariance(t float64) *f.Node {
	return m.probe.reduced(m.probe.atSizes(m.spec.variance(m.Stretch(m.spec.X)), t))
}

// scalarLaw solves the equations from one time to another. Where the coefficients change smoothly, it
// averages them over short pieces by Gauss's rule of two points.
func (m *model) scalarLaw(from, to float64) scalarLaw {
	const piecesInAll = 32 // each is a formula for every path to compute, so they are fewer than the Gaussian step's
	if k := slices.IndexFunc(m.spec.Breaks, func(t float64) bool { return from < t && t < to }); k >= 0 {
		return m.scalarLaw(from, m.spec.Breaks[k]).then(m.scalarLaw(m.spec.Breaks[k], to))
	}
	dt := to - from
	if m.steadyWithin(from, to) {
		return m.averagedLaw(dt, from+dt/2)
	}
	pieces := math.Ceil(piecesInAll * dt / m.spec.Maturity)
	length, offset := dt/pieces, 0.5/math.Sqrt(3)
	law := scalarLaw{f.Const(1), f.Const(0), f.Const(0)}
	for k := 0.5; k < pieces; k++ {
		law = law.then(m.averagedLaw(length, from+(k-offset)*length, from+(k+offset)*length))
	}
	return law
}

// averagedLaw is that of the coefficients' mean at some times, over a time dt.
func (m *model) averagedLaw(dt float64, times ...float64) scalarLaw {
	p, share := m.probe, dt/float64(len(times))
	a, b, variance := f.Const(0), f.Const(0), f.Const(0) // each times dt
	for _, t := range times {
		pull := p.pulls(m.StateDrift, t, p.all)
		level := f.Sub(p.atSizes(m.StateDrift, t), f.Mul(pull, m.State(f.Const(p.sizes...))))
		a, b = f.Add(a, f.Scale(share, pull)), f.Add(b, f.Scale(share, p.reduced(level)))
		variance = f.Add(variance, f.Scale(share, m.stateVariance(t)))
	}
	return scalarLaw{factor: f.Exp(a), shift: f.Mul(b, meanDecay(a)), variance: f.Mul(variance, meanDecay(f.Scale(2, a)))}
}

// steadyWithin reports whether the coefficients stay as they are between two times that have no break between them.
func (m *model) steadyWithin(from, to float64) bool {
	both := f.Concat(m.StateDrift, m.stateNoise)
	return !slices.ContainsFunc(m.probe.pairs, func(pair [2][]float64) bool {
		early, late := m.probe.eval(both, from+0.1273*(to-from), pair[0]), m.probe.eval(both, from+0.9314*(to-from), pair[0])
		return !slices.Equal(early, late)
	})
}

// keepsCorrelation reports whether the uncoupled step has the exact correlation: if the noises are independent,
// or if all coordinates are pulled alike and the coefficients change only at breaks, which every grid holds.
func (m *model) keepsCorrelation() bool {
	if m.Diagonal || m.Own() == 1 {
		return true
	}
	knots := slices.Concat([]float64{0}, m.spec.Breaks, []float64{m.spec.Maturity})
	for k, end := range knots[1:] {
		pulls := m.probe.pulls(m.StateDrift, (knots[k]+end)/2, m.probe.all)
		for _, x := range m.probe.settings {
			own := m.probe.eval(pulls, 0, x)[:m.Own()]
			if !m.steadyWithin(knots[k], end) || !vanishes(slices.Max(own), -slices.Min(own)) {
				return false
			}
		}
	}
	return true
}
