package lower

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// maxPick bounds the size of a matrix that stands in for a slice.
const maxPick = 1 << 17

// plain rewrites comparisons, choices, slices, powers and reductions as arithmetic and matrix
// products. Since 0·∞ is not 0, it leaves each of them as it is unless its operands are known to
// be finite. What output and value compute outside any choice is taken to be so.
func plain(output, value *f.Node) *f.Node {
	roots := f.Share(output, value)
	p := &planner{bounds: map[*f.Node]bounds{}}
	finite := reaching(roots...)
	divisors := divisors(finite)
	done := map[*f.Node]*f.Node{}
	for _, n := range f.Sorted(roots[0]) {
		args := make([]*f.Node, len(n.Args))
		for k, a := range n.Args {
			args[k] = done[a]
		}
		m := p.replace(rebuild(n, args))
		b := p.of(m)
		if finite[n] || isSafeReciprocal(n) && p.of(args[0]).finite() {
			b.low, b.high, b.nan = max(b.low, -huge), min(b.high, huge), false
		}
		b.nonzero = b.nonzero || divisors[n] || neverZero(n)
		p.bounds[m], done[n] = b, m
	}
	return f.Share(done[roots[0]])[0]
}

// rebuild is n on other arguments, which may be wider if it is elementwise.
func rebuild(n *f.Node, args []*f.Node) *f.Node {
	if n.Op.Elementwise() {
		return f.Apply(n.Op, args...)
	}
	return n.On(args...)
}

// planner knows the bounds of the nodes that it has seen.
type planner struct {
	bounds map[*f.Node]bounds
	copies int // the nodes that guard has made
}

// maxCopies stops guards, which copy the guards within them, from doubling a formula again and again.
const maxCopies = 50_000

var zero, one = f.Const(0), f.Const(1)

// replace returns the plain form of a node whose arguments are plain, or else the node.
func (p *planner) replace(n *f.Node) *f.Node {
	if n.Op.IsLeaf() {
		return n
	}
	a, b := n.Args[0], n.Args[min(1, len(n.Args)-1)]
	finite := p.of(a).finite() && p.of(b).finite()
	switch {
	case n.Op == f.OpWhere:
		if m := p.choose(a, b, n.Args[2]); m != nil {
			return f.Broadcast(m, n.Width)
		}
	case n.Op == f.OpPow:
		if power, ok := b.Uniform(); ok && power != math.Trunc(power) || p.of(a).low > 0 && finite {
			return f.Exp(f.Mul(b, f.Log(a)))
		}
	case comparisons[n.Op] != "" && p.comparable(a, b):
		return p.indicator(compare(n.Op, a, b), false)
	case n.Op == f.OpSlice && finite && a.Width*n.Width <= maxPick:
		return pick(a, n.Start, n.Width)
	case n.Op == f.OpProd && finite && a.Width*a.Width <= 2*maxPick:
		return fold(f.OpMul, a)
	case n.Op == f.OpLargest && finite && a.Width*a.Width <= 2*maxPick:
		return fold(f.OpMax, a)
	}
	return n
}

// comparable reports whether a − b is a number.
func (p *planner) comparable(a, b *f.Node) bool {
	x, y := p.of(a), p.of(b)
	return !x.nan && !y.nan && (x.finite() || y.finite())
}

func compare(op f.Op, a, b *f.Node) *f.Node {
	switch op {
	case f.OpLess:
		return positive(f.Max(f.Sub(b, a), zero))
	case f.OpLessEq:
		return f.Sub(one, positive(f.Max(f.Sub(a, b), zero)))
	}
	return f.Sub(one, positive(f.Apply(f.OpAbs, f.Sub(a, b))))
}

// positive is 0 where a = 0, and 1 where a is any float32 above: the least of them is 2⁻¹⁴⁹. It
// scales in two stages so that nothing overflows.
func positive(a *f.Node) *f.Node {
	a = f.Min(a, one)
	for range 2 {
		a = f.Min(f.Scale(0x1p75, a), one)
	}
	return a
}

// indicator records that n is 0 or 1, or perhaps NaN.
func (p *planner) indicator(n *f.Node, nan bool) *f.Node {
	p.bounds[n] = bounds{high: 1, flag: true, nan: nan}
	return n
}

// choose is Where as a weighted sum, or nil.
func (p *planner) choose(cond, yes, no *f.Node) *f.Node {
	if p.of(cond).nan && !reaching(yes)[cond] {
		return nil
	}
	if !p.of(cond).flag {
		cond = p.indicator(positive(f.Apply(f.OpAbs, cond)), p.of(cond).nan)
	}
	other := f.Sub(one, cond)
	yes, no = p.guard(yes, cond, map[*f.Node]*f.Node{}), p.guard(no, other, map[*f.Node]*f.Node{})
	if yes == nil || no == nil {
		return nil
	}
	return f.Add(f.Mul(cond, yes), f.Mul(other, no))
}

// guard returns a formula that is n where taken is 1 and finite where it is 0, or nil. It feeds 1 to
// the functions that are not finite everywhere.
func (p *planner) guard(n, taken *f.Node, done map[*f.Node]*f.Node) *f.Node {
	if p.of(n).finite() {
		return n
	}
	if done[n] != nil {
		return done[n]
	}
	p.copies++
	if p.copies > maxCopies || n.Op == f.OpConst || n.Op == f.OpPow || !n.Op.Elementwise() && taken.Width > 1 {
		return nil
	}
	args := make([]*f.Node, len(n.Args))
	for k, a := range n.Args {
		args[k] = p.guard(a, taken, done)
		if args[k] == nil {
			return nil
		}
	}
	if last := len(args) - 1; n.Op == f.OpDiv || n.Op == f.OpLog || n.Op == f.OpSqrt || n.Op == f.OpExp {
		args[last] = f.Add(f.Mul(taken, args[last]), f.Sub(one, taken))
	}
	done[n] = rebuild(n, args)
	return done[n]
}

// pick is Slice as a matrix product.
func pick(v *f.Node, start, width int) *f.Node {
	matrix := make([]float64, width*v.Width)
	for i := range width {
		matrix[i*v.Width+start+i] = 1
	}
	return f.MatVec(f.Const(matrix...), v)
}

// fold reduces v by halves.
func fold(op f.Op, v *f.Node) *f.Node {
	if v.Width == 1 {
		return v
	}
	half := v.Width / 2
	folded := fold(op, f.Apply(op, pick(v, 0, half), pick(v, half, half)))
	if v.Width%2 == 1 {
		return f.Apply(op, folded, pick(v, v.Width-1, 1))
	}
	return folded
}
