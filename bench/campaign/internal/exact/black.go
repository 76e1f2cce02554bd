package exact

import "math"

// Side is the sign of S − K in an option's payoff.
type Side float64

// The two sides.
const (
	Call Side = 1
	Put  Side = -1
)

// Lognormal is a positive quantity with the mean Forward, whose logarithm is normal.
// Its options are not discounted, and keep their relative accuracy in the tails.
type Lognormal struct{ Forward, Deviation float64 }

// Option is Black's formula for E max(±(S − K), 0).
func (l Lognormal) Option(side Side, strike float64) float64 {
	s := float64(side)
	if l.Deviation == 0 || l.Forward <= 0 || strike <= 0 {
		return max(s*(l.Forward-strike), 0)
	}
	d1 := math.Log(l.Forward/strike)/l.Deviation + l.Deviation/2
	return s * (l.Forward*cdf(s*d1) - strike*cdf(s*(d1-l.Deviation)))
}

// Digital is the chance of ending in the money.
func (l Lognormal) Digital(side Side, strike float64) float64 {
	return cdf(float64(side) * (math.Log(l.Forward/strike)/l.Deviation - l.Deviation/2))
}

// AssetOrNothing is the mean of S where it ends in the money, and of 0 elsewhere.
func (l Lognormal) AssetOrNothing(side Side, strike float64) float64 {
	return l.Forward * cdf(float64(side)*(math.Log(l.Forward/strike)/l.Deviation+l.Deviation/2))
}

// At is the value that lies z standard deviations above the median.
func (l Lognormal) At(z float64) float64 {
	return l.Forward * math.Exp(l.Deviation*(z-l.Deviation/2))
}

// Normal is a normally distributed quantity.
type Normal struct{ Mean, Deviation float64 }

// Option is Bachelier's formula for E max(±(X − K), 0).
func (n Normal) Option(side Side, strike float64) float64 {
	d := float64(side) * (n.Mean - strike) / n.Deviation
	return n.Deviation * (d*cdf(d) + density(d))
}

// Asset follows dS = (Rate − Yield) S dt + Volatility S dW, and its options are discounted at Rate.
type Asset struct{ Spot, Rate, Yield, Volatility float64 }

// Law is the distribution of the asset at time t.
func (a Asset) Law(t float64) Lognormal {
	return Lognormal{a.Spot * math.Exp((a.Rate-a.Yield)*t), a.Volatility * math.Sqrt(t)}
}

// European is the formula of Black, Scholes and Merton.
func (a Asset) European(side Side, strike, maturity float64) float64 {
	return math.Exp(-a.Rate*maturity) * a.Law(maturity).Option(side, strike)
}

// Product is the asset Π Sⱼ^powers[j]. The assets must share their rate.
func Product(assets []Asset, powers []float64, correlation [][]float64) Asset {
	spot, logDrift, variance := 1.0, 0.0, 0.0
	for j, a := range assets {
		spot *= math.Pow(a.Spot, powers[j])
		logDrift += powers[j] * (a.Rate - a.Yield - a.Volatility*a.Volatility/2)
		for k, b := range assets {
			variance += powers[j] * powers[k] * a.Volatility * b.Volatility * correlation[j][k]
		}
	}
	rate := assets[0].Rate
	return Asset{spot, rate, rate - logDrift - variance/2, math.Sqrt(variance)}
}
