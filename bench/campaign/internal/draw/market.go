package draw

import (
	"fmt"
	"math"
	"strings"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// A market is correlated lognormal assets that share a rate.
type market struct {
	assets      []exact.Asset
	correlation [][]float64
}

// asset draws one for the sheet's maturity.
func (s *sheet) asset() exact.Asset {
	return exact.Asset{Spot: s.spot(), Rate: s.rate(), Yield: s.yield(), Volatility: s.volatility(s.maturity)}
}

// market draws n assets, which are alike in three draws of ten. Their spots are close enough to compete.
func (s *sheet) market(n int) market {
	first, alike := s.asset(), s.chance(0.3)
	m := market{[]exact.Asset{first}, s.correlation(n)}
	for len(m.assets) < n {
		a := first
		if !alike {
			a.Spot = round(a.Spot*math.Exp(s.uniform(-0.5, 0.5)*first.Law(s.maturity).Deviation), 4)
			a.Yield, a.Volatility = s.yield(), s.volatility(s.maturity)
		}
		m.assets = append(m.assets, a)
	}
	return m
}

// state writes the start, the dynamics and the discount of a market.
func (s *sheet) state(m market) {
	var yields, volatilities []float64
	for _, a := range m.assets {
		s.x0 = append(s.x0, a.Spot)
		yields, volatilities = append(yields, a.Yield), append(volatilities, a.Volatility)
	}
	rate := s.number("r", m.assets[0].Rate)
	named := s.chance(0.55)
	switch {
	case named:
		s.dynamics = []string{"model: black-scholes", "rate: " + rate, "volatility: " + list(volatilities)}
		if list(yields) != "0" {
			s.dynamics = append(s.dynamics, "dividend: "+list(yields))
		}
	case s.chance(0.6):
		s.general(fmt.Sprintf("(%s - %s)*x", rate, s.vector("q", yields)), s.vector("vol", volatilities)+"*x")
	default:
		var drifts, diffusions []string
		for j, a := range m.assets {
			drifts = append(drifts, decimal(tidy(a.Rate-a.Yield))+"*"+coordinate(j))
			diffusions = append(diffusions, coordinate(j)+"*"+decimal(a.Volatility))
		}
		s.general(formulas(drifts...), formulas(diffusions...))
	}
	s.correlate(m.correlation)
	s.discountAt(rate, named)
}

// geometric states a market, and returns its geometric mean, which may be weighted, with a formula for it.
func (s *sheet) geometric(m market) (exact.Asset, string) {
	s.state(m)
	n := len(m.assets)
	if n == 1 {
		return m.assets[0], s.lone()
	}
	weights := several(n, func() float64 { return 1 / float64(n) })
	spellings := []string{"exp(mean(log(x)))", "exp(sum(log(x))/d)", "prod(x^(1/d))"}
	// The plain product is left to baskets for which it stays far inside the range of float32.
	if float64(n)*(math.Abs(math.Log10(m.assets[0].Spot))+2) < 25 {
		spellings = append(spellings, "prod(x)^(1/d)")
	}
	if s.chance(0.3) {
		weights = s.weights(n)
		factors := make([]string, n)
		for j, w := range weights {
			factors[j] = coordinate(j) + "^" + decimal(w)
		}
		spellings = []string{"(" + strings.Join(factors, "*") + ")"}
		if !s.inline {
			spellings = []string{fmt.Sprintf("exp(dot(%s, log(x)))", s.vector("weights", weights))}
		}
	}
	return exact.Product(m.assets, weights, m.correlation), s.let("basket", pick(s.random, spellings...))
}

// weights are positive multiples of 5% that sum to 1.
func (r random) weights(n int) []float64 {
	const lots = 20 // of 5% each
	counts := several(n, func() float64 { return 1 })
	for range lots - n {
		counts[r.IntN(n)]++
	}
	for j := range counts {
		counts[j] /= lots
	}
	return counts
}

// atTheMoney is the price of a call that is struck at the forward.
func atTheMoney(a exact.Asset, maturity float64) float64 {
	return a.European(exact.Call, a.Law(maturity).Forward, maturity)
}
