package model

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// The parameters that Build adds to each row, beside surface.Time: the end of the interval, whether that is
// the maturity, and whether the step's time is an exercise date.
var end, last, date = f.Input("end", 1), f.Input("last", 1), f.Input("date", 1)

// Step is what a scheme has fitted at each grid time, as formulas of x and that time's row.
type Step struct {
	Continuation *f.Node // U_i: the value of going on, before any event
	Delta        *f.Node // its gradient
	Z            *f.Node // σᵀ·Delta; needed only if σ is a Go function, and else nil

	// HoldingCost is nil unless the value has the premium for American exercise; see contract.Stop.
	HoldingCost *f.Node

	// Estimate is nil, or a rough closed form for the present value of g. See alongEstimate.
	Estimate *f.Node

	// Trained is 1 where the step was given paths to learn from, else 0. It may use t.
	Trained *f.Node

	// Totals is nil, or marks the running totals. Between grid times u is interpolated along their drift.
	Totals []bool

	// Floor says that u ≥ 0, so that an obstacle which pays nothing is not worth taking.
	Floor bool
}

// Build joins the steps into a surface: linear in t between grid times, with the obstacle applied
// where the holder may stop, the events, and what is paid at maturity. Dates marks the grid times at which stopping
// is allowed. The value is kept within the limits that the equation is known to obey.
func Build(eq *equation.Equation, step Step, times []float64, dates []bool, rows []surface.Row) *surface.Surface {
	s := &surface.Surface{Dim: eq.Own(), Names: eq.Names, Params: eq.Params, Times: times, StepU: step.Continuation, StepZ: step.Z}
	if step.Z == nil {
		s.StepZ = eq.Exposure(surface.Time, eq.X, step.Delta)
	}
	abrupt, slack := slices.Concat(eq.EventDates(), eq.Breaks), timing.SameTime*eq.Maturity
	for i, row := range rows {
		row = maps.Clone(row)
		row[surface.Time.Name], row[end.Name] = []float32{float32(times[i])}, []float32{float32(times[i+1])}
		row[last.Name], row[date.Name] = flag(i == len(rows)-1), flag(dates[i])
		row[surface.Abrupt] = flag(slices.ContainsFunc(abrupt, func(t float64) bool { return math.Abs(t-times[i]) <= slack }))
		s.Rows = append(s.Rows, row)
	}
	b := blend{
		eq: eq, step: step, rule: contract.ForExport(eq.X, step.Floor),
		following: f.Bindings{}, onGrid: obstacleOnGrid(eq, times, s.Rows),
	}
	b.rule.CostVaries = eq.Params != nil
	for k, m := range eq.Remembered() {
		s.Memory = append(s.Memory, surface.Memory{Name: m.Name, Start: eq.X0[eq.Own()+k], Values: m.Values})
	}
	if eq.HasEvents() {
		b.events = newEvents(eq, b.rule, times, s.Rows)
	}
	b.step.Estimate = estimateOnGrid(eq, step.Estimate, dates, s.Rows)
	for name, values := range s.Rows[0] {
		b.following[name] = f.Input(surface.Next+name, len(values))
	}
	b.outputs(s, dates[len(rows)])
	first := eq.States()
	for _, p := range eq.Params {
		s.Sensitivities = append(s.Sensitivities, f.Slice(s.Delta, first, len(p.Value)))
		first += len(p.Value)
	}
	s.Z, s.Delta, s.StepZ = eq.OwnPart(s.Z), eq.OwnPart(s.Delta), eq.OwnPart(s.StepZ)
	s.SetFormulas(f.Share(s.Formulas()...))
	return s
}

// blend makes the formulas for any t of an interval from those of the steps at its two ends.
type blend struct {
	eq        *equation.Equation
	step      Step
	rule      contract.Rule
	following f.Bindings // from each parameter to its value in the following row
	onGrid    *f.Node    // see obstacleOnGrid
	events    *events    // nil if there are none
}

// pointAt binds x to where a path through (t, x) is at another time of the interval, as far as its running totals go.
func (b blend) pointAt(time *f.Node) f.Bindings {
	if b.step.Totals == nil {
		return nil
	}
	return f.Bindings{"x": b.eq.Accrued(b.step.Totals, b.eq.T, f.Sub(time, b.eq.T))}
}

// moved is a value at such a point, with its gradient by x.
func (b blend) moved(value contract.Value, point f.Bindings) contract.Value {
	if point == nil {
		return value
	}
	return value.At(b.eq.X, point["x"])
}

