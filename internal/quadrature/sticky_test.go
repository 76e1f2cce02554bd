package quadrature_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/problem"
)

// The rule must agree with plain steps, at a variance that mostly ends at 0 and at one that seldom does.
func TestStickyRuleIsUnbiasedAndQuiet(t *testing.T) {
	const dt, tiles = 0.05, 20000
	for _, x0 := range []string{"[100, 1e-4]", "[100, 0.04]", "[100, 1]"} {
		p, err := problem.Parse("p", []byte("{dim: 2, maturity: 1, terminal: 0, x0: "+x0+
			", dynamics: {model: heston, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.6}}"))
		if err != nil {
			t.Fatal(err)
		}
		compiled, err := p.Compile()
		if err != nil {
			t.Fatal(err)
		}
		eq := compiled.Equation
		if eq.MoveOver(0, dt).Sticky == nil {
			t.Fatal("the variance does not count as one that reaches 0")
		}
		moneyness := f.Scale(5, f.Log(f.Scale(0.01, f.Slice(eq.X, 0, 1))))
		fn := f.Sqrt(f.Add(f.Square(moneyness), f.Add(f.Scale(10, f.Slice(eq.X, 1, 1)), f.Const(0.2))))

		var plain []float64
		var machine f.Machine
		program, w := f.Compile([]*f.Node{eq.X}, fn), paths.NewProcess(eq).NewWalker()
		for tile := range tiles {
			w.StartAt(paths.Stream{Seed: 1}, tile, eq.X0)
			w.Advance(0, 0, dt)
			for _, v := range machine.Run(program, w.X)[0].Row(0) {
				plain = append(plain, float64(v))
			}
		}
		want, noise := stat.MeanStdDev(plain, nil)
		mean, sd := sample(eq, dt, fn, fn.Gradient(eq.X))
		if math.Abs(mean-want) > 4*noise/math.Sqrt(tiles*kernel.Lanes) || sd > noise/4 {
			t.Errorf("from %s: got %v with a noise of %.2g, and from plain steps %v with %.2g", x0, mean, sd, want, noise)
		}
	}
}
