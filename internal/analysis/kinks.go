package analysis

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Kinked reports whether n has an operation that is not smooth.
func Kinked(eq *equation.Equation, n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool {
		return m.Op == f.OpLargest || m.Op.IsSelection() && !IsSignOfSpot(eq, m)
	})
}

// IsSignOfSpot recognises |x| and the comparison of x with 0 where every coordinate stays above 0. Those are
// no kinks. The parser puts them around a geometric mean.
func IsSignOfSpot(eq *equation.Equation, n *f.Node) bool {
	if eq.Logs != eq.Own() || n.Op != f.OpAbs && n.Op != f.OpLess {
		return false
	}
	return !slices.ContainsFunc(n.Args, func(a *f.Node) bool { return a.Op != f.OpInput && !eq.IsOwnPoint(a) && !a.Is(0) })
}

// HasRoot reports whether n has a root or a power, which may have a cusp.
func HasRoot(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool { return m.Op == f.OpSqrt || m.Op == f.OpPow })
}

// WithoutSignsOfSpots drops what IsSignOfSpot recognises. Those comparisons would pass for places at which u jumps.
func WithoutSignsOfSpots(eq *equation.Equation, n *f.Node) *f.Node {
	return f.Rewrite([]*f.Node{n}, func(m *f.Node) *f.Node {
		switch {
		case eq.Logs == 0 || !IsSignOfSpot(eq, m):
		case m.Op == f.OpAbs && eq.IsOwnPoint(m.Args[0]):
			return m.Args[0]
		case m.Op == f.OpLess && m.Args[0].Is(0) && eq.IsOwnPoint(m.Args[1]):
			return f.Broadcast(f.Const(1), m.Width)
		case m.Op == f.OpLess && eq.IsOwnPoint(m.Args[0]) && m.Args[1].Is(0):
			return f.Broadcast(f.Const(0), m.Width)
		}
		return m
	})[0]
}

// NeedsGuard reports whether some formulas may not be finite, so that a where around them has to stay.
func NeedsGuard(formulas ...*f.Node) bool {
	return slices.ContainsFunc(f.Sorted(formulas...), func(n *f.Node) bool {
		return n.Op == f.OpLog || n.Op == f.OpSqrt || n.Op == f.OpPow || n.Op == f.OpDiv && n.Args[1].Op != f.OpConst
	})
}

// IsCondition reports whether n is made of comparisons, and so is 0 or 1.
func IsCondition(n *f.Node) bool {
	if n.Op == f.OpWhere {
		return IsCondition(n.Args[1]) && IsCondition(n.Args[2])
	}
	return n.Op.IsComparison() || n.Is(0) || n.Is(1)
}

// AsRamp writes n with a maximum if it is one that was spelt with a comparison, as where(x > k, x - k, 0) and
// (x - k)*(x > k) are. Otherwise it returns nil. Ramps that cancel, as in a butterfly, then do so when rounded off too.
func AsRamp(eq *equation.Equation, n *f.Node) *f.Node {
	compares := func(c *f.Node) bool { return c.Op == f.OpLess || c.Op == f.OpLessEq }
	var condition, yes, no *f.Node
	switch a := n.Args; {
	case n.Op == f.OpWhere && compares(a[0]):
		condition, yes, no = a[0], a[1], a[2]
	case n.Op == f.OpMul && compares(a[0]):
		condition, yes, no = a[0], a[1], f.Const(0)
	case n.Op == f.OpMul && compares(a[1]):
		condition, yes, no = a[1], a[0], f.Const(0)
	default:
		return nil
	}
	gap := f.Sub(condition.Args[1], condition.Args[0])
	ratio := f.Div(f.Sub(yes, no), gap)
	if ratio.Opaque() || Kinked(eq, yes) != Kinked(eq, gap) {
		return nil
	}

	// The two branches must differ by one multiple of the gap, at points that lie in no special way.
	var slopes []float64
	for k, share := range []float64{0.137, 0.561, 0.902} {
		x := make([]float64, eq.Dim)
		for j := range x {
			x[j] = eq.Low[j] + (eq.High[j]-eq.Low[j])*math.Mod(share*float64(j+1), 1)
		}
		slopes = append(slopes, ratio.Eval(f.Values{"x": x, surface.Time.Name: {eq.Maturity * float64(k) / 3}})...)
	}
	if slices.ContainsFunc(slopes, func(s float64) bool { return !(math.Abs(s/slopes[0]-1) < 1e-9) }) || eq.Low[0] == eq.High[0] {
		return nil
	}
	return f.Add(no, f.Scale(slopes[0], f.Max(gap, f.Const(0))))
}

// Dwarfs reports whether a limit is far larger than the amount that it bounds, as a number that stands for no cap is.
// A formula that adds the limit and takes it away again would lose the amount in rounding.
func Dwarfs(eq *equation.Equation, limit, amount *f.Node) bool {
	const vast = 100
	unknown := func(n *f.Node) bool { return n.Op == f.OpInput && n.Name != eq.X.Name && n.Name != surface.Time.Name }
	if eq.Moves(limit) || limit.Is(0) || limit.Opaque() || amount.Opaque() || slices.ContainsFunc(f.Sorted(limit, amount), unknown) {
		return false
	}
	size := func(n *f.Node) (largest float64) {
		for _, x := range eq.Probes(4) {
			for _, v := range n.Eval(f.Values{"x": x, surface.Time.Name: {eq.Maturity / 2}}) {
				largest = max(largest, math.Abs(v))
			}
		}
		return largest
	}
	return size(limit) > vast*size(amount)
}
