package estimate

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// moments describe the largest of some normal numbers.
type moments struct {
	mean, variance *f.Node

	// These leave out the part that all the numbers share, and give the same mean for the largest amount.
	ownMean, ownVariance *f.Node
}

// moments takes normal numbers that have the given means. If they are sign times the logarithms of amounts, it needs that sign.
//
// Each number is taken to be a part that all share, plus one of its own. The distribution function of the largest own
// part is then a product, which the midpoint rule integrates on a few levels around a soft maximum.
func (e *estimator) moments(means *f.Node, sign float64) moments {
	const (
		softness, lean  = 0.7, 0.5 // of the soft maximum, in deviations: its width, and its lean to the more volatile
		above           = 0.2      // the deviations by which the levels lie above it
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
	m := moments{
		ownMean:     f.Add(centre, f.Mul(unit, first)),
		ownVariance: f.Mul(f.Square(unit), f.Max(f.Sub(second, f.Square(first)), f.Const(leastSpread))),
	}
	m.mean = f.Sub(m.ownMean, usual(tilt))
	m.variance = f.Max(f.Add(m.ownVariance, usual(shared)), f.Scale(math.Sqrt(leastSpread), m.ownVariance))
	e.corrections = append(e.corrections, f.Mul(unit, third), centre, deviation, usual(shared), f.Log(contenders))
	return m
}
