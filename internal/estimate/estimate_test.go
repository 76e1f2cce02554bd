package estimate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/estimate"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

const (
	rate, correlation = 0.03, 0.4
	horizon           = 0.5
)

var volatilities, spots = []float64{0.15, 0.4, 0.25, 0.3, 0.2}, []float64{95, 110, 102, 91, 106}

func paying(t *testing.T, payoff string) *equation.Equation {
	t.Helper()
	p, err := problem.Parse("test", fmt.Appendf(nil, `{dim: 5, maturity: 1, x0: 100, terminal: %q, dynamics:
		{model: black-scholes, rate: %g, correlation: %g, volatility: [0.15, 0.4, 0.25, 0.3, 0.2]}}`, payoff, rate, correlation))
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return compiled.Equation
}

// estimated is the estimate at the spots, and its gradient.
func estimated(t *testing.T, payoff string) (mean float64, gradient []float64) {
	t.Helper()
	eq := paying(t, payoff)
	if !estimate.Applies(eq, eq.Terminal) {
		t.Fatalf("%s has no estimate", payoff)
	}
	formula, _ := estimate.Mean(eq, eq.Terminal, f.Const(horizon))
	both := f.Concat(formula, formula.Gradient(eq.X)).Eval(f.Values{"x": spots})
	return both[0], both[1:]
}

func simulated(eq *equation.Equation) (mean, se float64) {
	random, payments, x := rand.New(rand.NewPCG(1, 2)), make([]float64, 40000), make([]float64, len(spots))
	for k := range payments {
		shared := math.Sqrt(correlation) * random.NormFloat64()
		for j, v := range volatilities {
			shock := shared + math.Sqrt(1-correlation)*random.NormFloat64()
			x[j] = spots[j] * math.Exp((rate-v*v/2)*horizon+v*math.Sqrt(horizon)*shock)
		}
		payments[k] = eq.Terminal.Eval(f.Values{"x": x})[0]
	}
	mean, sd := stat.MeanStdDev(payments, nil)
	return mean, stat.StdErr(sd, float64(len(payments)))
}

func TestEstimatesAreNearTheMeanPayment(t *testing.T) {
	t.Parallel()
	for payoff, tolerance := range map[string]float64{
		"max(x[2] - 100, 0)":                           0,
		"max(x[1] - x[4], 0)":                          0,
		"x[3] > 100":                                   0,
		"sum(max(x - 100, 0))":                         0,
		"max(100 - prod(x)^(1/d), 0)":                  0,
		"max(mean(x) - 100, 0)":                        0.01,
		"max(100 - min(x), 0)":                         0.01,
		"max(max(x) - 110, 0)":                         0.02,
		"min(max(max(x) - 110, 0), 15)":                0.01,
		"max(min(100 - min(x), 20), 5)":                0.01,
		"max(min(100 - min(x), 5), 20)":                1e-9,
		"min(max(x[2] - 100, 0), 15)":                  0,
		"mean(min(max(x, 90), 115))":                   0,
		"max(min(x) - 80, 0)":                          0.03,
		"max(x) - min(x)":                              0.02,
		"min(x) > 85":                                  0.02,
		"where(x[1] > 95 and x[2] < 120, 3, 1)":        0.02,
		"abs(x[1] - 0.5*x[2] - 0.4*x[3]) + (x[5] > 0)": 0.02,
	} {
		got, _ := estimated(t, payoff)
		if want, se := simulated(paying(t, payoff)); !(math.Abs(got-want) < 3*se+tolerance*want) {
			t.Errorf("%s: got %.5g, want %.5g ± %.2g", payoff, got, want, se)
		}
	}
}

func TestSpellingDoesNotMatter(t *testing.T) {
	t.Parallel()
	for _, spellings := range [][]string{
		{"max(100 - min(x), 0)", "max(max(100 - x, 0))", "100 - min(100, min(min(x[5], x[2]), min(x[1], min(x[3], x[4]))))"},
		{"min(x) > 85", "prod(x > 85)", "where(max(85 - x) < 0, 1, 0)", "sum(x > 85) == d", "mean(x <= 85) < 0.1"},
		{"min(max(100 - min(x), 0), 30)", "max(100 - min(x), 0) - max(70 - min(x), 0)", "100 - clamp(min(x), 70, 100)",
			"max(0, min(30, 100 - min(x)))"},
		{"max(max(x) - 100, 0)", "max(max(x - 100, 0))", "max(max(x), 100) - 100"},
		{"x[1] < 90 or x[2] < 90", "(x[1] < 90) + (x[2] < 90) >= 1"},
		{"max(mean(x) - 100, 0)", "where(mean(x) > 100, mean(x) - 100, 0)", "max(100, sum(x)/5) - 100", "clamp(mean(x) - 100, 0, 1e9)"},
		{"sum(max(x - 99, 0))", "max(x[1] - 99, 0) + max(0, x[2] - 99) + max(x[3] - 99, 0) + max(x[4] - 99, 0) + max(x[5] - 99, 0)"},
	} {
		want, wantGradient := estimated(t, spellings[0])
		for _, payoff := range spellings[1:] {
			got, gradient := estimated(t, payoff)
			if !(math.Abs(got/want-1) < 1e-4) || !(floats.Distance(gradient, wantGradient, 2) < 1e-3*floats.Norm(wantGradient, 2)) {
				t.Errorf("%s has %v and %v, but %s has %v and %v", payoff, got, gradient, spellings[0], want, wantGradient)
			}
		}
	}
}

func TestEstimatesAreFiniteFarAwayAndAtTheEnd(t *testing.T) {
	t.Parallel()
	for _, payoff := range []string{"max(100 - min(x), 0)", "clamp(max(x), 90, 120)", "min(x) > 85", "max(x[1] - x[2], 0)", "max(log(x[1]/x[2]), 0)"} {
		eq := paying(t, payoff)
		for _, left := range []float64{1e-6, 30} {
			mean, corrections := estimate.Mean(eq, eq.Terminal, f.Const(left))
			all := f.Concat(append(corrections, mean, mean.Gradient(eq.X))...)
			for _, x := range [][]float64{{1e-3, 1e5, 100, 100, 1}, {100, 100, 100, 100, 100}, {1e6, 1e6, 1e6, 1e6, 1e6}} {
				if sum := floats.Sum(all.Eval(f.Values{"x": x})); math.IsNaN(sum - sum) {
					t.Errorf("%s is not finite at %v, with %g left", payoff, x, left)
				}
			}
		}
	}
}
