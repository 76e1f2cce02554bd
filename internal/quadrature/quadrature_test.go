package quadrature_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/problem"
)

const draws = 2000 * kernel.Lanes

// sample draws the radial rule's estimates of E fn(X) after a step of dt from x = (0.2, 0.2, 0.2).
func sample(eq *equation.Equation, dt float64, fn, gradient *f.Node) (mean, sd float64) {
	return sampleRule(eq, dt, fn, quadrature.New(eq, 0, dt, quadrature.Guide{Gradient: gradient, Direction: gradient}))
}

func sampleRule(eq *equation.Equation, dt float64, fn *f.Node, rule *quadrature.Rule) (mean, sd float64) {
	radial, spare := quadrature.Noise(eq)
	estimate := rule.Bind(rule.Mean(func(x *f.Node) *f.Node { return fn.With(f.Bindings{"x": x}) }))
	program, noise := f.Compile([]*f.Node{eq.X, eq.DW, radial, spare}, estimate...), kernel.NewTile(5)
	w := paths.NewProcess(eq).NewWalker()
	var machine f.Machine
	var values []float64
	for tile := range draws / kernel.Lanes {
		w.StartAt(paths.Stream{}, tile, eq.X0)
		w.Draw(0, dt)
		paths.Stream{}.Normal(noise, 5, 0, tile)
		for _, v := range machine.Run(program, w.X, w.DW, noise, noise.From(2))[0].Row(0) {
			values = append(values, float64(v))
		}
	}
	return stat.MeanStdDev(values, nil)
}

func compile(t *testing.T, dynamics string) *equation.Equation {
	t.Helper()
	p, err := problem.Parse("p", []byte("{dim: 3, maturity: 1, x0: 0.2, terminal: 0, dynamics: {"+dynamics+"}}"))
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return eq.Equation
}

func TestUnbiasedAlongAnyDirectionAndQuietAlongTheGradient(t *testing.T) {
	const dt = 0.02
	eq := compile(t, "diffusion: 1")
	fn := f.Apply(f.OpCos, f.Sum(eq.X))
	want, noise := math.Cos(0.6)*math.Exp(-1.5*dt), map[string]float64{}
	for name, direction := range map[string]*f.Node{"none": f.Const(0), "askew": f.Const(1, -2, 0), "gradient": fn.Gradient(eq.X)} {
		mean, sd := sample(eq, dt, fn, direction)
		if noise[name] = sd; math.Abs(mean-want) > 4*sd/math.Sqrt(draws)+1e-6 {
			t.Errorf("%s: got %v ± %v, want %v", name, mean, sd, want)
		}
	}
	if noise["gradient"] > noise["none"]/50 {
		t.Errorf("the noise is %v", noise)
	}
}

// Each coordinate has the variance (1 + x²)(eᵗ − 1).
func TestEulerErrorIsCancelled(t *testing.T) {
	const dt = 0.1
	eq := compile(t, `diffusion: "sqrt(1 + x^2)"`)
	fn := f.Square(f.Sum(eq.X))
	want, euler := 0.36+3*1.04*math.Expm1(dt), 0.36+3*1.04*dt
	if mean, _ := sample(eq, dt, fn, fn.Gradient(eq.X)); math.Abs(mean-want) > math.Abs(euler-want)/15 {
		t.Errorf("got %v, want %v; one Euler step gives %v", mean, want, euler)
	}
}

// Near 0 the step of a square-root process is far from odd, and a linear function must still have no noise.
func TestSkewedShockIsCancelled(t *testing.T) {
	const dt = 0.1
	eq := compile(t, `drift: 0.1 - x, diffusion: "3*sqrt(x)"`)
	mean, sd := sample(eq, dt, f.Sum(eq.X), f.Const(1, 1, 1))
	if want := 3 * (0.1 + 0.1*math.Exp(-dt)); math.Abs(mean-want) > 1e-5 || sd > 1e-4 {
		t.Errorf("got %v ± %v, want %v", mean, sd, want)
	}
}