// obstacleAt is the obstacle at a time, as a formula of x.
func (b blend) obstacleAt(t *f.Node) *f.Node { return equation.At(b.eq.Exercise().Pay, t, b.eq.X) }

// atIntervalEnd is the value as t rises to the end of its interval. Chosen is 1 if the holder's choice at that
// time is in it, so that no premium is left to add.
func (b blend) atIntervalEnd() (value contract.Value, chosen *f.Node) {
	eq, step, next := b.eq, b.step, func(n *f.Node) *f.Node { return n.With(b.following) }
	value, chosen = contract.Value{U: next(step.Continuation), Delta: next(step.Delta)}, last
	switch {
	case eq.HasExercise() && !eq.Continuous():
		obstacle := b.obstacleAt(end)
		if b.onGrid != nil {
			obstacle = next(b.onGrid)
		}
		stopped, _ := b.rule.Exercise(value, obstacle, nil)
		value = contract.Where(next(date), stopped, value)
	case b.onGrid != nil: // the holder has the best of the obstacle after, at and before a jump
		var cost *f.Node
		if step.HoldingCost != nil {
			cost = next(step.HoldingCost)
		}
		stopped, _ := b.rule.Exercise(value, b.obstacleAt(next(from)), cost)
		stopped = b.rule.AtJump(stopped, next(b.onGrid), b.obstacleAt(to))
		value, chosen = contract.Where(next(jump), stopped, value), f.Max(last, next(jump))
	}
	if b.events != nil {
		before, _ := b.events.onDate(b.afterEvents(), nil)
		value, chosen = contract.Where(next(eventful), before.With(b.following), value), f.Max(chosen, next(eventful))
	}
	return contract.Where(last, contract.Value{U: eq.Terminal, Delta: eq.Terminal.Gradient(eq.X)}, value), chosen
}

// choice applies the obstacle to the continuation value before maturity. It also returns the
// decision, and the most that stopping pays, which means nothing unless allowed is 1.
func (b blend) choice(value contract.Value, cost *f.Node) (chosen contract.Value, exercise, paid, allowed *f.Node) {
	eq, t := b.eq, b.eq.T
	onTime := f.LessEq(t, f.Add(surface.Time, f.Const(timing.SameTime*eq.Maturity)))
	paid, allowed = eq.Exercise().Pay, f.Const(1)
	switch {
	case !eq.Continuous():
		paid, allowed = cmp.Or(b.onGrid, paid), f.Mul(date, onTime)
	case b.onGrid != nil:
		paid = b.obstacleAt(f.Where(jump, f.Max(t, from), t))
	}
	chosen, exercise = b.rule.Exercise(value, paid, cost)
	if eq.Continuous() && b.onGrid != nil {
		atJump := f.Mul(jump, onTime)
		stopped, now := b.rule.Exercise(chosen, b.onGrid, nil)
		chosen, exercise = contract.Where(atJump, stopped, chosen), f.Where(atJump, now, exercise)
		paid = f.Where(atJump, b.onGrid, paid)
	}
	return contract.Where(allowed, chosen, value), f.Mul(allowed, exercise), paid, allowed
}

// final is the value at maturity, and the decision.
func (b blend) final(isDate bool) (value contract.Value, exercise *f.Node) {
	eq := b.eq
	value = contract.Value{U: eq.G, Delta: eq.G.Gradient(eq.X)}
	if !eq.HasExercise() || !isDate {
		return value, f.Const(0)
	}
	obstacle := b.obstacleAt(f.Const(eq.Maturity))
	stopped, exercise := b.rule.Exercise(value, obstacle, nil)
	if same := f.Share(obstacle, eq.G); same[0] == same[1] {
		return value, exercise
	}
	return stopped, exercise
}

// limit keeps value between two limits, each of which may be nil. Beyond is 1 where that changes it.
func limit(value contract.Value, low, high *f.Node) (limited contract.Value, beyond *f.Node) {
	zero := f.Const(0)
	limited, beyond = value, zero
	if low != nil {
		beyond = f.Less(value.U, low)
		limited = contract.Where(beyond, contract.Value{U: low, Delta: zero}, limited)
	}
	if high != nil {
		above := f.Less(high, value.U)
		limited, beyond = contract.Where(above, contract.Value{U: high, Delta: zero}, limited), f.Add(beyond, above)
	}
	return limited, beyond
}

