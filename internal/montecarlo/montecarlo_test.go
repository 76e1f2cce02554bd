package montecarlo

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func compiled(source string) *problem.Compiled {
	return must(must(problem.Parse("test.yaml", []byte(source))).Compile())
}

// byHand is a simulator whose model is a formula of t and x. The holder stops where that is at most
// the obstacle. It makes no use of model.Build.
func byHand(source, model string) *Simulator {
	eq := compiled(source + "\nsolution: " + model)
	u, stop := eq.Solution, f.Const(0)
	if eq.HasExercise() {
		stop = f.LessEq(u, eq.Exercise().Pay)
	}
	delta := f.Broadcast(u.Gradient(eq.X), eq.Dim)
	return New(eq.Equation, &surface.Surface{
		Dim: eq.Dim, Times: []float64{0, eq.Maturity}, Rows: []surface.Row{{}},
		U: u, StepU: u, Delta: delta, Z: eq.Exposure(eq.T, eq.X, delta), Exercise: stop,
	}, Options{Threads: 1})
}

// near wants an estimate within four standard errors of the truth, and those to be small.
func near(t *testing.T, got Estimate, want, mostSE float64) {
	t.Helper()
	if !(math.Abs(got.Mean-want) <= 4*got.SE+mostSE/10 && got.SE <= mostSE) {
		t.Errorf("got %.7g ± %.1e, want %.7g and a standard error below %.1e", got.Mean, got.SE, want, mostSE)
	}
}

var normal = distuv.UnitNormal

// call is the price of the option below.
func call(strike float64) float64 {
	const spot, sd = 100, 0.2
	d := math.Log(spot/strike)/sd + sd/2
	return spot*normal.CDF(d) - strike*normal.CDF(d-sd)
}

// option has the formulas of a call whose volatility the model takes to be 0.21.
const option = `
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0, volatility: 0.2}
terminal: max(x[1] - K, 0)
let:
  sd: 0.21*sqrt(T - t)
  d1: log(x[1]/K)/sd + sd/2
  price: x[1]*normcdf(d1) - K*normcdf(d1 - sd)
`

const heat = "dim: 1\nmaturity: 1\nx0: 0.5\ndynamics: {diffusion: 1}\n"

// Every model here is wrong, by many times the standard error.
func TestForwardMatchesClosedForms(t *testing.T) {
	const sine = heat + "terminal: sin(x[1])\n"
	const guess = "exp((t - T)/2)*sin(x[1])"
	decay := math.Exp(-0.5)
	for _, c := range []struct {
		name, source, model string
		want, mostSE        float64
	}{
		{"a call", option + "params: {K: 100}", "price", call(100), 0.015},
		{"a model that knows nothing", option + "params: {K: 100}", "0*t", call(100), 0.2},
		{"a wild model", option + "params: {K: 100}", "1e4*sin(x[1])", call(100), 0.2},
		{"a discount that varies in x", heat + "terminal: 1\ndiscount: x[1]", "exp((t - T)*x[1])", math.Exp(-0.5 + 1.0/6), 1e-3},
		{"a running reward", heat + "terminal: 0\ndriver: t*x[1]^2\ndiscount: 0", "(1 - t^2)/2*x[1]^2", 0.125 + 1.0/3, 2e-3},
		{"a driver in y", sine + "driver: y", "exp(0.4*(T - t))*sin(x[1])", math.E * decay * math.Sin(0.5), 3e-3},
		{"a driver in z", sine + "driver: 0.3*z[1]", guess, decay * math.Sin(0.8), 2e-3},
		{"a driver in du", sine + "driver: -0.3*du[1]", guess, decay * math.Sin(0.2), 2e-3},

		// By Cole and Hopf, u = log E exp(g). The model is 0.05 too high, and its slope is 5% off.
		{"a quadratic driver", heat + "terminal: x[1]\ndriver: z[1]^2/2", "x[1] + (T - t)*(0.525 + 0.05*x[1])", 1, 1e-3},
	} {
		t.Run(c.name, func(t *testing.T) {
			near(t, must(byHand(c.source, c.model).Forward(t.Context(), 0.02, 8192)).Value, c.want, c.mostSE)
		})
	}
}

