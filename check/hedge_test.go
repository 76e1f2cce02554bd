package check

import (
	"math"
	"reflect"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

func runBacktest(t *testing.T, m *Model, rebalance int) *Backtest {
	t.Helper()
	return must(Hedge(t.Context(), m, HedgeOptions{Rebalance: rebalance, Paths: 4000}))
}

func wantMean(t *testing.T, name string, p *PnL, want float64) {
	t.Helper()
	if !(math.Abs(p.Mean-want) <= 4*p.MeanSE+1e-3) {
		t.Errorf("%s: the mean P&L is %v ± %v, want %v", name, p.Mean, p.MeanSE, want)
	}
}

func TestTrainedCallHedgesLikeTheFormula(t *testing.T) {
	asGood := func(b *Backtest) bool { return math.Abs(b.Hedged.SD/b.Exact.SD-1) <= 0.05 }
	p := builtIn("black-scholes-call")
	m := exported(t, must(train.Fit(t.Context(), p, train.Options{})))
	if b := runBacktest(t, m, 50); !asGood(b) {
		t.Errorf("the trained model:\n%v", b)
	}
	if r := quickRun(t, m); r.Verdict != Verified {
		t.Errorf("the trained model:\n%v", r)
	}
	if b := runBacktest(t, written(t, p, "", 50, scaleDelta(1.05)), 50); asGood(b) {
		t.Errorf("a delta that is 5%% too large passes:\n%v", b)
	}
}

func TestErrorOfDiscreteHedging(t *testing.T) {
	m := written(t, builtIn("black-scholes-call", "params.r=0"), "", 10)
	for _, n := range []int{25, 100} {
		// Near the money, the standard deviation is about √(π/4n)·σ·vega.
		const vega = 39.695
		b, want := runBacktest(t, m, n), math.Sqrt(math.Pi/4/float64(n))*0.2*vega
		if e := b.Exact; math.Abs(e.SD/want-1) > 0.08 || !(e.Q01 < e.Q05 && e.Q05 < e.Q50 && e.Q50 < e.Q95 && e.Q95 < e.Q99) {
			t.Errorf("want a standard deviation of %v:\n%v", want, b)
		}
		wantMean(t, "hedged", b.Exact, 0)
		wantMean(t, "unhedged", b.Unhedged, 0)
	}
}

// A contract that is linear in x can be replicated, so a slip in financing, dividends or cash flows
// shows as a P&L that is not 0.
func TestLinearContractsAreReplicated(t *testing.T) {
	const head = "maturity: 2\nterminal: x[1] - 90\n"
	const bs = "dim: 1\nx0: 100\ndynamics: {model: black-scholes, rate: 0.08, dividend: 0.05, volatility: 0.3}\n"
	const forward = "solution: x[1]*exp(-0.05*(T - t)) - 90*exp(-0.08*(T - t))"
	for name, c := range map[string]struct{ source, note string }{
		"dividends":        {bs + forward, ""},
		"another discount": {bs + "discount: 0.1\nsolution: x[1]*exp(-0.07*(T - t)) - 90*exp(-0.1*(T - t))", "discount differs"},
		"a coupon":         {bs + "driver: 0.05*x[1] - 7.2\nsolution: x[1] - 90", "running cash flow"},
		"general":          {"dim: 2\nx0: 100\ndynamics: {drift: 4, diffusion: 20, correlation: 0.5}\ndiscount: 0.1*t\nsolution: (x[1] + 4*(T - t) - 90)*exp(0.05*(t^2 - T^2))", "risk-neutral"},
		"heston":           {"dim: 2\nx0: [100, 0.09]\ndynamics: {model: heston, rate: 0.08, dividend: 0.05, kappa: 2, theta: 0.09, xi: 0.4, rho: -0.5}\n" + forward, "only the spot"},
	} {
		b := must(Hedge(t.Context(), written(t, parsed(head+c.source), "", 20), HedgeOptions{Rebalance: 200, Paths: 500}))
		if !(math.Abs(b.Hedged.Mean) < 0.005 && b.Hedged.SD < 1e-3*b.Unhedged.SD) || !strings.Contains(b.String(), c.note) {
			t.Errorf("%s:\n%v", name, b)
		}
	}
}

func TestVarianceIsNotTraded(t *testing.T) {
	p := builtIn("heston-put", "exercise=european")
	varianceOnly := func(_ *problem.Compiled, s *model.Step) { s.Delta = f.Const(0, 100) }
	if b := runBacktest(t, written(t, p, "0.5 + x[2]", 10, varianceOnly), 10); !reflect.DeepEqual(b.Hedged, b.Unhedged) {
		t.Errorf("a holding of variance changed the P&L:\n%v", b)
	}
}

func TestEarlyExercise(t *testing.T) {
	m := written(t, parsed(perpetualPut), "where(x[1] > 80, value, 0)", 200)
	b := runBacktest(t, m, 200)
	wantMean(t, "American", b.Hedged, 0)
	// The chance that the spot falls to 80, with the barrier moved for the 200 dates, is 0.43.
	if math.Abs(b.Exercised-0.43) > 0.025 || b.Hedged.SD > 0.1*b.Unhedged.SD {
		t.Errorf("American:\n%v", b)
	}

	// This holder takes 7 at the first chance, which is not a rebalancing date.
	once := parsed("dim: 1\nmaturity: 1\nx0: 1\ndynamics: {diffusion: 1}\ndiscount: 0.1\nterminal: 0*x[1]\nobstacle: 7\nexercise: {at: [0.37, 0.8]}")
	b = runBacktest(t, written(t, once, "5", 4), 3)
	if wantMean(t, "Bermudan", b.Unhedged, 5-7*math.Exp(-0.037)); b.Exercised != 1 {
		t.Errorf("Bermudan:\n%v", b)
	}
}

func TestHedgeDependsOnSeedAlone(t *testing.T) {
	m := written(t, builtIn("geometric-basket"), "", 4)
	run := func(threads int, seed uint64) *Backtest {
		return must(Hedge(t.Context(), m, HedgeOptions{Rebalance: 7, Paths: 700, Threads: threads, Seed: seed}))
	}
	if one := run(1, 0); !reflect.DeepEqual(one, run(3, 0)) || reflect.DeepEqual(one, run(1, 1)) || len(one.Hedged.sorted) != 700 {
		t.Error("the result must depend on the seed and not on the threads")
	}
}

func TestHedgeRefuses(t *testing.T) {
	_, err := Hedge(t.Context(), written(t, builtIn("bounded", "dim=2"), "", 2), HedgeOptions{})
	wantError(t, err, "the driver depends on y, z or du")
	m := written(t, parsed(strings.Replace(bowl, "sum(x^2)", "sqrt(x[1] + 0.01)", 1)), bowlSolution, 2)
	_, err = Hedge(t.Context(), m, HedgeOptions{Paths: 1000})
	wantError(t, err, "terminal is NaN")
	_, err = Hedge(t.Context(), m, HedgeOptions{Rebalance: -1})
	wantError(t, err, "rebalance: got -1")
}

// The model's grid lacks the day, so only the schedule's own times and one-sided rates can find it.
func TestHedgeBooksACouponOfOneDay(t *testing.T) {
	const flat = "dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 1}\nterminal: 0*x[1]\n"
	m := written(t, parsed(flat), "0*t", 4)
	m.eq = must(parsed(flat + "driver: where(t >= 100/365 and t < 101/365, 365, 0)").Compile())
	if b := must(Hedge(t.Context(), m, HedgeOptions{Paths: 64})); math.Abs(b.Unhedged.Mean+1) > 1e-3 {
		t.Errorf("the coupon cost %v, want 1", -b.Unhedged.Mean)
	}
}
