package estimate

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// leastVariance keeps a deviation above 0. It is relative to the square of the mean.
const leastVariance = 1e-12

// ramp is the mean of max(gap, 0).
func (e *estimator) ramp(gap *f.Node) *f.Node {
	e.kinks += gap.Width
	up, down := e.split(gap)
	if up == nil || down == nil {
		mean, deviation := e.mean(gap), e.deviation(e.mean(gap))
		e.noteSharpness(mean)
		z := f.Div(mean, deviation)
		return f.Add(f.Mul(mean, cumulative(z)), e.correct(z, deviation))
	}
	up, down = e.mean(up), e.mean(down)
	ratio := f.Sub(f.Log(up), f.Log(down))
	e.noteSharpness(ratio)
	deviation := f.Sqrt(f.Add(e.variance(ratio), f.Const(leastVariance)))
	z, half := f.Div(ratio, deviation), f.Scale(0.5, deviation)
	e.correct(z, f.Mul(deviation, f.Sqrt(f.Mul(up, down))))
	return f.Sub(f.Mul(up, cumulative(f.Add(z, half))), f.Mul(down, cumulative(f.Sub(z, half))))
}

// step is the chance that gap is above 0.
func (e *estimator) step(gap *f.Node) *f.Node {
	e.kinks += gap.Width
	centre := e.normalForm(gap)
	e.noteSharpness(centre)
	z := f.Div(centre, e.deviation(centre))
	e.correct(z, f.Const(1))
	return cumulative(z)
}

// normalForm is the mean of a number that is about normal, and has the sign of gap.
func (e *estimator) normalForm(gap *f.Node) *f.Node {
	up, down := e.split(gap)
	if up == nil || down == nil {
		return e.mean(gap)
	}
	return f.Sub(e.meanLog(up), e.meanLog(down))
}

// meanLog is the mean logarithm of a positive amount.
func (e *estimator) meanLog(n *f.Node) *f.Node {
	logarithm := f.Log(e.mean(n))
	return f.Sub(logarithm, f.Scale(0.5, e.varianceAtStart(logarithm)))
}

func (e *estimator) deviation(mean *f.Node) *f.Node {
	const tiny = 1e-30
	return f.Sqrt(f.Add(e.variance(mean), f.Add(f.Scale(leastVariance, f.Square(mean)), f.Const(tiny))))
}

// correct records what a kink at z deviations gains if its mean, its variance or its skew is other than estimated.
// It returns the size times the normal density.
func (e *estimator) correct(z, size *f.Node) *f.Node {
	const furthest = 7
	z = within(z, furthest)
	bump := f.Mul(f.Scale(1/math.Sqrt(2*math.Pi), size), f.Exp(f.Scale(-0.5, f.Square(z))))
	e.corrections = append(e.corrections, f.Sum(bump), f.Sum(f.Mul(z, bump)), f.Sum(cumulative(z)))
	return bump
}

func within(z *f.Node, limit float64) *f.Node {
	return f.Max(f.Min(z, f.Const(limit)), f.Const(-limit))
}

// cumulative is the normal distribution function, to 2e-5. A hyperbolic tangent has a kernel, and erf has none. Far out
// it is exactly 0 or 1, since it may multiply a vast amount.
func cumulative(z *f.Node) *f.Node {
	const furthest = 6 // beyond which the polynomial turns
	odd := func(z *f.Node) *f.Node {
		square := f.Square(z)
		slope := f.Add(f.Mul(f.Add(f.Scale(-0.00032061, square), f.Const(0.03681943)), square), f.Const(0.79770429))
		return f.Apply(f.OpTanh, f.Mul(z, slope))
	}
	return f.Add(f.Scale(0.5/odd(f.Const(furthest)).Data[0], odd(within(z, furthest))), f.Const(0.5))
}

// allBelow is the chance that standard normal numbers are each below their element of z. Their correlations are nil, or
// a matrix with 0 on its diagonal that is taken to first order, by Plackett's identity.
//
// It takes a cheaper distribution function than cumulative, which is right to 3e-4 and never quite 0.
func allBelow(z, correlations *f.Node) *f.Node {
	const least, lowest, steepest = 1e-6, -30, 3
	slope := f.Add(f.Scale(0.0353, f.Square(z)), f.Const(0.7988))
	chances := f.Add(f.Scale(0.5-least/2, f.Apply(f.OpTanh, f.Mul(z, slope))), f.Const(0.5+least/2))
	logarithm := f.Sum(f.Log(chances))
	if correlations != nil {
		hazards := f.Mul(f.Sub(f.Const(1), chances), f.Add(f.Scale(6, slope), f.Const(-4*0.7988))) // φ/Φ
		gain := f.Scale(0.5/steepest, f.Dot(hazards, f.MatVec(correlations, hazards)))
		logarithm = f.Add(logarithm, f.Scale(steepest, f.Div(gain, f.Sqrt(f.Add(f.Const(1), f.Square(gain))))))
	}
	return f.Exp(f.Max(f.Min(logarithm, f.Const(0)), f.Const(lowest)))
}
