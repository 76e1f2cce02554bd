package process

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// squareRoot is the process dv = (inflow − kappa·v) dt + xi √v dB.
type squareRoot struct{ inflow, kappa, xi float64 }

// reachesZero reports whether Feller's condition fails.
func (r squareRoot) reachesZero() bool { return 2*r.inflow < r.xi*r.xi }

// readRoots reads the numbers of each square-root coordinate at one time. Variance is the diagonal of
// σσᵀ; it may be 0 where xi is not wanted.
func readRoots(p *probe, variance *f.Node, t float64) (roots []squareRoot) {
	x := p.sizes
	drift, variances := p.eval(p.dynamics.Drift, t, x), p.eval(f.Broadcast(variance, len(x)), t, x)
	slopes := p.slopes(p.dynamics.Drift, t, x, floats.ScaleTo(make([]float64, len(x)), 2, x))
	for _, j := range p.dynamics.Roots() {
		roots = append(roots, squareRoot{inflow: max(drift[j]-slopes[j]*x[j], 0), kappa: -slopes[j],
			xi: math.Sqrt(variances[j] / x[j])})
	}
	return roots
}

// rootStep is one step of some square-root processes, as vectors of formulas.
type rootStep struct {
	end, shock *f.Node // v after the step, and that less its mean
	unit       *f.Node // the shock, scaled to variance 1
	flat       *f.Node // the z below which v ends at 0

	// The mean of v over the step: as expected at its start, and as the end suggests.
	expected, realised *f.Node
}

// The moments of a step, which solve a linear equation and so are affine in v.
const (
	momentOne      = iota
	momentMean     // of v
	momentVariance // of v, for xi = 1
	momentMeanIntegral
	momentVarianceIntegral
	moments
)

func (r squareRoot) moments(dt float64) *mat.Dense {
	a := mat.NewDense(moments, moments, nil)
	a.Set(momentMean, momentOne, r.inflow)
	a.Set(momentMean, momentMean, -r.kappa)
	a.Set(momentVariance, momentMean, 1)
	a.Set(momentVariance, momentVariance, -2*r.kappa)
	a.Set(momentMeanIntegral, momentMean, 1)
	a.Set(momentVarianceIntegral, momentVariance, 1)
	var solution mat.Dense
	solution.Exp(scaled(dt, a))
	return &solution
}

// stepRoots moves v by the standard normal numbers z. The end has the exact mean and variance, and stays
// at 0 with about the true chance, so the step is of weak order 2 however far Feller's condition fails.
// Andersen's quadratic-exponential scheme does the same with two laws; here one law covers both cases,
// so that the end is differentiable in v.
func stepRoots(roots []squareRoot, v, z *f.Node, dt float64) rootStep {
	const tiny = 1e-30 // keeps a process that 0 has absorbed from dividing by it
	xi, solutions := make([]float64, len(roots)), make([]*mat.Dense, len(roots))
	for k, r := range roots {
		xi[k], solutions[k] = r.xi, r.moments(dt)
	}
	moment := func(which int, divisor float64) *f.Node {
		level, slope := make([]float64, len(roots)), make([]float64, len(roots))
		for k, s := range solutions {
			level[k], slope[k] = s.At(which, momentOne)/divisor+tiny, s.At(which, momentMean)/divisor
		}
		return f.Add(f.Const(level...), f.Mul(f.Const(slope...), v))
	}
	mean, expected := moment(momentMean, 1), moment(momentMeanIntegral, dt)
	rate := f.Sqrt(moment(momentVariance, dt)) // the deviation of the end, over xi √dt
	spread := f.Min(f.Div(f.Mul(f.Scale(math.Sqrt(dt), f.Const(xi...)), rate), mean), f.Const(math.Sqrt(mostDispersion)))
	s := rootStep{expected: expected}
	s.unit, s.flat = standardised(spread, z)
	s.shock = f.Mul(f.Mul(mean, spread), s.unit)
	s.end = f.Max(f.Add(mean, s.shock), f.Const(0))

	// With ∫√v dB taken as unit·√(expected·dt), the equation for v itself gives ∫v dt. For a short step
	// the weight of the shock in it is a half, as in the trapezoid rule.
	weight := f.Div(moment(momentVarianceIntegral, dt*dt/2), f.Mul(rate, f.Add(f.Sqrt(expected), rate)))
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
