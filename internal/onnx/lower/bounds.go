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
	case n.Op == f.OpDiv && b.low <= 0 && b.high >= 0:
		return anything
	case n.Op == f.OpDiv:
		return between(a.low/b.low, a.low/b.high, a.high/b.low, a.high/b.high)
	}
	return anyFinite
}
