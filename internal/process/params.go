package process

import (
	"math/rand/v2"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// A param that varies is a coordinate that never moves. Along one path it is a constant, so the kind of step
// is found with the params standing still, and the numbers in that step are then formulas of them.

// Range is the values that a param may have.
type Range struct{ Low, High float64 }

// States counts the coordinates that are not params. They come first.
func (s *Space) States() int { return len(s.Coordinates) - len(s.Ranges) }

// IsParam reports whether coordinate j is a param that varies.
func (s *Space) IsParam(j int) bool { return j >= s.States() }

// StandingAt is x with constants in place of all but its params.
func (s *Space) StandingAt(x *f.Node, point []float64) *f.Node {
	states := f.Const(point[:s.States()]...)
	if s.Ranges == nil {
		return states
	}
	return f.Concat(states, f.Slice(x, s.States(), len(s.Ranges)))
}

// withParams is a formula of x in which the params have the values that they have in a point.
func (s *Space) withParams(n *f.Node, point []float64) *f.Node {
	if s.Ranges == nil {
		return n
	}
	x := f.Input("x", len(s.Coordinates))
	return n.With(f.Bindings{"x": f.Concat(f.Slice(x, 0, s.States()), f.Const(point[s.States():]...))})
}

// UsesParams reports whether a formula of x reads a param. It may err towards true.
func (s *Space) UsesParams(n *f.Node) bool {
	if s.Ranges == nil {
		return false
	}
	params := f.Input("the params", len(s.Ranges))
	x := f.Concat(f.Input("the states", s.States()), params)
	return n.With(f.Bindings{"x": x}).Uses(params)
}

// settings are copies of a point with params that lie in no special way: two within their ranges, and two
// near opposite corners. Without params there is only the point.
func (s *Space) settings(point []float64) [][]float64 {
	if s.Ranges == nil {
		return [][]float64{point}
	}
	random := rand.New(rand.NewPCG(1, 2))
	var all [][]float64
	for _, shares := range []Range{{0.1, 0.9}, {0.1, 0.9}, {0.001, 0.003}, {0.997, 0.999}} {
		all = append(all, s.placed(point, func() float64 { return shares.at(random.Float64()) }))
	}
	return all
}

// corners are copies of a point with each param at a random end of its range.
func (s *Space) corners(point []float64) [][]float64 {
	const count = 64
	if s.Ranges == nil {
		return [][]float64{point}
	}
	random := rand.New(rand.NewPCG(1, 3))
	var all [][]float64
	for range count {
		all = append(all, s.placed(point, func() float64 { return float64(random.IntN(2)) }))
	}
	return all
}

// placed is a copy of a point with each param at some share of its range.
func (s *Space) placed(point []float64, share func() float64) []float64 {
	x := slices.Clone(point)
	for k, r := range s.Ranges {
		x[s.States()+k] = r.at(share())
	}
	return x
}

func (r Range) at(share float64) float64 { return r.Low + share*(r.High-r.Low) }

// atSizes is a formula at time t and at the probe's usual point, as a formula of the params alone.
func (p *probe) atSizes(n *f.Node, t float64) *f.Node {
	return at(n, f.Const(t), p.dynamics.StandingAt(p.x, p.sizes))
}

// reduced is a formula of the params alone, or a constant if it has one value for all of them.
func (p *probe) reduced(n *f.Node) *f.Node {
	return p.constantOr(n, func(k int) []float64 { return p.eval(n, 0, p.settings[k]) })
}

// constantOr is a constant if the values are the same in every setting, and otherwise the formula.
func (p *probe) constantOr(formula *f.Node, values func(setting int) []float64) *f.Node {
	first := values(0)
	for k := 1; k < len(p.settings); k++ {
		if !slices.EqualFunc(first, values(k), func(a, b float64) bool { return vanishes(a, -b) }) {
			return formula
		}
	}
	return f.Const(first...)
}

// pulls has the slope of each marked element of n along its own coordinate of the state, and 0 for the others. It is
// a formula of the params alone. The marked elements must be among n's ownLines.
func (p *probe) pulls(n *f.Node, t float64, marked []bool) *f.Node {
	d, zeros := p.dynamics, make([]float64, len(marked))
	doubled := func(x []float64) []float64 {
		x = slices.Clone(x)
		for j := range d.States() {
			x[j] *= 2
		}
		return x
	}
	run := f.Sub(d.State(f.Const(doubled(p.sizes)...)), d.State(f.Const(p.sizes...)))
	rise := f.Sub(at(n, f.Const(t), d.StandingAt(p.x, doubled(p.sizes))), p.atSizes(n, t))
	slopes := f.Mul(f.Where(f.Mul(f.Indicator(marked), run), f.Div(f.Const(1), run), f.Const(0)), rise)
	return p.constantOr(slopes, func(k int) []float64 {
		return mixed(zeros, p.slopes(n, t, p.settings[k], doubled(p.settings[k])), marked)
	})
}
