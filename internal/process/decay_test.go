package process

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// φₖ(a) is the integral over [0, 1] of exp(as)·(1 − s)ᵏ⁻¹/(k − 1)!, in which nothing cancels.
func TestDecaysAreTheirIntegrals(t *testing.T) {
	input := f.Input("a", 1)
	first, second, third := decays(input)
	for _, a := range []float64{0, 1e-12, -1e-5, 0.3, -0.499999, 0.5, -0.500001, 3, -40} {
		for k, phi := range []*f.Node{first, second, third} {
			integral := func(power float64) float64 {
				term := func(s float64) float64 { return math.Exp(a*s) * math.Pow(s, power) * math.Pow(1-s, float64(k)) }
				return quad.Fixed(term, 0, 1, 60, nil, 0) / math.Gamma(float64(k+1))
			}
			got := f.Concat(phi, phi.Gradient(input)).Eval(f.Values{"a": {a}})
			if !(math.Abs(got[0]/integral(0)-1) <= 1e-13 && math.Abs(got[1]/integral(1)-1) <= 1e-11) {
				t.Errorf("φ%d(%v) and its slope are %v, want %v and %v", k+1, a, got, integral(0), integral(1))
			}
		}
	}
}
