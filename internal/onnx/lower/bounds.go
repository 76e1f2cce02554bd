package lower

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// bounds holds what is known of a node's elements for any finite x. Sums and products of finite
// numbers count as finite, and a bound of ±huge means no more than that.
type bounds struct {
	low, high float64
	nan       bool // whether an element may be NaN
	flag      bool // whether each is 0 or 1
	nonzero   bool
}

const huge = math.MaxFloat32

var (
	anyFinite = bounds{low: -huge, high: huge}
	anything  = bounds{low: math.Inf(-1), high: math.Inf(1), nan: true}
)

func (b bounds) finite() bool { return !b.nan && b.low >= -huge && b.high <= huge }

func (p *planner) of(n *f.Node) bounds {
	b, ok := p.bounds[n]
	if !ok {
		b = p.derive(n)
		p.bounds[n] = b
	}
	return b
}

func (p *planner) derive(n *f.Node) bounds {
	switch n.Op {
	case f.OpConst:
		low := slices.Min(n.Data)
		return bounds{low: low, high: slices.Max(n.Data), nan: math.IsNaN(low)}
	case f.OpInput:
		return anyFinite
	}
	a, b := p.of(n.Args[0]), p.of(n.Args[len(n.Args)-1])
	switch n.Op {
	case f.OpSlice, f.OpBroadcast, f.OpLargest:
		return a
	case f.OpLess, f.OpLessEq, f.OpEqual:
		return bounds{high: 1, flag: true}
	case f.OpMax:
		return bounds{low: max(a.low, b.low), high: max(a.high, b.high), nan: a.nan || b.nan}
	case f.OpMin:
		return bounds{low: min(a.low, b.low), high: min(a.high, b.high), nan: a.nan || b.nan}
	case f.OpAbs:
		return bounds{high: max(-a.low, a.high), nan: a.nan}
	case f.OpTanh, f.OpSigmoid, f.OpErf:
		return bounds{low: -1, high: 1, nan: a.nan}
	case f.OpExp:
		return bounds{high: math.Exp(a.high), nan: a.nan}
	case f.OpSqrt:
		return bounds{low: math.Sqrt(max(a.low, 0)), high: math.Sqrt(max(a.high, 0)), nan: a.nan || a.low < 0}
	case f.OpLog:
		return bounds{low: math.Log(max(a.low, 0)), high: math.Log(max(a.high, 1)), nan: a.nan || a.low < 0}
	}
	if n.Op == f.OpPow || slices.ContainsFunc(n.Args, func(arg *f.Node) bool { return !p.of(arg).finite() }) {
		return anything
	}
	return arithmetic(n, a, b)
}

// arithmetic bounds an operation on finite arguments, of which a is the first and b the last.
func arithmetic(n *f.Node, a, b bounds) bounds {
	between := func(values ...float64) bounds {
		return bounds{low: min(max(slices.Min(values), -huge), huge), high: max(min(slices.Max(values), huge), -huge)}
	}
	switch {
	case n.Op == f.OpSin || n.Op == f.OpCos:
		return between(-1, 1)
	case n.Op == f.OpAdd:
		return between(a.low+b.low, a.high+b.high)
	case n.Op == f.OpSub:
		return between(a.low-b.high, a.high-b.low)
	case n.Op == f.OpSum:
		count := float64(n.Args[0].Width)
		return between(count*a.low, count*a.high)
	case n.Op == f.OpMul && n.Args[0] == n.Args[1]:
		return between(0, a.low*a.low, a.high*a.high)
	case n.Op == f.OpMul:
		return between(a.low*b.low, a.low*b.high, a.high*b.low, a.high*b.high)
	case n.Op == f.OpDiv && b.low <= 0 && b.high >= 0 && b.nonzero:
		return anyFinite
	case n.Op == f.OpDiv && b.low <= 0 && b.high >= 0:
		return anything
	case n.Op == f.OpDiv:
		return between(a.low/b.low, a.low/b.high, a.high/b.low, a.high/b.high)
	}
	return anyFinite
}

// reaching marks the nodes whose NaN would make one of the roots NaN.
func reaching(roots ...*f.Node) map[*f.Node]bool {
	marked := map[*f.Node]bool{}
	var visit func(n *f.Node)
	visit = func(n *f.Node) {
		if marked[n] {
			return
		}
		marked[n] = true
		if n.Op != f.OpWhere && n.Op != f.OpSlice && comparisons[n.Op] == "" {
			for _, a := range n.Args {
				visit(a)
			}
		}
	}
	for _, n := range roots {
		visit(n)
	}
	return marked
}

// divisors marks the nodes that cannot be 0 if the given ones are finite.
func divisors(finite map[*f.Node]bool) map[*f.Node]bool {
	marked := map[*f.Node]bool{}
	for n := range finite {
		if n.Op == f.OpLog || n.Op == f.OpDiv {
			marked[n.Args[len(n.Args)-1]] = true
		}
	}
	return marked
}

// neverZero knows two divisors in gradients: how many elements are the largest, and v + (v = 0).
func neverZero(n *f.Node) bool {
	if n.Op != f.OpSum && n.Op != f.OpAdd {
		return false
	}
	test := n.Args[len(n.Args)-1]
	if test.Op != f.OpEqual {
		return false
	}
	v, other := test.Args[0], test.Args[1]
	if n.Op == f.OpSum {
		return other.Op == f.OpLargest && other.Args[0] == v
	}
	return v == n.Args[0] && other.Is(0)
}

// isSafeReciprocal knows the slope of a root: c/a where a ≠ 0, and else 0.
func isSafeReciprocal(n *f.Node) bool {
	if n.Op != f.OpWhere || !n.Args[2].Is(0) {
		return false
	}
	yes := n.Args[1]
	return yes.Op == f.OpDiv && yes.Args[0].Op == f.OpConst && yes.Args[1] == n.Args[0]
}
