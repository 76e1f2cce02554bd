package equation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Faces bound a set of points, as the sides do a box. Both formulas are of t and x, and have an element for each face.
type Faces struct {
	// Gaps are all above 0 within the set.
	Gaps *f.Node

	// Variances are those of the gaps in a unit of time, on the way from x to the face. With them a gap over
	// its deviation is the distance in units of the noise, up to terms of third order.
	Variances *f.Node
}

const (
	farAway       = 1e15 // the gap to a face that is not there
	leastVariance = 1e-30
	mostLoneFaces = 64 // that each take a gradient of their own
)

// With binds inputs of both formulas.
func (s Faces) With(b f.Bindings) Faces {
	both := b.Apply(s.Gaps, s.Variances)
	return Faces{both[0], both[1]}
}

// Distances are the gaps in deviations over a unit of time, up to a million.
func (s Faces) Distances() *f.Node {
	const most = 1e6
	least := f.Scale(1/most, f.Apply(f.OpAbs, s.Gaps))
	return f.Div(s.Gaps, f.Max(f.Sqrt(s.Variances), least))
}

// Armed is 1 unless the memory or the time rules every face out.
func (s Faces) Armed() *f.Node { return f.Less(Least(s.Gaps), f.Const(farAway/2)) }

// Least is the smallest element of v.
func Least(v *f.Node) *f.Node { return f.Scale(-1, f.Apply(f.OpLargest, f.Scale(-1, v))) }

// faceFinder reads faces off conditions. It goes by values where it can, so that spelling matters little.
type faceFinder struct {
	eq     *Equation
	probes [][]float64
}

// until returns the faces of the set in which a condition has not the given truth. It reports false if the
// condition is no combination of comparisons between continuous formulas.
func (ff faceFinder) until(condition *f.Node, truth bool) (Faces, bool) {
	gaps := ff.gaps(condition, truth)
	if gaps == nil {
		return Faces{}, false
	}
	var all, variances []*f.Node
	lone := 0
	for _, gap := range gaps {
		if ff.isElementwise(gap) {
			all, variances = append(all, gap), append(variances, ff.elementVariances(gap))
			continue
		}
		for k := 0; k < gap.Width && lone <= mostLoneFaces; k++ {
			all, variances = append(all, f.Slice(gap, k, 1)), append(variances, ff.variance(f.Slice(gap, k, 1)))
			lone++
		}
	}
	if lone > mostLoneFaces {
		nearest := Least(f.Concat(gaps...))
		return Faces{nearest, ff.variance(nearest)}, true
	}
	return Faces{f.Concat(all...), f.Concat(variances...)}, true
}

// gaps lists formulas of which some element is at most 0 just where some element of a condition has the given
// truth. It is nil if that cannot be done.
func (ff faceFinder) gaps(c *f.Node, truth bool) []*f.Node {
	if !ff.eq.Moves(c) {
		if !truth {
			c = f.Not(c)
		}
		return []*f.Node{f.Where(c, f.Const(-farAway), f.Const(farAway))}
	}
	a, b := c, c
	if len(c.Args) > 0 {
		a, b = c.Args[0], c.Args[len(c.Args)-1]
	}
	switch op := c.Op; {
	case op == f.OpEqual && b.Is(0):
		return ff.gaps(a, !truth)
	case op == f.OpLess && a.Is(0) && isCount(b), op == f.OpLessEq && a.Is(1) && isCount(b):
		return ff.gaps(b, truth)
	case op == f.OpLess || op == f.OpLessEq:
		a, b = ff.peeled(a, b)
		if !truth {
			a, b = b, a
		}
		if ff.eq.Comparisons(a, b) != nil {
			return nil
		}
		return defined(ff.split(f.Share(f.Sub(a, b))[0]), truth)
	case !isCount(c):
	case op == f.OpWhere && b.Is(0):
		return ff.both(a, c.Args[1], truth, true)
	case op == f.OpWhere && c.Args[1].Is(1):
		return ff.both(a, b, truth, false)
	case op == f.OpWhere:
		return ff.gaps(f.Max(f.Mul(a, c.Args[1]), f.Mul(f.Not(a), b)), truth)
	case op == f.OpMul || op == f.OpMin:
		return ff.both(a, b, truth, true)
	case op == f.OpAdd || op == f.OpMax:
		return ff.both(a, b, truth, false)
	case (op == f.OpProd) != truth: // one element is enough
		return ff.gaps(a, truth)
	default:
		if each := ff.gaps(a, truth); len(each) == 1 {
			return []*f.Node{f.Apply(f.OpLargest, each[0])}
		}
	}
	return nil
}

