package surface

import (
	"cmp"
	"maps"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Time is the parameter that holds a step's grid time. Build adds it to each row.
var Time = f.Input("time", 1)

// The other parameters that Build adds: the end of the interval, whether that is the maturity, and
// whether the step's time is an exercise date.
var end, last, date = f.Input("end", 1), f.Input("last", 1), f.Input("date", 1)

// Step is what a scheme has fitted at each grid time, as formulas of x and that time's row.
type Step struct {
	Hold  *f.Node // the value before any obstacle
	Delta *f.Node // its gradient
	Z     *f.Node // σᵀ·Delta; needed only if σ is a Go function, and else nil

	// Carry is what holding for one step costs where exercise is best, or nil; see Stop.
	Carry *f.Node

	// Trained is 1 where the step was given paths to learn from, else 0. It may use t.
	Trained *f.Node

	// Floor says that u ≥ 0, so that an obstacle which pays nothing is not worth taking.
	Floor bool
}

// Stop lets the holder choose between hold and the obstacle. It returns the value, its derivative
// by hold, and the decision.
//
// Without carry the value is the larger of the two. With it, the value also has the premium for
// being free to stop between grid times. Near the exercise boundary the true value is the obstacle
// plus carry·y₊², with y the distance from the boundary in standard deviations of one step, and a
// step of holding turns that into carry·(E(y+Z)₊² − 1). The premium is the difference, carry·E(y+Z)₋²;
// the closed form below is within 1% of it for y ≤ 2. This removes the first-order gap between a
// Bermudan and an American value, and makes the delta continuous.
func Stop(hold, obstacle, carry *f.Node) (value, share, exercise *f.Node) {
	one := f.Const(1)
	if carry == nil {
		exercise = f.LessEq(hold, obstacle)
		return f.Max(hold, obstacle), f.Not(exercise), exercise
	}
	carry = f.Max(carry, f.Const(1e-20))
	margin := f.Add(f.Sub(hold, obstacle), f.Scale(0.5, carry))
	exercise = f.LessEq(margin, f.Const(0))
	s := f.Div(f.Min(f.Max(margin, f.Const(0)), f.Scale(30, carry)), carry)
	damping := f.Div(one, f.Add(one, f.Scale(1.465, s)))
	premium := f.Scale(0.5, f.Mul(f.Exp(f.Scale(-0.535, s)), damping))
	share = f.Sub(one, f.Mul(premium, f.Add(f.Const(0.535), f.Scale(1.465, damping))))
	return f.Where(exercise, obstacle, f.Add(hold, f.Mul(carry, premium))), f.Where(exercise, f.Const(0), share), exercise
}

// Build joins the steps into a surface: linear in t between grid times, with the obstacle applied
// where the holder may stop, and what is paid at maturity. Dates marks the grid times at which stopping
// is allowed. The value is kept within the limits that the equation is known to obey.
func Build(eq *equation.Equation, step Step, times []float64, dates []bool, rows []Row) *Surface {
	s := &Surface{Dim: eq.Dim, Times: times, StepU: step.Hold, StepZ: step.Z}
	if step.Z == nil {
		s.StepZ = eq.Exposure(Time, eq.X, step.Delta)
	}
	for i, row := range rows {
		row = maps.Clone(row)
		row[Time.Name], row[end.Name] = []float32{float32(times[i])}, []float32{float32(times[i+1])}
		row[last.Name], row[date.Name] = flag(i == len(rows)-1), flag(dates[i])
		s.Rows = append(s.Rows, row)
	}
	b := blend{eq: eq, step: step, following: f.Bindings{}, onGrid: obstacleOnGrid(eq, times, s.Rows)}
	for name, values := range s.Rows[0] {
		b.following[name] = f.Input(Next+name, len(values))
	}
	b.outputs(s, dates[len(rows)])
	shared := f.Share(s.U, f.Broadcast(s.Z, eq.Dim), f.Broadcast(s.Delta, eq.Dim), s.Exercise, s.InRegion, s.StepU, f.Broadcast(s.StepZ, eq.Dim))
	s.U, s.Z, s.Delta, s.Exercise, s.InRegion, s.StepU, s.StepZ = shared[0], shared[1], shared[2], shared[3], shared[4], shared[5], shared[6]
	return s
}

type blend struct {
	eq        *equation.Equation
	step      Step
	following f.Bindings // from each parameter to its Next
	onGrid    *f.Node    // see obstacleOnGrid
}

// quote is a value and its gradient.
type quote struct{ u, delta *f.Node }

func choose(cond *f.Node, yes, no quote) quote {
	return quote{f.Where(cond, yes.u, no.u), f.Where(cond, yes.delta, no.delta)}
}

// pays is 1 where an obstacle may be worth taking.
func (b blend) pays(obstacle *f.Node) *f.Node {
	if b.step.Floor {
		return f.Less(f.Const(0), obstacle)
	}
	return f.Const(1)
}

// obstacleAt is the obstacle at a time, as a formula of x.
func (b blend) obstacleAt(t *f.Node) *f.Node { return equation.At(b.eq.Obstacle, t, b.eq.X) }

// stop applies an obstacle to q, and also returns the decision.
func (b blend) stop(q quote, obstacle, carry *f.Node) (quote, *f.Node) {
	if carry != nil {
		carry = f.Mul(b.pays(obstacle), carry)
	}
	value, share, exercise := Stop(q.u, obstacle, carry)
	if carry != nil {
		value = f.Max(value, obstacle) // the premium may be rounded down
	}
	slope := obstacle.Gradient(b.eq.X)
	return quote{value, f.Where(exercise, slope, f.Lerp(slope, q.delta, share))}, f.Mul(exercise, b.pays(obstacle))
}

// right is the value as t rises to the end of its interval. Settled is 1 if the holder's choice at that
// time is in it, so that no premium is left to add.
func (b blend) right() (q quote, settled *f.Node) {
	eq, step, next := b.eq, b.step, func(n *f.Node) *f.Node { return n.With(b.following) }
	q, settled = quote{next(step.Hold), next(step.Delta)}, last
	switch {
	case eq.Obstacle != nil && !eq.American:
		obstacle := b.obstacleAt(end)
		if b.onGrid != nil {
			obstacle = next(b.onGrid)
		}
		stopped, _ := b.stop(q, obstacle, nil)
		q = choose(next(date), stopped, q)
	case b.onGrid != nil: // the holder has the best of the obstacle after, at and before a jump
		var carry *f.Node
		if step.Carry != nil {
			carry = next(step.Carry)
		}
		stopped, _ := b.stop(q, b.obstacleAt(next(from)), carry)
		stopped, _ = b.stop(stopped, f.Max(next(b.onGrid), b.obstacleAt(to)), nil)
		q, settled = choose(next(jump), stopped, q), f.Max(last, next(jump))
	}
	return choose(last, quote{eq.Terminal, eq.Terminal.Gradient(eq.X)}, q), settled
}

// choice applies the obstacle to the value q of holding on before maturity. It also returns the
// decision, and the most that stopping pays, which means nothing unless allowed is 1.
func (b blend) choice(q quote, carry *f.Node) (chosen quote, exercise, paid, allowed *f.Node) {
	eq, t := b.eq, b.eq.T
	onTime := f.LessEq(t, f.Add(Time, f.Const(equation.SameTime*eq.Maturity)))
	paid, allowed = eq.Obstacle, f.Const(1)
	switch {
	case !eq.American:
		paid, allowed = cmp.Or(b.onGrid, paid), f.Mul(date, onTime)
	case b.onGrid != nil:
		paid = b.obstacleAt(f.Where(jump, f.Max(t, from), t))
	}
	chosen, exercise = b.stop(q, paid, carry)
	if eq.American && b.onGrid != nil {
		atJump := f.Mul(jump, onTime)
		stopped, now := b.stop(chosen, b.onGrid, nil)
		chosen, exercise = choose(atJump, stopped, chosen), f.Where(atJump, now, exercise)
		paid = f.Where(atJump, b.onGrid, paid)
	}
	return choose(allowed, chosen, q), f.Mul(allowed, exercise), paid, allowed
}

// final is the value at maturity, and the decision.
func (b blend) final(isDate bool) (q quote, exercise *f.Node) {
	eq := b.eq
	q = quote{eq.G, eq.G.Gradient(eq.X)}
	if eq.Obstacle == nil || !isDate {
		return q, f.Const(0)
	}
	obstacle := b.obstacleAt(f.Const(eq.Maturity))
	stopped, exercise := b.stop(q, obstacle, nil)
	if same := f.Share(obstacle, eq.G); same[0] == same[1] {
		return q, exercise
	}
	return stopped, exercise
}

// limit keeps q between two limits, each of which may be nil. Beyond is 1 where that changes it.
func limit(q quote, low, high *f.Node) (limited quote, beyond *f.Node) {
	zero := f.Const(0)
	limited, beyond = q, zero
	if low != nil {
		beyond = f.Less(q.u, low)
		limited = choose(beyond, quote{low, zero}, limited)
	}
	if high != nil {
		above := f.Less(high, q.u)
		limited, beyond = choose(above, quote{high, zero}, limited), f.Add(beyond, above)
	}
	return limited, beyond
}

func (b blend) outputs(s *Surface, dateAtMaturity bool) {
	eq, step, t, zero := b.eq, b.step, b.eq.T, f.Const(0)
	slack := equation.SameTime * eq.Maturity
	atMaturity := f.LessEq(f.Const(eq.Maturity-slack), t)
	weight := f.Div(f.Sub(t, Time), f.Sub(end, Time))
	weight = f.Sub(f.Add(weight, f.Max(f.Scale(-1, weight), zero)), f.Max(f.Sub(weight, f.Const(1)), zero))

	right, settled := b.right()
	q := quote{f.Lerp(step.Hold, right.u, weight), f.Lerp(step.Delta, right.delta, weight)}
	low, high := analysis.Limits(eq)
	finalLow, finalHigh := ifZero(low), ifZero(high)
	var paid, allowed *f.Node
	s.Exercise = zero
	if eq.Obstacle != nil {
		carry := step.Carry
		if carry != nil {
			carry = f.Lerp(carry, f.Where(settled, zero, carry.With(b.following)), weight)
		}
		q, s.Exercise, paid, allowed = b.choice(q, carry)
	}
	if high != nil && paid != nil { // in float32 the obstacle may round to more than its limit
		high = f.Where(allowed, f.Max(high, paid), high)
	}
	q, limited := limit(q, low, high)

	// What is paid at maturity obeys the limits, but a spread that pays nothing may round to below 0.
	final, exercise := b.final(dateAtMaturity)
	if !eq.ObstacleJumpsAt(eq.Maturity) { // else the limits are those of what is paid just before
		final, _ = limit(final, finalLow, finalHigh)
	}
	q = choose(atMaturity, final, q)
	if eq.Obstacle != nil {
		s.Exercise = f.Where(atMaturity, exercise, s.Exercise)
	}
	s.U, s.Delta = q.u, f.Broadcast(q.delta, eq.Dim)
	if step.Z == nil {
		s.Z = eq.Exposure(t, eq.X, q.delta)
	} else {
		s.Z = f.Where(limited, zero, f.Lerp(step.Z, step.Z.With(b.following), weight))
	}
	finite := f.All(f.LessEq(f.Apply(f.OpAbs, eq.X), f.Const(3e38)))
	inTime := f.Mul(f.LessEq(zero, t), f.LessEq(t, f.Const(eq.Maturity+slack)))
	s.InRegion = f.Where(f.Mul(finite, inTime), step.Trained, zero)
}

// ifZero returns a limit if it is the constant 0, and else nil.
func ifZero(limit *f.Node) *f.Node {
	if limit == nil || !limit.Is(0) {
		return nil
	}
	return limit
}
