package equation

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// A jump is an event at random times that must happen, and an offer one that a party may take.

// half is one of the two of a step.
type half int

const (
	firstHalf half = iota
	secondHalf
)

func (e *Equation) random(chosen bool) []*contract.Event {
	return slices.DeleteFunc(slices.Clone(e.Events), func(event *contract.Event) bool {
		return event.Intensity == nil || (event.By != contract.Nobody) != chosen
	})
}

func (e *Equation) offers() []*contract.Event { return e.random(true) }

// HasJumps reports whether some event must happen at random times.
func (e *Equation) HasJumps() bool { return len(e.random(false)) > 0 }

// HasOffers reports whether a party gets to choose at random times.
func (e *Equation) HasOffers() bool { return len(e.offers()) > 0 }

// intensity is that of all jumps together, of t and x.
func (e *Equation) intensity() *f.Node {
	total := f.Const(0)
	for _, event := range e.random(false) {
		total = f.Add(total, f.Max(event.Intensity, f.Const(0)))
	}
	return total
}

// UsualIntensity is that of all jumps together at x0, halfway to maturity, and at least one in a thousand maturities.
func (e *Equation) UsualIntensity() float64 {
	return max(e.intensity().Eval(f.Values{"t": {e.Maturity / 2}, "x": e.X0})[0], 1e-3/e.Maturity)
}

// JumpCounts has, for each step of a grid, the mean number of the jumps that can come again. It is taken where in the
// region they are most frequent.
func (e *Equation) JumpCounts(times []float64) []float64 {
	const probes = 32
	counts, rate := make([]float64, len(times)-1), f.Const(0)
	for _, event := range e.random(false) {
		if !event.Stop {
			rate = f.Add(rate, f.Max(event.Intensity, f.Const(0)))
		}
	}
	points := [][]float64{e.X0}
	if rate.Uses(e.X) {
		points = append(points, slices.DeleteFunc(e.Probes(probes), func(x []float64) bool { return !e.InRegion(x) })...)
	}
	for i := range counts {
		for _, x := range points {
			counts[i] = max(counts[i], (times[i+1]-times[i])*rate.Eval(f.Values{"t": {(times[i] + times[i+1]) / 2}, "x": x})[0])
		}
	}
	return counts
}

// jump is what happens at one of a step's jumps: an event that is drawn in proportion to its intensity.
func (e *Equation) jump(number int, t *f.Node) contract.Action {
	events := e.random(false)
	merged, drawn, below := events[0].Action(), f.Mul(e.die(number*rollsOfJump+rollWhich), e.intensity()), f.Const(0)
	parts := contract.Parts(e.X, len(e.Memory))
	for k, event := range events[1:] {
		below = f.Add(below, f.Max(events[k].Intensity, f.Const(0)))
		this, a := f.Less(below, drawn), event.Action()
		merged.If, merged.Pay = f.Where(this, a.If, merged.If), f.Where(this, a.Pay, merged.Pay)
		merged.Stop = f.Where(this, a.Stop, merged.Stop)
		set := make(contract.Assignment, len(parts))
		for j, part := range parts {
			if yes, no := assigned(a.Set, j, part), assigned(merged.Set, j, part); yes != no {
				set[j] = f.Where(this, yes, no)
			}
		}
		merged.Set = set
	}
	bound := e.draws(number)
	bound["t"] = t
	return merged.With(bound)
}

// assigned is part j of x after an assignment.
func assigned(set contract.Assignment, j int, old *f.Node) *f.Node {
	if set == nil || set[j] == nil {
		return old
	}
	return set[j]
}

// timeOf is the time at which the formulas of a half's jumps are taken.
func (t Transition) timeOf(h half) *f.Node { return [...]*f.Node{t.From, t.To}[h] }

// chanceOf is that of at least one arrival within a time. It is 1 − e⁻ᵃ, without the cancellation.
func (Transition) chanceOf(intensity *f.Node, time float64) *f.Node {
	tanh := f.Apply(f.OpTanh, f.Scale(time/2, f.Max(intensity, f.Const(0))))
	return f.Div(f.Scale(2, tanh), f.Add(f.Const(1), tanh))
}

// chance is that of a jump in one half, at an intensity that is raised by a factor.
func (t Transition) chance(h half, factor *f.Node) *f.Node {
	return t.chanceOf(f.Mul(factor, At(t.eq.intensity(), t.timeOf(h), t.eq.X)), t.Length/2)
}

// secondChance is that of another jump after one. It stands for all further ones, and so is their mean number: with m
// that of all, the series of m/(1 − e⁻ᵐ) − 1.
func (t Transition) secondChance(h half) *f.Node {
	m := f.Scale(t.Length/2, At(t.eq.intensity(), t.timeOf(h), t.eq.X))
	return f.Mul(m, f.Add(f.Const(0.5), f.Scale(1.0/12, m)))
}

