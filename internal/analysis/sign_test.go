package analysis_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
)

func TestSignOfAPayoff(t *testing.T) {
	fly := func(of string, low, middle, high float64) string {
		return fmt.Sprintf("(max(%[1]s - %[2]v, 0) - 2*max(%[1]s - %[3]v, 0) + max(%[1]s - %[4]v, 0))", of, low, middle, high)
	}
	for payoff, want := range map[string]int{
		"max(mean(x) - 100, 0)":                      1,
		"sqrt(prod(x))":                              1,
		"-norm(x - 100)":                             -1,
		"max(x[1] - 100, 0) - max(x[1] - 100.01, 0)": 1,
		"max(x[1] - 110, 0) - max(x[1] - 100, 0)":    -1,
		"(x[1] - x[2])*(x[1] > x[2])":                1,
		"where(x[1] > 100, x[1] - 100, 0)":           1,
		"max(x[1], x[2]) - x[1]":                     1,
		"x[1] - 100 + max(100 - x[1], 0)":            1,
		"(max(x) > 100) - (max(x) > 101)":            1,

		fly("mean(x)", 99.9, 100, 100.1):                          1,
		fly("x[1]", 99.9999, 100, 100.0001) + "/1e-8":             1,
		"sum" + fly("x", 90, 100, 110):                            1,
		fly("x[1]", 1, 2, 3) + " + " + fly("x[2]", 7, 8, 9):       1,
		fly("x[1]", 90, 100, 110) + "*" + fly("x[2]", 7, 8, 9):    1,
		fly("(x[1] - x[2])", -0.3, -0.2, -0.1) + "*(x[2] < 1000)": 1,

		fly("x[1]", 90, 100, 110.0001):                         0,
		"sum" + fly("x", 90, 100, 111):                         0,
		"max(x[1] - 100, 0) - 1.001*max(x[1] - 1e4, 0)":        0,
		"max(x[1] - 100, 0) - 2*max(x[2] - 1e3, 0)":            0,
		"1 - 2*(abs(x[1] - 500) < 1e-6)":                       0,
		"1 - 2*exp(-((x[1] - 500)/1e-3)^2)":                    0,
		"1 - 2*(abs(x[1] - 120) < 1)*(abs(x[2] - 80) < 1)":     0,
		"(x[1] - 123)*(x[1] - 123.1)":                          0,
		"log(x[1]) + 20":                                       0,
		"(x[1] - x[2])*(x[1] > x[2] - 1)":                      0,
		"10*(max(x[1], 100) > x[1]) - 4":                       0,
		"cos(sum(x))":                                          0,
		"max(x[1] - 100, 0) - max(x[1] - 110, 0) - (x[2] < 1)": 0,
	} {
		if got := analysis.Sign(compile(t, fmt.Sprintf("terminal: %q", payoff)).Equation); got != want {
			t.Errorf("%s: got %d, want %d", payoff, got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	none := math.Inf(1)
	const digital = "terminal: x[1] > 100\n"
	for keys, want := range map[string][2]float64{
		digital + "discount: 0.1":                                 {0, math.Exp(-0.1)},
		digital + "discount: 0.1 + x[1]":                          {0, math.Exp(-0.1)},
		digital + "discount: 0.1 - x[1]":                          {0, none},
		digital + "discount: 0.1\nexercise: american":             {0, 1},
		digital + "discount: -0.1\nexercise: american":            {0, math.Exp(0.1)},
		digital + "obstacle: 3*t\nexercise: american":             {0, 3},
		digital + "driver: t - y^3 - norm(z)":                     {0, none},
		digital + "driver: -(abs(t - 0.3) < 0.001)":               {none, none},
		"terminal: tanh(x[1] - x[2])":                             {-1, 1},
		"terminal: -x[1]":                                         {none, 0},
		"terminal: -x[1]\nobstacle: 1 - t\nexercise: {at: [0.5]}": {none, 1},
	} {
		low, high := analysis.Limits(compile(t, keys).Equation)
		got := [2]float64{none, none}
		for k, limit := range []*f.Node{low, high} {
			if limit != nil {
				got[k] = limit.Eval(f.Values{"t": {0}})[0]
			}
		}
		if got != want {
			t.Errorf("%s: got %v, want %v", keys, got, want)
		}
	}
}
