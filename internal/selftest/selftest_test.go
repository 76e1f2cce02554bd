package selftest_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/problem"
)

var normal = distuv.UnitNormal

// planted is the test of a surface that is a formula of t and x, on a Brownian motion from 0 for a year.
// Its scheme is explicit, and so of order 1 if there is a driver and exact if not.
func planted(t *testing.T, keys, surface string, steps int) selftest.Test {
	t.Helper()
	p, err := problem.Parse("test", []byte("dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 1}\n"+keys+"\nsolution: "+surface))
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	s := scheme{eq: c.Equation, surface: c.Solution, times: floats.Span(make([]float64, steps+1), 0, 1)}
	return selftest.Test{Equation: s.eq, Times: s.times, Step: s.step, Paths: 1 << 15}
}

type scheme struct {
	eq      *equation.Equation
	surface *f.Node
	times   []float64
}

func (s scheme) hold(i int) *f.Node {
	if i == len(s.times)-1 {
		return s.eq.Terminal
	}
	return equation.At(s.surface, f.Const(s.times[i]), s.eq.X)
}

// choose lets the holder stop at every time of the grid but 0.
func (s scheme) choose(i int, hold *f.Node) *f.Node {
	if !s.eq.HasExercise() || i == 0 {
		return hold
	}
	return f.Max(hold, s.eq.Exercise().Pay)
}

// residual is that of the step from t_i to t_k, on an antithetic pair.
func (s scheme) residual(i, k int) *f.Node {
	eq, from, to, dt := s.eq, f.Const(s.times[i]), f.Const(s.times[k]), s.times[k]-s.times[i]
	next := s.choose(k, s.hold(k))
	next = f.Add(next, f.Scale(dt, eq.DriverAt(to, eq.X, next, next.Gradient(eq.X))))
	at := func(end *f.Node) *f.Node {
		return f.Mul(eq.DiscountOver(from, eq.X, to, end), next.With(f.Bindings{"x": end}))
	}
	return f.Sub(f.Scale(0.5, f.Add(at(f.Add(eq.X, eq.DW)), at(f.Sub(eq.X, eq.DW)))), s.hold(i))
}

func (s scheme) step(i int) selftest.Step {
	eq, hold := s.eq, s.hold(i)
	slopes := eq.DriverAt(f.Const(s.times[i]), eq.X, eq.Y, eq.DU).Gradients(eq.Y, eq.DU)
	slopes = f.Bindings{"y": hold, "du": hold.Gradient(eq.X)}.Apply(slopes...)
	step := selftest.Step{
		Continuation: hold, HoldingCost: f.Const(0), Choice: s.choose(i, selftest.Continuation),
		Residual: s.residual(i, i+1), Draws: 1, Growth: slopes[0], Drift: slopes[1],
	}
	if !eq.Driver.Is(0) && i%2 == 0 {
		step.Pair = &selftest.Pair{First: step.Residual, Whole: s.residual(i, i+2)}
	}
	return step
}

func run(t *testing.T, test selftest.Test, threads int) selftest.Result {
	t.Helper()
	team := parallel.New(threads)
	defer team.Close()
	r, err := test.Run(t.Context(), team)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// wantError holds the measured error of the fit to the true one, and its standard error to a bound.
func wantError(t *testing.T, r selftest.Result, truth, mostSE float64) {
	t.Helper()
	if want := truth - r.Value; !(math.Abs(r.Fit-want) <= 4*r.FitSE+mostSE/2 && r.FitSE <= mostSE) {
		t.Errorf("measured %.4g ± %.1e, want %.4g with a standard error below %.1e", r.Fit, r.FitSE, want, mostSE)
	}
}

func TestPlantedBiasIsMeasured(t *testing.T) {
	const (
		wave       = "terminal: cos(x/2)\n"
		solution   = "exp((t - T)/8)*cos(x/2)"
		discounted = "exp((t - T)/2)*" + solution
	)
	truth := math.Exp(-1.0 / 8)
	for name, c := range map[string]struct {
		keys, surface string
		truth         float64
	}{
		"none":                {wave, solution, truth},
		"a shift":             {wave, solution + " + 0.01", truth},
		"a variance 20% off":  {wave, "exp(1.2*(t - T)/8)*cos(x/2)", truth},
		"a dropped discount":  {wave + "discount: 0.5", solution, truth * math.Exp(-0.5)},
		"a discounted shift":  {wave + "discount: 0.5", discounted + " + 0.02", truth * math.Exp(-0.5)},
		"away from the start": {wave, solution + " + 0.02*t*x^2", truth},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, run(t, planted(t, c.keys, c.surface, 8), 1), c.truth, 4e-4) })
	}
}