func (b blend) outputs(s *surface.Surface, dateAtMaturity bool) {
	eq, step, t, zero := b.eq, b.step, b.eq.T, f.Const(0)
	slack := timing.SameTime * eq.Maturity
	atMaturity := f.LessEq(f.Const(eq.Maturity-slack), t)
	weight := f.Div(f.Sub(t, surface.Time), f.Sub(end, surface.Time))
	weight = f.Sub(f.Add(weight, f.Max(f.Scale(-1, weight), zero)), f.Max(f.Sub(weight, f.Const(1)), zero))

	right, chosen := b.atIntervalEnd()
	atStart, atEnd := b.pointAt(surface.Time), b.pointAt(end)
	left, right := b.moved(contract.Value{U: step.Continuation, Delta: step.Delta}, atStart), b.moved(right, atEnd)
	value := contract.Value{U: f.Lerp(left.U, right.U, weight), Delta: f.Lerp(left.Delta, right.Delta, weight)}
	if step.Estimate != nil {
		value = b.alongEstimate(value, weight)
	}
	if b.events != nil {
		value = b.roundedOff(value, weight)
	}
	low, high := analysis.Limits(eq)
	finalLow, finalHigh := ifZero(low), ifZero(high)
	var paid, allowed *f.Node
	s.Exercise = zero
	if eq.HasExercise() {
		cost := step.HoldingCost
		if cost != nil {
			cost = f.Lerp(cost.With(atStart), f.Where(chosen, zero, cost.With(b.following).With(atEnd)), weight)
		}
		value, s.Exercise, paid, allowed = b.choice(value, cost)
	}
	var now, atLast outcome
	if b.events != nil {
		now = b.withEvents(value, s.Exercise)
		value = now.value
	}
	if high != nil && paid != nil && b.events == nil { // in float32 the obstacle may round to more than its limit
		high = f.Where(allowed, f.Max(high, paid), high)
	}
	value, limited := limit(value, low, high)

	// What is paid at maturity obeys the limits, but a spread that pays nothing may round to below 0.
	final, exercise := b.final(dateAtMaturity)
	if b.events != nil {
		atLast = b.events.atMaturity(final, exercise)
		final = atLast.value
	}
	if !eq.ObstacleJumpsAt(eq.Maturity) { // else the limits are those of what is paid just before
		final, _ = limit(final, finalLow, finalHigh)
	}
	value = contract.Where(atMaturity, final, value)
	if eq.HasExercise() {
		s.Exercise = f.Where(atMaturity, exercise, s.Exercise)
	}
	if b.events != nil {
		b.events.setDecisions(s, atLast.where(atMaturity, now))
	}
	s.U, s.Delta = value.U, f.Broadcast(value.Delta, eq.Dim)
	if step.Z == nil {
		s.Z = eq.Exposure(t, eq.X, value.Delta)
	} else {
		s.Z = f.Where(limited, zero, f.Lerp(step.Z, step.Z.With(b.following), weight))
	}
	finite := f.All(f.LessEq(f.Apply(f.OpAbs, eq.X), f.Const(3e38)))
	inTime := f.Mul(f.LessEq(zero, t), f.LessEq(t, f.Const(eq.Maturity+slack)))
	trained := step.Trained.With(atStart)
	if b.events != nil { // a step is trained after its events
		trained = f.Max(trained, trained.With(f.Bindings{"x": now.point}))
	}
	s.InRegion = f.Where(f.Mul(f.Mul(finite, inTime), allowedInputs(eq)), trained, zero)
}

// allowedInputs is 1 where every memory that has listed values has one of them, and every param is within its range.
func allowedInputs(eq *equation.Equation) *f.Node {
	all := f.Const(1)
	for k, m := range eq.Memory {
		if m.Values != nil {
			values := f.Const32(f.Narrow(m.Values))
			all = f.Mul(all, f.Sum(f.Equal(f.Slice(eq.X, eq.Own()+k, 1), values)))
		}
	}
	if n := len(eq.Ranges); n > 0 {
		params, rounded := f.Slice(eq.X, eq.States(), n), func(v []float64) *f.Node { return f.Const32(f.Narrow(v[eq.States():])) }
		all = f.Mul(all, f.All(f.Mul(f.LessEq(rounded(eq.Low), params), f.LessEq(params, rounded(eq.High)))))
	}
	return all
}

// ifZero returns a limit if it is the constant 0, and else nil.
func ifZero(limit *f.Node) *f.Node {
	if limit == nil || !limit.Is(0) {
		return nil
	}
	return limit
}
