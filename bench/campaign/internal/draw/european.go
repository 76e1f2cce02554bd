package draw

import (
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

func vanilla(s *sheet) (exact.Answer, float64) { return basketOption(s, 1) }

func geometricBasket(s *sheet) (exact.Answer, float64) { return basketOption(s, s.dimension(2)) }

func basketOption(s *sheet, n int) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	a, x := s.geometric(s.market(n))
	side, strike := s.side(), strikeAt(a.Law(maturity), s.moneyness())
	s.trade(s.struck(side, x, strike))
	return exact.Closed(a.European(side, strike, maturity)), atTheMoney(a, maturity)
}

func wing(s *sheet) (exact.Answer, float64) { return farOption(s, 1) }

func basketWing(s *sheet) (exact.Answer, float64) { return farOption(s, s.dimension(2)) }

// farOption is a call, a put, a digital or a strangle that is 2.5 to 6 deviations out of the money.
func farOption(s *sheet, n int) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	a, x := s.geometric(s.market(n))
	law, discount := a.Law(maturity), math.Exp(-a.Rate*maturity)
	side := s.side()
	strike := strikeAt(law, float64(side)*s.uniform(2.5, 6))
	switch s.IntN(5) {
	case 0:
		s.trade(s.indicator(side, x, s.number("strike", strike)))
		return exact.Closed(discount * law.Digital(side, strike)), discount / 2
	case 1:
		other := strikeAt(law, -float64(side)*s.uniform(2.5, 6))
		s.trade(s.struck(side, x, strike) + " + " + s.option(-side, x, s.number("other", other)))
		return exact.Closed(discount * (law.Option(side, strike) + law.Option(-side, other))), atTheMoney(a, maturity)
	}
	s.trade(s.struck(side, x, strike))
	return exact.Closed(discount * law.Option(side, strike)), atTheMoney(a, maturity)
}

// digital pays cash or the asset beyond a strike, or cash between two.
func digital(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	a, x := s.geometric(s.market(pick(s.random, 1, 1, s.dimension(2))))
	law, discount := a.Law(maturity), math.Exp(-a.Rate*maturity)
	side, z := s.side(), s.moneyness()
	strike := strikeAt(law, z)
	k := s.number("strike", strike)
	switch s.IntN(4) {
	case 0:
		s.trade(x + "*" + s.indicator(side, x, k))
		return exact.Closed(discount * law.AssetOrNothing(side, strike)), discount * law.Forward / 2
	case 1:
		upper := strikeAt(law, z+s.uniform(0.2, 2))
		s.trade(fmt.Sprintf("where(%s > %s and %[1]s < %[3]s, 1, 0)", x, k, s.number("upper", upper)))
		return exact.Closed(discount * (law.Digital(exact.Put, upper) - law.Digital(exact.Put, strike))), discount / 2
	}
	s.trade(s.indicator(side, x, k))
	return exact.Closed(discount * law.Digital(side, strike)), discount / 2
}

// narrowSpread is a spread or a butterfly whose strikes are 0.01 to 0.5 deviations apart, and at least
// about a thousandth of their size, so that float32 holds the gap to four digits.
func narrowSpread(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	a, x := s.geometric(s.market(1))
	law, discount := a.Law(maturity), math.Exp(-a.Rate*maturity)
	strike := strikeAt(law, s.moneyness())
	width := round(strike*max(s.logUniform(0.01, 0.5)*min(law.Deviation, 1), 1e-3), 1)
	low, high := tidy(strike-width), tidy(strike+width)
	call := func(k float64) float64 { return discount * law.Option(exact.Call, k) }
	leg := func(name string, k float64) string { return s.option(exact.Call, x, s.number(name, k)) }
	if s.chance(0.5) {
		if s.chance(0.6) {
			s.trade(leg("lower", strike) + " - " + leg("upper", high))
		} else {
			s.trade(fmt.Sprintf("clamp(%s - %s, 0, %s)", x, s.number("strike", strike), s.number("width", width)))
		}
		return exact.Closed(call(strike) - call(high)), discount * width / 2
	}
	butterfly := func(k float64) float64 { return call(k-width) - 2*call(k) + call(k+width) }
	value := butterfly(strike)
	// In float32 the strikes of three calls may be unevenly spaced, which makes another contract.
	uneven := float64(float32(low)) - 2*float64(float32(strike)) + float64(float32(high))
	if s.chance(0.7) && discount*math.Abs(uneven) < 1e-4*value {
		s.trade(leg("lower", low) + " - 2*" + leg("middle", strike) + " + " + leg("upper", high))
	} else {
		s.trade(fmt.Sprintf("max(%s - abs(%s - %s), 0)", s.number("width", width), x, s.number("strike", strike)))
	}
	return exact.Answer{Value: value, Error: 1e-6 * value}, butterfly(law.At(0))
}

