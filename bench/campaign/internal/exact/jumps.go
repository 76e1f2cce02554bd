package exact

import "math"

// Jumps multiply the spot by a lognormal factor, at the rate Intensity.
type Jumps struct{ Intensity, Mean, SD float64 }

// Growth is the rate at which they raise the mean of the spot.
func (j Jumps) Growth() float64 { return j.Intensity * math.Expm1(j.Mean+j.SD*j.SD/2) }

// Merton is the European option on an asset whose drift makes up for its jumps: a sum over their number.
func (a Asset) Merton(side Side, strike, maturity float64, j Jumps) Answer {
	law, expected := a.Law(maturity), j.Intensity*maturity
	sum, chance := 0.0, math.Exp(-expected)
	for n := 0.0; n < 60+3*expected; n++ {
		forward := law.Forward * math.Exp(n*(j.Mean+j.SD*j.SD/2)-j.Growth()*maturity)
		sum += chance * Lognormal{forward, math.Sqrt(law.Deviation*law.Deviation + n*j.SD*j.SD)}.Option(side, strike)
		chance *= expected / (n + 1)
	}
	return Closed(math.Exp(-a.Rate*maturity) * sum)
}

// GeometricFixings is the law of the geometric mean of the spot at T/n, 2T/n, …, T.
func (a Asset) GeometricFixings(maturity float64, fixings int) Lognormal {
	n, variance := float64(fixings), a.Volatility*a.Volatility
	mean := (a.Rate - a.Yield - variance/2) * maturity * (n + 1) / (2 * n)
	variance *= maturity * (n + 1) * (2*n + 1) / (6 * n * n)
	return Lognormal{a.Spot * math.Exp(mean+variance/2), math.Sqrt(variance)}
}
