package exact

import (
	"math"
	"testing"
)

// near checks a value against a reference to a relative tolerance, which its stated error must meet too.
func near(t *testing.T, name string, got Answer, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got.Value-want) <= tolerance*math.Abs(want) && got.Error <= 10*tolerance*math.Abs(want)) {
		t.Errorf("%s: got %+v, want %v to %g", name, got, want, tolerance)
	}
}

// The references are from QuantLib 1.44's analytic engines.
func TestLognormalFormulas(t *testing.T) {
	a, law := Asset{100, 0.05, 0.02, 0.3}, Asset{100, 0, 0, 0.3}.Law(2)
	near(t, "call", Closed(a.European(Call, 110, 2)), 14.760367093907123, 1e-9)
	near(t, "digital", Closed(law.Digital(Put, 110)), 0.6688646500606947, 1e-9)
	near(t, "asset or nothing", Closed(law.AssetOrNothing(Call, 110)), 49.5006883479682, 1e-9)
	near(t, "Bachelier", Closed(Normal{0.02, 0.015}.Option(Put, 0.01)), 0.0022667947073660554, 1e-9)
	near(t, "geometric Asian", Closed(math.Exp(-0.1)*a.GeometricAverage(2).Option(Put, 105)), 10.77163602424221, 1e-9)

	pair := []Asset{{100, 0.03, 0.01, 0.2}, {105, 0.03, 0.04, 0.35}}
	ratio := Product(pair, []float64{1, -1}, [][]float64{{1, -0.4}, {-0.4, 1}})
	margrabe := Lognormal{100 * math.Exp(-0.01), ratio.Volatility}.Option(Call, 105*math.Exp(-0.04))
	near(t, "Margrabe", Closed(margrabe), 17.54509343481268, 1e-9)
}

// The references are mpmath's quadrature of the payoff at 30 digits, seven deviations out.
func TestFarTails(t *testing.T) {
	law := Lognormal{100, 0.2}
	near(t, "call", Closed(law.Option(Call, 400)), 1.150672594529736e-11, 1e-9)
	near(t, "put", Closed(law.Option(Put, 25)), 2.876681486324338e-12, 1e-9)
}

// The references are from QuantLib 1.44's StulzEngine.
func TestRainbow(t *testing.T) {
	laws := []Lognormal{{100, 0.2}, {105, 0.35}}
	opposed, aligned := []float64{0.8, -0.6}, []float64{0.8, 0.9}
	near(t, "call on the best", Rainbow(laws, opposed, true, Call, 100), 23.62324231427135, 1e-6)
	near(t, "put on the best", Rainbow(laws, opposed, true, Put, 100), 1.6125192573838092, 1e-5)
	near(t, "call on the worst", Rainbow(laws, aligned, false, Call, 100), 6.081908654050153, 1e-6)
	near(t, "put on the worst", Rainbow(laws, aligned, false, Put, 100), 13.906880148984072, 1e-6)
}

// The references are from QuantLib 1.44's QdFpAmericanEngine, at high precision.
func TestAmerican(t *testing.T) {
	near(t, "put", Asset{100, 0.05, 0.02, 0.25}.American(Put, 100, 1), 8.565228845432978, 1e-6)
	near(t, "long call", Asset{100, 0.02, 0.07, 0.4}.American(Call, 90, 10), 29.83694620023796, 1e-6)
	near(t, "high yield", Asset{100, 0.02, 0.06, 0.3}.American(Put, 110, 2), 26.176578971050287, 1e-6)
	near(t, "little noise", Asset{100, 0.05, 0.02, 0.01}.American(Put, 100, 1), 0.06118343937824376, 1e-5)
}

func TestBermudan(t *testing.T) {
	// QuantLib 1.44's finite differences, on 4000 times and 4000 spots.
	near(t, "call", Asset{100, 0.02, 0.07, 0.3}.Bermudan(Call, 95, []float64{0.2, 1, 2}), 13.8903775, 1e-6)

	// Longstaff and Schwartz's first put, by another quadrature, as in docs/accuracy.md.
	dates := make([]float64, 50)
	for k := range dates {
		dates[k] = float64(k+1) / 50
	}
	near(t, "put", Asset{36, 0.06, 0, 0.2}.Bermudan(Put, 40, dates), 4.477811, 1e-6)
}

func TestDividends(t *testing.T) {
	// QuantLib 1.44's finite differences, extrapolated from 2000 and 4000 nodes.
	two := []Dividend{{0.2, 0.2, 2}, {0.8, 0.8, 3}}
	near(t, "two", Asset{100, 0.03, 0, 0.25}.WithDividends(Put, 95, 1, two), 8.2107295, 1e-6)

	// A dividend that is paid in parts through its day is within the stated error.
	a := Asset{100, 0.03, 0, 0.2}
	const from, day, maturity = 10.0 / 365, 1.0 / 365, 30.0 / 365
	whole := a.WithDividends(Call, 94, maturity, []Dividend{{from, from + day, 6}})
	early, late := from+day/4, from+3*day/4
	halves := a.WithDividends(Call, 94, maturity, []Dividend{{early, early, 3}, {late, late, 3}})
	// Two halves remove three quarters of the error.
	gap := math.Abs(whole.Value-halves.Value) * 4 / 3
	if gap > whole.Error || gap < whole.Error/10 {
		t.Errorf("the error is about %g, and is stated as %g", gap, whole.Error)
	}
}