// drawn is 1 on the paths that jump in one half.
func (t Transition) drawn(h half, factor *f.Node) *f.Node {
	return f.Less(t.eq.die(2*int(h)*rollsOfJump+rollWhether), t.chance(h, factor))
}

// jumps is what happens in one half where a condition holds: a first jump, and perhaps a second. It is one
// action, or none if the contract has no jumps.
func (t Transition) jumps(h half, condition *f.Node) []contract.Action {
	if !t.eq.HasJumps() {
		return nil
	}
	return []contract.Action{t.followed(h, t.eq.jump(2*int(h), t.timeOf(h))).Only(condition)}
}

// followed is the first jump of a half, with the second if there is one.
func (t Transition) followed(h half, first contract.Action) contract.Action {
	e, number := t.eq, 2*int(h)
	again := f.Less(e.die((number+1)*rollsOfJump+rollWhether), t.secondChance(h))
	second := e.jump(number+1, t.timeOf(h)).Only(again).With(f.Bindings{"x": first.Set.Where(first.If, e.X)})

	// The two become one action, whose formulas all read x before the first.
	ended, zero := f.Mul(first.If, first.Stop), f.Const(0)
	both := contract.Action{
		If:   f.Const(1),
		Pay:  f.Add(f.Where(first.If, first.Pay, zero), f.Where(f.Mul(f.Not(ended), second.If), second.Pay, zero)),
		Stop: f.Max(ended, f.Mul(second.If, second.Stop)),
		Set:  make(contract.Assignment, 1+len(e.Memory)),
	}
	between := contract.Parts(first.Set.Where(first.If, e.X), len(e.Memory))
	for j := range both.Set {
		if assigned(first.Set, j, nil) != nil || assigned(second.Set, j, nil) != nil {
			both.Set[j] = f.Where(second.If, assigned(second.Set, j, between[j]), between[j])
		}
	}
	return both
}

// jumped is the mean of a value before the jumps of a half, given that there is one. Each of a few events is a branch
// of its own, which leaves out the noise of drawing one.
func (t Transition) jumped(h half, value *f.Node) *f.Node {
	const mostBranches = 3
	e, events := t.eq, t.eq.random(false)
	if len(events) == 1 || len(events) > mostBranches {
		return e.before(value, t.jumps(h, f.Const(1))...)
	}
	bound, sum := e.draws(2*int(h)), f.Const(0)
	bound["t"] = t.timeOf(h)
	total := f.Max(e.intensity(), f.Const(1e-20))
	for _, event := range events {
		share := f.Div(f.Max(event.Intensity, f.Const(0)), total).With(bound)
		sum = f.Add(sum, f.Mul(share, e.before(value, t.followed(h, event.Action().With(bound)))))
	}
	return sum
}

// before is a value just before some actions.
func (e *Equation) before(value *f.Node, actions ...contract.Action) *f.Node {
	before, _ := contract.ForLabels(e.X, false).Apply(contract.Value{U: value}, actions...)
	return before.U
}

// offered takes a value at the end of the step to one before its offers. They are all made at the end, which is
// of first order: a choice at the start would need the value there.
func (t Transition) offered(value *f.Node) *f.Node {
	for _, event := range slices.Backward(t.eq.offers()) {
		chosen := t.eq.before(value, event.Action().With(f.Bindings{"t": t.To}))
		value = f.Lerp(value, chosen, t.chanceOf(At(event.Intensity, t.To, t.eq.X), t.Length))
	}
	return value
}

// arrivals takes a value at the end of the step to one before the events at random times of the second half.
func (t Transition) arrivals(value *f.Node) *f.Node {
	value, one := t.offered(value), f.Const(1)
	if !t.eq.HasJumps() {
		return value
	}
	return f.Lerp(value, t.jumped(secondHalf, value), t.chance(secondHalf, one))
}

// WithFirstJumps completes an estimate of the mean of PresentValue by the jumps of the first half. They are rare, so
// one antithetic pair of steps will do after them.
func (t Transition) WithFirstJumps(mean, value *f.Node) *f.Node {
	e, one := t.eq, f.Const(1)
	if !e.HasJumps() {
		return mean
	}
	value = e.before(t.offered(value), t.jumps(secondHalf, t.drawn(secondHalf, one))...)
	pair := f.Add(t.presentValue(value, t.Diffuse(e.DW)), t.presentValue(value, t.Diffuse(f.Scale(-1, e.DW))))
	return f.Lerp(mean, t.jumped(firstHalf, f.Scale(0.5, pair)), t.chance(firstHalf, one))
}

// JumpGain estimates the rate at which the jumps at the end of the step raise a value, from a level that it has there.
func (t Transition) JumpGain(value, level *f.Node) *f.Node {
	e := t.eq
	if !e.HasJumps() {
		return f.Const(0)
	}
	a := e.jump(0, t.To)
	return f.Where(a.If, f.Mul(At(e.intensity(), t.To, e.X), f.Sub(e.before(value, a), level)), f.Const(0))
}