// peeled restates a < b without a root or a logarithm on its right that is not a number everywhere. The gap then has
// no pole near its face.
func (ff faceFinder) peeled(a, b *f.Node) (left, right *f.Node) {
	undefined := func(x []float64) bool { return floats.HasNaN(b.Eval(f.Values{"t": {ff.eq.Maturity / 2}, "x": x})) }
	switch {
	case b.Op != f.OpSqrt && b.Op != f.OpLog || !slices.ContainsFunc(ff.probes, undefined):
		return a, b
	case b.Op == f.OpSqrt:
		return f.Square(f.Max(a, f.Const(0))), b.Args[0]
	}
	return f.Exp(a), b.Args[0]
}

// defined gives gaps a value where they are not numbers, as a logarithm may not be. A comparison is false there.
func defined(gaps []*f.Node, truth bool) []*f.Node {
	mayFail := func(n *f.Node) bool { return n.Op == f.OpLog || n.Op == f.OpSqrt || n.Op == f.OpPow || n.Op == f.OpDiv }
	instead := f.Const(-farAway)
	if truth {
		instead = f.Const(farAway)
	}
	for k, gap := range gaps {
		if slices.ContainsFunc(f.Sorted(gap), mayFail) {
			gaps[k] = f.Where(f.Equal(gap, gap), f.Max(f.Min(gap, f.Const(farAway)), f.Const(-farAway)), instead)
		}
	}
	return gaps
}

// isCount reports whether n is a condition, or counts some.
func isCount(n *f.Node) bool {
	switch n.Op {
	case f.OpWhere:
		return isCount(n.Args[1]) && isCount(n.Args[2])
	case f.OpMul, f.OpMin, f.OpAdd, f.OpMax, f.OpSum, f.OpProd, f.OpLargest:
		return isCount(n.Args[0]) && isCount(n.Args[len(n.Args)-1])
	}
	return n.Op.IsComparison() || n.Is(0) || n.Is(1)
}

// both is gaps for "a and b", or else for "a or b".
func (ff faceFinder) both(a, b *f.Node, truth, and bool) []*f.Node {
	first, second := ff.gaps(a, truth), ff.gaps(b, truth)
	switch {
	case first == nil || second == nil:
		return nil
	case and != truth: // either will do
		return append(first, second...)
	case !ff.eq.Moves(b):
		first, second = second, first
	case ff.eq.Moves(a) && max(a.Width, b.Width) == 1:
		second = []*f.Node{Least(f.Concat(second...))}
	}
	gate := Least(f.Concat(first...))
	if a.Width > 1 || b.Width > 1 {
		if len(first) > 1 {
			return nil
		}
		gate = first[0]
	}
	var gaps []*f.Node
	for _, gap := range second {
		gaps = append(gaps, f.Max(gate, gap))
	}
	return gaps
}

// split writes a gap that is the least of several, as min(x) − 70 and 1 − abs(x) are, as those.
func (ff faceFinder) split(gap *f.Node) []*f.Node {
	moving := ff.eq.Moving(gap)
	for _, n := range slices.Backward(f.Sorted(gap)) {
		var choices []*f.Node
		switch {
		case !moving[n]:
		case n.Op == f.OpLargest && gap.Width == 1, n.Op == f.OpMax, n.Op == f.OpMin:
			choices = n.Args
		case n.Op == f.OpAbs:
			choices = []*f.Node{n.Args[0], f.Scale(-1, n.Args[0])}
		}
		var pieces []*f.Node
		for _, choice := range choices {
			pieces = append(pieces, widened(gap, n, choice))
		}
		if pieces == nil || slices.Contains(pieces, nil) || !ff.agree(Least(gap), Least(f.Concat(pieces...))) {
			continue
		}
		var all []*f.Node
		for _, piece := range pieces {
			all = append(all, ff.split(piece)...)
		}
		return all
	}
	return []*f.Node{gap}
}

