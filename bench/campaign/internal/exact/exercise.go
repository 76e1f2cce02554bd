package exact

import (
	"math"
	"sort"
)

// asPut turns a call into the put of equal value, with spot and strike, and rate and yield, exchanged.
func (a Asset) asPut(side Side, strike float64) (Asset, float64) {
	if side == Put {
		return a, strike
	}
	return Asset{strike, a.Yield, a.Rate, a.Volatility}, a.Spot
}

// Bermudan is the option that may be exercised at the rising dates, of which the last is its maturity.
// Neither the rate nor the yield may be negative, so that exercise has a single boundary.
//
// It goes backward in the logarithm of the spot. What is exercised has a closed form. What is held is
// integrated on nodes that start at the boundary, so no rule meets a kink.
func (a Asset) Bermudan(side Side, strike float64, dates []float64) Answer {
	a, strike = a.asPut(side, strike)
	drift := a.Rate - a.Yield - a.Volatility*a.Volatility/2
	times := append([]float64{0}, dates...)
	return refined(func(resolution int) float64 {
		boundary := math.Log(strike)
		var held []node // the weights include the value of holding on
		for k := len(times) - 2; ; k-- {
			dt := times[k+1] - times[k]
			hold := a.holdingValue(strike, dt, boundary, held)
			if k == 0 {
				return hold(math.Log(a.Spot))
			}
			centre := math.Log(a.Spot) + drift*times[k]
			spread := reach * a.Volatility * math.Sqrt(times[k])
			boundary = bisect(centre-spread, centre+spread, func(x float64) bool {
				return strike-math.Exp(x) > hold(x)
			})
			panel := 4 * a.Volatility * math.Sqrt(min(dt, times[k]-times[k-1])) / float64(resolution)
			held = nodes(boundary, centre+spread, 1+int((centre+spread-boundary)/panel))
			for j := range held {
				held[j].weight *= hold(held[j].x)
			}
		}
	})
}

// holdingValue is a put's value as a function of the log-spot, dt before a date on which it is
// exercised below the boundary and is worth what the nodes hold above it.
func (a Asset) holdingValue(strike, dt, boundary float64, held []node) func(float64) float64 {
	deviation := a.Volatility * math.Sqrt(dt)
	return func(x float64) float64 {
		mean := x + (a.Rate-a.Yield)*dt - deviation*deviation/2
		d := (boundary - mean) / deviation
		sum := strike*cdf(d) - math.Exp(x+(a.Rate-a.Yield)*dt)*cdf(d-deviation)
		j := sort.Search(len(held), func(j int) bool { return held[j].x > mean-reach*deviation })
		for ; j < len(held) && held[j].x < mean+reach*deviation; j++ {
			sum += held[j].weight * density((held[j].x-mean)/deviation) / deviation
		}
		return math.Exp(-a.Rate*dt) * sum
	}
}

// bisect finds the point of [low, high] up to which below is true.
func bisect(low, high float64, below func(float64) bool) float64 {
	for range 32 {
		middle := (low + high) / 2
		if below(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// American is the option that may be exercised at any time. The rate and the yield are as for Bermudan.
// It is the European option and the premium of early exercise, which is an integral along the boundary.
func (a Asset) American(side Side, strike, maturity float64) Answer {
	a, strike = a.asPut(side, strike)
	european := a.European(Put, strike, maturity)
	if a.Rate == 0 {
		return Closed(european)
	}
	return refined(func(resolution int) float64 {
		boundary := a.exerciseBoundary(strike, maturity, resolution)
		if a.Spot <= boundary(maturity) {
			return strike - a.Spot
		}
		value := european
		for _, n := range lags(maturity, 32*resolution) {
			d1, d2 := a.distances(a.Spot/boundary(maturity-n.x), n.x)
			interest := a.Rate * strike * math.Exp(-a.Rate*n.x) * cdf(-d2)
			dividends := a.Yield * a.Spot * math.Exp(-a.Yield*n.x) * cdf(-d1)
			value += n.weight * (interest - dividends)
		}
		return value
	})
}

// distances are d₁ and d₂ of the Black-Scholes formula, for a ratio of spot to strike.
func (a Asset) distances(ratio, t float64) (d1, d2 float64) {
	deviation := a.Volatility * math.Sqrt(t)
	d1 = (math.Log(ratio)+(a.Rate-a.Yield)*t)/deviation + deviation/2
	return d1, d1 - deviation
}

// lags is a rule on [0, span] for integrands that behave like a square root at both ends.
func lags(span float64, panels int) []node {
	rule := nodes(0, math.Pi/2, panels)
	for k, n := range rule {
		sin, cos := math.Sincos(n.x)
		rule[k] = node{span * sin * sin, 2 * span * sin * cos * n.weight}
	}
	return rule
}

// exerciseBoundary is the spot below which a put is exercised, as a function of the time that is left.
// It iterates the condition that the put is worth its payoff there. The square of log(boundary/limit)
// is nearly a polynomial in the root of time, and is interpolated on Chebyshev's points.
func (a Asset) exerciseBoundary(strike, maturity float64, resolution int) func(float64) float64 {
	limit := strike * min(1, a.Rate/a.Yield) // the boundary at maturity
	points := 12 * resolution
	roots, squares := make([]float64, points+1), make([]float64, points+1)
	for k := range roots {
		roots[k] = math.Sqrt(maturity) * (1 - math.Cos(math.Pi*float64(k)/float64(points))) / 2
	}
	boundary := func(left float64) float64 {
		return limit * math.Exp(-math.Sqrt(max(chebyshev(roots, squares, math.Sqrt(left)), 0)))
	}
	unit := lags(1, 4*resolution)
	for range 24 * resolution {
		next := make([]float64, len(squares))
		for k := 1; k <= points; k++ {
			left := roots[k] * roots[k]
			spot := boundary(left)
			d1, d2 := a.distances(spot/strike, left)
			cash, shares := math.Exp(-a.Rate*left)*cdf(d2), math.Exp(-a.Yield*left)*cdf(d1)
			for _, n := range unit {
				lag := n.x * left
				d1, d2 = a.distances(spot/boundary(left-lag), lag)
				cash += n.weight * left * a.Rate * math.Exp(-a.Rate*lag) * cdf(d2)
				shares += n.weight * left * a.Yield * math.Exp(-a.Yield*lag) * cdf(d1)
			}
			gap := min(math.Log(strike*cash/shares/limit), 0)
			next[k] = gap * gap
		}
		squares = next
	}
	return boundary
}

// chebyshev interpolates values on Chebyshev's points of the second kind, by the barycentric formula.
func chebyshev(points, values []float64, x float64) float64 {
	sum, total, sign := 0.0, 0.0, 1.0
	for k, p := range points {
		if x == p {
			return values[k]
		}
		weight := sign / (x - p)
		if k == 0 || k == len(points)-1 {
			weight /= 2
		}
		sum += weight * values[k]
		total += weight
		sign = -sign
	}
	return sum / total
}
