// Package modeltest makes models with random weights, for tests and benchmarks of what follows training.
package modeltest

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// Shape describes a model.
type Shape struct {
	Example           string // a built-in problem; every second grid time is an exercise date if it has dates
	Dim, Steps, Width int
	Activation        string
}

// Shapes are small models that between them have each kind of dynamics, exercise and activation.
var Shapes = []Shape{
	{"bounded", 3, 5, 6, "tanh"},
	{"black-scholes-call", 1, 1, 4, "sigmoid"},
	{"geometric-put", 4, 4, 8, "tanh"},
	{"max-call", 5, 6, 8, "elu"},
	{"heston-put", 2, 9, 5, "relu"},
}

// New returns a model of the given shape. Its network sees clamped inputs and the payoff.
func New(t testing.TB, shape Shape, seed uint64) *train.Model {
	t.Helper()
	p, err := examples.Load(shape.Example, "dim="+strconv.Itoa(shape.Dim))
	if err != nil {
		t.Fatal(err)
	}
	return For(t, p, shape, seed)
}

// For is New for any problem without events. The shape's Example and Dim do not count.
func For(t testing.TB, p *problem.Problem, shape Shape, seed uint64) *train.Model {
	t.Helper()
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	d := eq.Dim
	shift, scale, level, spread := f.Input("shift", d), f.Input("scale", d), f.Input("level", 1), f.Input("spread", 1)
	seen, middle := eq.X, f.Scale(0.5, f.Add(f.Const(eq.Low...), f.Const(eq.High...)))
	perUnit := f.Div(f.Const(2), f.Sub(f.Const(eq.High...), f.Const(eq.Low...)))
	if eq.Logs == d {
		seen, middle, perUnit = f.Log(seen), f.Log(middle), f.Mul(perUnit, middle)
	}
	scaled := f.Mul(f.Sub(seen, shift), scale)
	net := network.Net{Name: "u", In: d + 1, Out: 1, Hidden: []int{shape.Width, shape.Width}, Activation: shape.Activation,
		Skip: true}
	in := f.Concat(f.Min(f.Max(scaled, f.Const(-3)), f.Const(3)), f.Div(eq.Terminal, spread))
	step := model.Step{
		Continuation: f.Add(level, f.Mul(spread, net.Formula(in))),
		Trained:      f.All(f.LessEq(f.Apply(f.OpAbs, scaled), f.Const(2))),
		Floor:        eq.HasExercise(),
	}
	step.Delta = step.Continuation.Gradient(eq.X)
	if eq.Continuous() {
		step.HoldingCost = f.Scale(0.05, spread)
	}

	random := rand.New(rand.NewPCG(seed, 0))
	m := &train.Model{Problem: p, Engine: "native", Notes: []string{"The weights are random."}}
	times, dates, rows := []float64{0}, []bool{eq.Continuous()}, []surface.Row{}
	for i := range shape.Steps {
		weights := make([]float32, net.Size())
		net.Randomise(weights, random)
		row := surface.Row{
			shift.Name: f.Narrow(middle.Data), scale.Name: f.Narrow(perUnit.Data),
			level.Name: {0.1 * random.Float32()}, spread.Name: {float32(0.2 / slices.Min(perUnit.Data))},
		}
		if eq.Logs > 0 {
			row[spread.Name] = []float32{float32(0.2 * eq.X0[0])}
		}
		net.Store(row, weights)
		rows, m.Losses = append(rows, row), append(m.Losses, random.Float64())
		times = append(times, eq.Maturity*float64(i+1)/float64(shape.Steps))
		dates = append(dates, eq.Continuous() || eq.HasExercise() && i%2 == 1)
	}
	p.Train.Scheme, p.Train.Steps, p.Train.Layers, p.Train.Activation = catalog.Default(), shape.Steps, net.Hidden, shape.Activation
	m.Surface = model.Build(eq.Equation, step, times, dates, rows)
	return m
}

// market has names, a memory, and then a param that is a list and two that are numbers. One has the name of a greek.
const market = `{dim: 2, maturity: 1, x0: 100, names: [SPX, Euro Stoxx], region: {low: 80, high: 120}, exercise: {dates: 2},
params: {vol: [0.2, 0.3], strike: 100, theta: 0.4},
vary: {vol: {low: 0.1, high: [0.5, 0.6]}, strike: {low: 90, high: 110}, theta: {low: 0, high: 0.8}},
memory: {bonus: {start: 1, low: 0, high: 2}},
dynamics: {model: black-scholes, rate: 0.05, volatility: vol, correlation: theta},
terminal: "max(strike - mean(x), 0) + bonus"}`

// Market returns a model with params that vary, after any overrides of its problem. A point is x1, x2, bonus, vol1,
// vol2, strike and theta.
func Market(t testing.TB, overrides ...string) *train.Model {
	t.Helper()
	p, err := problem.Parse("market.yaml", []byte(market), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return For(t, p, Shape{Steps: 4, Width: 4, Activation: "tanh"}, 1)
}

// Points returns n times and n row-major points around the region of m. Every third time is on the
// grid, and the first is the maturity.
func Points(t testing.TB, m *train.Model, n int) (times, x []float64) {
	t.Helper()
	eq, err := m.Problem.Compile()
	if err != nil {
		t.Fatal(err)
	}
	random, grid := rand.New(rand.NewPCG(7, 0)), m.Surface.Times
	for i := range n {
		times = append(times, random.Float64()*eq.Maturity)
		if i%3 == 0 {
			times[i] = grid[len(grid)-1-i/3%len(grid)]
		}
		for j, low := range eq.Low {
			x = append(x, float64(float32(low+(eq.High[j]-low)*(2*random.Float64()*random.Float64()-0.1))))
		}
	}
	return times, x
}