// widened is root with a node replaced by one that may be wider. It is nil unless only elementwise operations
// lie between them.
func widened(root, old, replacement *f.Node) *f.Node {
	done := map[*f.Node]*f.Node{old: replacement}
	for _, n := range f.Sorted(root) {
		args, changed := slices.Clone(n.Args), false
		for k, a := range args {
			if done[a] != nil {
				args[k], changed = done[a], true
			}
		}
		if changed && !n.Op.Elementwise() {
			return nil
		} else if changed {
			done[n] = f.Apply(n.Op, args...)
		}
	}
	return done[root]
}

// agree reports whether two scalar formulas are equal on the probes.
func (ff faceFinder) agree(a, b *f.Node) bool {
	both := f.Concat(a, b)
	for k, x := range ff.probes {
		v := both.Eval(f.Values{"t": {ff.eq.Maturity * (float64(k) + 0.5) / float64(len(ff.probes))}, "x": x})
		if math.Abs(v[0]-v[1]) > 1e-9*(math.Abs(v[0])+math.Abs(v[1])) || math.IsNaN(v[0]) != math.IsNaN(v[1]) {
			return false
		}
	}
	return true
}

// isElementwise reports whether element j of a gap moves with coordinate j alone.
func (ff faceFinder) isElementwise(gap *f.Node) bool {
	moving := ff.eq.Moving(gap)
	var follows func(n *f.Node) bool
	seen := map[*f.Node]bool{}
	follows = func(n *f.Node) bool {
		if seen[n] || !moving[n] || ff.eq.IsOwnPoint(n) {
			return true
		}
		seen[n] = true
		return n.Op.Elementwise() && !slices.ContainsFunc(n.Args, func(a *f.Node) bool { return !follows(a) })
	}
	return gap.Width > 1 && gap.Width == ff.eq.Own() && follows(gap)
}

func (ff faceFinder) elementVariances(gaps *f.Node) *f.Node {
	e := ff.eq
	slopes := e.OwnPart(f.Sum(gaps).Gradient(e.X))
	here := f.Mul(f.Square(slopes), e.OwnPart(e.Variances()))
	return ff.towards(here, f.Where(slopes, f.Div(gaps, slopes), f.Const(0)))
}

func (ff faceFinder) variance(gap *f.Node) *f.Node {
	e := ff.eq
	z := f.Broadcast(e.Exposure(e.T, e.X, f.Broadcast(gap.Gradient(e.X), e.Dim)), e.Dim)
	here := f.Dot(z, z)

	// The likeliest way to the face also moves what is correlated with the gap, such as a variance.
	return ff.towards(here, f.Mul(f.Where(here, f.Div(gap, here), f.Const(0)), e.OwnPart(e.Shock(e.T, e.X, z))))
}

// excess is the shortest move of the process's own coordinates that takes the tangent of a gap from 0 to its value.
func (e *Equation) excess(gap *f.Node) *f.Node {
	slope := e.OwnPart(gap.Gradient(e.X))
	size := f.Dot(slope, slope)
	return f.Mul(f.Where(size, f.Div(gap, size), f.Const(0)), slope)
}

// withOwn is x with other values of the process's own coordinates.
func (e *Equation) withOwn(own *f.Node) *f.Node {
	if e.Memory == nil {
		return own
	}
	return f.Concat(own, f.Slice(e.X, e.Own(), len(e.Memory)))
}

// towards is the geometric mean of a variance at x and at x less a move, which leads to the face. From far away that
// move may lead anywhere, and so the second is held to within a factor of the first.
func (ff faceFinder) towards(variance, move *f.Node) *f.Node {
	const factor = 4
	e := ff.eq
	here := f.Add(variance, f.Const(leastVariance))
	if !e.Moves(here) {
		return here
	}
	ratio := f.Div(here.With(f.Bindings{"x": e.withOwn(f.Sub(e.OwnPart(e.X), move))}), here)
	ratio = f.Where(f.Less(f.Const(1.0/factor), ratio), f.Min(ratio, f.Const(factor)), f.Const(1.0/factor))
	return f.Mul(here, f.Sqrt(ratio))
}

// Comparisons lists those of size under roots whose outcome changes as a path moves.
func (e *Equation) Comparisons(roots ...*f.Node) (found []*f.Node) {
	moving := e.Moving(roots...)
	for _, n := range f.Sorted(roots...) {
		if (n.Op == f.OpLess || n.Op == f.OpLessEq) && moving[n] {
			found = append(found, n)
		}
	}
	return found
}
