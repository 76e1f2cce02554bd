package quadrature_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

var normal = distuv.UnitNormal

// score is the sum of the coordinates as a standard normal number, after a Brownian step of dt.
func score(eq *equation.Equation, dt float64) *f.Node {
	return f.Scale(1/math.Sqrt(3*dt), f.Sub(f.Sum(eq.X), f.Const(0.6)))
}

// unbiased wants a mean within four standard errors of the truth, plus what lies beyond the rules' reach.
func unbiased(t *testing.T, name string, mean, sd, want float64) {
	t.Helper()
	if !(math.Abs(mean-want) <= 4*sd/math.Sqrt(draws)+1e-4*want) {
		t.Errorf("%s: got %v ± %v a draw, want %v", name, mean, sd, want)
	}
}

func TestLatticeFollowsASteepFunction(t *testing.T) {
	const dt = 0.02
	eq := compile(t, "diffusion: 1")
	fn, want := f.Exp(f.Scale(2, score(eq, dt))), math.Exp(2)
	none, gradient := f.Const(0, 0, 0), fn.Gradient(eq.X)
	for name, c := range map[string]struct {
		direction, kinks *f.Node
		mostNoise        float64 // of one draw, as a share of the mean
	}{
		"along the gradient": {gradient, nil, 1e-3},
		"towards a kink":     {none, f.Sub(score(eq, dt), f.Const(3)), 1e-3},
		"askew":              {f.Const(1, 2, 0), nil, 3},
		"with no guide":      {none, nil, 15}, // plain sampling has 7, and a heavy tail
	} {
		guide := quadrature.Guide{Gradient: gradient, Direction: c.direction, Kinks: c.kinks}
		mean, sd := sampleRule(eq, dt, fn, quadrature.Lattice(eq, 0, dt, guide))
		unbiased(t, name, mean, sd, want)
		if !(sd < c.mostNoise*want) {
			t.Errorf("%s: a draw has the noise %v", name, sd)
		}
	}
}

func TestFocusedResolvesJumpsAndSpikes(t *testing.T) {
	const dt = 0.02
	eq := compile(t, "diffusion: 1")
	beyond := func(level float64) *f.Node { return f.Sub(score(eq, dt), f.Const(level)) }
	digital := func(level float64) *f.Node { return f.Less(f.Const(0), beyond(level)) }

	const middle, wing = 1.5, 0.02
	butterfly := f.Max(f.Sub(f.Const(wing), f.Apply(f.OpAbs, beyond(middle))), f.Const(0))
	call := func(strike float64) float64 { return normal.Prob(strike) - strike*normal.CDF(-strike) }

	for name, c := range map[string]struct {
		fn, kinks       *f.Node
		want, mostNoise float64 // the noise of one draw, as a share of the mean
	}{
		"a digital":               {digital(0.3), beyond(0.3), normal.CDF(-0.3), 2e-3},
		"a far digital":           {digital(3.5), beyond(3.5), normal.CDF(-3.5), 5e-3},
		"the nearer of two kinks": {digital(1), f.Concat(beyond(-3), beyond(1)), normal.CDF(-1), 2e-3},
		"a kink that is not flat": {digital(1), f.Sub(f.Exp(f.Scale(0.1, beyond(1))), f.Const(1)), normal.CDF(-1), 2e-3},
		"a narrow butterfly":      {butterfly, beyond(middle), call(middle-wing) - 2*call(middle) + call(middle+wing), 0.02},
		"a kink in a wrong place": {digital(1), f.Sub(f.Slice(eq.X, 0, 1), f.Const(0.1)), normal.CDF(-1), 3},
		"no kinks":                {digital(1), nil, normal.CDF(-1), 1},
	} {
		guide := quadrature.Guide{Gradient: f.Const(0, 0, 0), Direction: f.Const(1, 1, 1), Kinks: c.kinks}
		mean, sd := sampleRule(eq, dt, c.fn, quadrature.Focused(eq, 0, dt, guide))
		unbiased(t, name, mean, sd, c.want)
		if !(sd < c.mostNoise*c.want) {
			t.Errorf("%s: a draw has the noise %v, beside the mean %v", name, sd, c.want)
		}
	}
}

// Each coordinate has the variance (1 + x²)(eᵗ − 1).
func TestLatticesCancelTheEulerError(t *testing.T) {
	const dt = 0.1
	eq := compile(t, `diffusion: "sqrt(1 + x^2)"`)
	fn := f.Square(f.Sum(eq.X))
	guide := quadrature.Guide{Gradient: fn.Gradient(eq.X), Direction: fn.Gradient(eq.X), Kinks: f.Sum(eq.X)}
	want, euler := 0.36+3*1.04*math.Expm1(dt), 0.36+3*1.04*dt
	for name, rule := range map[string]*quadrature.Rule{
		"lattice": quadrature.Lattice(eq, 0, dt, guide), "focused": quadrature.Focused(eq, 0, dt, guide),
	} {
		if mean, _ := sampleRule(eq, dt, fn, rule); !(math.Abs(mean-want) < math.Abs(euler-want)/15) {
			t.Errorf("%s: got %v, want %v; one Euler step gives %v", name, mean, want, euler)
		}
	}
}
