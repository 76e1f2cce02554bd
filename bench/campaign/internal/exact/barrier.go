package exact

import "math"

// Corridor is the spots between which a path must stay. A side without a barrier is 0 or infinite.
type Corridor struct{ Low, High float64 }

// logarithms are the drift of log S, and the ends of a corridor as seen from the spot. A side that is open ends where
// no path goes.
func (a Asset) logarithms(c Corridor, maturity float64) (drift, low, high float64) {
	drift = a.Rate - a.Yield - a.Volatility*a.Volatility/2
	reach := math.Abs(drift)*maturity + 11*a.Volatility*math.Sqrt(maturity)
	return drift, max(math.Log(c.Low/a.Spot), -reach), min(math.Log(c.High/a.Spot), reach)
}

// surviving is the density of log(S/Spot) at time t on the paths that have stayed in the corridor, by the method of images.
func (a Asset) surviving(c Corridor, t float64) (density func(float64) float64, low, high float64) {
	drift, low, high := a.logarithms(c, t)
	variance := a.Volatility * a.Volatility
	images := 2 + int(5*math.Sqrt(variance*t)/(high-low))
	return func(y float64) (sum float64) {
		tilt := (drift*y - drift*drift*t/2) / variance
		for n := -images; n <= images; n++ {
			source := 2 * float64(n) * (high - low)
			mirrored := 2*high - source
			sum += math.Exp(tilt-(y-source)*(y-source)/(2*variance*t)) - math.Exp(tilt-(y-mirrored)*(y-mirrored)/(2*variance*t))
		}
		return sum / math.Sqrt(2*math.Pi*variance*t)
	}, low, high
}

// KnockOut is the option that is lost if the spot ever leaves the corridor.
func (a Asset) KnockOut(side Side, strike, maturity float64, c Corridor) Answer {
	density, low, high := a.surviving(c, maturity)
	paid := func(y float64) float64 { return max(float64(side)*(a.Spot*math.Exp(y)-strike), 0) * density(y) }
	return Integral(paid, low, high, math.Log(strike/a.Spot), 0).Times(math.Exp(-a.Rate * maturity))
}

// Touch is the price of 1 that is paid when the spot first meets a level, if it does so by the maturity.
func (a Asset) Touch(level, maturity float64) Answer {
	drift, distance := a.Rate-a.Yield-a.Volatility*a.Volatility/2, math.Log(level/a.Spot)
	passage := func(root float64) float64 { // in the root of the time, in which its density is gentler
		t := root * root
		miss := (distance - drift*t) / (a.Volatility * root)
		return 2 * math.Abs(distance) / (a.Volatility * t * math.Sqrt(2*math.Pi)) * math.Exp(-miss*miss/2-a.Rate*t)
	}
	return Integral(passage, 0, math.Sqrt(maturity), math.Abs(distance)/a.Volatility/2)
}

// Extreme is the mean of the highest spot up to the maturity for a call, and of the lowest for a put.
func (a Asset) Extreme(side Side, maturity float64) Answer {
	drift, _, reach := a.logarithms(Corridor{High: math.Inf(1)}, maturity)
	sign, deviation := float64(side), a.Volatility*math.Sqrt(maturity)
	drift *= sign
	beyond := func(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }
	passed := func(y float64) float64 {
		image := math.Exp(2*drift*y/(a.Volatility*a.Volatility) + math.Log(beyond((y+drift*maturity)/deviation)))
		return math.Exp(sign*y) * (beyond((y-drift*maturity)/deviation) + image)
	}
	further := Integral(passed, 0, reach).Times(sign * a.Spot)
	return Answer{a.Spot + further.Value, further.Error}
}
