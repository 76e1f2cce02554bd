package draw

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// heston is an option under Heston's model, with 2κθ/ξ² from 0.02 to 4; Feller's condition needs 1 or more.
func heston(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 15)
	a := s.asset()
	h := exact.Heston{Kappa: s.logUniform(0.2, 6), Theta: s.logUniform(0.01, 0.2), Rho: s.uniform(-0.95, 0.3)}
	h.Variance = round(h.Theta*s.logUniform(0.4, 2.5), 3)
	h.Xi = round(min(math.Sqrt(2*h.Kappa*h.Theta/s.logUniform(0.02, 4)), 2), 2)
	rate, yield := s.number("r", a.Rate), s.number("q", a.Yield)
	kappa, theta, xi := s.number("kappa", h.Kappa), s.number("theta", h.Theta), s.number("xi", h.Xi)
	x, named := "x[1]", s.chance(0.6)
	if named {
		s.x0 = []float64{a.Spot, h.Variance}
		s.dynamics = []string{
			"model: heston", "rate: " + rate, "dividend: " + yield,
			"kappa: " + kappa, "theta: " + theta, "xi: " + xi, "rho: " + decimal(h.Rho),
		}
	} else {
		p := s.pair(a.Spot, h.Variance)
		var v string
		x, v = p.names()
		root := s.root(v)
		drift := p.formulas(fmt.Sprintf("(%s - %s)*%s", rate, yield, x), fmt.Sprintf("%s*(%s - %s)", kappa, theta, v))
		s.general(drift, p.formulas(root+"*"+x, xi+"*"+root))
		s.dynamics = append(s.dynamics, "correlation: "+decimal(h.Rho))
	}
	s.discountAt(rate, named)
	law := exact.Lognormal{Forward: a.Law(maturity).Forward, Deviation: h.Deviation(maturity)}
	side, strike := s.side(), strikeAt(law, 0.75*s.moneyness())
	s.trade(s.struck(side, x, strike))
	discount := math.Exp(-a.Rate * maturity)
	return h.Option(side, law.Forward, strike, maturity).Times(discount), discount * law.Option(exact.Call, law.Forward)
}

// root spells the square root of a coordinate that may touch 0.
func (s *sheet) root(x string) string {
	return fmt.Sprintf(pick(s.random, "sqrt(max(%s, 0))", "sqrt(max(%s, 0))", "sqrt(abs(%s))", "max(%s, 0)^0.5"), x)
}

// localVolatility is an option on a forward that is displaced lognormal, CEV or normal.
func localVolatility(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 20)
	a := s.asset()
	s.x0 = []float64{a.Spot}
	s.discountAt(s.number("r", a.Rate), false)
	law := exact.Lognormal{Forward: a.Spot, Deviation: a.Law(maturity).Deviation}
	side, z := s.side(), s.moneyness()
	var strike float64
	var diffusion string
	var value exact.Answer
	switch s.IntN(3) {
	case 0:
		shift := round(a.Spot*s.logUniform(0.1, 3), 2)
		law.Forward += shift
		strike = tidy(strikeAt(law, z) - shift)
		diffusion = fmt.Sprintf("%s*(x + %s)", s.number("vol", a.Volatility), s.number("shift", shift))
		value = exact.Closed(law.Option(side, strike+shift))
	case 1:
		beta := pick(s.random, 0.3, 0.5, 0.5, 0.7, 0.8)
		sigma := round(a.Volatility*math.Pow(a.Spot, 1-beta), 3)
		strike = strikeAt(law, 0.75*z)
		diffusion = fmt.Sprintf("%s*max(x, 0)^%s", s.number("sigma", sigma), s.number("beta", beta))
		value = exact.CEV(side, a.Spot, strike, maturity, sigma, beta)
	default:
		sigma := round(a.Volatility*a.Spot, 3)
		s.x0[0] *= pick(s.random, 1.0, 1, 0, -1)
		normal := exact.Normal{Mean: s.x0[0], Deviation: sigma * math.Sqrt(maturity)}
		strike = normalStrike(normal, z)
		diffusion = s.number("sigma", sigma)
		value = exact.Closed(normal.Option(side, strike))
	}
	s.dynamics = []string{"diffusion: " + diffusion}
	s.trade(s.struck(side, s.lone(), strike))
	discount := math.Exp(-a.Rate * maturity)
	return value.Times(discount), discount * law.Option(exact.Call, law.Forward)
}

func normalStrike(law exact.Normal, z float64) float64 {
	return snap(law.Mean+z*law.Deviation, law.Deviation/20)
}
