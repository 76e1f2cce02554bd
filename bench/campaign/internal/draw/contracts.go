package draw

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// The families here have events or memory.

// event adds one, whose keys are whole lines.
func (s *sheet) event(keys ...string) { s.events = append(s.events, "- "+strings.Join(keys, "\n    ")) }

// beyond spells the condition that a number has passed a level, upwards for a call.
func (s *sheet) beyond(side exact.Side, a, level string) string {
	if side == exact.Put {
		a, level = level, a
	}
	return fmt.Sprintf(pick(s.random, "%s >= %s", "%[2]s < %[1]s", "not (%s < %s)", "%s/%s > 1"), a, level)
}

// level is a barrier from a quarter of a deviation to two from the spot, above it for a call.
func (s *sheet) level(a exact.Asset, side exact.Side) float64 {
	deviation := a.Law(s.maturity).Deviation
	return snap(a.Spot*math.Exp(float64(side)*s.uniform(0.25, 2)*deviation), a.Spot*deviation/200)
}

// barrierOption draws an option on one asset or a basket, and a barrier that does not leave it worthless.
func barrierOption(s *sheet) (a exact.Asset, x string, side, direction exact.Side, strike, level float64) {
	maturity := s.expire(7*day, 5)
	a, x = s.geometric(s.market(pick(s.random, 1, 1, 2+s.IntN(4))))
	side, direction = s.side(), s.side()
	level, law := s.level(a, direction), a.Law(maturity)
	strike = strikeAt(law, s.uniform(-1, 1))
	if side == direction && float64(side)*math.Log(level/strike) < law.Deviation/2 {
		strike = snap(level*math.Exp(-float64(side)*law.Deviation), a.Spot*law.Deviation/20)
	}
	return a, x, side, direction, strike, level
}

func corridor(direction exact.Side, level float64) exact.Corridor {
	if direction == exact.Call {
		return exact.Corridor{High: level}
	}
	return exact.Corridor{Low: level, High: math.Inf(1)}
}

func plus(a, b exact.Answer) exact.Answer {
	return exact.Answer{Value: a.Value + b.Value, Error: a.Error + b.Error}
}

// knockOut has one barrier, perhaps with a rebate, or two.
func knockOut(s *sheet) (exact.Answer, float64) {
	a, x, side, direction, strike, level := barrierOption(s)
	s.trade(s.struck(side, x, strike))
	condition := s.beyond(direction, x, s.number("barrier", level))
	within, scale := corridor(direction, level), atTheMoney(a, s.maturity)
	keys, rebate := []string{"during: [0, T]", "stop: true"}, exact.Answer{}
	switch s.IntN(3) {
	case 0:
		amount := round(scale*s.uniform(0.1, 1), 2)
		keys, rebate = append(keys, "pay: "+s.scaled(decimal(amount))), a.Touch(level, s.maturity).Times(amount)
	case 1:
		other := round(a.Spot*math.Exp(-float64(direction)*s.uniform(1.5, 2.5)*a.Law(s.maturity).Deviation), 6)
		condition += " or " + s.beyond(-direction, x, s.number("other", other))
		within = exact.Corridor{Low: min(level, other), High: max(level, other)}
	}
	s.event(append(keys, "if: "+strconv.Quote(condition))...)
	return plus(a.KnockOut(side, strike, s.maturity, within), rebate), scale
}

func knockIn(s *sheet) (exact.Answer, float64) {
	a, x, side, direction, strike, level := barrierOption(s)
	off, on := pick(s.random, 0, 1, -1), 2
	s.memory = append(s.memory, fmt.Sprintf("state: {start: %d, values: [%[1]d, %d]}", off, on))
	s.trade(fmt.Sprintf("(state == %d)*%s", on, s.struck(side, x, strike)))
	s.event("during: [0, T]", "if: "+strconv.Quote(s.beyond(direction, x, s.number("barrier", level))), fmt.Sprintf("set: {state: %d}", on))
	lost := a.KnockOut(side, strike, s.maturity, corridor(direction, level)).Times(-1)
	return plus(exact.Closed(a.European(side, strike, s.maturity)), lost), atTheMoney(a, s.maturity)
}

