package formula_test

import (
	"flag"
	"math"
	"testing"

	"pgregory.net/rapid"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// The compiler fuses nodes, makes views of them and reuses their rows. Random graphs with much sharing
// show that none of this changes a value.
func TestProgramOfRandomGraph(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		x := f.Input("x", 4)
		nodes := []*f.Node{x, f.Slice(x, 1, 2)}
		pick := func() *f.Node { return nodes[max(len(nodes)-1-rapid.IntRange(0, 6).Draw(t, "back"), 0)] }
		constant := func(n int) *f.Node {
			return f.Const(rapid.SliceOfN(rapid.SampledFrom([]float64{-1, 0.5, 0.25, 1}), n, n).Draw(t, "constant")...)
		}
		for range 40 {
			a, b := pick(), pick()
			if b.Width != a.Width {
				b = f.Slice(b, b.Width-1, 1)
			}
			width := rapid.IntRange(1, 4).Draw(t, "width")
			n := []func() *f.Node{
				func() *f.Node { return f.Add(f.Mul(a, b), f.Sum(pick())) },
				func() *f.Node { return f.Sub(b, a) },
				func() *f.Node { return f.Mul(constant(a.Width), a) },
				func() *f.Node {
					return f.Add(f.Mul(constant(width), f.MatVec(constant(width*a.Width), a)), constant(1))
				},
				func() *f.Node { return f.VecMat(a, constant(width*a.Width)) },
				func() *f.Node { return f.Mul(f.Sub(f.Const(1), f.Square(b)), a) },
				func() *f.Node { return f.Concat(a, constant(1), pick(), a) },
				func() *f.Node { return f.Concat(a, pick()) },
				func() *f.Node { return f.Slice(a, a.Width/2, (a.Width+1)/2) },
				func() *f.Node { return f.Broadcast(f.Apply(f.OpLargest, a), width) },
				func() *f.Node { return f.Apply(f.OpErf, a) },
			}[rapid.IntRange(0, 10).Draw(t, "operation")]()
			if v := n.Eval(f.Values{"x": {0.3, -0.7, 1.2, 0.9}}); math.Abs(v[0]) > 2 || math.Abs(v[len(v)-1]) > 2 {
				n = f.Apply(f.OpTanh, f.Scale(0.1, n))
			}
			nodes = append(nodes, f.Slice(n, 0, min(n.Width, 8)))
		}
		outputs, point := []*f.Node{pick(), pick(), nodes[len(nodes)/2]}, []float64{0.3, -0.7, 1.2, 0.9}
		in := kernel.NewTile(4)
		for j, v := range point {
			in.Fill(j, float32(v))
		}
		for k, got := range new(f.Machine).Run(f.Compile([]*f.Node{x}, outputs...), in) {
			for j, want := range outputs[k].Eval(f.Values{"x": point}) {
				if v := float64(got.Row(j)[kernel.Lanes-1]); !(math.Abs(v-want) <= 1e-3*(1+math.Abs(want))) {
					t.Fatalf("output %d, element %d: got %v, want %v", k, j, v, want)
				}
			}
		}
	})
}
