package draw

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// A curve is a function of t, with its formula, which needs no brackets, and the times at which it turns.
type curve struct {
	formula string
	at      func(t float64) float64
	breaks  []float64
}

func (s *sheet) flat(name string, level float64) curve {
	return curve{formula: s.number(name, level), at: func(float64) float64 { return level }}
}

// during spells the condition that t is in a window.
func (s *sheet) during(from, to string) string {
	return fmt.Sprintf(pick(s.random, "t >= %s and t < %s", "%s < t and t <= %s", "(t > %s)*(t < %s)"), from, to)
}

// eventful draws a curve that leaves its base by a jump, for a window, or in a smooth bump. A window or
// a bump lasts from an hour to ten days, and at least T/2000. Peak gives the other level, from the share
// of the maturity that it lasts.
func (s *sheet) eventful(name string, base float64, peak func(share float64) float64) curve {
	from := round(s.maturity*s.uniform(0.03, 0.85), 3)
	length := round(min(max(s.logUniform(day/24, 10*day), s.maturity/2000), s.maturity/10), 2)
	to, usual := tidy(from+length), s.number(name+"0", base)
	var c curve
	switch s.IntN(4) {
	case 0:
		level := round(peak(1-from/s.maturity), 3)
		to = s.maturity
		c.formula = fmt.Sprintf("where(t < %s, %s, %s)", decimal(from), usual, s.number(name+"1", level))
		c.at, c.breaks = window(from, to, base, level), []float64{from}
	case 1:
		rise := round(peak(length/s.maturity)-base, 3)
		bump := fmt.Sprintf("exp(-((t - %s)/%s)^2)", decimal(from), decimal(length/2))
		c.formula = fmt.Sprintf("(%s + %s*%s)", usual, s.number(name+"1", rise), bump)
		c.at = func(t float64) float64 { return base + rise*math.Exp(-4*(t-from)*(t-from)/(length*length)) }
		c.breaks = []float64{from - 3*length, from + 3*length}
	default:
		level := round(peak(length/s.maturity), 3)
		condition := s.during(decimal(from), decimal(to))
		c.formula = fmt.Sprintf("where(%s, %s, %s)", condition, s.number(name+"1", level), usual)
		c.at, c.breaks = window(from, to, base, level), []float64{from, to}
	}
	c.formula = s.let(name, c.formula)
	return c
}

func window(from, to, outside, inside float64) func(float64) float64 {
	return func(t float64) float64 {
		if from <= t && t < to {
			return inside
		}
		return outside
	}
}

// termStructure is an option whose volatility, yield or rate, or all three, have an event.
func termStructure(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 20)
	a := s.asset()
	s.x0 = []float64{a.Spot}
	// An event adds 3% to 100% to the variance, or moves the forward or the discount by up to 10%.
	moreVariance := func(share float64) float64 { return a.Volatility * math.Sqrt(1+s.logUniform(0.03, 1)/share) }
	shift := min(0.1, a.Law(maturity).Deviation)
	shifted := func(base float64) func(float64) float64 {
		return func(share float64) float64 { return base + s.uniform(0.1, 1)*shift/(share*maturity) }
	}
	kind := pick(s.random, "vol", "vol", "q", "r", "all")
	term := func(name string, base float64, peak func(float64) float64) curve {
		if kind == name || kind == "all" {
			return s.eventful(name, base, peak)
		}
		return s.flat(name, base)
	}
	volatility := term("vol", a.Volatility, moreVariance)
	yield, rate := term("q", a.Yield, shifted(a.Yield)), term("r", a.Rate, shifted(a.Rate))
	s.general(fmt.Sprintf("(%s - %s)*x", rate.formula, yield.formula), volatility.formula+"*x")
	s.discountAt(rate.formula, false)

	mean := func(c curve, power float64) float64 {
		f := func(t float64) float64 { return math.Pow(c.at(t), power) }
		return exact.Integral(f, 0, maturity, c.breaks...).Value / maturity
	}
	even := a // the asset with constant coefficients that has the same law at the maturity
	even.Rate, even.Yield, even.Volatility = mean(rate, 1), mean(yield, 1), math.Sqrt(mean(volatility, 2))
	side, strike := s.side(), strikeAt(even.Law(maturity), s.moneyness())
	s.trade(s.struck(side, s.lone(), strike))
	return exact.Closed(even.European(side, strike, maturity)), atTheMoney(even, maturity)
}

// runningReward is an option that also pays cash, a share of the spot or its payoff at a rate with an event.
func runningReward(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 20)
	a, x := s.geometric(s.market(pick(s.random, 1, 1, 2, 3)))
	side, strike := s.side(), strikeAt(a.Law(maturity), s.moneyness())
	payoff, scale := s.let("payoff", s.struck(side, x, strike)), atTheMoney(a, maturity)
	s.trade(payoff)

	paid, worth := "*"+payoff, func(t float64) float64 { return a.European(side, strike, t) }
	size := 1.0 // of the whole reward, in units of what is paid, so that it matters as much as the option
	switch s.IntN(3) {
	case 0:
		paid, worth, size = "", func(t float64) float64 { return math.Exp(-a.Rate * t) }, scale
	case 1:
		paid, worth, size = "*"+x, func(t float64) float64 { return a.Spot * math.Exp(-a.Yield*t) }, scale/a.Spot
	}
	base := pick(s.random, 0, round(size*s.uniform(0.1, 1)/maturity, 2))
	pace := s.eventful("pace", base, func(share float64) float64 {
		return base + size*s.logUniform(0.05, 2)/(share*maturity)
	})
	s.driver = append(s.driver, s.scaled(pace.formula+paid))
	// The price of an option grows like the root of t, which the early breaks resolve.
	breaks := append([]float64{maturity / 1000, maturity / 30}, pace.breaks...)
	value := exact.Integral(func(t float64) float64 { return pace.at(t) * worth(t) }, 0, maturity, breaks...)
	value.Value += a.European(side, strike, maturity)
	value.Error += exact.Closed(value.Value).Error
	return value, scale
}

// cashDividend is an option on an asset that pays one or two dividends, each as a drift during one day.
func cashDividend(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 5)
	a := s.asset()
	a.Yield = 0
	s.x0 = []float64{a.Spot}
	rate := s.number("r", a.Rate)
	drift, net := rate+"*x", a
	dividends := make([]exact.Dividend, 1+s.IntN(2))
	for k := range dividends {
		first := math.Floor((float64(k) + s.uniform(0.1, 0.8)) / float64(len(dividends)) * maturity / day)
		amount := round(a.Spot*s.logUniform(0.003, 0.06), 2)
		dividends[k] = exact.Dividend{From: first * day, To: (first + 1) * day, Amount: amount}
		condition := s.during(decimal(first)+"/365", decimal(first+1)+"/365")
		drift += fmt.Sprintf(" - where(%s, %s*365, 0)", condition, s.number(fmt.Sprint("cash", k+1), amount))
		net.Spot -= amount * math.Exp(-a.Rate*first*day)
	}
	s.general(drift, s.number("vol", a.Volatility)+"*x")
	s.discountAt(rate, false)
	side, strike := s.side(), strikeAt(net.Law(maturity), s.moneyness())
	s.trade(s.struck(side, s.lone(), strike))
	return a.WithDividends(side, strike, maturity, dividends), atTheMoney(net, maturity)
}
