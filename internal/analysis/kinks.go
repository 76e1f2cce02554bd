package analysis

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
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
