package estimate

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// This file has the means of maxima. A minimum is minus a maximum.

// extreme is the largest of some random numbers.
type extreme struct {
	standIn  *f.Node
	sign     float64 // that it always has, or 0
	variance *f.Node // of its logarithm if it has a sign, and else of itself
}

// largest is the mean of n, which is a maximum.
func (e *estimator) largest(n *f.Node) *f.Node {
	if n.Width > 1 {
		return e.ofElements(n.Args[0], n.Args[1])
	}
	moving, fixed := e.byMotion(e.choices(n, 1))
	switch all := f.Concat(moving...); {
	case fixed == nil && all.Width == 2:
		return e.ofTwo(f.Slice(all, 0, 1), f.Slice(all, 1, 1))
	case fixed == nil:
		return e.mean(e.top(moving))
	}
	floor := f.Apply(f.OpLargest, f.Concat(fixed...))
	if inner, limits := e.byMotion(e.choices(moving[0], -1)); count(moving) == 1 && limits != nil {
		return e.clamped(inner, f.Apply(f.OpLargest, f.Concat(limits...)), floor)
	}
	return e.withFloor(moving, floor)
}

// clamped is the mean of max(−max(choices, limit), floor). If the only choice is the least of several, it takes the same
// from the other side, so that it does not matter whether the cap or the floor is written first.
func (e *estimator) clamped(choices []*f.Node, limit, floor *f.Node) *f.Node {
	ramps := func(of []*f.Node) func(*f.Node) *f.Node {
		return func(level *f.Node) *f.Node { return e.above(of, level) }
	}
	if opposite := e.opposite(choices); opposite != nil {
		return f.Scale(-1, between(ramps(opposite), floor, f.Min(limit, f.Scale(-1, floor))))
	}
	return between(ramps(choices), limit, floor)
}

// opposite is nil unless there is one choice, which is the least of several random numbers. It then lists their negatives.
func (e *estimator) opposite(choices []*f.Node) []*f.Node {
	if moving, fixed := e.byMotion(e.choices(choices[0], -1)); count(choices) == 1 && count(moving) > 1 && fixed == nil {
		return moving
	}
	return nil
}

// ofElements is the mean of max(a, b), element by element.
func (e *estimator) ofElements(a, b *f.Node) *f.Node {
	if moving, fixed := e.byMotion([]*f.Node{a, b}); fixed != nil {
		inner, limits := e.byMotion(e.choices(moving[0], -1))
		if len(limits) == 1 && len(inner) == 1 && inner[0].Width == moving[0].Width {
			return between(func(level *f.Node) *f.Node { return e.ramp(f.Sub(inner[0], level)) }, limits[0], fixed[0])
		}
	}
	return e.ofTwo(a, b)
}

// between is the mean of max(−max(a, limit), floor), given that of max(a − level, 0) at any level. An amount that is bounded on
// both sides is far from normal, so it is taken as a spread of two ramps.
func between(ramp func(level *f.Node) *f.Node, limit, floor *f.Node) *f.Node {
	spread := f.Sub(ramp(limit), ramp(f.Max(limit, f.Scale(-1, floor))))
	return f.Sub(f.Max(f.Scale(-1, limit), floor), spread)
}

// byMotion parts some formulas into those that are random and the others.
func (e *estimator) byMotion(all []*f.Node) (moving, fixed []*f.Node) {
	for _, n := range all {
		if e.moves(n) {
			moving = append(moving, n)
		} else {
			fixed = append(fixed, n)
		}
	}
	return moving, fixed
}

// ofTwo is the mean of max(a, b).
func (e *estimator) ofTwo(a, b *f.Node) *f.Node {
	if !e.moves(b) && analysis.Dwarfs(e.eq, b, e.halfway(e.mean(a).With(e.standIns))) {
		a, b = b, a
	}
	return f.Add(e.mean(b), e.ramp(f.Sub(a, b)))
}

