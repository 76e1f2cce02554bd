package process

import (
	"math"
	"slices"
	"sync"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// squareRoots are the processes dv = (inflow − kappa·v) dt + xi √v dB. Each number has an element for each of
// them, and is a constant or a formula of the params.
type squareRoots struct{ inflow, kappa, xi *f.Node }

// reachZero reports whether Feller's condition fails for the first of them, anywhere in the ranges of the params.
func (r squareRoots) reachZero(p *probe) bool {
	fails := f.Less(f.Scale(2, r.inflow), f.Square(r.xi))
	return slices.ContainsFunc(p.dynamics.corners(p.sizes), func(x []float64) bool { return p.eval(fails, 0, x)[0] != 0 })
}

// readRoots reads the numbers of the square-root coordinates at one time. Variance is the diagonal of
// σσᵀ; it may be 0 where xi is not wanted.
func readRoots(p *probe, variance *f.Node, t float64) squareRoots {
	d := p.dynamics
	roots, isRoot := d.Roots(), d.Marks(func(j int) bool { return d.Coordinates[j].Domain == SquareRoot })
	v, pulls := gather(roots, f.Const(p.sizes...)), gather(roots, p.pulls(d.Drift, t, isRoot))
	drift, variances := gather(roots, p.atSizes(d.Drift, t)), gather(roots, p.atSizes(f.Broadcast(variance, len(isRoot)), t))
	return squareRoots{
		inflow: p.reduced(f.Max(f.Sub(drift, f.Mul(pulls, v)), f.Const(0))),
		kappa:  p.reduced(f.Scale(-1, pulls)),
		xi:     p.reduced(f.Sqrt(f.Div(variances, v))),
	}
}

// rootStep is one step of some square-root processes, as vectors of formulas.
type rootStep struct {
	end, shock *f.Node // v after the step, and that less its mean
	unit       *f.Node // the shock, scaled to variance 1
	flat       *f.Node // the z below which v ends at 0

	// The mean of v over the step: as expected at its start, and as the end suggests.
	expected, realised *f.Node
}

// moment is affine in the v at which a step starts.
type moment struct{ level, slope *f.Node }

// moments are those of v at the end of a step of length dt, and their means over the step. The variances are
// for xi = 1, and over dt.
type moments struct{ mean, variance, meanAverage, varianceAverage moment }

func (r squareRoots) moments(dt *f.Node) moments {
	a, inflow := f.Scale(-1, f.Mul(r.kappa, dt)), f.Mul(r.inflow, dt)
	first, second, third := decays(a)
	_, _, thirdOfTwice := decays(f.Scale(2, a))
	halfSquare := f.Scale(0.5, f.Square(first))
	return moments{
		mean:            moment{f.Mul(inflow, first), f.Exp(a)},
		variance:        moment{f.Mul(inflow, halfSquare), f.Mul(f.Exp(a), first)},
		meanAverage:     moment{f.Mul(inflow, second), first},
		varianceAverage: moment{f.Mul(inflow, f.Sub(f.Scale(2, thirdOfTwice), third)), halfSquare},
	}
}

// stepRoots moves v by the standard normal numbers z. The end has the exact mean and variance, and stays
// at 0 with about the true chance, so the step is of weak order 2 however far Feller's condition fails.
// Andersen's quadratic-exponential scheme does the same with two laws; here one law covers both cases,
// so that the end is differentiable in v.
func stepRoots(roots squareRoots, v, z *f.Node, dt float64) rootStep {
	const tiny = 1e-30 // keeps a process that 0 has absorbed from dividing by it
	m := roots.moments(f.Const(dt))
	of := func(m moment) *f.Node { return f.Add(f.Add(m.level, f.Const(tiny)), f.Mul(m.slope, v)) }
	mean, expected := of(m.mean), of(m.meanAverage)
	rate := f.Sqrt(of(m.variance)) // the deviation of the end, over xi √dt
	spread := f.Min(f.Div(f.Mul(f.Scale(math.Sqrt(dt), roots.xi), rate), mean), f.Const(math.Sqrt(mostDispersion)))
	s := rootStep{expected: expected}
	s.unit, s.flat = standardised(spread, z)
	s.shock = f.Mul(f.Mul(mean, spread), s.unit)
	s.end = f.Max(f.Add(mean, s.shock), f.Const(0))

	// With ∫√v dB taken as unit·√(expected·dt), the equation for v itself gives ∫v dt. For a short step
	// the weight of the shock in it is a half, as in the trapezoid rule.
	weight := f.Div(f.Scale(2, of(m.varianceAverage)), f.Mul(rate, f.Add(f.Sqrt(expected), rate)))
	s.realised = f.Max(f.Add(expected, f.Mul(weight, s.shock)), f.Scale(1e-3, expected))
	return s
}

// The dispersion of a law is its variance over its squared mean. Below the first of these, a normal
// number b + z is too rarely negative to matter. Above the second, the variance is cut and the mean kept.
const leastDispersion, mostDispersion = 0.14, 1e4

// standardised is max(b + z, 0)², shifted and scaled to mean 0 and variance 1, for the b at which its
// deviation is spread times its mean. It also returns −b, or far less where the maximum is left out.
func standardised(spread, z *f.Node) (unit, flat *f.Node) {
	one, dispersion := f.Const(1), f.Square(spread)

	// Without the maximum there is a closed form: slope·z + curve·(z² − 1).
	low := f.Min(spread, f.Const(math.Sqrt(leastDispersion)))
	root := f.Sqrt(f.Sub(one, f.Scale(0.5, f.Square(low))))
	curve := f.Div(low, f.Scale(2, f.Add(one, root)))
	slope := f.Sqrt(f.Sub(one, f.Scale(2, f.Square(curve))))
	whole := f.Add(f.Mul(slope, z), f.Mul(curve, f.Sub(f.Square(z), one)))

	high := f.Max(spread, f.Const(math.Sqrt(leastDispersion)))
	fits, at := cutSquares(), f.Scale(2, f.Log(high))
	b := fits[0].formula(at)
	square := f.Square(f.Max(f.Add(b, z), f.Const(0)))
	cut := f.Div(f.Sub(f.Mul(f.Exp(fits[1].formula(at)), square), one), high)
	uncut := f.Less(dispersion, f.Const(leastDispersion))
	return f.Where(uncut, whole, cut), f.Where(uncut, f.Const(-math.MaxFloat32), f.Scale(-1, b))
}

// cutSquares gives b, and minus the logarithm of the mean of max(b + z, 0)², by the logarithm of its dispersion.
var cutSquares = sync.OnceValue(func() [2]chebyshev {
	const degree = 20 // leaves an error below float32's rounding
	powers := func(b float64) (second, fourth float64) {
		density, chance := math.Exp(-b*b/2)/math.Sqrt(2*math.Pi), math.Erfc(-b/math.Sqrt2)/2
		return (b*b+1)*chance + b*density, (b*b*b*b+6*b*b+3)*chance + (b*b*b+5*b)*density
	}
	offset := func(logDispersion float64) float64 {
		low, high := -6.0, 8.0
		for range 60 {
			middle := (low + high) / 2
			if second, fourth := powers(middle); math.Log(fourth/(second*second)-1) > logDispersion {
				low = middle
			} else {
				high = middle
			}
		}
		return low
	}
	scale := func(logDispersion float64) float64 {
		second, _ := powers(offset(logDispersion))
		return -math.Log(second)
	}
	low, high := math.Log(leastDispersion), math.Log(mostDispersion)
	return [2]chebyshev{interpolate(offset, low, high, degree), interpolate(scale, low, high, degree)}
})

// chebyshev is a series of Chebyshev's polynomials on an interval.
type chebyshev struct {
	low, high    float64
	coefficients []float64
}

func interpolate(fn func(float64) float64, low, high float64, degree int) chebyshev {
	c, n := chebyshev{low, high, make([]float64, degree+1)}, float64(degree+1)
	for node := range degree + 1 {
		angle := math.Pi * (float64(node) + 0.5) / n
		value := fn(low + (high-low)*(1+math.Cos(angle))/2)
		for k := range c.coefficients {
			c.coefficients[k] += 2 / n * value * math.Cos(float64(k)*angle)
		}
	}
	c.coefficients[0] /= 2
	return c
}

// formula sums the series by Clenshaw's recursion.
func (c chebyshev) formula(x *f.Node) *f.Node {
	twice := f.Scale(4/(c.high-c.low), f.Sub(x, f.Const((c.low+c.high)/2)))
	last, before := f.Const(0), f.Const(0)
	for k := len(c.coefficients) - 1; k > 0; k-- {
		last, before = f.Add(f.Mul(twice, last), f.Sub(f.Const(c.coefficients[k]), before)), last
	}
	return f.Add(f.Mul(f.Scale(0.5, twice), last), f.Sub(f.Const(c.coefficients[0]), before))
}
