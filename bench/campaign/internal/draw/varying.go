package draw

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// The families here have params that vary.

// movingAsset draws one whose volatility may double, and still be at most 1 and 1.5/√T.
func (s *sheet) movingAsset() exact.Asset {
	a := s.asset()
	a.Volatility = s.logUniform(0.08, min(0.5, 0.75/math.Sqrt(s.maturity)))
	return a
}

// movingMarket states n assets under the params vol, r, and if there are several, rho. It returns them at any values of
// these, with their correlation. The rate stays above the given least.
func (s *sheet) movingMarket(n int, leastRate float64) func(values) market {
	first := s.movingAsset()
	first.Rate = max(first.Rate, leastRate)
	assets, volatilities := []exact.Asset{first}, []float64{first.Volatility}
	for len(assets) < n {
		a := first
		a.Spot, a.Volatility = round(a.Spot*s.uniform(0.9, 1.1), 4), s.movingAsset().Volatility
		assets, volatilities = append(assets, a), append(volatilities, a.Volatility)
	}
	for _, a := range assets {
		s.x0 = append(s.x0, a.Spot)
	}
	s.positive("vol", volatilities...)
	s.around("r", first.Rate, 0.04, leastRate, 1)
	named := s.chance(0.6)
	if named {
		s.dynamics = []string{"model: black-scholes", "rate: r", "dividend: " + decimal(first.Yield), "volatility: vol"}
	} else {
		s.general("(r - "+decimal(first.Yield)+")*x", "vol*x")
	}
	s.discountAt("r", named)
	if n > 1 {
		s.around("rho", s.uniform(0, 0.7), 0.5, round(-0.5/float64(n-1), 2), 0.9)
		s.dynamics = append(s.dynamics, "correlation: rho")
	}
	return func(v values) market {
		m := market{correlation: matrix(n, func(int, int) float64 { return 1 })}
		if n > 1 {
			m.correlation = matrix(n, func(int, int) float64 { return v.one("rho") })
		}
		for j, a := range assets {
			a.Rate, a.Volatility = v.one("r"), v["vol"][j]
			m.assets = append(m.assets, a)
		}
		return m
	}
}

// movingBasket is movingMarket for its geometric mean, with a formula for that.
func (s *sheet) movingBasket(n int, leastRate float64) (basket func(values) exact.Asset, x string) {
	at, x := s.movingMarket(n, leastRate), "x"
	if n > 1 {
		x = s.let("basket", pick(s.random, "exp(mean(log(x)))", "prod(x^(1/d))"))
	}
	return func(v values) exact.Asset {
		m := at(v)
		return exact.Product(m.assets, several(n, func() float64 { return 1 / float64(n) }), m.correlation)
	}, x
}

// movingStrike writes the param strike, within a deviation of the median, and up to one more to each side.
func (s *sheet) movingStrike(law exact.Lognormal) {
	z := s.uniform(-1, 1)
	s.input("strike", strikeAt(law, z-s.uniform(0.25, 1)), strikeAt(law, z+s.uniform(0.25, 1)), strikeAt(law, z))
}

const anyRate = -0.01

// european writes a call or a put on the geometric mean of n assets.
func (s *sheet) european(n int) (exact.Answer, float64) {
	maturity := s.expire(7*day, 10)
	basket, x := s.movingBasket(n, anyRate)
	side := s.side()
	s.movingStrike(basket(s.given).Law(maturity))
	s.trade(s.option(side, x, "strike"))
	return s.priced(func(v values) exact.Answer {
		return exact.Closed(basket(v).European(side, v.one("strike"), maturity))
	}), atTheMoney(basket(s.given), maturity)
}

func varyVanilla(s *sheet) (exact.Answer, float64) { return s.european(1) }

// varyBasket is an option on a geometric basket of up to 10 assets, or to exchange one of two for the other.
func varyBasket(s *sheet) (exact.Answer, float64) {
	if s.chance(0.6) {
		return s.european(pick(s.random, 2, 3, 5, 10))
	}
	maturity := s.expire(30*day, 10)
	at := s.movingMarket(2, anyRate)
	s.spans = slices.DeleteFunc(s.spans, func(r span) bool { return r.name == "r" }) // the price does not depend on it
	s.trade(s.option(exact.Call, "x[1]", "x[2]"))
	margrabe := func(v values) exact.Answer {
		m := at(v)
		ratio, second := exact.Product(m.assets, []float64{1, -1}, m.correlation), m.assets[1]
		law := exact.Lognormal{Forward: ratio.Spot, Deviation: ratio.Law(maturity).Deviation}
		return exact.Closed(second.Spot * math.Exp(-second.Yield*maturity) * law.Option(exact.Call, 1))
	}
	return s.priced(margrabe), atTheMoney(at(s.given).assets[0], maturity)
}

