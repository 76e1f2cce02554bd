package exposure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/play"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// trade is a Trade, compiled. Goroutines may share one.
type trade struct {
	*market
	rules     *play.Rules
	decisions *play.Decisions
	calls     []call // one for each visit up to the trade's maturity

	thresholds []float32
	quotes     []func() *f.Program // for each interval of the model, of t and x: u and in_region

	rate     *f.Program // of t and x
	toLeader *f.Program // of x: the point that the leader's process is to move
	arrive   *f.Program // of x, where the leader's process took it, and the two ends of the step: the next x
	lean     *f.Program // see compileLean; nil unless the holder may exercise at any time
}

// call is a visit, as one trade sees it.
type call struct {
	t float64 // the trade's own date, if it has one that the visit stands for

	// The value is taken between these turns. Those before it have happened at some instant of the last step.
	before, after []play.Turn
}

func newTrade(m, leader *market) *trade {
	eq, model := m.Eq, m.Model
	t := &trade{
		market: m, rules: play.NewSharedRules(eq, m.random), decisions: play.NewDecisions(model), thresholds: model.Thresholds(),
		rate: f.Compile([]*f.Node{eq.T, eq.X}, eq.Discount),
	}
	for i := range model.Rows {
		t.quotes = append(t.quotes, sync.OnceValue(func() *f.Program {
			return f.Compile(model.InputFormulas(), model.Bindings(i).Apply(model.U, model.InRegion)...)
		}))
	}
	point := eq.X
	if m != leader {
		point = leader.copied(f.Const(leader.Eq.X0...), m, eq.X)
	}
	t.toLeader, t.arrive = f.Compile([]*f.Node{eq.X}, point), m.compileArrival(leader)
	if eq.Continuous() {
		t.lean = m.compileLean()
	}
	return t
}

func (t *trade) quoteAt(time float64) *f.Program {
	return t.quotes[surface.Interval(t.thresholds, float32(time))]()
}

// compileArrival takes the market from the leader's step. The trade's own memory follows its drift, by Heun's rule.
func (m *market) compileArrival(leader *market) *f.Program {
	eq := m.Eq
	moved, from, to := f.Input("moved", leader.Eq.Dim), f.Input("from", 1), f.Input("to", 1)
	drifts := f.Indicator(eq.Marks(func(j int) bool { return j >= eq.Own() && !eq.IsHeld(j) && !slices.Contains(m.memories, j) }))
	growth := func(t, x *f.Node) *f.Node {
		return f.Where(drifts, f.Mul(eq.DT, eq.Drift.With(f.Bindings{"t": t, "x": x})), f.Const(0))
	}
	end, first := m.copied(eq.X, leader, moved), growth(from, eq.X)
	mean := f.Scale(0.5, f.Add(first, growth(to, f.Add(end, first))))
	return f.Compile([]*f.Node{eq.X, moved, from, to, eq.DT}, f.Add(end, mean))
}

// compileLean gives, of t, x and the length of a step, the point at which an American holder is asked.
//
// A holder who is asked only after each step misses the visits to the boundary within it, which leaves an error of the
// order of √Δt in the time of exercise. Broadie, Glasserman and Kou's correction removes that: the boundary moves by
// 0.5826 deviations of a step towards the path. Here the point moves instead, to where exercise pays more. If that
// is not at right angles to the boundary, a part of the error stays.
func (m *market) compileLean() *f.Program {
	const overshoot = 0.5826 // −ζ(½)/√(2π)
	eq := m.Eq
	z := f.Broadcast(eq.Exposure(eq.T, eq.X, f.Broadcast(eq.Exercise().Pay.Gradient(eq.X), eq.Dim)), eq.Dim)
	square := f.Dot(z, z)
	dw := f.Mul(f.Scale(overshoot, f.Sqrt(f.Div(eq.DT, square))), z)
	floors := slices.Repeat([]float64{-math.MaxFloat32}, eq.Dim)
	for j := range floors {
		if eq.Floored(j) {
			floors[j] = 0
		}
	}
	leant := f.Max(eq.Moved(eq.X, f.Div(eq.Shock(eq.T, eq.X, dw), eq.Stretch(eq.X))), f.Const(floors...))
	sound := f.Mul(f.Less(f.Const(1e-30), square), f.Less(square, f.Const(1e30)))
	isOwn := f.Indicator(eq.Marks(func(j int) bool { return j < eq.Own() }))
	return f.Compile([]*f.Node{eq.T, eq.X, eq.DT}, f.Where(f.Mul(sound, isOwn), leant, eq.X))
}

// layOut finds what happens to the trade at each visit.
func (t *trade) layOut(visits []visit, horizon float64) error {
	eq, gap := t.Eq, timing.LeastStep*horizon
	own, last := map[int]float64{}, 0
	for _, knot := range eq.Knots() {
		last, _ = slices.BinarySearchFunc(visits, knot, func(v visit, t float64) int { return cmp.Compare(v.t, t) })
		if last == len(visits) || last > 0 && knot-visits[last-1].t < visits[last].t-knot {
			last--
		}
		if other, taken := own[last]; taken {
			return fmt.Errorf("%s has the dates %v and %v, which paths that run to %v cannot tell apart; "+
				"net it with shorter trades, or keep its dates %.2g apart", t.Name, other, knot, horizon, 2*gap)
		}
		own[last] = knot
	}
	for i, v := range visits[:last+1] {
		c := call{t: v.t}
		if knot, isKnot := own[i]; isKnot {
			c.t = knot
		}
		isOrdinary := i > 0 && i < last && t.rules.After(c.t) == c.t
		for _, turn := range t.rules.Turns(c.t) {
			if turn.During && isOrdinary {
				c.before = append(c.before, turn)
			} else {
				c.after = append(c.after, turn)
			}
		}
		t.calls = append(t.calls, c)
	}
	return nil
}
