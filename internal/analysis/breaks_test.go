package analysis_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

// compile reads a problem on two spots that has the given further keys.
func compile(t *testing.T, keys string) *problem.Compiled {
	t.Helper()
	const base = "dim: 2\nmaturity: 1\nx0: 100\ndynamics: {model: black-scholes, volatility: 0.2}\n"
	p, err := problem.Parse("test", []byte(base+keys))
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return eq
}

func withDiscount(t *testing.T, formula string) *problem.Compiled {
	t.Helper()
	return compile(t, fmt.Sprintf("terminal: 1\ndiscount: %q", formula))
}

func sameTimes(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 })
}

func TestJumpsAreFoundInAnySpelling(t *testing.T) {
	crest := math.Acos(0.99) / (4 * math.Pi)
	for formula, want := range map[string][]float64{
		"where(t >= 100/365 and t < 101/365, 5, 0)": {100.0 / 365, 101.0 / 365},
		"abs(t - 0.3) < 1e-5":                       {0.3 - 1e-5, 0.3 + 1e-5},
		"(t - 0.3)*(t - 0.3001) < 0":                {0.3, 0.3001},
		"t*t - 0.6*t + 0.089999 < 0":                {0.299, 0.301},
		"T - t < 0.01":                              {0.99},
		"sin(2*pi*t/0.5) > 0.99":                    {0.125 - crest, 0.125 + crest, 0.625 - crest, 0.625 + crest},
		"x[1] > 900 and t > 0.5 and t < 0.5001":     {0.5, 0.5001},
		"sum(x*(t > i/7))":                          {1.0 / 7, 2.0 / 7},
		"(t - 0.3)/abs(t - 0.3)":                    {0.3},
		"x[1]*t > x[1]*0.3":                         {0.3},
		"t == 0.5":                                  {0.5},
	} {
		eq := withDiscount(t, formula)
		if !sameTimes(eq.Breaks, want) || !sameTimes(eq.Jumps, want) || eq.Unresolved != nil {
			t.Errorf("%s: got the breaks %v, the jumps %v and the fault %v, want %v", formula, eq.Breaks, eq.Jumps, eq.Unresolved, want)
		}
	}
	eq := withDiscount(t, "max(1 - abs(t - 0.25)/1e-4, 0)")
	if want := []float64{0.2499, 0.25, 0.2501}; !sameTimes(eq.Breaks, want) || eq.Jumps != nil {
		t.Errorf("a tent: got the breaks %v and the jumps %v, want the kinks %v", eq.Breaks, eq.Jumps, want)
	}
}

func TestSlowFormulasHaveNoBreaks(t *testing.T) {
	for _, formula := range []string{
		"0.05", "0.02 + 0.03*t", "exp(-3*t)", "sin(2*pi*t)", "1/(1 + t)", "t^3", "max(T - t, 0)", "max(t, 2*t - t)",
		"x[1] > 90*exp(t)", "max(110 - 20*t - x[1], 0)", "sin(x[1] + t)", "0.2 + 1e-9*sin(500*t)",
	} {
		if eq := withDiscount(t, formula); eq.Breaks != nil || eq.Jumps != nil || eq.Unresolved != nil {
			t.Errorf("%s: got %+v", formula, eq.Timeline)
		}
	}
	for _, name := range examples.Names() {
		p, err := examples.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		want := map[string][]float64{"term-structure": {0.25, 0.5}}[name]
		if eq, err := p.Compile(); err != nil || !slices.Equal(eq.Breaks, want) || len(eq.Jumps) != len(want) || eq.Unresolved != nil {
			t.Errorf("%s: got %+v, %v", name, eq.Timeline, err)
		}
	}
}

func TestGridIntegratesAbruptRates(t *testing.T) {
	root := math.Sqrt(math.Pi)
	for formula, want := range map[string]float64{
		"where(abs(t - 0.3) <= 1e-5, 5e4, 0)":           1,
		"t > 0 and t < T":                               1,
		"1e3*exp(-((t - 0.3)/1e-3)^2)":                  root,
		"1e5*exp(-((t - 0.5)/1e-5)^2) + t":              root + 0.5,
		"1e3*exp(1 - x[1]/100 - ((t - 0.3)/1e-3)^2)":    root,
		"1e3/(1 + ((t - 0.7)/1e-3)^2)":                  math.Atan(300) + math.Atan(700),
		"sigmoid((t - 0.3)/1e-4)":                       0.7,
		"tanh((t - 0.3)/1e-9)":                          0.4,
		"1 + cos(2*pi*24*t)":                            1,
		"where(t < 0.01, 100 + 100*sin(2e3*pi*t), 0)/2": 0.5,
	} {
		eq, got := withDiscount(t, formula), 0.0
		times := timegrid.New(eq.Equation, timegrid.StepsLike(eq.Equation, 48, 1), 1)
		for i, end := range times[1:] {
			got -= math.Log(eq.DiscountOver(f.Const(times[i]), eq.X, f.Const(end), eq.X).Eval(f.Values{"x": eq.X0})[0])
		}
		t.Logf("%s: %d breaks, %d steps, off by %.1e", formula, len(eq.Breaks), len(times)-1, got/want-1)
		if !(math.Abs(got/want-1) < 5e-3) || eq.Unresolved != nil {
			t.Errorf("%s: got the integral %v and the fault %v, want %v", formula, got, eq.Unresolved, want)
		}
	}
}

func TestGoFunctionsAreScanned(t *testing.T) {
	p := problem.Problem{Dim: 1, Maturity: 1, X0: []float64{100}, Terminal: "x"}
	p.Dynamics.DiffusionFunc = func(t float64, x, out []float64) {
		out[0] = 20 + t
		if t >= 0.3 && t < 0.3002 && x[0] > 150 {
			out[0] = 500
		}
	}
	eq, err := p.Compile()
	if want := []float64{0.3, 0.3002}; err != nil || !sameTimes(eq.Breaks, want) || !sameTimes(eq.Jumps, want) {
		t.Errorf("got %+v, %v", eq.Timeline, err)
	}
}

func TestWhatNoGridCanFollowIsNamed(t *testing.T) {
	for formula, want := range map[string]string{
		"1e7*(abs(t - 0.3) < 1e-7)":    "near t = 0.3",
		"1e8*exp(-((t - 0.3)/1e-8)^2)": "near t = 0.3",
		"sin(1e4*t) > 0":               "so often",
		"sin(1e6*t)":                   "so often",
	} {
		if got := withDiscount(t, formula).Unresolved; got == nil || got.Key != "discount" || !strings.Contains(got.Reason, want) {
			t.Errorf("%s: got %v, want %q", formula, got, want)
		}
	}
}
