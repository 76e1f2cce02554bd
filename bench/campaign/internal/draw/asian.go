package draw

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// averaged writes an asset and the running integral of a function of it, which has no noise of its own.
// It returns the asset and a formula for the average. One asset in four has little noise or none.
func (s *sheet) averaged(function string) (exact.Asset, string) {
	s.expire(7*day, 10)
	a := s.asset()
	if s.chance(0.25) {
		a.Volatility = pick(s.random, 0, s.logUniform(0.002, 0.05), s.logUniform(0.002, 0.05))
	}
	p := s.pair(a.Spot, 0)
	x, average := p.names()
	growth := fmt.Sprintf(function, x)
	if s.chance(0.6) {
		growth += "/T"
	} else {
		average += "/T"
	}
	rate := s.number("r", a.Rate)
	drift := fmt.Sprintf("(%s - %s)*%s", rate, s.number("q", a.Yield), x)
	s.general(p.formulas(drift, growth), p.formulas(s.number("vol", a.Volatility)+"*"+x, "0"))
	s.discountAt(rate, false)
	return a, average
}

// averageOption writes an option on an average that has about the given law. Without noise it is 0.5% to 5%
// in the money, and its scale is its value.
func (s *sheet) averageOption(average string, law exact.Lognormal) (side exact.Side, strike, scale float64) {
	side = s.side()
	if law.Deviation == 0 {
		strike = round(law.Forward*(1-float64(side)*s.logUniform(0.005, 0.05)), 4)
		scale = law.Option(side, strike)
	} else {
		strike = strikeAt(law, s.moneyness())
		scale = law.Option(side, law.Forward)
	}
	s.trade(s.struck(side, average, strike))
	return side, strike, scale
}

func geometricAsian(s *sheet) (exact.Answer, float64) {
	a, average := s.averaged("log(%s)")
	law, discount := a.GeometricAverage(s.maturity), math.Exp(-a.Rate*s.maturity)
	side, strike, scale := s.averageOption("exp("+average+")", law)
	return exact.Closed(discount * law.Option(side, strike)), discount * scale
}

func arithmeticAsian(s *sheet) (exact.Answer, float64) {
	a, average := s.averaged("%s")
	law := a.GeometricAverage(s.maturity)
	law.Forward = a.MeanAverage(s.maturity)
	side, strike, scale := s.averageOption(average, law)
	return a.Asian(side, strike, s.maturity), math.Exp(-a.Rate*s.maturity) * scale
}
