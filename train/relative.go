package train

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/form"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Where few paths are paid, u at x0 may be a millionth of what it is on those paths, and errors that are
// small beside the one would swamp the other. If u has one sign, the network then gives it through a
// softplus, which is exponential below the typical payment, and the loss is of relative errors. Where the
// payments themselves differ by many times, it is exponential throughout.

// The network's output is scaled by these before the softplus, whose argument then spans about −25 to 10.
const tailLevel, tailSpread = -6, 4

// tailTolerance is how many times the usual error a relative fit may have. The usual one is a share of the
// size of u on all the paths, and this is a share of u where it is far smaller.
const tailTolerance = 10

// newTail returns nil unless the payoff is rare, of one sign, and fitted by auto.
func (r *run) newTail() *form.Tail {
	const (
		resolution = 1e-4  // of the mean payment: smaller values of u are not told apart
		deepest    = 1e-15 // of the typical one: float32 ends not far below the square of this
	)
	if r.aims == nil || r.payoff.Aims == nil {
		return nil
	}
	sign := analysis.Sign(r.eq)
	if sign == 0 {
		return nil
	}
	start := r.payoff.Mean / r.payoff.Typical
	return &form.Tail{
		Unit: float64(sign) * r.payoff.Typical, Start: max(start, deepest/resolution), Least: max(resolution*start, deepest),
		Heavy: r.payoff.Heavy,
	}
}

// link takes the scaled output of the network to u.
func (a *ansatz) link(out *f.Node) *f.Node {
	const lowest, highest = -40, 25 // of an exponent, so that float32 holds the square of the result
	switch {
	case a.Tail == nil:
		return out
	case a.Tail.Heavy:
		return f.Scale(a.Tail.Unit, f.Exp(f.Max(f.Min(out, f.Const(highest)), f.Const(lowest))))
	}
	return f.Scale(a.Tail.Unit, exactSoftplus(out))
}

// tamed is a feature that grows only like a logarithm beyond its usual size, as the logarithm of a heavy u does.
func (r *run) tamed(w *widths, feature *f.Node) *f.Node {
	sizes := r.sample(0, f.Apply(f.OpAbs, feature).With(w.bindings(r.Steps-1)))[0]
	slices.Sort(sizes)
	if usual := float64(sizes[len(sizes)*3/4]); usual > 1e-15 {
		return asinh(f.Scale(1/usual, feature))
	}
	return feature
}

// exactSoftplus is log(1 + eᵃ), with a small relative error in float32 even where it is tiny.
func exactSoftplus(a *f.Node) *f.Node {
	const lowest, small = -40, 0.03
	zero := f.Const(0)
	down := f.Where(f.Less(zero, a), f.Scale(-1, a), a)         // −|a|, with a slope at 0 that suits Max
	e := f.Exp(f.Max(f.Min(down, f.Const(1)), f.Const(lowest))) // the idle Min shows export that e is finite
	series := zero
	for k := 5.0; k > 0; k-- {
		series = f.Mul(e, f.Sub(f.Const(1/k), series))
	}
	return f.Add(f.Max(a, zero), f.Where(f.Less(e, f.Const(small)), series, f.Log(f.Add(f.Const(1), e))))
}

// inUnits is a value in units of the typical payment, in which u is positive.
func (a *ansatz) inUnits(u *f.Node) *f.Node { return f.Scale(1/a.Tail.Unit, u) }

// tilt is the drift of the Brownian motion under which a step of length dt leaves a value with the given
// gradient nearly constant: σᵀ∇log u. It is cut where one step would not be short beside it.
func (a *ansatz) tilt(t *f.Node, dt float64, value, gradient *f.Node) *f.Node {
	const most = 2 // standard deviations of the step
	size := f.Add(f.Apply(f.OpAbs, a.inUnits(value)), f.Const(a.Tail.Least))
	tilt := f.Broadcast(a.eq.Exposure(t, a.eq.X, f.Div(a.inUnits(gradient), size)), a.eq.Dim)
	length := f.Sqrt(f.Scale(dt/most/most, f.Dot(tilt, tilt)))
	return f.Div(tilt, f.Max(length, f.Const(1)))
}

// logGradient is the gradient of log Û_{i+1}, or 0 where that is too small to have been resolved.
func (s *step) logGradient() *f.Node {
	a := s.ansatz
	resolved := f.Less(f.Const(10*a.Tail.Least), a.inUnits(s.next))
	return f.Where(resolved, f.Div(s.nextGradient, s.next), f.Const(0))
}

// relevant is the size of u, in units, below which it adds little to u(0, x0). Along the paths that make
// that value, u grows about exponentially from the mean payment to the typical one.
func (s *step) relevant() *f.Node {
	const share = 0.005
	return f.Const(share * math.Pow(s.ansatz.Tail.Start, 1-s.times[s.index]/s.eq.Maturity))
}

// say is the weight of a relative error where u is about the given size, in units.
func (s *step) say(size *f.Node) *f.Node {
	const least = 0.01 // keeps u falling where it no longer matters, as most paths from x0 are there
	return f.Add(f.Div(size, f.Add(size, s.relevant())), f.Const(least))
}

// logMiss is log U less the logarithm of the label. Where the label is too small to be resolved, any U
// below that will do, and is only drawn up gently.
func (s *step) logMiss(label *f.Node) *f.Node {
	a := s.ansatz
	y, least := a.inUnits(label), f.Const(a.Tail.Least)
	miss := f.Sub(f.Log(a.inUnits(s.u)), f.Log(f.Max(y, least)))
	return f.Where(f.Mul(f.Less(y, least), f.Less(miss, f.Const(0))), f.Scale(0.1, miss), miss)
}

// relativeLoss is what the optimiser minimises. The logarithm keeps it tame while U is far off.
func (s *step) relativeLoss(label *f.Node) *f.Node {
	size := f.Max(s.ansatz.inUnits(label), f.Const(s.ansatz.Tail.Least))
	return f.Mul(s.say(size), f.Square(s.logMiss(label)))
}

// relativeTarget is what the refit takes to 0. Where U is near its label it is the plain residual over U,
// which does not have the bias that the logarithm of a noisy label has.
func (s *step) relativeTarget(l loss) refitTarget {
	const near = 0.7
	u, miss := s.ansatz.inUnits(s.u), s.logMiss(l.label)
	root := f.Sqrt(s.say(u))
	plain := f.Mul(f.Less(f.Apply(f.OpAbs, miss), f.Const(near)), f.Less(f.Const(s.ansatz.Tail.Least), u))
	return refitTarget{residual: l.residual, weight: f.Div(root, s.u), miss: f.Mul(root, f.Where(plain, f.Div(l.residual, s.u), miss))}
}

// relativePenalty compares the gradient of log U with that of the label's logarithm.
func (s *step) relativePenalty(label, gradient *f.Node) *f.Node {
	a := s.ansatz
	size := f.Max(a.inUnits(label), f.Const(a.Tail.Least))
	want := s.scaled(f.Div(a.inUnits(gradient), size))
	miss := f.Sub(s.scaled(f.Div(a.inUnits(s.du), a.inUnits(s.u))), want)
	weight := f.Div(f.Div(size, f.Add(size, s.relevant())), f.Add(f.Const(1), f.Dot(want, want)))
	return f.Mul(weight, f.Dot(miss, miss))
}
