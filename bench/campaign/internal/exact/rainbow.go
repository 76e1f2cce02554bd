package exact

import "math"

// Rainbow is the undiscounted option on the best, or else the worst, of some lognormal quantities
// whose logarithms have the correlations loadings[j]·loadings[k].
//
// Given the common factor they are independent, so the distribution of the extreme is one integral
// of a product. A call is the integral of P(extreme > s) above the strike, and a put that of
// P(extreme < s) below it.
func Rainbow(laws []Lognormal, loadings []float64, best bool, side Side, strike float64) Answer {
	direction := -1.0
	if best {
		direction = 1
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, l := range laws {
		low = min(low, math.Log(l.At(-reach)))
		high = max(high, math.Log(l.At(reach+l.Deviation)))
	}
	if side == Call {
		low = math.Log(strike)
	} else {
		high = math.Log(strike)
	}
	breaks := rainbowBreaks(laws, low, high)
	offsets, slopes := make([]float64, len(laws)), make([]float64, len(laws))
	return refined(func(resolution int) float64 {
		step := 0.3 / float64(resolution) // of the trapezoidal rule over the factor
		return integrate(func(level float64) float64 {
			for j, l := range laws {
				own := math.Sqrt(1 - loadings[j]*loadings[j])
				offsets[j] = direction * (level - math.Log(l.At(0))) / (l.Deviation * own)
				slopes[j] = direction * loadings[j] / own
			}
			chance := 0.0
			for factor := -reach + step/2; factor < reach; factor += step {
				none := 1.0 // the chance that no quantity is beyond the level
				for j := range laws {
					none *= cdf(offsets[j] - slopes[j]*factor)
				}
				if float64(side) == direction {
					none = 1 - none
				}
				chance += step * density(factor) * none
			}
			return chance * math.Exp(level)
		}, low, high, resolution, breaks...)
	})
}

// rainbowBreaks divides the logarithms from low to high so that, near the mass of any law, no panel is
// wider than two of its deviations.
func rainbowBreaks(laws []Lognormal, low, high float64) []float64 {
	var breaks []float64
	for level := low; level < high; {
		width := math.Inf(1)
		for _, l := range laws {
			width = min(width, max(2*l.Deviation, math.Abs(level-math.Log(l.At(0)))/2))
		}
		level += width
		breaks = append(breaks, level)
	}
	return breaks
}
