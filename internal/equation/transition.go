package equation

import f "github.com/deepbackward/dbdp/internal/formula"

// Transition is the step of the equation from one time to a later one. It takes x to weighted branches.
type Transition struct {
	Start, End float64
	Length     float64

	// From and To are the times at which formulas are taken for the two ends. They differ from Start and
	// End only where a formula jumps, and then lie just inside the step.
	From, To *f.Node

	eq *Equation
}

// Branch is one outcome of a transition. Its weight holds the discount.
type Branch struct{ Weight, X *f.Node }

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

// Branches lists the outcomes for a path that diffuses from x to end. A plain diffusion has one.
func (t Transition) Branches(end *f.Node) []Branch {
	return []Branch{{Weight: t.Discount(end), X: end}}
}

// PresentValue is what a value of x at the end of the step is worth at its start, on a path that diffuses to end.
func (t Transition) PresentValue(value, end *f.Node) *f.Node {
	sum := f.Const(0)
	for _, b := range t.Branches(end) {
		sum = f.Add(sum, f.Mul(b.Weight, value.With(f.Bindings{"x": b.X})))
	}
	return sum
}