// lookback sells at the highest spot, or buys at the lowest.
func lookback(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 5)
	a, x := s.geometric(s.market(1))
	side := s.side()
	s.memory = append(s.memory, "record: {start: "+decimal(a.Spot)+"}")
	if s.chance(0.5) {
		s.event("during: [0, T]", "if: "+strconv.Quote(s.beyond(side, x, "record")), "set:\n      record: "+x)
	} else {
		s.event("during: [0, T]", "set:\n      record: "+map[exact.Side]string{exact.Call: "max", exact.Put: "min"}[side]+"(record, "+x+")")
	}
	s.trade(s.option(side, "record", x))
	gap := plus(a.Extreme(side, maturity), exact.Closed(-a.Law(maturity).Forward))
	return gap.Times(float64(side) * math.Exp(-a.Rate*maturity)), atTheMoney(a, maturity)
}

// dividendDates has one or two dividends in cash, each at an instant.
func dividendDates(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 3)
	m := s.market(1)
	m.assets[0].Volatility = min(m.assets[0].Volatility, 0.5)
	a, x := s.geometric(m)
	var dividends []exact.Dividend
	count := 1 + s.IntN(2)
	for k := range count {
		t, amount := round(maturity*(float64(k)+s.uniform(0.1, 0.9))/float64(count), 3), round(a.Spot*s.uniform(0.005, 0.04), 2)
		dividends = append(dividends, exact.Dividend{From: t, To: t, Amount: amount})
		s.event("at: ["+decimal(t)+"]", fmt.Sprintf("set:\n      %s: max(%[1]s - %s, 0)", x, decimal(amount)))
	}
	side, strike := s.side(), strikeAt(a.Law(maturity), s.uniform(-1.5, 1))
	s.trade(s.struck(side, x, strike))
	return a.WithDividends(side, strike, maturity, dividends), atTheMoney(a, maturity)
}

// fixings is an option on the geometric mean of the spot on some dates, or on its continuous arithmetic mean.
func fixings(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 5)
	a, x := s.geometric(s.market(pick(s.random, 1, 1, 2+s.IntN(3))))
	side, n := s.side(), pick(s.random, 2, 4, 6, 12, 24)
	law := a.GeometricFixings(maturity, n)
	strike, discount := strikeAt(law, s.uniform(-1.5, 1.5)), math.Exp(-a.Rate*maturity)
	scale := discount * law.Option(exact.Call, law.Forward)
	if s.chance(0.25) {
		s.memory = append(s.memory, "average:\n    start: 0\n    drift: "+x+"/T")
		s.trade(s.struck(side, "average", strike))
		return a.Asian(side, strike, maturity), scale
	}
	s.memory = append(s.memory, "logs: {start: 0}")
	s.event(fmt.Sprint("dates: ", n), "set:\n      logs: logs + log("+x+")")
	s.trade(s.struck(side, fmt.Sprintf("exp(logs/%d)", n), strike))
	return exact.Closed(discount * law.Option(side, strike)), scale
}

// jumping has Merton's jumps, as a key of the dynamics or as an event, and perhaps a default that ends it for nothing.
func jumping(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 5)
	m, j := s.market(1), exact.Jumps{Intensity: s.logUniform(0.05, min(20, 8/maturity))}
	size := min(0.5, 0.5/math.Sqrt(j.Intensity*maturity), 0.5/math.Sqrt(j.Intensity))
	j.Mean, j.SD = size*s.uniform(-1, 0.3), size*s.uniform(0, 0.8)
	j.Mean, j.SD = round(j.Mean, 2), round(j.SD, 2)
	a, named := m.assets[0], s.chance(0.5)
	if named {
		s.x0 = []float64{a.Spot}
		s.dynamics = []string{
			"model: black-scholes", "rate: " + decimal(a.Rate), "dividend: " + decimal(a.Yield), "volatility: " + decimal(a.Volatility),
			fmt.Sprintf("jumps: {intensity: %s, mean: %s, sd: %s}", decimal(j.Intensity), decimal(j.Mean), decimal(j.SD)),
		}
	} else {
		m.assets[0].Yield = tidy(a.Yield + j.Growth())
		s.state(m)
		s.event("intensity: "+decimal(j.Intensity), fmt.Sprintf("set:\n      x: x*exp(%s + %s*normal)", decimal(j.Mean), decimal(j.SD)))
	}
	survival := 1.0
	if s.chance(0.3) {
		hazard := s.logUniform(0.005, 0.2)
		survival = math.Exp(-hazard * maturity)
		s.event("intensity: "+decimal(hazard), "stop: true")
	}
	side, strike := s.side(), strikeAt(a.Law(maturity), s.moneyness())
	s.trade(s.struck(side, s.lone(), strike))
	return a.Merton(side, strike, maturity, j).Times(survival), atTheMoney(a, maturity)
}
