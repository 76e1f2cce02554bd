package equation

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Between the two ends of a step a path is a Brownian bridge. The formulas here are of both ends: x is the last, and
// start stands for the first.

func start(e *Equation) *f.Node { return f.Input("start of the step", e.Dim) }

// atStart is a formula of t and x at the first end. Memory that only events change is read at the last, so that one
// barrier may arm another within the step.
func (t Transition) atStart(n *f.Node) *f.Node {
	e := t.eq
	return At(n, t.From, f.Where(f.Indicator(e.Marks(e.IsHeld)), e.X, start(e)))
}

func (t Transition) atEnd(n *f.Node) *f.Node { return At(n, t.To, t.eq.X) }

func (t Transition) watches(event *contract.Event) bool {
	return slices.Contains(t.eq.Watched(t.Start, t.End), event)
}

// survival is the chance that the bridge stays within all of a barrier's faces. It is exact for one flat face and
// constant noise. Faces count as independent, which errs only for paths that are within a step of two.
func (t Transition) survival(b Barrier) *f.Node {
	const sure = 30 // an exponent beyond which a hit has no chance
	zero := f.Const(0)
	gaps := f.Mul(f.Max(t.atStart(b.Gaps), zero), f.Max(t.atEnd(b.Gaps), zero))
	spread := f.Scale(t.Length/4, f.Add(t.atStart(b.Variances), t.atEnd(b.Variances)))
	exponent := f.Div(f.Min(gaps, f.Scale(sure, spread)), spread)
	return f.All(f.Sub(f.Const(1), f.Exp(f.Scale(-1, exponent))))
}

// hit is what happens on a bridge that meets a barrier, with its payment as of the end of the step. It is taken to
// happen where the line between the ends meets the barrier, or would if the last end were mirrored in it.
func (t Transition) hit(b Barrier) contract.Action {
	e, nearest := t.eq, Least(b.Distances())
	first := f.Max(t.atStart(nearest), f.Const(0))
	share := f.Div(first, f.Add(f.Add(first, f.Apply(f.OpAbs, t.atEnd(nearest))), f.Const(1e-20)))
	time := f.Lerp(t.From, t.To, share)
	between := f.Lerp(t.atStart(e.X), e.X, share)
	point := f.Where(first, At(b.Touch, time, between), between)
	a := b.Hit.With(f.Bindings{"t": time, "x": point})
	interest := f.Mul(t.atEnd(e.Discount), f.Scale(t.Length, f.Sub(f.Const(1), share)))
	a.If, a.Pay = f.Const(1), f.Mul(a.Pay, f.Exp(interest))
	if b.Stop {
		a.Set = nil
	}
	return a
}

// extreme gives a memory the extreme of its level along the bridge, which is drawn from its exact law.
func (t Transition) extreme(k int) contract.Action {
	e, x := t.eq, t.eq.Extremes[k]
	first, last := f.Scale(x.Sign, t.atStart(x.Level)), f.Scale(x.Sign, t.atEnd(x.Level))
	spread := f.Scale(-t.Length, f.Mul(f.Add(t.atStart(x.Variance), t.atEnd(x.Variance)), f.Log(e.extremeDie(k))))
	highest := f.Scale(0.5, f.Add(f.Add(first, last), f.Sqrt(f.Add(f.Square(f.Sub(last, first)), spread))))
	a := contract.Action{If: f.Const(1), Pay: f.Const(0), Stop: f.Const(0), Set: make(contract.Assignment, 1+len(e.Memory))}
	a.Set[1+x.Index-e.Own()] = f.Scale(x.Sign, f.Max(highest, f.Scale(x.Sign, f.Slice(e.X, x.Index, 1))))
	return a
}

func (t Transition) extremes() (actions []contract.Action) {
	for k, x := range t.eq.Extremes {
		if t.watches(x.Event) {
			actions = append(actions, t.extreme(k))
		}
	}
	return actions
}

// crossings takes a value at the end of the diffusion to its mean over all bridges between the two ends.
func (t Transition) crossings(value *f.Node) *f.Node {
	value = t.eq.before(value, t.extremes()...)
	for _, b := range slices.Backward(t.eq.Barriers) {
		if t.watches(b.Event) {
			hit, survival := t.eq.before(value, t.hit(b)), t.survival(b)
			value = f.Where(survival, f.Lerp(hit, value, survival), hit)
		}
	}
	return value
}

// drawnCrossings is what happens on one bridge.
func (t Transition) drawnCrossings() (actions []contract.Action) {
	for k, b := range t.eq.Barriers {
		if t.watches(b.Event) {
			actions = append(actions, t.hit(b).Only(f.Less(t.survival(b), t.eq.barrierDie(k))))
		}
	}
	return append(actions, t.extremes()...)
}
