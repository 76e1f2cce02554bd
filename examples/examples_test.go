package examples_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/examples"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

func compile(t *testing.T, name string, overrides ...string) (*problem.Problem, *problem.Compiled) {
	t.Helper()
	p, err := examples.Load(name, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return p, eq
}

func at(n *f.Node, t float64, x []float64) float64 { return n.Eval(f.Values{"t": {t}, "x": x})[0] }

func TestCatalogue(t *testing.T) {
	for _, name := range examples.Names() {
		p, eq := compile(t, name)
		if source, _ := examples.Source(name); p.Name != name || !strings.HasPrefix(string(source), "# ") {
			t.Errorf("%s is named %q, or does not start with a description", name, p.Name)
		}
		if !reflect.ValueOf(p.Train).IsZero() {
			t.Errorf("%s has training settings; examples must show the defaults", name)
		}
		if p.Reference == nil && name != "barrier-max-call" && name != "reverse-convertible" { // which only have bounds
			t.Fatalf("%s has no reference", name)
		}
		if eq.Solution != nil && math.Abs(at(eq.Solution, 0, eq.X0)-*p.Reference) > 1e-6 {
			t.Errorf("%s: the solution gives %v, and the reference is %v", name, at(eq.Solution, 0, eq.X0), *p.Reference)
		}
		if p.Dynamics.Model == "heston" || p.Events != nil || p.Memory != nil || p.Curves != nil || eq.HasJumps() {
			continue
		}
		if other, _ := compile(t, name, "dim=3"); other.Reference != nil || other.Solution != p.Solution {
			t.Errorf("%s in another dimension must lose its reference and keep its solution", name)
		}
	}
}

// residual is the left side of the PDE for the stated solution, by central differences alone, as a
// share of the size of its terms.
func residual(eq *problem.Compiled, t float64, x []float64) float64 {
	along := func(direction []float64) (slope, curvature float64) {
		const h = 1e-3
		var u [5]float64
		for k := range u {
			moved := slices.Clone(x)
			floats.AddScaled(moved, float64(k-2)*h, direction)
			u[k] = at(eq.Solution, t, moved)
		}
		return (8*(u[3]-u[1]) - (u[4] - u[0])) / (12 * h), (16*(u[3]+u[1]) - (u[4] + u[0]) - 30*u[2]) / (12 * h * h)
	}
	u, z, du := at(eq.Solution, t, x), make([]float64, eq.Dim), make([]float64, eq.Dim)
	drift, _ := along(eq.Drift.Eval(f.Values{"t": {t}, "x": x}))
	terms := []float64{(at(eq.Solution, t+1e-6, x) - at(eq.Solution, t-1e-6, x)) / 2e-6, drift, -at(eq.Discount, t, x) * u}
	for k := range eq.Dim {
		unit := make([]float64, eq.Dim)
		unit[k] = 1
		du[k], _ = along(unit)
		slope, curvature := along(eq.Noise.Eval(f.Values{"t": {t}, "x": x, "dw": unit}))
		z[k], terms = slope, append(terms, curvature/2)
	}
	sum, size := 0.0, 0.0
	for _, term := range append(terms, eq.Driver.Eval(f.Values{"t": {t}, "x": x, "y": {u}, "z": z, "du": du})[0]) {
		sum, size = sum+term, size+math.Abs(term)
	}
	return math.Abs(sum) / size
}

// worst has the largest faults over seeded points of the region.
func worst(eq *problem.Compiled) (worstResidual, worstTerminal float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 4 {
		x := make([]float64, eq.Dim)
		for j := range x {
			x[j] = eq.Low[j] + random.Float64()*(eq.High[j]-eq.Low[j])
		}
		worstResidual = max(worstResidual, residual(eq, (0.05+0.7*random.Float64())*eq.Maturity, x))
		worstTerminal = max(worstTerminal, math.Abs(at(eq.Solution, eq.Maturity, x)-at(eq.Terminal, eq.Maturity, x)))
	}
	return worstResidual, worstTerminal
}

const residualTolerance = 1e-6

func TestSolutionsSolveTheirEquations(t *testing.T) {
	varied := map[string][]string{
		"black-scholes-call": {"params.vol=0.45", "params.r=-0.01", "params.strike=1.1", "x0=1", "maturity=3"},
		"geometric-basket":   {"params.vol=0.35", "params.r=0.1", "params.rho=-0.2", "params.strike=90"},
		"bounded":            {"dim=1", "maturity=2"},
		"unbounded":          {"x0=0"}, // both sides of the kink
		"burgers":            {"maturity=0.5"},
		"quadratic-gradient": {"params.alpha=0.7", "dim=5"},
		"reaction-diffusion": {"maturity=2", "dim=5"},
	}
	for _, name := range examples.Names() {
		if p, _ := compile(t, name); (p.Solution != "") != (varied[name] != nil) {
			t.Fatalf("%s: list here exactly the examples that have a solution", name)
		} else if p.Solution == "" {
			continue
		}
		for _, overrides := range [][]string{nil, {"dim=1"}, {"dim=2"}, {"dim=13"}, varied[name]} {
			_, eq := compile(t, name, overrides...)
			if r, g := worst(eq); !(r < residualTolerance && g < 1e-9) {
				t.Errorf("%s %v: the residual is %.2g, and the terminal value is off by %.2g", name, overrides, r, g)
			}
			for _, v := range f.Concat(eq.Solution, eq.Solution.Gradient(eq.X)).Eval(f.Values{"t": {eq.Maturity}, "x": eq.X0}) {
				if math.IsNaN(v) || math.IsInf(v, 0) {
					t.Fatalf("%s %v: the solution or its gradient is %v at (T, x0)", name, overrides, v)
				}
			}
		}
		p, _ := compile(t, name, "dim=2")
		_, wrong := compile(t, name, "dim=2", fmt.Sprintf("solution=(%s)*(1 + 0.01*(T - t))", p.Solution))
		if r, _ := worst(wrong); r < 10*residualTolerance {
			t.Errorf("%s: a wrong solution has a residual of only %.2g", name, r)
		}
	}
}

// These drivers have no solution to be tested by, so they are held to values worked out by hand.
func TestDriversWithoutSolutions(t *testing.T) {
	for _, c := range []struct {
		name    string
		y, want float64
	}{
		{"allen-cahn", 2, -6},
		{"hjb", 0, -25},
		{"default-risk", 60, -(0.11/3 + 0.02) * 60},
		{"default-risk", 90, -(0.02/3 + 0.02) * 90},
		{"different-rates", 10, -0.4 - 0.3 + 0.1},
		{"different-rates", 20, -0.8 - 0.3},
	} {
		_, eq := compile(t, c.name, "dim=2")
		if got := eq.Driver.Eval(f.Values{"y": {c.y}, "z": {1, 2}, "du": {3, 4}})[0]; math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%s at y = %v: the driver is %v, want %v", c.name, c.y, got, c.want)
		}
	}
}

func ExampleLoad() {
	p, err := examples.Load("max-call", "dim=2", "params.strike=90")
	fmt.Println(p.Dim, p.Params["strike"], p.Terminal, err)
	_, err = examples.Load("maxcall")
	fmt.Println(err)
	// Output:
	// 2 [90] max(max(x) - strike, 0) <nil>
	// no built-in example is named "maxcall"; did you mean "max-call"?
}
