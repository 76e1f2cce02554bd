package check

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/train"
)

// misfitted exports a fit of one problem as a model of another, with a stated uncertainty. That is
// what a fault in training gives, where training's own test shares it.
func misfitted(t *testing.T, fitted, claimed string, uncertainty float64) *Model {
	t.Helper()
	const settings = "\ntrain: {effort: quick, steps: 8}"
	m := must(train.Fit(t.Context(), parsed(fitted+settings), train.Options{Threads: 1}))
	p := parsed(claimed)
	p.Region, p.Train = m.Problem.Region, m.Problem.Train
	m.Problem, m.Uncertainty = p, &uncertainty
	return exported(t, m)
}

func TestPlantedFaultsAreCaught(t *testing.T) {
	const (
		call     = "dim: 1\nmaturity: 1\nx0: 100\nterminal: max(x[1] - 100, 0)\n"
		put      = "dim: 1\nmaturity: 1\nx0: 100\nterminal: max(110 - x[1], 0)\nexercise: {dates: 4}\n"
		right    = "dynamics: {drift: 0.05*x, diffusion: 0.2*x}\ndiscount: 0.05"
		variance = "dynamics: {drift: 0.05*x, diffusion: sqrt(1.05)*0.2*x}\ndiscount: 0.05"
		dropped  = "dynamics: {drift: 0.05*x, diffusion: 0.2*x}"
		dividend = "dynamics: {drift: '(0.05 - where(t >= 100/365 and t < 101/365, 3, 0))*x', diffusion: 0.2*x}\ndiscount: 0.05"
	)
	for _, c := range []struct {
		name, fitted, claimed string
		failed                string
	}{
		{"no fault", call + right, call + right, ""},
		{"no fault, with exercise", put + right, put + right, ""},
		{"a variance 5% off", call + variance, call + right, uncertaintyName},
		{"a variance 5% off, with exercise", put + variance, put + right, uncertaintyName},
		{"a dropped discount", call + dropped, call + right, forwardName},
		{"a dividend of one day is ignored", call + right, call + dividend, forwardName},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := must(Run(t.Context(), misfitted(t, c.fitted, c.claimed, 0.01), Options{Points: 16, Paths: 2048}))
			if c.failed == "" && (r.Verdict != Consistent || r.finding(uncertaintyName).Status == Failed) {
				t.Errorf("got\n%v", r)
			}
			if got := r.finding(c.failed); c.failed != "" && (got.Status != Failed || got.Remedy == "") {
				t.Errorf("want %s to fail, with a remedy; got\n%v", c.failed, r)
			}
		})
	}
}

func TestRightAtTheStartAndWrongElsewhere(t *testing.T) {
	for _, c := range []struct {
		name, formula string
		flaw          flaw
		failed        []string
	}{
		{"right", bowlSolution, scaleValue(1), nil},
		{"in x", bowlSolution + " + 0.5*max(x[1] - 1, 0) + 0.15*sum((x - 1)^2)", scaleValue(1), []string{regionUName, regionDeltaName}},
		{"in t", bowlSolution + " + 0.6*t*(T - t)", scaleValue(1), []string{regionUName}},
		{"in delta alone", bowlSolution, scaleDelta(1.15), []string{regionDeltaName}},
	} {
		r := quickRun(t, written(t, parsed(bowl), c.formula, 8, c.flaw))
		if !slices.Equal(r.names(Failed), c.failed) || r.finding(forwardName).Status != Passed {
			t.Errorf("%s: want these to fail: %q\n%v", c.name, c.failed, r)
		}
	}
}

func TestSampledErrorsAreMeasured(t *testing.T) {
	r := quickRun(t, written(t, parsed(bowl), bowlSolution+" + 0.05", 8, scaleDelta(1.05)))
	for _, e := range r.Sampled {
		if math.Abs(e.U.RMS-0.05) > 0.01 || math.Abs(e.Delta.Relative-0.05) > 0.005 || e.U.Low > e.U.RMS || e.U.High < e.U.RMS {
			t.Errorf("t = %v: got %+v and %+v", e.T, e.U, e.Delta)
		}
	}
	if text := string(must(json.Marshal(r))); len(r.Sampled) != 4 || !strings.Contains(text, `"sampled_errors":[{"t":0,`) {
		t.Errorf("got %s", text)
	}
}