// varyBarrier is a knock-out whose level is from half a deviation to two from the spot.
func varyBarrier(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 5)
	asset, x := s.movingBasket(1, anyRate)
	a, side, direction := asset(s.given), s.side(), s.side()
	deviation := a.Law(maturity).Deviation
	level := func(z float64) float64 {
		return snap(a.Spot*math.Exp(float64(direction)*z*deviation), a.Spot*deviation/200)
	}
	near, far := level(s.uniform(0.5, 0.9)), level(s.uniform(1.3, 2))
	s.input("barrier", min(near, far), max(near, far), level(s.uniform(0.9, 1.3)))
	around := exact.Lognormal{Forward: a.Spot, Deviation: deviation / 2}
	if side == direction { // it pays only between the strike and the barrier
		around.Forward *= math.Exp(-float64(side) * deviation)
	}
	s.movingStrike(around)
	s.trade(s.option(side, x, "strike"))
	s.event("during: [0, T]", "stop: true", "if: "+strconv.Quote(s.beyond(direction, x, "barrier")))
	return s.priced(func(v values) exact.Answer {
		return asset(v).KnockOut(side, v.one("strike"), maturity, corridor(direction, v.one("barrier")))
	}), atTheMoney(a, maturity)
}

// varyExercise is an American or a Bermudan put, on one asset or on a geometric basket.
func varyExercise(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 5)
	basket, x := s.movingBasket(pick(s.random, 1, 1, 2, 5), 0.005)
	a := basket(s.given)
	s.movingStrike(exact.Lognormal{Forward: a.Spot, Deviation: a.Law(maturity).Deviation / 2})
	s.buy(s.option(exact.Put, x, "strike"))
	var dates []float64
	exercise, n := "exercise: american", pick(s.random, 0, 0, 0, 4, 6, 12)
	for k := 1; k <= n; k++ {
		dates, exercise = append(dates, maturity*float64(k)/float64(n)), fmt.Sprintf("exercise: {dates: %d}", n)
	}
	s.others = append(s.others, exercise)
	return s.priced(func(v values) exact.Answer {
		a := basket(v)
		a.Yield = max(a.Yield, 0) // a basket's is never negative, but for rounding
		if dates == nil {
			return a.American(exact.Put, v.one("strike"), maturity)
		}
		return a.Bermudan(exact.Put, v.one("strike"), dates)
	}), atTheMoney(a, maturity)
}

// varyHeston has 2κθ/ξ² from 0.3 to 3 at the values under params, so that most ranges lie across Feller's condition.
func varyHeston(s *sheet) (exact.Answer, float64) {
	maturity, a := s.expire(30*day, 5), s.asset()
	kappa, theta := s.logUniform(0.5, 4), s.logUniform(0.02, 0.1)
	variance := round(theta*s.logUniform(0.4, 2.5), 3)
	s.positive("xi", round(min(math.Sqrt(2*kappa*theta/s.logUniform(0.3, 3)), 0.8), 2))
	s.positive("kappa", kappa)
	s.positive("theta", theta)
	s.around("rho", s.uniform(-0.8, 0), 0.5, -0.95, 0.5)
	s.x0 = []float64{a.Spot, variance}
	s.dynamics = []string{
		"model: heston", "rate: " + decimal(a.Rate), "dividend: " + decimal(a.Yield), "kappa: kappa", "theta: theta", "xi: xi", "rho: rho",
	}
	at := func(v values) exact.Heston {
		return exact.Heston{Variance: variance, Kappa: v.one("kappa"), Theta: v.one("theta"), Xi: v.one("xi"), Rho: v.one("rho")}
	}
	law := exact.Lognormal{Forward: a.Law(maturity).Forward, Deviation: at(s.given).Deviation(maturity)}
	side, strike, discount := s.side(), strikeAt(law, s.uniform(-1, 1)), math.Exp(-a.Rate*maturity)
	s.trade(s.struck(side, "x[1]", strike))
	return s.priced(func(v values) exact.Answer {
		return at(v).Option(side, law.Forward, strike, maturity).Times(discount)
	}), discount * law.Option(exact.Call, law.Forward)
}

