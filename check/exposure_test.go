package check

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/problem"
)

var normal = distuv.UnitNormal

// black is the mean of (F − strike)⁺ for a lognormal F of the given mean, whose logarithm has the deviation sd.
func black(forward, strike, sd float64) float64 {
	if sd == 0 {
		return max(forward-strike, 0)
	}
	d := math.Log(forward/strike)/sd + sd/2
	return forward*normal.CDF(d) - strike*normal.CDF(d-sd)
}

func held(t *testing.T, quantity float64, source, formula string) Position {
	t.Helper()
	return Position{written(t, parsed(source), formula, 8), quantity}
}

func profileOf(t *testing.T, paths, dates int, positions ...Position) *Profile {
	t.Helper()
	p, err := Exposure(t.Context(), positions, ExposureOptions{Paths: paths, Dates: dates, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// follows wants a list within a share of the truth at each time. Where that is NaN, any number will do.
func follows(t *testing.T, name string, times, got []float64, share float64, truth func(t float64) float64) {
	t.Helper()
	for k, time := range times {
		if want := truth(time); math.Abs(got[k]-want) > share*math.Abs(want)+1e-5 || math.IsNaN(got[k]) {
			t.Errorf("%s at t = %v is %.6g, want %.6g", name, time, got[k], want)
		}
	}
}

const (
	stock        = "dim: 1\nx0: 100\ndynamics: {model: black-scholes, rate: 0.05, dividend: 0.02, volatility: 0.25}\n"
	forward      = stock + "maturity: 2\nterminal: x - 100\n"
	forwardValue = "x[1]*exp(-0.02*(T - t)) - 100*exp(-0.05*(T - t))"
)

func TestExposureOfAForwardIsBlacksFormula(t *testing.T) {
	const rate, maturity, hazard, recovery = 0.05, 2, 0.3, 0.4
	price := 100 * math.Exp(0.03*maturity)
	sd := func(t float64) float64 { return 0.25 * math.Sqrt(t) }
	epe := func(t float64) float64 { return math.Exp(-rate*maturity) * black(price, 100, sd(t)) }
	options := ExposureOptions{Counterparty: &Counterparty{hazard, recovery}}
	p := must(Exposure(t.Context(), []Position{held(t, 1, forward, forwardValue)}, options))
	if len(p.Times) != 51 || p.Times[0] != 0 || p.Times[25] != 1 || p.Times[50] != maturity || p.Notes != nil {
		t.Fatalf("got\n%v", p)
	}
	follows(t, "EPE", p.Times, p.EPE, 0.005, epe)
	follows(t, "EE", p.Times, p.EE, 0.005, func(t float64) float64 { return math.Exp(rate*t) * epe(t) })
	follows(t, "ENE", p.Times, p.ENE, 0.005, func(t float64) float64 { return epe(t) - epe(0) })
	follows(t, "PFE", p.Times, p.PFE, 0.005, func(t float64) float64 {
		return math.Exp(-rate*(maturity-t)) * (price*math.Exp(sd(t)*(normal.Quantile(0.95)-sd(t)/2)) - 100)
	})
	cva := quad.Fixed(func(t float64) float64 { return (1 - recovery) * epe(t) * hazard * math.Exp(-hazard*t) }, 0, maturity, 200, nil, 0)
	if math.Abs(*p.CVA-cva) > 0.002*cva || !(*p.CVASE > 0 && *p.CVASE < 0.001*cva) {
		t.Errorf("the CVA is %v ± %v, want %v", *p.CVA, *p.CVASE, cva)
	}
}

func TestExposureHasHonestStandardErrors(t *testing.T) {
	positions := []Position{held(t, 1, forward, forwardValue)}
	var values, stated [3][]float64
	for seed := range uint64(24) {
		o := ExposureOptions{Paths: 1000, Dates: 1, Quantile: 0.9, Seed: seed, Threads: 1, Counterparty: &Counterparty{Hazard: 0.1}}
		p := must(Exposure(t.Context(), positions, o))
		for k, pair := range [][2]float64{{p.EPE[1], p.EPESE[1]}, {p.PFE[1], p.PFESE[1]}, {*p.CVA, *p.CVASE}} {
			values[k], stated[k] = append(values[k], pair[0]), append(stated[k], pair[1])
		}
	}
	for k, name := range []string{"EPE", "PFE", "CVA"} {
		if ratio := stat.StdDev(values[k], nil) / stat.Mean(stated[k], nil); !(ratio > 0.6 && ratio < 1.5) {
			t.Errorf("over the seeds, the %s scatters by %.2g times its standard error", name, ratio)
		}
	}
}

// passage is the mean of exp(−rate·τ) on the paths of a Brownian motion with drift that have fallen by a depth at a time τ ≤ t.
func passage(depth, drift, volatility, rate, t float64) float64 {
	variance, sd := volatility*volatility, volatility*math.Sqrt(t)
	speed := math.Sqrt(drift*drift + 2*rate*variance)
	return math.Exp(-depth*(drift+speed)/variance)*normal.CDF((speed*t-depth)/sd) +
		math.Exp(-depth*(drift-speed)/variance)*normal.CDF((-speed*t-depth)/sd)
}

func TestAnExercisedPathHasNoExposure(t *testing.T) {
	t.Run("American", func(t *testing.T) {
		// The holder takes 20 as soon as the spot falls to 80, and what is not yet taken is the exposure.
		p := profileOf(t, 16_384, 4, held(t, 1, perpetualPut, "where(x[1] > 80, value, 0)"))
		hit := func(rate, t float64) float64 { return passage(math.Log(90.0/80), 0.06, 0.2, rate, t) }
		follows(t, "EPE", p.Times, p.EPE, 0.015, func(t float64) float64 { return 20*math.Pow(80.0/90, 4) - 20*hit(0.08, t) })
		follows(t, "ended", p.Times, p.Ended, 0.03, func(t float64) float64 { return hit(0, t) })
	})
	t.Run("Bermudan", func(t *testing.T) {
		// The holder gives the share up for 95 if it is worth less on the date. Until then that is part of the exposure.
		const source = "dim: 1\nmaturity: 1\nx0: 100\ndynamics: {model: black-scholes, rate: 0.1, volatility: 0.3}\n" +
			"terminal: x\nobstacle: 95\nexercise: {at: [0.5]}"
		p := profileOf(t, 8192, 4, held(t, 1, source, "x[1]"))
		price, sd := 100*math.Exp(0.05), 0.3*math.Sqrt(0.5)
		kept := 100 * normal.CDF(math.Log(price/95)/sd+sd/2)
		want := map[float64]float64{0: 100, 0.25: math.NaN(), 0.5: math.Exp(-0.05) * (95 + black(price, 95, sd)), 0.75: kept, 1: kept}
		follows(t, "EPE", p.Times, p.EPE, 0.005, func(t float64) float64 { return want[t] })
	})
}

func TestAKnockedOutPathHasNoExposure(t *testing.T) {
	// The contract is worth x − 50 until x touches 95, between dates too. Reflection gives the law of the paths that live.
	const source = "dim: 1\nmaturity: 1\nx0: 100\ndynamics: {diffusion: 10}\nterminal: x - 50\n" +
		"events: [{during: [0, T], if: x <= 95, pay: 45, stop: true}]"
	p := profileOf(t, 16_384, 4, held(t, 1, source, "x[1] - 50"))
	ended := func(t float64) float64 { return 2 * normal.CDF(-0.5/math.Sqrt(t)) }
	follows(t, "ended", p.Times, p.Ended, 0.02, ended)
	follows(t, "EPE", p.Times, p.EPE, 0.015, func(t float64) float64 { return 50 - 45*ended(t) })
	for k, time := range p.Times[1:] {
		x, sd := p.PFE[1+k]+50, 10*math.Sqrt(time)
		if beyond := normal.CDF((100-x)/sd) - normal.CDF((90-x)/sd); math.Abs(beyond-0.05) > 0.003 {
			t.Errorf("at t = %v, %.4f of all paths lie beyond the PFE", time, beyond)
		}
	}
}

func TestACalledPathHasNoExposure(t *testing.T) {
	// The issuer may pay 100 on one date in place of x, and a second event counts the paths that were spared.
	const source = "dim: 1\nmaturity: 1\nx0: 100\ndynamics: {diffusion: 10}\nmemory: {spared: {start: 0, values: [0, 1]}}\n" +
		"terminal: spared*x\nevents: [{at: [0.5], by: issuer, pay: 100, stop: true}, {at: [0.5], set: {spared: 1}}]"
	p := profileOf(t, 8192, 4, held(t, 1, source, "where(t < 0.5, 1, spared)*x[1]"))
	gain := 10 * math.Sqrt(0.5) * normal.Prob(0)
	want := map[float64]float64{0: 100, 0.25: 100, 0.5: 100 - gain, 0.75: 50 - gain, 1: 50 - gain}
	follows(t, "EPE", p.Times, p.EPE, 0.005, func(t float64) float64 { return want[t] })
}

func TestExposureIsDiscountedAlongEachPath(t *testing.T) {
	p := profileOf(t, 4096, 4, held(t, -3, "dim: 1\nmaturity: 2\nx0: 0.05\ndynamics: {diffusion: 0.2}\ndiscount: x\nterminal: 1", "1 + 0*t"))
	follows(t, "ENE", p.Times, p.ENE, 0.003, func(t float64) float64 { return 3 * math.Exp(-0.05*t+0.04*t*t*t/6) })
	if slices.Max(p.EPE) != 0 || slices.Max(p.PFE) != 0 || p.Value != -3 {
		t.Errorf("a debt has exposure:\n%v", p)
	}
}

func TestNetting(t *testing.T) {
	t.Run("maturities and memory", func(t *testing.T) {
		// The integral of x to 2, less 1.5 times x at 0.8. Until then the net value is the integral of (0.5 − s) dW.
		const market = "dim: 1\nx0: 0\ndynamics: {diffusion: 1}\n"
		total := held(t, 1, market+"maturity: 2\nmemory: {total: {start: 0, drift: x}}\nterminal: total", "total + (T - t)*x[1]")
		short := held(t, -1.5, market+"maturity: 0.8\nterminal: x", "x[1]")
		p := profileOf(t, 8192, 5, short, total)
		sd := func(t float64) float64 {
			slope := map[bool]float64{true: 0.5, false: 2}[t <= 0.8]
			return math.Sqrt(t * (slope*slope - slope*t + t*t/3))
		}
		follows(t, "EPE", p.Times, p.EPE, 0.03, func(t float64) float64 { return sd(t) * normal.Prob(0) })
		follows(t, "PFE", p.Times, p.PFE, 0.03, func(t float64) float64 { return sd(t) * normal.Quantile(0.95) })
	})
	t.Run("jumps are common, and other random events are not", func(t *testing.T) {
		// A forward is hedged by one that may be cancelled, after which Merton's formula gives the exposure.
		const start = "dim: 1\nmaturity: 1\nx0: 100\nterminal: x - 100\n"
		long := held(t, 1, start+"dynamics: {model: black-scholes, volatility: 0.1, jumps: {intensity: 2, mean: -0.02, sd: 0.2}}", "x[1] - 100")
		short := held(t, -1, start+"dynamics: {drift: 0, diffusion: x/10}\n"+
			"events: [{intensity: 3, stop: true}, {intensity: 2, set: {x: x*exp(0.2*normal - 0.02)}}]", "x[1] - 100")
		p := profileOf(t, 16_384, 2, long, short)
		follows(t, "EPE", p.Times, p.EPE, 0.04, func(t float64) (call float64) {
			for n := 0.0; n < 20 && t > 0; n++ {
				call += distuv.Poisson{Lambda: 2 * t}.Prob(n) * black(100, 100, math.Sqrt(0.01*t+0.04*n))
			}
			return -math.Expm1(-3*t) * call
		})
	})

	// Each pair is one market in two spellings, so a contract on it that is both bought and sold leaves nothing.
	const pair = "dim: 2\nx0: [100, 50]\nmaturity: 1\nterminal: x[1] - x[2]\n"
	for name, markets := range map[string][2]string{
		"two roots of one covariance": {
			"dynamics: {model: black-scholes, rate: 0.03, volatility: 0.25, correlation: 0.96}",
			"discount: 0.03\ndynamics: {drift: 0.03*x, diffusion: [['0.2*x[1]', '0.15*x[1]'], ['0.15*x[2]', '0.2*x[2]']]}",
		},
		"a param and a number": {
			"dynamics: {model: black-scholes, volatility: 0.2}",
			"params: {vol: 0.2}\nvary: {vol: {low: 0.1, high: 0.3}}\ndynamics: {model: black-scholes, volatility: vol}",
		},
		"a regime and a dividend": {
			"memory: {wild: {start: 0, values: [0, 1]}}\ndynamics: {model: black-scholes, volatility: 0.1 + 0.4*wild}\n" +
				"events: [{intensity: 5, set: {wild: 1 - wild}}, {at: [0.3], set: {x: 0.9*x}}]",
			"memory: {n: {start: 0}, state: {start: 0, values: [0, 1]}}\ndynamics: {model: black-scholes, volatility: 'where(state == 1, 0.5, 0.1)'}\n" +
				"events: [{at: [0.3], set: {x: x - x/10}}, {intensity: 5, set: {state: 1 - state, n: n + 1}}]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			long, short := held(t, 2, pair+markets[0], "x[1] - x[2]"), held(t, -2, pair+markets[1], "x[1] - x[2]")
			for _, p := range []*Profile{profileOf(t, 256, 2, long, short), profileOf(t, 256, 2, short, long)} {
				if slices.Max(p.EPE) > 1e-3 || slices.Max(p.ENE) > 1e-3 {
					t.Errorf("got\n%v", p)
				}
			}
		})
	}
}

func TestOtherMarketsAreNotNetted(t *testing.T) {
	const terms = "dim: 2\nmaturity: 1\nterminal: sum(x)\n"
	const dynamics = "dynamics: {model: black-scholes, volatility: 0.2}\n"
	base := held(t, 1, terms+"x0: 100\nnames: [a, b]\n"+dynamics, "sum(x)")
	for source, reason := range map[string]string{
		"x0: [100, 101]\n" + dynamics:                                                                   "b starts at 101 in one and at 100 in the other",
		"x0: 100\nnames: [b, a]\n" + dynamics:                                                           "names its coordinates",
		"x0: 100\ncorrelation: 0.001\n" + dynamics:                                                      "the correlations of a differ",
		"x0: 100\ndiscount: 0.001\n" + dynamics:                                                         "the discount rate is 0.001 in one and 0 in the other",
		"x0: 100\ndynamics: {diffusion: 20}":                                                            "the diffusion of a is 20 in one",
		"x0: 100\ndynamics: {drift: 'where(t > 0.501 and t < 0.504, 1, 0)', diffusion: 0.2*x}":          "the drift of a is 1 in one",
		"x0: 100\nevents: [{at: [0.5], set: {x: x - 1}}]\n" + dynamics:                                  "the events of t = 0.5 take a from 100 to 99",
		"x0: 100\nevents: [{intensity: 1, set: {x: 0.9*x}}]\n" + dynamics:                               "the jumps of events[1]",
		"x0: 100\nevents: [{at: [0.5], by: holder, set: {x: x - 1}}]\n" + dynamics:                      "moves the market by a choice",
		"x0: 100\nmemory: {v: {start: 0.2, drift: 1}}\ndynamics: {model: black-scholes, volatility: v}": "depends on the memory [v]",
	} {
		if !strings.Contains(source, "names") {
			source += "\nnames: [a, b]"
		}
		_, err := Exposure(t.Context(), []Position{base, held(t, 1, terms+source, "sum(x)")}, ExposureOptions{Paths: 64})
		wantError(t, err, reason)
	}
	_, err := Exposure(t.Context(), []Position{base, held(t, 1, forward, forwardValue)}, ExposureOptions{})
	wantError(t, err, "one has dim 2 and the other 1")
}

func TestExposureCountsWhatIsOutsideTheRegion(t *testing.T) {
	narrow := func(eq *problem.Compiled, s *model.Step) { s.Trained = f.Less(eq.X, f.Const(1)) }
	m := written(t, parsed("dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 1}\nterminal: x"), "x[1]", 2, narrow)
	p := profileOf(t, 8192, 2, Position{m, 1})
	beyond := func(t float64) float64 { return normal.CDF(-1 / math.Sqrt(t)) }
	follows(t, "outside", p.Times, p.OutsideByTime, 0.05, beyond)
	if want := (beyond(0.5) + beyond(1)) / 3; math.Abs(p.Outside-want) > 0.05*want || !strings.Contains(p.String(), "are extrapolated") {
		t.Errorf("want %v outside, and a note; got\n%v", want, p)
	}
}

func TestExposureDoesNotDependOnThreads(t *testing.T) {
	jumpy := held(t, 1, forward+"events: [{intensity: 2, set: {x: x*exp(normal/10)}}]\nexercise: american\nobstacle: 90 - x", forwardValue)
	var texts []string
	for _, threads := range []int{1, 3} {
		o := ExposureOptions{Paths: 1001, Dates: 3, Threads: threads, Counterparty: &Counterparty{Hazard: 0.1}}
		texts = append(texts, string(must(json.Marshal(must(Exposure(t.Context(), []Position{jumpy}, o))))))
	}
	if texts[0] != texts[1] {
		t.Errorf("got\n%s\nand\n%s", texts[0], texts[1])
	}
}

func TestExposureRefuses(t *testing.T) {
	one := held(t, 1, forward, forwardValue)
	for part, o := range map[string]ExposureOptions{
		"quantile: got 95": {Quantile: 95}, "dates: got -1": {Dates: -1}, "paths: got 10;": {Paths: 10},
		"more values than can be kept": {Paths: 1e7, Dates: 1000},
		"hazard: got NaN":              {Counterparty: &Counterparty{Hazard: math.NaN()}},
		"recovery: got 40":             {Counterparty: &Counterparty{Recovery: 40}},
	} {
		_, err := Exposure(t.Context(), []Position{one}, o)
		wantError(t, err, part)
	}
	for part, positions := range map[string][]Position{
		"no positions": nil, "position 2: the model is nil": {one, {}}, "quantity is 0": {{Model: one.Model}},
		"has u at (0, x0) alone":  {held(t, 1, forward+"train: {scheme: deep-bsde}", forwardValue)},
		"the value is not finite": {held(t, 1, forward, "sqrt(120 - x[1])")},
	} {
		_, err := Exposure(t.Context(), positions, ExposureOptions{Paths: 64})
		wantError(t, err, part)
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := Exposure(stopped, []Position{one}, ExposureOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after a cancellation", err)
	}
}

func TestExposurePage(t *testing.T) {
	m := modeltest.New(t, modeltest.Shapes[2], 1)
	m.Failed, m.Failure = true, "it <b>diverged"
	failed := exported(t, m)
	o := ExposureOptions{Paths: 64, Dates: 4, Counterparty: &Counterparty{0.02, 0.4}}
	var out strings.Builder
	if err := must(Exposure(t.Context(), []Position{{failed, 2}}, o)).WriteHTML(&out); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	for _, part := range []string{"verdict failed", "it &lt;b&gt;diverged", ">PFE</text>", ">ENE</text>", "few paths", "--hazard 0.02"} {
		if !strings.Contains(page, part) {
			t.Errorf("the page lacks %q", part)
		}
	}
	if err := xml.Unmarshal([]byte(svgElement.FindString(page)), new(struct{})); err != nil || outsideLink.MatchString(page) {
		t.Errorf("the page is not sound and self-contained: %v", err)
	}
}
