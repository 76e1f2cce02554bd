package analysis_test

import (
	"math"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
)

func TestABookOfOptionsBecomesOneKinkWithTheSameValue(t *testing.T) {
	const book = `terminal: "max(x[1] - 90, 0) - 2*max(0, x[2] - 100) + max(x[1] - x[2], 0)/4 + 3*(max(95 - x[2], 0) - x[1])"`
	payoff := compile(t, book).Terminal
	gathered := analysis.Gathered(payoff)
	if kinks := slices.DeleteFunc(f.Sorted(gathered), func(n *f.Node) bool { return n.Op != f.OpMax }); len(kinks) != 1 {
		t.Errorf("%d maxima are left", len(kinks))
	}
	for _, x := range [][]float64{{80, 120}, {120, 80}, {97, 96}} {
		if got, want := gathered.Eval(f.Values{"x": x})[0], payoff.Eval(f.Values{"x": x})[0]; math.Abs(got-want) > 1e-9 {
			t.Errorf("at %v: got %v, want %v", x, got, want)
		}
	}
}
