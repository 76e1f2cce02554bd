package draw

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// cir is a bond, or an option on one, under a square-root short rate with 2κθ/σ² from 0.1 to 10.
func cir(s *sheet) (exact.Answer, float64) {
	c := exact.CIR{Rate: s.logUniform(0.002, 0.12), Kappa: s.logUniform(0.05, 3), Theta: s.logUniform(0.01, 0.1)}
	c.Sigma = round(math.Sqrt(2*c.Kappa*c.Theta/s.logUniform(0.1, 10)), 2)
	maturity := s.expire(30*day, 20)
	s.x0 = []float64{c.Rate}
	drift := fmt.Sprintf("%s*(%s - x)", s.number("kappa", c.Kappa), s.number("theta", c.Theta))
	s.general(drift, s.number("sigma", c.Sigma)+"*"+s.root("x"))
	x := s.lone()
	s.discountAt(x, false)
	if s.chance(0.4) {
		s.trade("1")
		return exact.Closed(c.Bond(maturity)), c.Bond(maturity)
	}
	life := pick(s.random, 0.5, 1, 2, 5, 10)
	a, b := c.Affine(life)
	bond := s.let("bond", fmt.Sprintf("%s*exp(-%s*%s)", s.number("A", round(a, 10)), s.number("B", round(b, 10)), x))
	// The strike is the bond's price at a rate from half to twice the forward one, so that it can be reached.
	forward := c.Bond(maturity+life) / c.Bond(maturity)
	rate := math.Log(a/forward) / b
	spread := min(c.Sigma*math.Sqrt(exact.Decay(2*c.Kappa, maturity)/rate), 0.5)
	strike := snap(a*math.Exp(-b*rate*math.Exp(0.7*spread*s.moneyness())), forward*b*rate*spread/20)
	side := s.side()
	s.trade(s.struck(side, bond, strike))
	return c.BondOption(side, strike, maturity, life), c.BondOption(exact.Call, forward, maturity, life).Value
}

// revert writes independent drifts toward a level, with correlated noise.
func (s *sheet) revert(factors []exact.Reverting, correlation [][]float64) {
	var kappas, thetas, sigmas []float64
	for _, f := range factors {
		s.x0 = append(s.x0, f.Start)
		kappas, thetas, sigmas = append(kappas, f.Kappa), append(thetas, f.Theta), append(sigmas, f.Sigma)
	}
	kappa, theta := s.vector("kappa", kappas), s.vector("theta", thetas)
	spelling := pick(s.random, "%[1]s*(%[2]s - x)", "-%[1]s*(x - %[2]s)", "%[1]s*%[2]s - %[1]s*x")
	s.general(fmt.Sprintf(spelling, kappa, theta), list(sigmas))
	s.correlate(correlation)
}

