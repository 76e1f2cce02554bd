package draw

import (
	"fmt"
	"math"
	"strings"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// funding is an option whose hedger borrows at a spread, or whose value is lost at a rate while it is
// positive. The drivers have kinks, but each position stays on one side of its kink.
func funding(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(7*day, 20)
	a, x := s.geometric(s.market(pick(s.random, 1, 1, s.dimension(2))))
	side, strike := s.side(), strikeAt(a.Law(maturity), s.moneyness())
	s.trade(s.struck(side, x, strike))
	spread := s.logUniform(0.005, 0.08)
	if s.chance(0.6) {
		s.driver = append(s.driver, s.number("spread", spread)+"*max(dot(x, du) - y, 0)")
		if float64(side)*s.units > 0 { // a long call and a short put are hedged with borrowed cash
			a.Rate += spread
		}
	} else {
		s.driver = append(s.driver, "-"+s.number("hazard", spread)+"*max(y, 0)")
		if s.units > 0 {
			a.Rate, a.Yield = a.Rate+spread, a.Yield+spread
		}
	}
	return exact.Closed(a.European(side, strike, maturity)), atTheMoney(a, maturity)
}

// penalise adds the driver −aversion·|z|²/2.
func (s *sheet) penalise(aversion float64) {
	square := pick(s.random, "dot(z, z)", "sum(z^2)", "norm(z)^2")
	s.driver = append(s.driver, fmt.Sprintf("-0.5*%s*%s", s.number("aversion", aversion), square))
}

// coleHopf has a driver that is quadratic in the gradient: the indifference price of a put, or the
// least cost of steering a Brownian motion.
func coleHopf(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(30*day, 10)
	if s.chance(0.35) {
		a := s.asset()
		s.x0 = []float64{a.Spot}
		s.general(s.number("mu", tidy(a.Rate-a.Yield))+"*x", s.number("vol", a.Volatility)+"*x")
		law := a.Law(maturity)
		strike, scale := strikeAt(law, s.moneyness()/2), law.Option(exact.Put, law.Forward)
		aversion := round(pick(s.random, 1.0, 1, -0.5)*s.logUniform(0.05, 1)/scale, 2)
		s.terminal = s.struck(exact.Put, s.lone(), strike)
		s.penalise(aversion)
		kink := math.Log(strike/law.At(0)) / law.Deviation
		put := func(z float64) float64 { return max(strike-law.At(z), 0) }
		return exact.CertaintyEquivalent(put, aversion, kink), scale
	}
	n, aversion := s.dimension(1), s.logUniform(0.2, 10)
	sigma := round(s.logUniform(0.3, 2)/math.Sqrt(maturity), 2)
	deviation := sigma * math.Sqrt(maturity)
	s.dynamics = []string{"diffusion: " + s.number("sigma", sigma)}
	s.penalise(aversion)
	if s.chance(0.5) {
		s.x0 = make([]float64, n)
		s.terminal = pick(s.random, "log(1 + dot(x, x))", "log(1 + sum(x^2))")
		cost := func(r float64) float64 { return math.Log1p(deviation * deviation * r * r) }
		return exact.RadialEquivalent(cost, aversion, n), cost(math.Sqrt(float64(n)))
	}
	s.x0 = several(n, func() float64 { return s.uniform(-1, 1) })
	target := s.uniform(-1, 1)
	miss := -target
	for _, x := range s.x0 {
		miss += x / math.Sqrt(float64(n))
	}
	s.terminal = fmt.Sprintf("abs(sum(x)/sqrt(d) - %s)", s.number("target", target))
	cost := func(z float64) float64 { return math.Abs(miss + deviation*z) }
	return exact.CertaintyEquivalent(cost, aversion, -miss/deviation), deviation
}

// burgers is the viscous equation, from a sine wave or a front, before or after a shock forms.
// In more than one dimension the wave travels along the diagonal.
func burgers(s *sheet) (exact.Answer, float64) {
	maturity := s.expire(0.1, 3)
	n, height := pick(s.random, 1, 1, 1, 2, 3, 5), s.logUniform(0.3, 2)
	sigma := round(math.Sqrt(2*height*s.logUniform(0.003, 0.3)), 2) // the viscosity is σ²/2
	start := pick(s.random, -1.0, 1) * s.uniform(0.1, 0.8)
	s.x0 = several(n, func() float64 { return start })
	x, diffusion := s.lone(), s.number("sigma", sigma)
	s.driver = []string{pick(s.random, "-y*du[1]", "-y*z[1]/"+diffusion)}
	if n > 1 {
		x, diffusion, s.driver[0] = "mean(x)", diffusion+"*sqrt(d)", "-y*sum(du)"
	}
	s.dynamics = []string{"diffusion: " + diffusion}
	if s.chance(0.7) {
		s.others = append(s.others, "region: {low: -1, high: 1}")
	}
	g := func(y float64) float64 { return -height * math.Sin(math.Pi*y) }
	primitive := func(y float64) float64 { return height * math.Cos(math.Pi*y) / math.Pi }
	shape := "sin(pi*" + x + ")"
	if s.chance(0.4) {
		width := s.logUniform(0.1, 1)
		g = func(y float64) float64 { return -height * math.Tanh(y/width) }
		primitive = func(y float64) float64 { return -height * width * math.Log(math.Cosh(y/width)) }
		shape = fmt.Sprintf("tanh(%s/%s)", x, s.number("width", width))
	}
	s.terminal = "-" + s.number("height", height) + "*" + shape
	return exact.Burgers(g, primitive, height, sigma, maturity, start), height
}

// manufactured has the solution u = size·(level + cos(w·x + phase))·exp(growth·(T − t)). Its driver is a
// nonlinear function of y and z, less the same of the solution's, less what the linear terms make of it.
func manufactured(s *sheet) (exact.Answer, float64) {
	s.inline = false // written out, the driver would fill a page
	maturity, n := s.expire(0.1, 5), s.dimension(1)
	s.x0 = several(n, func() float64 { return s.uniform(-1, 1) })
	sigma, drift := s.logUniform(0.2, 1.5), s.uniform(-0.3, 0.3)
	// The phase has a standard deviation of about 0.3 to 1.5 at the maturity.
	frequency := s.logUniform(0.3, 1.5) / (sigma * math.Sqrt(maturity*float64(n)))
	w := several(n, func() float64 { return round(frequency*pick(s.random, -1.0, 1, 1)*s.uniform(0.5, 1.5), 2) })
	size, level, phase := pick(s.random, 1, s.logUniform(0.01, 1000)), s.uniform(1.2, 3), s.uniform(0, 6)
	growth, strength := round(s.uniform(-0.5, 0.5)/maturity, 2), round(s.logUniform(0.1, 1.5)/maturity, 2)
	s.general(s.number("mu", drift), s.number("sigma", sigma))
	angle := s.let("angle", fmt.Sprintf("dot(%s, x) + %s", s.vector("w", w), s.number("phase", phase)))
	s.let("swell", fmt.Sprintf("%s*exp(%s*(T - t))", s.number("size", size), s.number("growth", growth)))
	s.terminal = s.let("u", fmt.Sprintf("swell*(%s + cos(%s))", s.number("level", level), angle))
	s.let("uz", "-sigma*w*swell*sin(angle)")
	nonlinear := pick(s.random,
		"size*sin(Y/size)",
		"-Y^2/(4*size)",
		"sqrt(T)*norm(Z)",
		"Y*sum(Z)*sqrt(T/d)/(2*size)",
		"max(Y - level*size, 0) + sqrt(T/d)*sum(abs(Z))",
	)
	of := func(y, z string) string { return strings.NewReplacer("Y", y, "Z", z).Replace(nonlinear) }
	s.driver = []string{
		"growth*u + swell*(mu*sum(w)*sin(angle) + 0.5*sigma^2*sum(w^2)*cos(angle))",
		fmt.Sprintf("%s*(%s - (%s))", s.number("strength", strength), of("y", "z"), of("u", "uz")),
	}
	for j := range w {
		phase += w[j] * s.x0[j]
	}
	swell := size * math.Exp(growth*maturity)
	return exact.Closed(swell * (level + math.Cos(phase))), swell
}
