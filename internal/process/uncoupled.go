package process

import (
	"slices"

	"gonum.org/v1/gonum/floats"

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
	law := solveInPieces(m, t, t+dt, m.scalarLaw)
	scale := f.Sqrt(f.Div(f.Max(law.variance, f.Const(0)), f.Add(f.Scale(dt, m.stateVariance(middle)), f.Const(tiny))))
	shock := f.Mul(p.reduced(scale), p.atSizes(m.stateNoise, middle))
	pulled := f.Mul(f.Sub(law.factor, f.Const(1)), m.State(x))
	return Move{End: m.Moved(x, f.Add(f.Add(pulled, law.shift), shock))}
}

func (m *model) stateVariance(t float64) *f.Node {
	return m.probe.reduced(m.probe.atSizes(m.spec.variance(m.Stretch(m.spec.X)), t))
}

// scalarLaw is that of a sum of samples.
func (m *model) scalarLaw(samples ...sample) scalarLaw {
	p := m.probe
	a, b, variance := f.Const(0), f.Const(0), f.Const(0) // each times the length
	for _, s := range samples {
		pull := p.pulls(m.StateDrift, s.t, p.all)
		level := f.Sub(p.atSizes(m.StateDrift, s.t), f.Mul(pull, m.State(f.Const(p.sizes...))))
		a, b = f.Add(a, f.Scale(s.length, pull)), f.Add(b, f.Scale(s.length, p.reduced(level)))
		variance = f.Add(variance, f.Scale(s.length, m.stateVariance(s.t)))
	}
	return scalarLaw{factor: f.Exp(a), shift: f.Mul(b, meanDecay(a)), variance: f.Mul(variance, meanDecay(f.Scale(2, a)))}
}

// keepsCorrelation reports whether the uncoupled step has the exact correlation: if the noises are independent, or if
// all coordinates are pulled alike, and their noises keep their proportions between breaks, which every grid holds.
func (m *model) keepsCorrelation() bool {
	if m.Diagonal || m.Own() == 1 {
		return true
	}
	p := m.probe
	for stretch := range slices.Chunk(p.times, 2) {
		for _, t := range stretch {
			pulls := p.pulls(m.StateDrift, t, p.all)
			for _, x := range p.settings {
				own := p.eval(pulls, 0, x)[:m.Own()]
				if !vanishes(slices.Max(own), -slices.Min(own)) ||
					!inProportion(p.eval(m.stateNoise, stretch[0], x), p.eval(m.stateNoise, t, x)) {
					return false
				}
			}
		}
	}
	return true
}

func inProportion(a, b []float64) bool {
	size, overlap := floats.Dot(a, a), floats.Dot(a, b)
	return slices.EqualFunc(a, b, func(u, v float64) bool { return vanishes(overlap*u, -size*v) })
}