// varyJumps varies the numbers of Merton's model.
func varyJumps(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 3)
	a := s.movingAsset()
	s.positive("intensity", s.logUniform(0.1, 2))
	s.around("size", s.uniform(-0.25, 0), 0.15, -1, 1)
	s.positive("spread", s.logUniform(0.05, 0.2))
	s.positive("vol", a.Volatility)
	s.x0 = []float64{a.Spot}
	s.dynamics = []string{
		"model: black-scholes", "rate: " + decimal(a.Rate), "dividend: " + decimal(a.Yield), "volatility: vol",
		"jumps: {intensity: intensity, mean: size, sd: spread}",
	}
	side, strike := s.side(), strikeAt(a.Law(maturity), s.uniform(-1, 1))
	s.trade(s.struck(side, s.lone(), strike))
	return s.priced(func(v values) exact.Answer {
		moved := a
		moved.Volatility = v.one("vol")
		return moved.Merton(side, strike, maturity, exact.Jumps{Intensity: v.one("intensity"), Mean: v.one("size"), SD: v.one("spread")})
	}), atTheMoney(a, maturity)
}

// varyReverting is an option on the mean of up to three reverting prices, each with its own speed and noise.
func varyReverting(s *sheet) (exact.Answer, float64) {
	maturity, level, n := s.expire(30*day, 5), s.spot(), 1+s.IntN(3)
	s.x0 = several(n, func() float64 { return round(level*s.uniform(0.8, 1.2), 3) })
	s.positive("kappa", several(n, func() float64 { return round(s.logUniform(0.3, 3)/maturity, 2) })...)
	s.positive("sigma", several(n, func() float64 { return round(level*s.uniform(0.15, 0.4)/math.Sqrt(maturity), 2) })...)
	s.around("level", level, 0.15*level, 0, 2*level)
	s.general("kappa*(level - x)", "sigma")
	if n > 1 {
		s.around("rho", s.uniform(0, 0.6), 0.5, -0.4, 0.9)
		s.dynamics = append(s.dynamics, "correlation: rho")
	}
	law := func(v values) exact.Normal {
		factors, correlation := make([]exact.Reverting, n), [][]float64{{1}}
		for j := range factors {
			factors[j] = exact.Reverting{Start: s.x0[j], Kappa: v["kappa"][j], Theta: v.one("level"), Sigma: v["sigma"][j]}
		}
		if n > 1 {
			correlation = matrix(n, func(int, int) float64 { return v.one("rho") })
		}
		return exact.Sum(factors, several(n, func() float64 { return 1 / float64(n) }), correlation, maturity)
	}
	own := law(s.given)
	side, strike := s.side(), normalStrike(own, s.uniform(-1, 1))
	s.trade(s.struck(side, "mean(x)", strike))
	return s.priced(func(v values) exact.Answer { return exact.Closed(law(v).Option(side, strike)) }), own.Option(exact.Call, own.Mean)
}

// varyDriver is an indifference price: its driver is quadratic in z, with a risk aversion that varies. The payoff is a
// call spread on a Brownian motion.
func varyDriver(s *sheet) (exact.Answer, float64) {
	maturity, size := s.expire(30*day, 5), s.logUniform(0.1, 100)
	s.x0 = []float64{0}
	s.positive("aversion", round(s.logUniform(0.2, 1)/size, 2))
	s.positive("sigma", round(size/math.Sqrt(maturity), 2))
	s.around("cap", round(size*s.uniform(1.5, 2), 2), size/2, 0, math.Inf(1))
	s.dynamics = []string{"diffusion: sigma"}
	s.driver = []string{"-aversion/2*sum(z^2)"}
	s.terminal = "clamp(x, 0, cap)"
	return s.priced(func(v values) exact.Answer {
		aversion, deviation := v.one("aversion"), v.one("sigma")*math.Sqrt(maturity)
		utility := exact.Integral(func(z float64) float64 {
			return math.Exp(-aversion*min(max(deviation*z, 0), v.one("cap"))-z*z/2) / math.Sqrt(2*math.Pi)
		}, -8, 8, 0, v.one("cap")/deviation)
		return exact.Answer{Value: -math.Log(utility.Value) / aversion, Error: utility.Error / utility.Value / aversion}
	}), size / math.Sqrt(2*math.Pi)
}
