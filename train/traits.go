package train

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
)

// traits are the properties of a problem that schemes adapt to. Jumps are found on a sample of paths.
type traits struct {
	floor bool // there is an obstacle, and u ≥ 0 is established

	// A derivative along a path misses a jump, and a Go function has none to offer.
	terminalJumps, obstacleJumps bool
	rough                        bool // the dynamics, the discount, the driver or the obstacle has one of these
}

func (r *run) findTraits() traits {
	eq := r.eq
	t := traits{terminalJumps: r.jumps(eq.Terminal) || r.narrow(eq.Terminal), floor: eq.HasChoice() && analysis.Sign(eq) > 0}
	t.obstacleJumps = eq.HasChoice() && r.jumps(eq.Exercise().Pay)
	for _, n := range []*f.Node{eq.Drift, eq.Noise, eq.Discount, eq.Driver} {
		t.rough = t.rough || t.obstacleJumps || n.Opaque() || r.jumps(n)
	}
	return t
}

// isSticky reports whether the process has a square-root coordinate that reaches 0, at any of a few times.
func isSticky(eq *equation.Equation) bool {
	const parts = 4
	for k := 0.0; k < parts && eq.Roots() != nil; k++ {
		if eq.MoveOver(k*eq.Maturity/parts, eq.Maturity/parts).Sticky != nil {
			return true
		}
	}
	return false
}

// narrow reports whether a payoff does all its changing on very few of the paths, as a tight spread does.
// For a step of the grid that is as good as a jump.
func (r *run) narrow(g *f.Node) bool {
	const few = 0.03
	if !kinked(r.eq, g) {
		return false
	}
	slope := f.Mul(r.eq.Stretch(r.eq.X), g.Gradient(r.eq.X))
	sizes := r.evaluate(paths.Survey, surveyTiles, f.Sqrt(f.Dot(slope, slope)))[0]
	mean, sd := moments(sizes)
	return mean*mean <= few*(mean*mean+sd*sd)
}

// findKinks returns what is 0 at each kink or jump of the terminal value, in its standard deviations on the
// paths, or nil if there is none.
func (r *run) findKinks() *f.Node {
	var arguments []*f.Node
	for _, n := range f.Sorted(r.eq.Terminal) {
		switch {
		case !n.Uses(r.eq.X) || isSignOfSpot(r.eq, n):
		case n.Op == f.OpAbs:
			arguments = append(arguments, n.Args[0])
		case slices.Contains([]f.Op{f.OpMax, f.OpMin, f.OpLess, f.OpLessEq}, n.Op):
			arguments = append(arguments, f.Sub(n.Args[0], n.Args[1]))
		}
	}
	if arguments == nil {
		return nil
	}
	var scales []float64
	for _, row := range r.evaluate(paths.Survey, surveyTiles, arguments...) {
		mean, sd := moments(row)
		scales = append(scales, 1/usable(sd, mean))
	}
	return f.Mul(f.Const(scales...), f.Concat(arguments...))
}

// kinked reports whether n has an operation that is not smooth.
func kinked(eq *equation.Equation, n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool {
		return m.Op == f.OpLargest || m.Op.IsSelection() && !isSignOfSpot(eq, m)
	})
}

// isSignOfSpot recognises the guards that package formula puts around a geometric mean.
func isSignOfSpot(eq *equation.Equation, n *f.Node) bool {
	return eq.Logs == eq.Dim && (n.Op == f.OpAbs || n.Op == f.OpLess) && !slices.ContainsFunc(n.Args, func(a *f.Node) bool { return a.Op != f.OpInput && !a.Is(0) })
}

// jumps reports whether n is discontinuous in anything but t. Only a comparison or a division by 0 can
// make it so; the test bisects segments between paths down to a point where one flips, and looks at n
// on both sides.
func (r *run) jumps(n *f.Node) bool {
	comparisons := slices.DeleteFunc(f.Sorted(n), func(m *f.Node) bool { return !m.Op.IsComparison() })
	for _, sign := range analysis.Poles(r.eq, n) {
		comparisons = append(comparisons, f.Less(f.Const(0), sign))
	}
	if len(comparisons) == 0 {
		return false
	}
	eq, t := r.eq, f.Const(r.times[r.current])
	du := f.Broadcast(eq.Terminal.Gradient(eq.X), eq.Dim)
	rows := r.evaluate(paths.Survey, 4, eq.X, eq.Terminal, du, f.Broadcast(eq.Exposure(t, eq.X, du), eq.Dim), eq.DW)
	flags, random := f.Concat(comparisons...), rand.New(rand.NewPCG(1, 1))
	for l := 0; l < len(rows[0]); l += 2 {
		time := eq.Maturity * random.Float64()
		if len(eq.Breaks) > 0 { // a brief stretch must be tried too, and it has its share of the steps
			i := l / 2 % r.Steps
			time = (r.times[i] + r.times[i+1]) / 2
		}
		at := func(w float64) f.Values {
			v := make([]float64, len(rows))
			for j, row := range rows {
				v[j] = float64(row[l]) + w*float64(row[l+1]-row[l])
			}
			d := eq.Dim
			return f.Values{"t": {time}, "x": v[:d], "y": v[d:], "du": v[d+1:], "z": v[2*d+1:], "dw": v[3*d+1:]}
		}
		low, high, first := 0.0, 1.0, flags.Eval(at(0))
		if slices.Equal(first, flags.Eval(at(1))) {
			continue
		}
		for range 30 {
			if middle := (low + high) / 2; slices.Equal(first, flags.Eval(at(middle))) {
				low = middle
			} else {
				high = middle
			}
		}
		before, after, start, end := n.Eval(at(low)), n.Eval(at(high)), n.Eval(at(0)), n.Eval(at(1))
		for j := range before {
			if math.Abs(after[j]-before[j]) > 1e-4*(math.Abs(start[j]-before[j])+math.Abs(end[j]-after[j]))+1e-7*math.Abs(before[j]) {
				return true
			}
		}
	}
	return false
}
