package equation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Between the two ends of a step a path is a Brownian bridge. The formulas here are of both ends: x is the last, and
// start stands for the first.

func start(e *Equation) *f.Node { return f.Input("start of the step", e.Dim) }

func (t Transition) atStart(n *f.Node) *f.Node { return At(n, t.From, start(t.eq)) }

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
	between := f.Where(f.Indicator(e.Marks(e.IsHeld)), e.X, f.Lerp(start(e), e.X, share))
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

// barriers lists those that are watched in the step, and the chance of missing each.
func (t Transition) barriers() (watched []Barrier, survivals []*f.Node) {
	for _, b := range t.eq.Barriers {
		if t.watches(b.Event) {
			watched, survivals = append(watched, b), append(survivals, t.survival(b))
		}
	}
	return watched, survivals
}

// hits is what happens on a bridge that goes far enough to meet the marked barriers. One does not count if a nearer one
// has ended the contract, or if an earlier one has disarmed it. One that is armed within the step is first looked at on
// the grid. The marks are of x before all of this, and so stand in the actions as inputs, which bound replaces.
func (t Transition) hits(watched []Barrier, met []*f.Node) (actions []contract.Action, bound f.Bindings) {
	if len(watched) == 1 {
		return []contract.Action{t.hit(watched[0]).Only(met[0])}, nil
	}
	bound = f.Bindings{}
	for k, b := range watched {
		counts, distance := met[k], t.atStart(Least(b.Distances()))
		for j, other := range watched {
			if j != k && other.Stop {
				counts = f.Mul(counts, f.Not(f.Mul(met[j], precedes(t.atStart(Least(other.Distances())), distance, j < k))))
			}
		}
		mark := f.Input(fmt.Sprint("met ", k), 1)
		bound[mark.Name] = counts
		actions = append(actions, t.hit(b).Only(f.Mul(mark, t.atEnd(b.Armed()))))
	}

	// Whatever else counts has come before the one that ends the contract.
	slices.SortStableFunc(actions, func(a, b contract.Action) int { return cmp.Compare(a.Stop.Data[0], b.Stop.Data[0]) })
	return actions, bound
}

// precedes is 1 where a is less than b, or equal to it if it wins ties.
func precedes(a, b *f.Node, winsTies bool) *f.Node {
	if winsTies {
		return f.LessEq(a, b)
	}
	return f.Less(a, b)
}

// crossings takes a value at the end of the diffusion to its mean over all bridges between the two ends.
//
// A bridge that meets a barrier is taken to meet all that are likelier. That is exact for levels on one side, and others are
// seldom both within reach of a step.
func (t Transition) crossings(value *f.Node) *f.Node {
	value = t.eq.before(value, t.extremes()...)
	watched, survivals := t.barriers()
	if watched == nil {
		return value
	}
	weighted := func(weight, value *f.Node) *f.Node { return f.Where(weight, f.Mul(weight, value), f.Const(0)) }
	sum := weighted(Least(f.Concat(survivals...)), value)
	for k, own := range survivals { // the bridges on which this is the least likely barrier that is met
		met, next := make([]*f.Node, len(watched)), f.Const(1)
		for j, other := range survivals {
			met[j] = f.Const(1)
			if j != k {
				met[j] = precedes(other, own, j < k)
				next = f.Where(met[j], next, f.Min(next, other))
			}
		}
		actions, bound := t.hits(watched, met)
		sum = f.Add(sum, weighted(f.Sub(next, own), t.eq.before(value, actions...).With(bound)))
	}
	return sum
}

// drawnCrossings is what happens on one bridge. The formulas that come of it must be bound.
func (t Transition) drawnCrossings() (actions []contract.Action, bound f.Bindings) {
	watched, survivals := t.barriers()
	var met []*f.Node
	for _, survival := range survivals {
		met = append(met, f.Less(survival, t.eq.die(rollBridge)))
	}
	actions, bound = t.hits(watched, met)
	return append(actions, t.extremes()...), bound
}