// withFloor is the mean of the largest of some random choices and a floor that is not random.
func (e *estimator) withFloor(choices []*f.Node, floor *f.Node) *f.Node {
	if excess := e.overContender(choices, floor); excess != nil {
		return f.Add(floor, excess)
	}
	return e.ofTwo(e.top(choices), floor)
}

// above is the mean of what the largest of some random choices has in excess of a level, or 0.
func (e *estimator) above(choices []*f.Node, level *f.Node) *f.Node {
	if excess := e.overContender(choices, level); excess != nil {
		return excess
	}
	return e.ramp(f.Sub(e.top(choices), level))
}

// overContender is above for several positive amounts, or for their negatives. The level counts as one more of them, which has no
// noise. That keeps the skew of the largest, which Black's formula on its two moments would lose.
//
// An option on the least of several follows by parity. The result is nil if the level is beyond the amounts' sign or size, or if params
// vary, since a law follows those only roughly.
func (e *estimator) overContender(choices []*f.Node, level *f.Node) *f.Node {
	if opposite := e.opposite(choices); opposite != nil {
		if other := e.overContender(opposite, f.Scale(-1, level)); other != nil {
			return f.Add(other, f.Sub(e.mean(choices[0]), level))
		}
	}
	if count(choices) == 1 || e.eq.Params != nil {
		return nil
	}
	amounts, sign, shift := e.withoutShift(choices)
	strike := f.Scale(sign, f.Sub(level, shift))
	if sign == 0 || e.sign(strike) <= 0 || analysis.Dwarfs(e.eq, strike, e.halfway(e.mean(amounts).With(e.standIns))) {
		return nil
	}
	e.kinks++
	logarithms := f.Concat(e.meanLog(f.Div(amounts, strike)), f.Const(0))
	m := e.moments(f.Scale(sign, logarithms).With(e.standIns), sign)
	e.corrections = append(e.corrections, m.ownMean, f.Sqrt(m.ownVariance))
	ratio := f.Exp(f.Add(f.Scale(sign, m.ownMean), f.Scale(0.5, m.ownVariance)))
	return f.Mul(f.Scale(sign, strike), f.Sub(ratio, f.Const(1)))
}

// top is the largest element of some random formulas. If there are several, it is a formula of one new extreme.
func (e *estimator) top(choices []*f.Node) *f.Node {
	if count(choices) == 1 {
		return choices[0]
	}
	amounts, sign, shift := e.withoutShift(choices)
	centres := e.mean(amounts)
	if sign != 0 {
		centres = f.Scale(sign, e.meanLog(amounts))
	}
	m := e.moments(centres.With(e.standIns), sign)
	mean := m.mean
	if sign != 0 {
		mean = f.Scale(sign, f.Exp(f.Add(f.Scale(sign, mean), f.Scale(0.5, m.variance))))
	}
	standIn := f.Input(fmt.Sprint("extreme", len(e.extremes)+1), 1)
	e.extremes, e.standIns[standIn.Name] = append(e.extremes, extreme{standIn, sign, m.variance}), mean
	e.corrections = append(e.corrections, mean, f.Sqrt(m.variance))
	return f.Add(standIn, shift)
}

// withoutShift writes some formulas as shift + sign·amounts, with positive amounts and one shift that is not random.
// If that cannot be done, the amounts are the formulas themselves, and the sign is 0.
func (e *estimator) withoutShift(choices []*f.Node) (amounts *f.Node, sign float64, shift *f.Node) {
	for _, sign := range []float64{1, -1} {
		var kept, shifts []*f.Node
		for _, choice := range choices {
			amount, rest := e.split(f.Scale(sign, choice))
			if rest == nil {
				rest = f.Const(0)
			}
			if amount != nil && rest.Width == 1 && !e.moves(rest) {
				kept, shifts = append(kept, amount), append(shifts, rest)
			}
		}
		if len(kept) == len(choices) && len(slices.Compact(f.Share(shifts...))) == 1 {
			return f.Concat(kept...), sign, f.Scale(-sign, shifts[0])
		}
	}
	return f.Concat(choices...), 0, f.Const(0)
}
