package formula

import (
	"math"
	"testing"
)

func TestRoundingFollowsTheFormula(t *testing.T) {
	x := Input("x", 1)
	third := Scale(1./3, x)
	pair := Log(Input("pair", 2))
	for _, c := range []struct {
		name      string
		n         *Node
		low, high float64 // of the allowance at x = 100
	}{
		{"exact", Add(x, Const(1)), 0, 0},
		{"well conditioned", Log(x), 1e-6, 1e-4},
		{"cancelling, unless a product is fused", Add(Mul(third, Log(x)), Mul(Scale(-1, third), Log(x))), 1e-6, 1e-2},
		{"tiny and well conditioned", Exp(Scale(-0.25, x)), 1e-18, 1e-15},
		{"cancelling", Log(Add(Const(1), Exp(Scale(-0.25, x)))), 1e-7, 1e-5},
		{"a clear comparison", Less(third, Const(33.34)), 0, 0},
		{"a comparison that rounding decides", Less(third, Const(33.333334)), 1, 100},
		{"a tie between equal coordinates", Sum(Apply(OpEqual, pair, Apply(OpLargest, pair))), 0, 0},
		{"overflowing", Log(Add(Const(1), Exp(x))), math.Inf(1), math.Inf(1)},
	} {
		at := Values{"x": {100}, "pair": {100, 100}}
		value, allowance := c.n.Rounding(at)
		if value[0] != c.n.Eval(at)[0] || !(c.low <= allowance[0] && allowance[0] <= c.high) {
			t.Errorf("%s: got %v ± %v", c.name, value, allowance)
		}
	}
}