func TestForwardReachesRarePayoffs(t *testing.T) {
	want := call(270) // five standard deviations out
	e := must(byHand(option+"params: {K: 270}", "price").Forward(t.Context(), 0.02, 8192))
	near(t, e.Value, want, 0.02*want)
	if !e.Steered || e.Unseen > 0 {
		t.Errorf("got %+v", e)
	}
	blind := must(byHand(option+"params: {K: 270}", "0*t").Forward(t.Context(), 0.02, 1024))
	if blind.Unseen == 0 {
		t.Errorf("with nothing to steer by, the estimate must say that it saw nothing; got %+v", blind)
	}
}

func TestAConstantPaymentHidesNoRareOne(t *testing.T) {
	e := must(byHand(heat+"terminal: 0.1 + 1e5*(x[1] > 5)", "0.1 + 0*t").Forward(t.Context(), 0.02, 1024))
	if rare := 1e5 * math.Erfc(4.5/math.Sqrt2) / 2; 0.1*e.Unseen < rare {
		t.Errorf("the estimate lacks %.3g, and does not allow for it: %+v", rare, e)
	}
	if e := must(byHand(heat+"terminal: x[1] < 6", "1 + 0*t").Forward(t.Context(), 0.02, 1024)); e.Unseen > 0 {
		t.Errorf("a payment that is all but sure is in doubt: %+v", e)
	}
}

func TestNoWindowOfTimeHides(t *testing.T) {
	s := byHand(heat+"terminal: 0\ndriver: where(t > 0.3 and t < 0.302, 500, 0)", "0*t")
	near(t, must(s.Forward(t.Context(), 0.02, 256)).Value, 1, 1e-3)
	s.eq.Timeline = contract.Timeline{} // as if the search for breaks had missed it
	near(t, must(s.Forward(t.Context(), 0.02, 8192)).Value, 1, 0.05)
}

func TestForwardRefinesItsGrid(t *testing.T) {
	// A path is x = t, so the trapezoid rule needs many steps for this integral.
	s := byHand("dim: 1\nmaturity: 1\nx0: 0\ndynamics: {drift: 1, diffusion: 0}\nterminal: 0\ndriver: 60*exp(-60*x[1])", "0*t")
	e := must(s.Forward(t.Context(), 0.02, 64))
	if math.Abs(e.Value.Mean-1) > 1e-3 || e.Steps < 200 {
		t.Errorf("got %+v", e)
	}
}

func TestGridsHoldEveryKnotAndNest(t *testing.T) {
	eq := compiled(heat + "terminal: x[1]\nexercise: {dates: 3}\ndiscount: where(t < 0.4, 0, 1)").Equation
	coarse, fine := grid(eq, 0.35, 0), grid(eq, 0.35, 1)
	for _, knot := range []float64{0.35, eq.Breaks[0], eq.EventDates()[1], 1} {
		if !slices.Contains(coarse, knot) {
			t.Errorf("%v lacks %v", coarse, knot)
		}
	}
	for k, time := range coarse {
		if len(fine) != 2*len(coarse)-1 || fine[2*k] != time || !slices.IsSorted(fine) {
			t.Fatalf("%v does not halve %v", fine, coarse)
		}
	}
}

func TestSliceMeasuresTheErrorOfADigital(t *testing.T) {
	const digital = heat + "terminal: where(x[1] > 0, 1, 0)\nregion: {low: -1, high: 1}"
	var points []float64
	square, slope := 0.0, 0.0
	for k := range 64 {
		x := float64(k)/32 - 1
		points = append(points, x)
		square += math.Pow(normal.CDF(x/math.Sqrt(0.6)), 2) / 64
		slope += math.Pow(normal.Prob(x/math.Sqrt(0.6)), 2) / 0.6 / 64
	}
	for _, c := range []struct {
		model    string
		u, delta float64 // mean squares of the error
	}{
		{"normcdf(x[1]/sqrt(T - t))", 0, 0},
		{"normcdf(x[1]/sqrt(T - t)) + 0.03", 0.03 * 0.03, 0},
		{"1.5*normcdf(x[1]/sqrt(T - t))", square / 4, slope / 4},
	} {
		slice := must(byHand(digital, c.model).Slice(t.Context(), 0.4, points, SliceOptions{Repeats: 128}))
		near(t, slice.U.Error, c.u, 1e-4+c.u/50)
		near(t, slice.Delta.Error, c.delta, 2e-3+c.delta/10)
		near(t, slice.U.Truth, square, square/100)
	}
}

