package formula_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	ft "github.com/deepbackward/dbdp/internal/formula/formulatest"
	"github.com/deepbackward/dbdp/internal/kernel"
)

func at(n *f.Node, x ...float64) []float64 { return n.Eval(f.Values{"x": x}) }

func agree(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= tolerance*(1+math.Abs(w)) })
}

func differences(n *f.Node, x []float64) []float64 {
	const h = 1e-6
	out := make([]float64, len(x))
	for j := range x {
		up, down := slices.Clone(x), slices.Clone(x)
		up[j], down[j] = x[j]+h, x[j]-h
		out[j] = (at(n, up...)[0] - at(n, down...)[0]) / (2 * h)
	}
	return out
}

// run evaluates n as a program, with x in the last lane.
func run(n *f.Node, x []float64) []float64 {
	in := kernel.NewTile(len(x))
	for j, v := range x {
		in.Row(j)[kernel.Lanes-1] = float32(v)
	}
	tile := new(f.Machine).Run(f.Compile([]*f.Node{f.Input("x", len(x))}, n), in)[0]
	out := make([]float64, n.Width)
	for j := range out {
		out[j] = float64(tile.Row(j)[kernel.Lanes-1])
	}
	return out
}

// formulas adds to the language's cases the nodes that only Go code builds.
func formulas(t *testing.T) map[string]*f.Node {
	m := f.Const(1, -2, 3, 0.5, 0.25, -1)
	call := &f.Func{Eval: func(in, out, _ []float64) { out[0], out[1] = in[0]*in[3], math.Sin(in[1])+in[2] }}
	all := map[string]*f.Node{
		"matrices": f.Dot(ft.X, f.VecMat(f.Apply(f.OpTanh, f.MatVec(m, ft.X)), m)),
		"call":     f.Sum(f.Square(f.Call(call, 2, ft.X, f.Sum(ft.X)))),
	}
	for _, c := range ft.Cases {
		all[c.Source] = ft.Parse(t, c.Source)
	}
	return all
}

func TestValues(t *testing.T) {
	for _, c := range ft.Cases {
		for _, x := range ft.Points {
			if got, want := at(ft.Parse(t, c.Source), x...), c.Want(x[0], x[1], x[2]); !agree(got, []float64{want}, 1e-14) {
				t.Errorf("%s at %v = %v, want %v", c.Source, x, got, want)
			}
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for name, n := range formulas(t) {
		first := n.Gradient(ft.X)
		mixed := f.Dot(first, f.Const(1, 2, -1))
		for _, x := range ft.Points {
			if got, want := at(first, x...), differences(n, x); !agree(got, want, 1e-7) {
				t.Errorf("gradient of %s at %v = %v, want %v", name, x, got, want)
			}
			if got, want := at(mixed.Gradient(ft.X), x...), differences(mixed, x); !n.Opaque() && !agree(got, want, 1e-6) {
				t.Errorf("second derivative of %s at %v = %v, want %v", name, x, got, want)
			}
		}
	}
}

func TestDerivativesAtSingularPoints(t *testing.T) {
	for _, c := range []struct {
		source  string
		x, want []float64
	}{
		{"prod(x)", []float64{2, 0, 3}, []float64{0, 6, 0}},
		{"prod(x)", []float64{2, 0, 0}, []float64{0, 0, 0}},
		{"norm(x)", []float64{0, 0, 0}, []float64{0, 0, 0}},
		{"sum(x^i) + x[1]^0.4", []float64{0, 0, 0}, []float64{1, 0, 0}},
		{"max(x)", []float64{1, 1, 0}, []float64{0.5, 0.5, 0}},
		{"sum(where(x > 0, x*log(x), 0))", []float64{-1, 0, 1}, []float64{0, 0, 1}},
	} {
		g := ft.Parse(t, c.source).Gradient(ft.X)
		if got := at(g, c.x...); !agree(got, c.want, 1e-15) || !agree(run(g, c.x), c.want, 1e-6) {
			t.Errorf("gradient of %s at %v = %v and %v, want %v", c.source, c.x, got, run(g, c.x), c.want)
		}
	}
}

func TestProgramsMatchEval(t *testing.T) {
	for _, isa := range kernel.Supported() {
		restore := kernel.Use(isa)
		for name, n := range formulas(t) {
			both := f.Concat(n, n.Gradient(ft.X))
			for _, x := range ft.Points {
				if got, want := run(both, x), at(both, x...); !agree(got, want, 2e-6) {
					t.Errorf("%s: %s at %v = %v, want %v", isa, name, x, got, want)
				}
			}
		}
		restore()
	}
}

func TestGeometricMeanDoesNotOverflow(t *testing.T) {
	x := f.Input("x", 100)
	mean := f.Apply(f.OpPow, f.Apply(f.OpProd, x), f.Const(0.01))
	got := run(f.Concat(mean, f.Sum(mean.Gradient(x))), slices.Repeat([]float64{100}, 100))
	if !agree(got, []float64{100, 1}, 2e-5) {
		t.Errorf("value and total slope = %v, want 100 and 1", got)
	}
}

func TestStoredFormulasComeBack(t *testing.T) {
	for name, n := range formulas(t) {
		data, err := json.Marshal(n)
		if (err != nil) != n.Opaque() {
			t.Fatalf("storing %s: %v", name, err)
		} else if err != nil {
			continue
		}
		var back f.Node
		if err := json.Unmarshal(data, &back); err != nil {
			t.Fatal(err)
		}
		if got, want := at(&back, ft.Points[0]...), at(n, ft.Points[0]...); !slices.Equal(got, want) {
			t.Errorf("%s came back as %v, want %v", name, got, want)
		}
	}
}

func TestDamagedFormulasAreRefused(t *testing.T) {
	for _, text := range []string{
		`[]`, `["add 1 0 0"]`, `["const 2 1"]`, `["input 3 x", "slice 2 2 0"]`, `["input 3 x", "call 1 0"]`,
		`["input 3 x", "const 2 1 2", "add 3 0 1"]`, `["input 1 x", "broadcast 99999999999 0"]`, `["input 1 x", "exp 1 0", "matvec 1 0 1"]`,
	} {
		if err := json.Unmarshal([]byte(text), new(f.Node)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