// ornsteinUhlenbeck is an option on a sum of reverting prices, or on one that reverts to another.
// Speeds reach 100 a year, which is stiff.
func ornsteinUhlenbeck(s *sheet) (exact.Answer, float64) {
	maturity, level, rate := s.expire(7*day, 20), s.spot(), s.rate()
	factor := func() exact.Reverting {
		f := exact.Reverting{Start: round(level*s.uniform(0.6, 1.4), 3), Kappa: s.logUniform(0.1, 100), Theta: level}
		f.Sigma = round(level*s.logUniform(0.05, 0.5)*math.Sqrt(max(2*f.Kappa, 1)), 2)
		return f
	}
	var law exact.Normal
	var x string
	if s.chance(0.35) {
		follower, leader, rho := factor(), factor(), s.uniform(-0.9, 0.9)
		leader.Kappa = round(follower.Kappa/s.logUniform(1.5, 100), 2)
		leader.Sigma = round(level*s.logUniform(0.05, 0.5), 2)
		p := s.pair(follower.Start, leader.Start)
		var led string
		x, led = p.names()
		s.general(p.formulas(
			fmt.Sprintf("%s*(%s - %s)", s.number("fast", follower.Kappa), led, x),
			fmt.Sprintf("%s*(%s - %s)", s.number("slow", leader.Kappa), s.number("theta", level), led),
		), p.formulas(decimal(follower.Sigma), decimal(leader.Sigma)))
		s.dynamics = append(s.dynamics, "correlation: "+decimal(rho))
		law = exact.Follower(follower.Start, follower.Kappa, follower.Sigma, rho, leader, maturity)
	} else {
		factors := make([]exact.Reverting, s.dimension(1))
		for j := range factors {
			factors[j] = factor()
		}
		correlation := s.correlation(len(factors))
		s.revert(factors, correlation)
		weights := several(len(factors), func() float64 { return 1 / float64(len(factors)) })
		x = "mean(x)"
		if len(factors) > 1 && s.chance(0.5) {
			weights = several(len(factors), func() float64 { return pick(s.random, -1, -0.5, 0.25, 0.5, 1, 2) })
			x = fmt.Sprintf("dot(%s, x)", s.vector("weights", weights))
		}
		law = exact.Sum(factors, weights, correlation, maturity)
	}
	s.discountAt(s.number("r", rate), false)
	side, strike := s.side(), normalStrike(law, s.moneyness())
	s.trade(s.struck(side, x, strike))
	discount := math.Exp(-rate * maturity)
	return exact.Closed(discount * law.Option(side, strike)), discount * law.Option(side, law.Mean)
}

// hullWhite is a bond, or an option on one, under a normal short rate of one to three factors. With one,
// the level may move with time.
func hullWhite(s *sheet) (exact.Answer, float64) {
	maturity, life := s.expire(30*day, 20), pick(s.random, 1.0, 2, 5, 10)
	factors := make([]exact.Reverting, pick(s.random, 1, 1, 1, 2, 2, 3))
	exposures := make([]float64, len(factors))
	for j := range factors {
		factors[j] = exact.Reverting{Kappa: s.logUniform(0.02, 5), Sigma: s.logUniform(0.003, 0.025)}
		exposures[j] = round(exact.Decay(factors[j].Kappa, life), 6)
	}
	first := &factors[0]
	first.Start, first.Theta = s.uniform(-0.01, 0.08), s.uniform(0, 0.07)
	correlation := s.correlation(len(factors))
	bond, law := exact.Vasicek(factors, correlation, exposures, maturity)
	rate := "sum(x)"
	if len(factors) == 1 {
		rate = s.lone()
	}
	if len(factors) == 1 && s.chance(0.5) {
		// A level that rises by slope·t adds slope·(t − Decay(t)) to the rate.
		slope := round(s.uniform(-0.01, 0.04)/max(maturity, 2), 2)
		lag := maturity - exact.Decay(first.Kappa, maturity)
		bond *= math.Exp(-slope * (maturity*maturity/2 - lag/first.Kappa))
		law.Forward *= math.Exp(-exposures[0] * slope * lag)
		s.x0 = []float64{first.Start}
		kappa, theta := s.number("kappa", first.Kappa), s.number("theta", first.Theta)
		s.general(fmt.Sprintf("%s*(%s + %s*t - x)", kappa, theta, s.number("slope", slope)), decimal(first.Sigma))
	} else {
		s.revert(factors, correlation)
	}
	s.discountAt(rate, false)
	if s.chance(0.3) {
		s.trade("1")
		return exact.Closed(bond), bond
	}
	a := round(math.Exp(-first.Theta*(life-exposures[0])), 6)
	law.Forward *= a
	underlying := s.let("bond", fmt.Sprintf("%s*exp(-dot(%s, x))", s.number("A", a), s.vector("B", exposures)))
	side, strike := s.side(), strikeAt(law, s.moneyness())
	s.trade(s.struck(side, underlying, strike))
	return exact.Closed(bond * law.Option(side, strike)), bond * law.Option(side, law.Forward)
}