func TestWhatAnEstimateCannotSettleIsNeitherPassedNorFailed(t *testing.T) {
	s := &sampling{tolerance: 0.02, payment: 100}
	for _, c := range []struct {
		name                     string
		value, se, change, gross float64 // beside an estimate of 10
		unseen                   float64
		want                     Status
	}{
		{"near", 10.1, 0.01, 0.01, 10, 0, Passed},
		{"far", 10.3, 0.01, 0.01, 10, 0, Failed},
		{"four tolerances off, with an error of one", 10.8, 0.19, 0, 10, 0, Skipped},
		{"equal by luck, and noisy", 10, 0.19, 0, 10, 0, Skipped},
		{"equal by luck, and not converged", 10, 0.01, 0.15, 10, 0, Skipped},
		{"8% off, and not converged", 10.8, 0.01, -3.7, 10, 0, Skipped},
		{"beyond any error of the grid", 12, 0.01, 0.15, 10, 0, Failed},
		{"payments that cancel", 10.3, 0.01, 0.01, 1000, 0, Passed},
		{"too few paid", 10, 0, 0, 10, 0.01, Skipped},
		{"too few paid, and off by what they might add", 11, 0, 0, 10, 0.01, Skipped},
		{"too few paid, and off by more", 12, 0, 0, 10, 0.01, Failed},
	} {
		compared := s.compare(c.value, &montecarlo.Reading{
			Value: montecarlo.Estimate{Mean: 10, SE: c.se}, Change: montecarlo.Estimate{Mean: c.change, SE: c.se},
			Gross: c.gross, Unseen: c.unseen,
		})
		got := Passed
		if compared.refuted() {
			got = Failed
		} else if compared.doubt() != "" {
			got = Skipped
		}
		if got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestAMartingaleWithAMeanFails(t *testing.T) {
	for lower, want := range map[float64]Status{13.95: Passed, 15.24: Failed} {
		b, r := &montecarlo.Bounds{Plain: montecarlo.Estimate{Mean: 13.9, SE: 0.1}, PlainPaid: 1e4}, new(Report)
		b.Value = montecarlo.Estimate{Mean: lower, SE: 0.01}
		if r.checkMartingale(b); r.finding(martingaleName).Status != want {
			t.Errorf("a lower bound of %v: got %+v", lower, r.Findings)
		}
	}
}

func TestRarePayoffs(t *testing.T) {
	const wing = `
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0, volatility: 0.2}
terminal: max(x[1] - K, 0)
region: {low: 95, high: 105}
let:
  sd: 0.2*sqrt(T - t)
  d1: log(x[1]/K)/sd + sd/2
  price: x[1]*normcdf(d1) - K*normcdf(d1 - sd)
`
	for _, c := range []struct {
		strike, formula string
		verdicts        []Status
	}{
		{"180", "price", []Status{Consistent}},
		{"180", "1.3*price", []Status{Failed}},
		{"320", "price", []Status{Consistent, Unverified}},
		{"320", "0*t", []Status{Unverified}},
		{"320", "1e-5 + 0*t", []Status{Unverified}},
		{"320", "38.5 + 0*t", []Status{Failed}},
	} {
		m := written(t, parsed(wing+"params: {K: "+c.strike+"}"), c.formula, 24)
		o := Options{Points: 16, Paths: 1024, Tolerance: 0.1}
		if c.strike == "180" {
			o.Paths = 4096
		}
		if r := must(Run(t.Context(), m, o)); !slices.Contains(c.verdicts, r.Verdict) {
			t.Errorf("%s at strike %s: want one of %v, got\n%v", c.formula, c.strike, c.verdicts, r)
		}
	}
}
