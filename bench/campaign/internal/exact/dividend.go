package exact

import "math"

// Dividend is an amount of cash that leaves the spot at an even pace between two close times.
type Dividend struct{ From, To, Amount float64 }

// WithDividends is the European option on an asset that also pays the dividends, in order of time.
//
// Each is taken to be paid at the middle of its window. That overstates the variance of the spot by
// Amount² σ² (To − From)/6, and Error includes several times what this does at the money.
func (a Asset) WithDividends(side Side, strike, maturity float64, dividends []Dividend) Answer {
	answer := refined(func(resolution int) float64 {
		rule := nodes(-reach, reach, 8*resolution)
		var mean func(spot, now float64, left []Dividend) float64
		mean = func(spot, now float64, left []Dividend) float64 {
			rest := Asset{spot, a.Rate, a.Yield, a.Volatility}
			if len(left) == 0 {
				return rest.Law(maturity-now).Option(side, strike)
			}
			paid := (left[0].From + left[0].To) / 2
			law := rest.Law(paid - now)
			sum := 0.0
			for _, n := range rule {
				sum += n.weight * density(n.x) * mean(law.At(n.x)-left[0].Amount, paid, left[1:])
			}
			return sum
		}
		return math.Exp(-a.Rate*maturity) * mean(a.Spot, 0, dividends)
	})
	atTheMoney := a.European(Call, a.Law(maturity).Forward, maturity)
	for _, d := range dividends {
		share := d.Amount / a.Spot
		answer.Error += atTheMoney * share * share * (d.To - d.From) / maturity / 3
	}
	return answer
}
