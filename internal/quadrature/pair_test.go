package quadrature_test

import (
	"math"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

const spots = "model: black-scholes, rate: 0, dividend: -0.1, volatility: [0.2, 0.4, 0.6], correlation: 0.3"

func TestAnyMixOfCurvaturesIsUnbiasedAndTheRightOneQuiet(t *testing.T) {
	const dt = 0.05
	eq := compile(t, spots)
	fn := f.Sum(eq.X)
	guide, want := quadrature.Guide{Gradient: fn.Gradient(eq.X)}, 0.6*math.Exp(0.1*dt)
	noise := map[string]float64{}
	for name, mix := range map[string][]float64{"none": nil, "right": {0, 0.5, 0, 0}, "wrong": {1, -2, 3, 4}} {
		mean, sd := sampleRule(eq, dt, fn, quadrature.Pair(eq, 0, dt, guide, mix))
		if noise[name] = sd; math.Abs(mean-want) > 4*sd/math.Sqrt(draws)+1e-6 {
			t.Errorf("%s: got %v ± %v a draw, want %v", name, mean, sd, want)
		}
	}
	if noise["right"] > noise["none"]/20 {
		t.Errorf("the noise is %v", noise)
	}
}

func TestAStraightenedRuleHasNoNoiseOnASumOfSpots(t *testing.T) {
	const dt = 0.05
	eq := compile(t, spots)
	fn := f.Sum(eq.X)
	rule := quadrature.New(eq, 0, dt, quadrature.Guide{Gradient: fn.Gradient(eq.X), Direction: f.Const(1, 0, 0)})
	rule.Straighten(0, dt)
	if mean, sd := sampleRule(eq, dt, fn, rule); math.Abs(mean-0.6*math.Exp(0.1*dt)) > 1e-6 || sd > 1e-6 {
		t.Errorf("got %v ± %v a draw, want %v", mean, sd, 0.6*math.Exp(0.1*dt))
	}
}
