package exact

import "math"

// CertaintyEquivalent is −log(E exp(−aversion·g(Z)))/aversion for a standard normal Z, where g is smooth
// between the kinks. By Cole and Hopf's transform it solves the equation with the driver −aversion·|z|²/2.
func CertaintyEquivalent(g func(float64) float64, aversion float64, kinks ...float64) Answer {
	const tilted = 2 * reach // the exponential moves the mass away from 0
	weighted := func(z float64) float64 { return density(z) * math.Exp(-aversion*g(z)) }
	return logarithm(Integral(weighted, -tilted, tilted, kinks...)).Times(-1 / aversion)
}

// RadialEquivalent is CertaintyEquivalent for g(|Z|), where Z has dim independent coordinates.
func RadialEquivalent(g func(float64) float64, aversion float64, dim int) Answer {
	n := float64(dim)
	norm := math.Pow(2, n/2-1) * math.Gamma(n/2)
	weighted := func(r float64) float64 { return math.Pow(r, n-1) * math.Exp(-r*r/2-aversion*g(r)) / norm }
	return logarithm(Integral(weighted, 0, math.Sqrt(n)+2*reach, 1)).Times(-1 / aversion)
}

func logarithm(a Answer) Answer { return Answer{math.Log(a.Value), a.Error / a.Value} }

// Burgers solves ∂u/∂t + u ∂u/∂x = ½ sigma² ∂²u/∂x² at (t, x), from u(0, ·) = g, by Cole and Hopf's
// transform. The primitive is that of g, and bound is at least |g|.
func Burgers(g, primitive func(float64) float64, bound, sigma, t, x float64) Answer {
	spread := bound*t + reach*sigma*math.Sqrt(t)
	exponent := func(y float64) float64 { return -((x-y)*(x-y)/(2*t) + primitive(y)) / (sigma * sigma) }
	return refined(func(resolution int) float64 {
		rule := nodes(x-spread, x+spread, 100*resolution)
		largest := math.Inf(-1)
		for _, n := range rule {
			largest = max(largest, exponent(n.x))
		}
		sum, total := 0.0, 0.0
		for _, n := range rule {
			weight := n.weight * math.Exp(exponent(n.x)-largest)
			sum += weight * g(n.x)
			total += weight
		}
		return sum / total
	})
}
