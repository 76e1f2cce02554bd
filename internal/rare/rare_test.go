package rare_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/rare"
	"github.com/deepbackward/dbdp/problem"
)

var normal = distuv.UnitNormal

// find surveys a contract on a Brownian motion whose coordinates are standard normal numbers at maturity.
// A drift that takes one of them to z is therefore z/2.
func find(t *testing.T, keys string) rare.Payoff {
	t.Helper()
	p, err := problem.Parse("test", []byte("maturity: 4\nx0: 0\ndynamics: {diffusion: 0.5}\n"+keys))
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return rare.Find(c.Equation, paths.NewProcess(c.Equation))
}

// call is the mean of max(z − strike, 0).
func call(strike float64) float64 { return normal.Prob(strike) - strike*normal.CDF(-strike) }

// callAim leads to the z at which log(z − strike) − z²/2 is largest.
func callAim(strike float64) float64 { return (strike + math.Sqrt(strike*strike+4)) / 4 }

// covers reports whether each of the targets has one of the points within a distance.
func covers(points, targets [][]float64, distance float64) bool {
	for _, target := range targets {
		if !slices.ContainsFunc(points, func(p []float64) bool { return floats.Distance(p, target, 2) < distance }) {
			return false
		}
	}
	return true
}

func TestRarePayoffsAreFoundAndMeasured(t *testing.T) {
	for name, c := range map[string]struct {
		keys string
		aims [][]float64
		mean float64
	}{
		"a call":       {"dim: 1\nterminal: max(x - 3, 0)", [][]float64{{callAim(3)}}, call(3)},
		"a far put":    {"dim: 1\nterminal: max(-7 - x, 0)", [][]float64{{-callAim(7)}}, call(7)},
		"a short call": {"dim: 1\nterminal: -max(x - 5, 0)", [][]float64{{callAim(5)}}, call(5)},
		"a digital":    {"dim: 1\nterminal: x > 5", [][]float64{{2.5}}, normal.CDF(-5)},
		"a strangle":   {"dim: 1\nterminal: max(abs(x) - 4, 0)", [][]float64{{callAim(4)}, {-callAim(4)}}, 2 * call(4)},
		"either of two assets": {
			"dim: 2\nterminal: max(max(x) - 4, 0)", [][]float64{{callAim(4), 0}, {0, callAim(4)}}, 2 * call(4),
		},
		"a basket": {
			"dim: 2\nterminal: max(0.6*x[1] + 0.8*x[2] - 5, 0)", [][]float64{{0.6 * callAim(5), 0.8 * callAim(5)}}, call(5),
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := find(t, c.keys)
			if got.Nothing || !covers(got.Aims, c.aims, 0.1) || !covers(c.aims, got.Aims, 1) {
				t.Errorf("got %+v, want the aims %v", got, c.aims)
			}
			if !(math.Abs(got.Mean/c.mean-1) < 0.1) { // its standard error is 2 to 4%
				t.Errorf("got the mean %v, want %v", got.Mean, c.mean)
			}
		})
	}
}

func TestMeanOfARareBasket(t *testing.T) {
	got := find(t, "dim: 16\nterminal: max(sum(x)/4 - 5, 0)")
	if !(math.Abs(got.Mean/call(5)-1) < 0.15) {
		t.Errorf("got %v, want %v", got.Mean, call(5))
	}
}

// The typical payment is the geometric mean of what is paid, with each path weighted by its part in the value.
func TestTypicalPayment(t *testing.T) {
	logs := quad.Fixed(func(paid float64) float64 { return paid * math.Log(paid) * normal.Prob(4+paid) }, 0, 5, 200, nil, 0)
	got, want := find(t, "dim: 1\nterminal: max(x - 4, 0)").Typical, math.Exp(logs/call(4))
	if !(math.Abs(got/want-1) < 0.05) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPaymentsBeforeMaturityCount(t *testing.T) {
	for _, keys := range []string{"driver: max(x - 4, 0)", "obstacle: max(x - 4, 0)\nexercise: american"} {
		got := find(t, "dim: 1\nterminal: 0\n"+keys)
		if len(got.Aims) != 1 || !(got.Aims[0][0] > 2 && got.Aims[0][0] < 2.5) {
			t.Errorf("%s: got %+v", keys, got)
		}
	}
}

func TestOtherPayoffsHaveNoAims(t *testing.T) {
	for keys, nothing := range map[string]bool{
		"terminal: max(x, 0)":                false,
		"terminal: max(x - 1, 0)":            false,
		"terminal: x":                        false,
		"terminal: max(x - 5, 0)\ndriver: 1": false,
		"terminal: 0":                        true,
		"terminal: max(x - 100, 0)":          true,
	} {
		if got := find(t, "dim: 1\n"+keys); got.Aims != nil || got.Nothing != nothing {
			t.Errorf("%s: got %+v", keys, got)
		}
	}
}