// The references are from QuantLib 1.44's AnalyticHestonEngine, with adaptive quadrature.
func TestHeston(t *testing.T) {
	near(t, "ten years", Heston{0.04, 0.5, 0.04, 1, -0.9}.Option(Call, 100, 100, 10), 13.084670136992374, 1e-7)
	near(t, "Feller holds", Heston{0.09, 2, 0.04, 0.3, -0.5}.Option(Put, 100, 80, 0.4), 0.9348787686300142, 1e-7)
	near(t, "fifteen years", Heston{0.01, 0.2, 0.09, 1.5, 0.3}.Option(Call, 100, 150, 15), 13.330785782780701, 1e-7)
	near(t, "a week", Heston{0.01, 0.2, 0.01, 1.5, -0.95}.Option(Call, 100, 101, 7.0/365), 0.009572615053410699, 1e-6)
}

// The references are from QuantLib 1.44's CoxIngersollRoss and AnalyticCEVEngine.
func TestSquareRoot(t *testing.T) {
	c := CIR{0.03, 0.4, 0.05, 0.15}
	near(t, "bond", Closed(c.Bond(7)), 0.7456884081443913, 1e-9)
	near(t, "call", c.BondOption(Call, 0.8, 2, 5), 0.017513737985317857, 1e-7)
	near(t, "put", c.BondOption(Put, 0.8, 2, 5), 0.016329847537261744, 1e-7)
	near(t, "absorbed CEV", CEV(Call, 100, 110, 5, 4, 0.5), 30.86917331365767, 1e-7)
	near(t, "short CEV", CEV(Put, 100, 99, 7.0/365, 0.5, 0.8), 0.6671424384422551, 1e-7)
}

// The references are from QuantLib 1.44's Vasicek and G2.
func TestVasicek(t *testing.T) {
	bond, law := Vasicek([]Reverting{{0.03, 0.4, 0.05, 0.015}}, [][]float64{{1}}, []float64{Decay(0.4, 5)}, 2)
	law.Forward *= 0.868855618901471 // the bond of five years at a rate of 0
	near(t, "bond", Closed(bond), 0.9302567153385202, 1e-9)
	near(t, "call", Closed(bond*law.Option(Call, 0.8)), 0.007814109933497793, 1e-9)

	factors := []Reverting{{0, 0.1, 0, 0.01}, {0, 0.8, 0, 0.015}}
	_, law = Vasicek(factors, [][]float64{{1, -0.7}, {-0.7, 1}}, []float64{Decay(0.1, 5), Decay(0.8, 5)}, 2)
	near(t, "two factors", Closed(Lognormal{1, law.Deviation}.Option(Call, 1)), 0.01699369188488098, 1e-9)
}

// The reference integrates the equations of the means and covariances in small steps.
func TestRevertingPair(t *testing.T) {
	const kappa, sigma, rho, maturity, steps = 5, 0.7, -0.4, 0.6, 500000
	leader := Reverting{2, 0.8, 1, 0.5}
	x, y, xx, xy, yy := leader.Start, 3.0, 0.0, 0.0, 0.0
	for range steps {
		const dt = maturity / steps
		y += dt * kappa * (x - y)
		x += dt * leader.Kappa * (leader.Theta - x)
		yy += dt * (2*kappa*(xy-yy) + sigma*sigma)
		xy += dt * (kappa*xx - (kappa+leader.Kappa)*xy + rho*sigma*leader.Sigma)
		xx += dt * (leader.Sigma*leader.Sigma - 2*leader.Kappa*xx)
	}
	follower := Follower(3, kappa, sigma, rho, leader, maturity)
	near(t, "follower", Closed(follower.Option(Call, 2)), Normal{y, math.Sqrt(yy)}.Option(Call, 2), 1e-4)
	sum := Sum([]Reverting{leader, leader}, []float64{2, -1}, [][]float64{{1, rho}, {rho, 1}}, maturity)
	near(t, "sum", Closed(sum.Option(Call, 2)), Normal{x, math.Sqrt(xx * (5 - 4*rho))}.Option(Call, 2), 1e-4)
}

// The references are three of the seven cases to which Linetsky (2004) gave a spectral expansion,
// as they are commonly quoted, and one without noise.
func TestAsian(t *testing.T) {
	near(t, "10%", Asset{2, 0.02, 0, 0.1}.Asian(Call, 2, 1), 0.0559860415, 1e-6)
	near(t, "50%", Asset{1.9, 0.05, 0, 0.5}.Asian(Call, 2, 1), 0.1931737903, 1e-6)
	near(t, "two years", Asset{2, 0.05, 0, 0.5}.Asian(Call, 2, 2), 0.3500952190, 1e-6)
	near(t, "no noise", Asset{100, 0.05, 0, 0}.Asian(Call, 100, 0.5), 1.22936, 1e-5)

	// With little noise and no drift the average is normal, with a third of the variance.
	normal := Normal{100, 0.01 / math.Sqrt(3)}.Option(Put, 99.995)
	near(t, "little noise", Asset{100, 0.04, 0.04, 1e-4}.Asian(Put, 99.995, 1), math.Exp(-0.04)*normal, 2e-4)
}

func TestColeHopf(t *testing.T) {
	// E exp(−2|Z|) = 2 exp(2) Φ(−2), and E exp(−|Z|²) = 3^(−n/2).
	near(t, "kink", CertaintyEquivalent(math.Abs, 2, 0), -math.Log(2*math.Exp(2)*cdf(-2))/2, 1e-9)
	near(t, "radial", RadialEquivalent(func(r float64) float64 { return r * r }, 1, 20), 10*math.Log(3), 1e-9)

	// A front whose width matches the viscosity travels unchanged, at the mean of its two speeds.
	const sigma = 0.2
	front := func(x float64) float64 { return 0.5 - math.Tanh(x/(sigma*sigma)) }
	primitive := func(x float64) float64 { return x/2 - sigma*sigma*math.Log(math.Cosh(x/(sigma*sigma))) }
	near(t, "front", Burgers(front, primitive, 1.5, sigma, 1, 0.47), front(-0.03), 1e-7)
}
