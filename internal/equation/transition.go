package equation

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Transition is the step of the equation from one time to a later one.
//
// It has three parts: the events at random times of its first half, the diffusion with the barriers that it may cross,
// and the events at random times of its second half. That is Strang's splitting, which is of second order. Each part
// is a weighted sum over branches, such as "no jump" and "at least one", so that a rare branch adds little noise.
type Transition struct {
	Start, End float64
	Length     float64

	// From and To are the times at which formulas are taken for the two ends. They differ from Start and
	// End only where a formula jumps, and then lie just inside the step.
	From, To *f.Node

	eq *Equation
}

// Over returns the transition between two times.
func (e *Equation) Over(start, end float64) Transition {
	from, to := e.Inside(start, end)
	return Transition{Start: start, End: end, Length: end - start, From: f.Const(from), To: f.Const(to), eq: e}
}

// Diffuse is where the Brownian increment dw takes x.
func (t Transition) Diffuse(dw *f.Node) *f.Node {
	return t.eq.Advance(f.Const(t.Start), f.Const(t.Length), t.eq.X, dw)
}

// Discount is the discount factor for a path that goes from x to end.
func (t Transition) Discount(end *f.Node) *f.Node {
	return t.eq.DiscountOver(f.Const(t.Start), t.eq.X, f.Const(t.End), end)
}

// PresentValue is what a value of x at the end of the step is worth just after the jumps of the first half, on a
// path that diffuses to end.
func (t Transition) PresentValue(value, end *f.Node) *f.Node {
	return t.presentValue(t.arrivals(value), end)
}

func (t Transition) presentValue(value, end *f.Node) *f.Node {
	return f.Mul(t.Discount(end), t.crossings(value).With(f.Bindings{"x": end, start(t.eq).Name: t.eq.X}))
}

// Draw is where one path ends that has the increment dw and the rolls of Dice, and 1 if the contract goes on. Its
// events at random times are made more frequent by a factor. Those that a party chooses happen where choose says so.
func (t Transition) Draw(factor *f.Node, choose func(contract.Action) *f.Node) (end, alive *f.Node) {
	e := t.eq
	first := t.jumps(firstHalf, t.drawn(firstHalf, factor))
	from, begun, _ := contract.Forward(e.X, first, contract.Forced(first))

	crossings, marks := t.drawnCrossings()
	rest := slices.Concat(crossings, t.jumps(secondHalf, t.drawn(secondHalf, factor)))
	taken := contract.Forced(rest)
	for k, event := range e.offers() {
		a := event.Action().With(f.Bindings{"t": t.To})
		offered := f.Less(e.die(rollOffer+k), t.chanceOf(f.Mul(factor, At(event.Intensity, t.To, e.X)), t.Length))
		rest, taken = append(rest, a), append(taken, f.Mul(offered, choose(a)))
	}
	end, alive, _ = contract.Forward(e.X, rest, taken)
	both := f.Bindings{"x": t.Diffuse(e.DW), start(e).Name: e.X}.Apply(marks.Apply(end, alive)...)
	both = f.Bindings{"x": from}.Apply(both...)
	return both[0], f.Mul(begun, both[1])
}
