package contract

import f "github.com/deepbackward/dbdp/internal/formula"

// Value is u and its gradient, as formulas. In training Delta is nil.
type Value struct{ U, Delta *f.Node }

// Where is yes where the condition holds, and else no.
func Where(condition *f.Node, yes, no Value) Value {
	if yes.Delta == nil {
		return Value{U: f.Where(condition, yes.U, no.U)}
	}
	return Value{f.Where(condition, yes.U, no.U), f.Where(condition, yes.Delta, no.Delta)}
}

// At is the value at a point that is a formula of x, with its gradient by x.
func (v Value) At(x, point *f.Node) Value {
	there := f.Bindings{x.Name: point}
	switch {
	case point == x:
		return v
	case v.Delta == nil:
		return Value{U: v.U.With(there)}
	}
	slope := f.Input("gradient at the point", x.Width)
	pulledBack := f.Dot(slope, point).Gradient(x)
	return Value{v.U.With(there), pulledBack.With(f.Bindings{slope.Name: v.Delta.With(there)})}
}

// With binds inputs of both formulas.
func (v Value) With(b f.Bindings) Value {
	both := b.Apply(v.U, v.Delta)
	return Value{both[0], both[1]}
}

// Rule applies exercise and events to a fitted continuation value, which is what the holder has by going on.
//
// A label and an exported value differ in one case: where u ≥ 0 is known and stopping pays nothing.
// A fit's error may take the continuation value a little below 0 there. A user must not see that, so the
// exported value is floored at the payment. In a label the floor would turn errors of either sign into an
// upward bias, so a label keeps the continuation value.
type Rule struct {
	exported    bool
	x           *f.Node
	nonNegative bool

	// CostVaries makes an exported Delta follow the holding cost too. That cost is nearly flat in the spots, but not in a
	// param such as the rate.
	CostVaries bool
}

// ForLabels is the rule in training, whose values have no Delta. NonNegative says that u ≥ 0, so that a payment of
// nothing is never worth taking.
func ForLabels(x *f.Node, nonNegative bool) Rule { return Rule{x: x, nonNegative: nonNegative} }

// ForExport is the rule in a model, whose Delta is by x.
func ForExport(x *f.Node, nonNegative bool) Rule {
	return Rule{exported: true, x: x, nonNegative: nonNegative}
}

// Exercise lets the holder choose between the continuation value and a payment. It returns the value before
// that choice, and 1 where the holder stops. The holding cost is nil unless the value is to have the premium
// for American exercise; see Stop.
func (r Rule) Exercise(continuation Value, pay, holdingCost *f.Node) (before Value, taken *f.Node) {
	worthTaking := f.Const(1)
	if r.nonNegative {
		worthTaking = f.Less(f.Const(0), pay)
	}
	if !r.exported {
		value, _, stops := Stop(continuation.U, pay, holdingCost)
		if r.nonNegative {
			value = f.Where(worthTaking, value, continuation.U)
		}
		return Value{U: value}, f.Mul(stops, worthTaking)
	}

	if holdingCost != nil {
		holdingCost = f.Mul(worthTaking, holdingCost)
	}
	value, share, stops := Stop(continuation.U, pay, holdingCost)
	if holdingCost != nil {
		value = f.Max(value, pay) // the premium may be rounded down
	}
	slope := pay.Gradient(r.x)
	delta := f.Lerp(slope, continuation.Delta, share)
	if holdingCost != nil && r.CostVaries {
		cost := f.Input("the holding cost", 1)
		withPremium, _, _ := Stop(continuation.U, pay, cost)
		byCost := withPremium.Gradient(cost).With(f.Bindings{cost.Name: holdingCost})
		delta = f.Add(delta, f.Mul(byCost, holdingCost.Gradient(r.x)))
	}
	return Value{value, f.Where(stops, slope, delta)}, f.Mul(stops, worthTaking)
}

// AtJump is the choice at a time at which an American obstacle jumps, given the value just after it. The
// holder can still take what is paid at that instant, or was paid just before.
func (r Rule) AtJump(after Value, atInstant, justBefore *f.Node) Value {
	before, _ := r.Exercise(after, f.Max(atInstant, justBefore), nil)
	return before
}

// Stop is the formula of exercise. It returns the value, its derivative by the continuation value, and the decision.
//
// Without a holding cost the value is the larger of the continuation value and the payment. The holding cost c
// is what a holder who should stop loses by waiting for one step. With it, the value also has the premium for
// being free to stop between grid times. Near the exercise boundary the true value is the payment plus c·y₊²,
// with y the distance from the boundary in standard deviations of one step, and a step of holding turns that
// into c·(E(y+Z)₊² − 1). The premium is the difference, c·E(y+Z)₋². This removes the first-order gap between a
// Bermudan and an American value, and makes the delta continuous.
func Stop(continuation, pay, holdingCost *f.Node) (value, share, stops *f.Node) {
	// The premium is ½c·exp(−decay·s)/(1 + bend·s), with s the margin over the boundary in units of c. These
	// numbers put that within 1% of the exact one for y ≤ 2.
	const decay, bend, mostMargin = 0.535, 1.465, 30

	if holdingCost == nil {
		stops = f.LessEq(continuation, pay)
		return f.Max(continuation, pay), f.Not(stops), stops
	}
	one, cost := f.Const(1), f.Max(holdingCost, f.Const(1e-20))
	margin := f.Add(f.Sub(continuation, pay), f.Scale(0.5, cost))
	stops = f.LessEq(margin, f.Const(0))
	s := f.Div(f.Min(f.Max(margin, f.Const(0)), f.Scale(mostMargin, cost)), cost)
	damping := f.Div(one, f.Add(one, f.Scale(bend, s)))
	premium := f.Scale(0.5, f.Mul(f.Exp(f.Scale(-decay, s)), damping))
	share = f.Sub(one, f.Mul(premium, f.Add(f.Const(decay), f.Scale(bend, damping))))
	return f.Where(stops, pay, f.Add(continuation, f.Mul(cost, premium))), f.Where(stops, f.Const(0), share), stops
}
