package inference_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/inference"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// square pays x². Its volatility steps from 1 to 0.5, where theta jumps.
const square = `{dim: 1, maturity: 1, x0: 1, params: {vol: {until: [0.5, 1], values: [1, 0.5]}},
dynamics: {model: black-scholes, volatility: vol}, terminal: x^2}`

// squareAt is its u and theta at x = 1, the latter just after t.
func squareAt(t float64) (u, theta float64) {
	if t < 0.5 {
		u = math.Exp(0.625 - t)
		return u, -u
	}
	u = math.Exp((1 - t) / 4)
	return u, -u / 4
}

// exactSquare is a model of it without error at the grid times.
func exactSquare(t *testing.T, steps int) *inference.Model {
	p, err := problem.Parse("square.yaml", []byte(square))
	must(t, err)
	eq, err := p.Compile()
	must(t, err)
	u := f.Mul(f.Input("spread", 1), f.Square(eq.X))
	times, rows := []float64{0}, []surface.Row{}
	for i := range steps {
		value, _ := squareAt(times[i])
		times, rows = append(times, float64(i+1)/float64(steps)), append(rows, surface.Row{"spread": {float32(value)}})
	}
	step := model.Step{Continuation: u, Delta: u.Gradient(eq.X), Trained: f.Const(1)}
	return exported(t, &train.Model{Problem: p, Surface: model.Build(eq.Equation, step, times, make([]bool, steps+1), rows)})
}

func TestThetaIsOfSecondOrder(t *testing.T) {
	worst := func(steps int) (miss float64) {
		m := exactSquare(t, steps)
		for k := range 161 { // with 0, T, the break, and every grid time
			at := float64(k) / 160
			got, err := m.Theta(at, []float64{1})
			must(t, err)
			_, want := squareAt(at)
			miss = max(miss, math.Abs(got/want-1))
		}
		return miss
	}
	coarse, fine := worst(8), worst(16)
	if order := math.Log2(coarse / fine); !(math.Abs(order-2) < 0.1 && fine < 0.002) {
		t.Errorf("theta is off by %v on 8 steps, and by %v on 16", coarse, fine)
	}
}

func TestGreeksBatchGivesTheSameBitsAsPoints(t *testing.T) {
	for _, fitted := range []*train.Model{modeltest.New(t, modeltest.Shapes[2], 1), modeltest.Market(t)} {
		m, width := exported(t, fitted), fitted.Surface.Width()
		d, diagonal, full := m.Dim(), inference.Greeks{}, inference.Greeks{Full: true}
		for _, n := range []int{300, 0, 1} {
			times, x := modeltest.Points(t, fitted, n)
			must(t, errors.Join(m.GreeksBatch(times, x, &diagonal), m.GreeksBatch(times, x, &full)))
			var thetas, diagonals, gammas []float64
			for i, at := range times {
				gamma := make([]float64, d*d)
				theta, err := m.Theta(at, x[i*width:][:width])
				must(t, errors.Join(err, m.Gamma(at, x[i*width:][:width], gamma)))
				thetas, gammas = append(thetas, theta), append(gammas, gamma...)
				for j := range d {
					diagonals = append(diagonals, gamma[j*d+j])
				}
			}
			if !slices.Equal(diagonal.Theta, thetas) || !slices.Equal(full.Theta, thetas) ||
				!slices.Equal(diagonal.Gamma, diagonals) || !slices.Equal(full.Gamma, gammas) {
				t.Errorf("%s: a batch of %d differs from its points", fitted.Problem.Name, n)
			}
		}
	}
}