// The holder may take max(K − x, 0) at t = 1/2 or at 1, and the price of the second is known.
const twoDates = `
dim: 1
maturity: 1
x0: 0
dynamics: {diffusion: 1}
discount: 0.5
terminal: max(-x[1], 0)
exercise: {dates: 2}
let:
  sd: sqrt(T - t)
  european: exp(0.5*(t - T))*(sd*exp(-(x[1]/sd)^2/2)/sqrt(2*pi) - x[1]*normcdf(-x[1]/sd))
`

func TestBoundsMatchQuadrature(t *testing.T) {
	sd, discount := math.Sqrt(0.5), math.Exp(-0.25)
	hold := func(x float64) float64 { return discount * (sd*normal.Prob(x/sd) - x*normal.CDF(-x/sd)) }
	earns := func(stops func(x float64) bool) float64 {
		return discount * quad.Fixed(func(x float64) float64 {
			if stops(x) {
				return -x * normal.Prob(x/sd) / sd
			}
			return hold(x) * normal.Prob(x/sd) / sd
		}, -6, 6, 4000, nil, 0)
	}
	best := earns(func(x float64) bool { return hold(x) <= -x })
	o := BoundsOptions{Paths: 2048, Inner: 64}

	right := must(byHand(twoDates, "max(european, -x[1])").BoundsOnModel(t.Context(), 1, o))
	near(t, right.Value, best, 1e-4)
	near(t, right.Upper, best, 1e-4)
	near(t, right.Plain, best, 5e-3)

	poor := must(byHand(twoDates, "max(1.2*european, -x[1])").BoundsOnOwnGrid(t.Context(), best, 0.02, o))
	policy := earns(func(x float64) bool { return 1.2*hold(x) <= -x })
	near(t, poor.Value, policy, 2e-3)
	near(t, poor.Plain, policy, 5e-3)
	if poor.Upper.Mean < best-4*poor.Upper.SE || poor.Upper.Mean <= poor.Value.Mean {
		t.Errorf("the upper bound is %+v, and the value %v", poor.Upper, best)
	}
	near(t, must(byHand(twoDates, "max(1.2*european, -x[1])").Forward(t.Context(), 0.02, 8192)).Value, policy, 2e-3)
}

// The lower bound is E|X|² whatever the model is, only if the inner draws have the right law in
// every direction, and not just along the model's z.
func TestInnerDrawsHaveTheRightLaw(t *testing.T) {
	const bowl = "dim: 3\nmaturity: 1\nx0: [1, 0, -2]\ndynamics: {diffusion: [1, 2, 0.5], correlation: 0.4}\n" +
		"terminal: sum(x^2)\nobstacle: -1\nexercise: {dates: 2}"
	b := must(byHand(bowl, "sum(x^2) + 1").BoundsOnModel(t.Context(), 1, BoundsOptions{Paths: 1024, Inner: 64}))
	near(t, b.Value, 5+5.25, 0.02)
}

func TestTypicalPaymentIsNearThePriceAtTheMoney(t *testing.T) {
	for _, strike := range []string{"100", "270"} {
		got := must(byHand(option+"params: {K: "+strike+"}", "0*t").TypicalPayment(t.Context(), []float64{100}))
		if atTheMoney := call(100); got < atTheMoney || got > 8*atTheMoney {
			t.Errorf("strike %s: got %v", strike, got)
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	s := byHand(option+"params: {K: 200}", "price")
	one := must(s.Forward(t.Context(), 0.02, 512))
	s.options.Threads = 3
	if three := must(s.Forward(t.Context(), 0.02, 512)); !reflect.DeepEqual(one, three) {
		t.Errorf("got %+v and %+v", one, three)
	}
}