// An error late in time reaches u(0, x0) as the driver amplifies and moves it.
func TestErrorsTravelAsTheDriverSays(t *testing.T) {
	const steps = 64
	for name, c := range map[string]struct {
		keys, surface string
		truth         float64
	}{
		"in y":  {"terminal: 1\ndriver: y", "(1 + 1/64)^(64*(T - t)) + 0.01", math.Pow(1+1.0/steps, steps)},
		"in du": {"terminal: x\ndriver: 2*du", "x + 2*(T - t) + 0.01*(1 + x)", 2},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, run(t, planted(t, c.keys, c.surface, steps), 1), c.truth, 5e-4) })
	}
}

// The surface solves the scheme exactly, so all of its error is that of the time step.
func TestTimeStepErrorIsExtrapolated(t *testing.T) {
	test := planted(t, "terminal: 1\ndriver: y/2", "(1 + 1/32)^(16*(T - t))", 16)
	test.Order = 1
	r := run(t, test, 1)
	want := math.Exp(0.5) - r.Value
	if !(math.Abs(r.Time/want-1) < 0.1 && math.Abs(r.Fit) < 1e-5 && math.Abs(floats.Sum(r.TimeByStep)/r.Time-1) < 1e-9) {
		t.Errorf("got %+v, want %v for the time step", r, want)
	}
}

// The holder may take max(−x, 0) at t = 1/2 or at 1. The surface overvalues going on, and so stops too seldom.
func TestAPoorExerciseRuleIsMeasured(t *testing.T) {
	const keys = `
terminal: max(-x, 0)
discount: 0.5
exercise: {dates: 2}
let:
  sd: sqrt(T - t)
  european: exp((t - T)/2)*(sd*exp(-(x/sd)^2/2)/sqrt(2*pi) - x*normcdf(-x/sd))`
	sd, discount := math.Sqrt(0.5), math.Exp(-0.25)
	best := discount * quad.Fixed(func(x float64) float64 {
		hold := discount * (sd*normal.Prob(x/sd) - x*normal.CDF(-x/sd))
		return max(hold, -x) * normal.Prob(x/sd) / sd
	}, -6, 6, 4000, nil, 0)
	test := planted(t, keys, "1.5*european", 2)
	test.Paths = 1 << 19
	wantError(t, run(t, test, 1), best, 1e-3)
}

func TestAimsFindAPayoffThatTheSurfaceMissed(t *testing.T) {
	test, want := planted(t, "terminal: x > 5", "0*t", 32), normal.CDF(-5)
	test.Aims, test.Paths = [][]float64{{5}}, 1<<16
	wantError(t, run(t, test, 1), want, 0.05*want)
}

// In float32 the strike is 1, and the payoff 0.
func TestRoundingOfThePayoffIsMeasured(t *testing.T) {
	r := run(t, planted(t, "terminal: 1e6*(min(1 + x^2, 1) - 0.99999999)", "0*t", 2), 1)
	if got := r.Value + r.Fit + r.Rounding; !(math.Abs(got-0.01) < 1e-6) {
		t.Errorf("got %+v, want corrections that add up to 0.01", r)
	}
}

func TestResultDependsOnTheSeedAlone(t *testing.T) {
	test := planted(t, "terminal: cos(x)\ndriver: y^2", "cos(x)", 4)
	test.Order, test.Paths = 1, 2048
	first := run(t, test, 1)
	if again := run(t, test, 3); !reflect.DeepEqual(first, again) {
		t.Errorf("got %+v on one thread and %+v on three", first, again)
	}
	test.Seed++
	if other := run(t, test, 1); other.Fit == first.Fit {
		t.Errorf("another seed gave %+v too", other)
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	team := parallel.New(1)
	defer team.Close()
	if _, err := planted(t, "terminal: x", "x", 2).Run(ctx, team); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
