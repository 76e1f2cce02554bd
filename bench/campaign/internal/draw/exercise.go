package draw

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// stoppable writes a put, or a call on assets that pay dividends, on one asset or on a geometric basket.
func (s *sheet) stoppable() (a exact.Asset, side exact.Side, strike float64) {
	maturity := s.expire(7*day, 20)
	m := s.market(pick(s.random, 1, 1, s.dimension(2)))
	side = pick(s.random, exact.Put, exact.Put, exact.Call)
	rate, yield := s.uniform(0.005, 0.1), s.uniform(0.01, 0.1)
	for j := range m.assets {
		m.assets[j].Rate = rate
		if side == exact.Call {
			m.assets[j].Yield = yield
		}
	}
	if len(m.assets) == 1 && s.chance(0.1) {
		m.assets[0].Volatility = s.logUniform(0.005, 0.05)
	}
	a, x := s.geometric(m)
	a.Yield = max(a.Yield, 0) // a basket's is never negative, but for rounding
	around := exact.Lognormal{Forward: a.Spot, Deviation: a.Law(maturity).Deviation}
	strike = strikeAt(around, 0.75*s.moneyness()+around.Deviation/2)
	s.buy(s.struck(side, x, strike))
	return a, side, strike
}

func bermudan(s *sheet) (exact.Answer, float64) {
	a, side, strike := s.stoppable()
	var dates []float64
	if s.chance(0.7) {
		n := pick(s.random, 2, 3, 4, 6, 10, 12, 24, 50)
		for k := 1; k <= n; k++ {
			dates = append(dates, s.maturity*float64(k)/float64(n))
		}
		s.others = append(s.others, fmt.Sprintf("exercise: {dates: %d}", n))
	} else {
		const slots = 20
		for _, k := range s.Perm(slots - 1)[:1+s.IntN(5)] {
			dates = append(dates, round(s.maturity*float64(k+1)/slots, 3))
		}
		slices.Sort(dates)
		s.others = append(s.others, fmt.Sprintf("exercise: {at: %s}", brackets(decimals(dates))))
		dates = append(dates, s.maturity)
	}
	return a.Bermudan(side, strike, dates), atTheMoney(a, s.maturity)
}

func american(s *sheet) (exact.Answer, float64) {
	a, side, strike := s.stoppable()
	s.others = append(s.others, "exercise: american")
	return a.American(side, strike, s.maturity), atTheMoney(a, s.maturity)
}
