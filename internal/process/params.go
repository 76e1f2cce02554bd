package process

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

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

// apart is a formula of x with an input of its own for the params, which it also returns.
func (s *Space) apart(n *f.Node) (formula, params *f.Node) {
	params = f.Input("the params", len(s.Ranges))
	return n.With(f.Bindings{"x": f.Concat(f.Input("the states", s.States()), params)}), params
}

// UsesParams reports whether a formula of x reads a param. It may err towards true.
func (s *Space) UsesParams(n *f.Node) bool {
	if s.Ranges == nil {
		return false
	}
	formula, params := s.apart(n)
	return formula.Uses(params)
}

// settings are copies of a point with params that lie in no special way: two within their ranges, and two near opposite
// corners. More follow until each choice in the coefficients, such as max(a − b, 0), has gone both ways at each of the
// times, if it can. Without params there is only the point.
func (d *Dynamics) settings(point, times []float64) [][]float64 {
	const tries = 256
	if d.Ranges == nil {
		return [][]float64{point}
	}
	random := rand.New(rand.NewPCG(1, 2))
	inner, low, high := Range{0.1, 0.9}, Range{0.001, 0.003}, Range{0.997, 0.999}
	draw := func(shares ...Range) []float64 {
		return d.placed(point, func() float64 { return shares[random.IntN(len(shares))].at(random.Float64()) })
	}
	all := [][]float64{draw(inner), draw(inner), draw(low), draw(high)}
	choices := d.choices()
	if choices == nil {
		return all
	}
	type outcome struct {
		t      float64
		choice int
		way    bool
	}
	seen := map[outcome]bool{}
	showsMore := func(x []float64) bool {
		before := len(seen)
		for _, t := range times {
			for k, way := range choices.Eval(f.Values{"t": {t}, "the states": x[:d.States()], "the params": x[d.States():]}) {
				seen[outcome{t, k, way != 0}] = true
			}
		}
		return len(seen) > before
	}
	for _, x := range all {
		showsMore(x)
	}
	for range tries {
		if x := draw(low, high, Range{0, 1}, Range{0, 1}); showsMore(x) {
			all = append(all, x)
		}
	}
	return all
}

// choices says which way each choice in the coefficients goes that the params have a say in, or is nil. Its
// inputs are t and those of apart.
func (d *Dynamics) choices() *f.Node {
	both, params := d.apart(f.Concat(d.Drift, d.Noise))
	varies := f.Dependents([]*f.Node{both}, params)
	var ways []*f.Node
	for _, n := range f.Sorted(both) {
		switch {
		case !varies[n]:
		case n.Op.IsComparison():
			ways = append(ways, n)
		case n.Op == f.OpMax || n.Op == f.OpMin:
			ways = append(ways, f.Less(n.Args[0], n.Args[1]))
		case n.Op == f.OpAbs:
			ways = append(ways, f.Less(n.Args[0], f.Const(0)))
		}
	}
	if ways == nil {
		return nil
	}
	return f.Concat(ways...)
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

// stride is the factor between two points from which a formula takes a slope. With a small one, float32 would lose
// the slope of κ·(θ − x) where x is far below θ.
const stride = 1000

// pulls has the slope of each marked element of n along its own coordinate of the state, and 0 for the others. It is
// a formula of the params alone. The marked elements must be among n's ownLines.
func (p *probe) pulls(n *f.Node, t float64, marked []bool) *f.Node {
	d, zeros := p.dynamics, make([]float64, len(marked))
	times := func(factor float64, x []float64) []float64 {
		x = slices.Clone(x)
		floats.Scale(factor, x[:d.States()])
		return x
	}
	far := times(stride, p.sizes)
	run := f.Sub(d.State(f.Const(far...)), d.State(f.Const(p.sizes...)))
	rise := f.Sub(at(n, f.Const(t), d.StandingAt(p.x, far)), p.atSizes(n, t))
	slopes := f.Mul(f.Where(f.Mul(f.Indicator(marked), run), f.Div(f.Const(1), run), f.Const(0)), rise)
	return p.constantOr(slopes, func(k int) []float64 {
		return mixed(zeros, p.slopes(n, t, p.settings[k], times(2, p.settings[k])), marked)
	})
}
