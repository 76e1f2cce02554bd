package equation_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

func compile(t *testing.T, dynamics string, overrides ...string) *equation.Equation {
	t.Helper()
	return compileSheet(t, "{dim: 2, maturity: 1, x0: [2, 0.09], terminal: sum(x), dynamics: {"+dynamics+"}}", overrides...)
}

func near(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= tolerance*(1e-3+math.Abs(w)) })
}

const blackScholes = "model: black-scholes, rate: 0.05, dividend: [0, 0.02], volatility: [0.2, 0.4], correlation: -0.5"

func TestDefaultRegion(t *testing.T) {
	for _, c := range []struct {
		dynamics  string
		overrides []string
		low, high float64 // of the first coordinate
	}{
		{"diffusion: 0.5", nil, 1.5, 2.5},
		{"diffusion: 0.5", []string{"dim=100", "x0=0", "maturity=4"}, -0.2, 0.2},
		{"diffusion: 0.5, correlation: 1", []string{"dim=100", "x0=0"}, -0.5, 0.5},
		{blackScholes, nil, 2 * math.Exp(-0.2), 2 * math.Exp(0.2)},
		{"drift: 1, diffusion: 3*sqrt(x)", nil, 1, 2 + 3*math.Sqrt2},
		{"diffusion: [0, 1]", nil, 1.8, 2.2},
	} {
		if eq := compile(t, c.dynamics, c.overrides...); !near([]float64{eq.Low[0], eq.High[0]}, []float64{c.low, c.high}, 1e-9) {
			t.Errorf("%s %v: [%v, %v], want [%v, %v]", c.dynamics, c.overrides, eq.Low[0], eq.High[0], c.low, c.high)
		}
	}
}

func TestBlame(t *testing.T) {
	eq := compile(t, "diffusion: 1", "driver=log(y)", "terminal=sqrt(x[1])")
	for want, at := range map[string]f.Values{
		"terminal is NaN at t = 1, x = [-1, 0]": {"t": {1}, "x": {-1, 0}},
		"driver is NaN at t = 0.5":              {"t": {0.5}, "x": {1, 0}, "y": {-1}},
	} {
		if err := eq.Blame(at); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := eq.Blame(f.Values{"t": {0.5}, "x": {-1, 0}}); err != nil {
		t.Errorf("blamed what is not evaluated there: %v", err)
	}
}