// exchange is Margrabe's option, now and then among assets that it does not depend on.
func exchange(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	m := s.market(pick(s.random, 2, 2, 2, s.dimension(2)))
	order := s.Perm(len(m.assets))
	get, give := order[0], order[1]
	if s.chance(0.3) {
		m.assets[give].Spot = s.spot()
	}
	s.state(m)
	powers := make([]float64, len(m.assets))
	powers[get], powers[give] = 1, -1
	unit := m.assets[give].Law(maturity).Forward
	ratio := exact.Lognormal{
		Forward:   m.assets[get].Law(maturity).Forward / unit,
		Deviation: exact.Product(m.assets, powers, m.correlation).Law(maturity).Deviation,
	}
	quantity := strikeAt(ratio, s.moneyness())
	s.trade(s.option(exact.Call, coordinate(get), s.number("quantity", quantity)+"*"+coordinate(give)))
	unit *= math.Exp(-m.assets[0].Rate * maturity)
	return exact.Closed(unit * ratio.Option(exact.Call, quantity)), unit * ratio.Option(exact.Call, ratio.Forward)
}

// rainbow is a call or a put on the best or the worst of some assets.
func rainbow(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(day, 20)
	m := s.market(s.dimension(2))
	loadings := s.loadings(len(m.assets))
	m.correlation = oneFactor(loadings)
	s.state(m)
	var laws []exact.Lognormal
	for _, a := range m.assets {
		laws = append(laws, a.Law(maturity))
	}
	best, side := s.chance(0.5), s.side()
	extreme, choose := "min", slices.Min[[]float64]
	if best {
		extreme, choose = "max", slices.Max[[]float64]
	}
	x := extreme + "(x)"
	if len(laws) <= 3 && s.chance(0.5) {
		x = extreme + []string{2: "(x[1], x[2])", 3: "(x[1], x[2], x[3])"}[len(laws)]
	}
	// The extreme can lie far from every spot, so a small sample of it places the strike and gives the scale.
	sample := several(100, func() float64 { return choose(s.scenario(laws, loadings)) })
	slices.Sort(sample)
	atTheMedian := 0.0
	for _, v := range sample {
		atTheMedian += max(float64(side)*(v-sample[50]), 0) / float64(len(sample))
	}
	strike := snap(sample[2+s.IntN(96)], min(sample[0], sample[75]-sample[25])/20)
	s.trade(s.struck(side, s.let("extreme", x), strike))
	discount := math.Exp(-m.assets[0].Rate * maturity)
	return exact.Rainbow(laws, loadings, best, side, strike).Times(discount), discount * atTheMedian
}

// scenario draws one value of each law, with the loadings on a common factor.
func (r random) scenario(laws []exact.Lognormal, loadings []float64) []float64 {
	factor := r.NormFloat64()
	values := make([]float64, len(laws))
	for j, loading := range loadings {
		values[j] = laws[j].At(loading*factor + math.Sqrt(1-loading*loading)*r.NormFloat64())
	}
	return values
}
