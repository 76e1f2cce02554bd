package quadrature

import (
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Pair returns the rule for a function that curves in many directions, of which the radial rule would follow only
// one. It has two opposite increments, and takes away a mix of the Curvatures. Any mix, or nil, leaves it unbiased.
// The equation must have a Step.
func Pair(eq *equation.Equation, t, dt float64, guide Guide, mix []float64) *Rule {
	r := newRule(eq, guide)
	for _, sign := range []float64{1, -1} {
		r.add(t, dt, sign, eq.DW, f.Const(0.5))
	}
	if mix != nil {
		r.control = r.later("curvature", f.Dot(f.Const(mix...), Curvatures(eq, t, dt, guide)), 1)
	}
	return r
}

// Curvatures are quadratic in the increment, and have mean 0. Each is the noise of a pair for one common shape of
// function, as far as its gradient tells: a bowl, a sum of spots, and the two terms of a soft maximum.
func Curvatures(eq *equation.Equation, t, dt float64, guide Guide) *f.Node {
	const tiny = 1e-30
	states := func(v *f.Node) *f.Node { return f.Slice(f.Broadcast(v, eq.Dim), 0, eq.States()) }
	start, stretch := f.Const(t), eq.Stretch(eq.X)
	standing := f.Bindings{"x": eq.StandingAt(eq.X, eq.X0)} // in the state, the noise is the same at every x
	shock := states(f.Div(eq.Shock(start, eq.X, eq.DW), stretch).With(standing))
	variances := f.Scale(dt, states(f.Div(eq.Variances(), f.Square(stretch)).With(standing)))
	slopes := states(f.Mul(stretch, guide.Gradient))
	sizes, excess := f.Apply(f.OpAbs, slopes), f.Sub(f.Square(shock), variances)

	z := states(eq.Exposure(start, eq.X, guide.Gradient))
	along := f.Sub(f.Square(f.Dot(slopes, shock)), f.Scale(dt, f.Dot(z, z)))
	return f.Concat(
		f.Sum(excess), f.Dot(slopes, excess), f.Dot(sizes, excess), f.Div(along, f.Add(f.Sum(sizes), f.Const(tiny))),
	)
}
