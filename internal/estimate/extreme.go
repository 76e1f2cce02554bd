package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// extreme is the largest of some random numbers.
type extreme struct {
	standIn  *f.Node
	sign     float64 // that it always has, or 0
	variance *f.Node // of its logarithm if it has a sign, and else of itself
}

// largest is the mean of n, which is a maximum.
func (e *estimator) largest(n *f.Node) *f.Node {
	if n.Width > 1 {
		return e.ofTwo(n.Args[0], n.Args[1])
	}
	var moving, fixed []*f.Node
	for _, choice := range e.choices(n, 1) {
		if e.moves(choice) {
			moving = append(moving, choice)
		} else {
			fixed = append(fixed, choice)
		}
	}
	top := moving[0]
	switch all := f.Concat(moving...); {
	case all.Width == 2 && fixed == nil:
		return e.ofTwo(f.Slice(all, 0, 1), f.Slice(all, 1, 1))
	case all.Width > 1:
		top = e.standInFor(moving)
	}
	if fixed == nil {
		return e.mean(top)
	}
	return e.ofTwo(top, f.Apply(f.OpLargest, f.Concat(fixed...)))
}

// ofTwo is the mean of max(a, b).
func (e *estimator) ofTwo(a, b *f.Node) *f.Node {
	if !e.moves(b) && analysis.Dwarfs(e.eq, b, e.halfway(e.mean(a).With(e.standIns))) {
		a, b = b, a
	}
	return f.Add(e.mean(b), e.ramp(f.Sub(a, b)))
}

// standInFor returns the largest element of some formulas, as a formula of one new extreme.
func (e *estimator) standInFor(choices []*f.Node) *f.Node {
	amounts, sign, shift := e.withoutShift(choices)
	centres := e.mean(amounts)
	if sign != 0 {
		centres = f.Scale(sign, e.meanLog(amounts))
	}
	mean, variance := e.moments(centres.With(e.standIns), sign)
	if sign != 0 {
		mean = f.Scale(sign, f.Exp(f.Add(f.Scale(sign, mean), f.Scale(0.5, variance))))
	}
	standIn := f.Input(fmt.Sprint("extreme", len(e.extremes)+1), 1)
	e.extremes, e.standIns[standIn.Name] = append(e.extremes, extreme{standIn, sign, variance}), mean
	e.corrections = append(e.corrections, mean, f.Sqrt(variance))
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

// moments are the mean and the variance of the largest of normal numbers that have the given means.
//
// Each number is taken to be a part that all share, plus one of its own. The distribution function of the largest own
// part is then a product, which the midpoint rule integrates on a few levels around a soft maximum.
func (e *estimator) moments(means *f.Node, sign float64) (mean, variance *f.Node) {
	const (
		softness, lean  = 0.5, 0.5 // of the soft maximum, in deviations: its width, and its lean to the more volatile
		above           = 0.2      // the deviations by which the true mean lies above it
		narrowing       = 0.2      // of the levels, for each unit of the logarithm of the number of contenders
		levels, spacing = 5, 0.9
		leastSpread     = 0.05
	)
	law := e.lawOf(means)
	own := law.ownVariances()
	deviations := f.Mul(f.Sqrt(f.Mul(horizon, f.Const(own...))), f.Mul(law.scale, law.apart))
	shared := f.Mul(f.Sub(f.Const(law.variances()...), f.Mul(f.Const(own...), f.Square(law.apart))), f.Square(law.scale))
	shared = f.Mul(horizon, shared)

	correlations := law.ownCorrelations(own)

	// The mean of a lognormal amount weighs the paths on which the shared part is high, and that part is not the same
	// for all of them.
	tilt := f.Scale(sign/2, shared)
	means = f.Add(means, tilt)

	width := f.Scale(softness, f.Mean(deviations))
	leaning := f.Div(f.Add(means, f.Scale(lean, deviations)), width)
	top := f.Apply(f.OpLargest, leaning)
	weights := f.Exp(f.Max(f.Sub(leaning, top), f.Const(-30)))
	total := f.Sum(weights)
	usual := func(v *f.Node) *f.Node { return f.Div(f.Dot(weights, v), total) } // among the contenders
	deviation := usual(deviations)
	if _, alike := f.Const(own...).Uniform(); alike && law.scale.Is(1) {
		deviation = f.Mean(deviations)
	}
	centre := f.Add(f.Mul(width, f.Add(top, f.Log(total))), f.Scale(above-lean, deviation))
	contenders := f.Div(total, usual(weights))
	unit := f.Div(deviation, f.Sqrt(f.Add(f.Const(1), f.Scale(narrowing, f.Log(contenders)))))

	end := spacing * levels / 2
	first, second := f.Const(end), f.Const(end*end+spacing*spacing/12) // moments about the centre, in units
	third := f.Const(0)
	perDeviation := f.Div(f.Const(1), deviations)
	atCentre, step := f.Mul(f.Sub(centre, means), perDeviation), f.Mul(unit, perDeviation)
	for k := range levels {
		level := spacing*(float64(k)+0.5) - end
		below := allBelow(f.Add(f.Scale(level, step), atCentre), correlations)
		first, second = f.Sub(first, f.Scale(spacing, below)), f.Sub(second, f.Scale(2*spacing*level, below))
		third = f.Add(third, f.Scale(level*level, below))
	}
	spread := f.Max(f.Sub(second, f.Square(first)), f.Const(leastSpread))
	variance = f.Mul(f.Square(unit), spread)
	variance = f.Max(f.Add(variance, usual(shared)), f.Scale(math.Sqrt(leastSpread), variance))
	e.corrections = append(e.corrections, f.Mul(unit, third), centre, deviation, usual(shared), f.Log(contenders))
	return f.Sub(f.Add(centre, f.Mul(unit, first)), usual(tilt)), variance
}
