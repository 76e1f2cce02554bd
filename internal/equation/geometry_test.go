package equation_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/problem"
)

func compileSheet(t *testing.T, text string, overrides ...string) *equation.Equation {
	t.Helper()
	p, err := problem.Parse("sheet.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return eq.Equation
}

func TestFacesDoNotDependOnSpelling(t *testing.T) {
	const sheet = `{dim: 3, maturity: 1, x0: 100, dynamics: {model: black-scholes, volatility: [0.2, 0.3, 0.4], correlation: 0.5},
memory: {hit: {start: 0, values: [0, 1]}}, events: [{during: [0, T], if: "%s", stop: true}], terminal: 1}`
	x := []float64{75, 80, 100, 0}
	for _, condition := range []string{
		"min(x) <= 70", "70 > min(x)", "not (min(x) > 70)", "min(x/70) < 1", "max(70 - x) >= 0", "max(x < 70)", "sum(x < 70) > 0",
		"log(min(x)) < log(70)", "x[1] < 70 or x[2] < 70 or x[3] < 70", "min(x[1], x[2], x[3]) < 70", "hit == 0 and min(x) < 70",
		"not (x[1] > 70 and x[2] > 70 and x[3] > 70)", "1 - prod(x > 70) == 1 or min(x) < 70",
	} {
		eq := compileSheet(t, fmt.Sprintf(sheet, condition))
		if condition[0] == '1' { // no faces can be read off this one, and that must be known
			if eq.Order() != 0.5 {
				t.Errorf("%s has the order %v", condition, eq.Order())
			}
			continue
		}
		if len(eq.Barriers) != 1 || eq.Order() != 1 {
			t.Fatalf("%s is no barrier", condition)
		}
		got := eq.Barriers[0].Distances().Eval(f.Values{"t": {0}, "x": x})
		for j, volatility := range []float64{0.2, 0.3, 0.4} {
			if want := math.Log(x[j]/70) / volatility; len(got) != 3 || math.Abs(got[j]/want-1) > 0.02 {
				t.Errorf("%s: the distances are %v, want %v for asset %d", condition, got, want, j+1)
				break
			}
		}
	}
}

func TestAGeometricMeanIsOneFace(t *testing.T) {
	for _, mean := range []string{"prod(x)^(1/d)", "exp(mean(log(x)))", "sqrt(x[1]*x[2])", "prod(x^0.5)"} {
		eq := compileSheet(t, `{dim: 2, maturity: 1, x0: 100, dynamics: {drift: 0, diffusion: 0.2*x}, terminal: 1,
events: [{during: [0, T], if: "`+mean+` > 120", stop: true}]}`)
		if len(eq.Barriers) != 1 || eq.Uncharted {
			t.Fatalf("%s is no barrier", mean)
		}
		got, want := eq.Barriers[0].Distances().Eval(f.Values{"t": {0}, "x": {90, 130}}), math.Log(120/math.Sqrt(90*130))/(0.2/math.Sqrt2)
		if len(got) != 1 || math.Abs(got[0]/want-1) > 0.005 {
			t.Errorf("%s: the distances are %v, want %v", mean, got, want)
		}
	}
}

// onGrid is u(0, 0) for a Brownian motion, from the transitions alone: each expectation is a sum over many points.
func onGrid(eq *equation.Equation, steps int) float64 {
	const (
		points = 6 * kernel.Lanes
		low    = -5.0
		width  = 1.0 / kernel.Lanes // the last point is half of this below 1
	)
	place := func(k int) float64 { return low + width*(float64(k)+0.5) }
	u, end := make([]float64, points), f.Input("end", 1)
	for k := range u {
		u[k] = eq.Terminal.Eval(f.Values{"x": {place(k)}})[0]
	}
	var machine f.Machine
	from, to, dt := kernel.NewTile(1), kernel.NewTile(1), eq.Maturity/float64(steps)
	for i := steps - 1; i >= 0; i-- {
		over := eq.Over(float64(i)*dt, float64(i+1)*dt)
		program, before := f.Compile([]*f.Node{eq.X, end}, over.PresentValue(f.Const(1), end)), make([]float64, points)
		for a := range before {
			x := place(a)
			if i == 0 {
				x = 0
			}
			from.Fill(0, float32(x))
			for first := 0; first < points; first += kernel.Lanes {
				for l := range kernel.Lanes {
					to.Row(0)[l] = float32(place(first + l))
				}
				for l, weight := range machine.Run(program, from, to)[0].Row(0) {
					move := place(first+l) - x
					before[a] += width * math.Exp(-move*move/(2*dt)) / math.Sqrt(2*math.Pi*dt) * float64(weight) * u[first+l]
				}
			}
			if eq.Events[0].If.Eval(f.Values{"t": {float64(i) * dt}, "x": {x}})[0] != 0 {
				before[a] = 0
			}
		}
		u = before
	}
	return u[0]
}

// The barrier is Daniels' curve, for which the chance of staying below is known.
func TestOrderOfACurvedBarrier(t *testing.T) {
	eq := compileSheet(t, `{dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 1}, terminal: 1,
events: [{during: [0, T], if: "x >= 0.5 - t*log(0.25 + 0.25*sqrt(1 + 8*exp(-1/max(t, 1e-3))))", stop: true}]}`)
	level := 0.5 - math.Log(0.25+0.25*math.Sqrt(1+8*math.Exp(-1)))
	below := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }
	exact := below(level) - below(level-1)/2 - below(level-2)/2
	order := func() float64 { return math.Log2(math.Abs(onGrid(eq, 2)-exact)/math.Abs(onGrid(eq, 8)-exact)) / 2 }
	if got := order(); !(got >= 1) {
		t.Errorf("the order is %.2f", got)
	}
	eq.Barriers = nil // which leaves only the look at each time of the grid
	if got := order(); !(got < 0.6) {
		t.Errorf("without the bridge the order is %.2f", got)
	}
}
