package train

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

const maxFeatures = 12

// features returns scalar formulas of x and the step's time for the networks to see beside x: the
// payoffs, and the sums, products and maxima that they and the driver are made of. In high dimension
// a network is slow to find these by itself, and u often depends on little else.
//
// Before maturity u is smooth, so a kink is rounded off, at a few multiples of the distance that the
// paths still have to go.
func (r *run) features() []*f.Node {
	eq := r.eq
	payoffs := []*f.Node{eq.Terminal}
	if eq.Obstacle != nil {
		payoffs = append(payoffs, equation.At(eq.Obstacle, surface.Time, eq.X))
	}
	payoffs = f.Share(payoffs...)
	var candidates []*f.Node
	speeds := map[*f.Node]float64{}
	for _, width := range []float64{0.55, 0.25, 1.1} {
		s := smoother{run: r, width: width, speeds: speeds, done: map[*f.Node]*f.Node{}}
		for _, n := range slices.Concat(payoffs, reductions(eq, payoffs...)) {
			candidates = append(candidates, s.smooth(n))
		}
	}
	for _, n := range reductions(eq, equation.At(f.Add(eq.Driver, eq.Discount), surface.Time, eq.X)) {
		if n.Op == f.OpSum && !r.jumps(n.With(f.Bindings{surface.Time.Name: eq.T})) {
			candidates = append(candidates, n)
		}
	}
	return r.distinct(f.Share(candidates...))
}

// reductions lists the reductions under roots that depend on x alone.
func reductions(eq *equation.Equation, roots ...*f.Node) (found []*f.Node) {
	for _, n := range f.Sorted(roots...) {
		if n.Op < f.OpSum || n.Op > f.OpLargest || len(found) == maxFeatures || !n.Uses(eq.X) || n.Uses(eq.Y, eq.Z, eq.DU) || n.Opaque() {
			continue
		}
		if n.Op == f.OpProd && n.Args[0] == eq.X && eq.Logs == eq.Dim {
			n = f.Sum(centredState(eq)) // the product has too heavy a tail
		}
		found = append(found, n)
	}
	return found
}

// sample evaluates formulas that may use the step's time, as it is at time t.
func (r *run) sample(t float64, formulas ...*f.Node) [][]float32 {
	return r.evaluate(paths.Survey, surveyTiles, f.Bindings{surface.Time.Name: f.Const(t)}.Apply(formulas...)...)
}

// distinct drops candidates that are constant, not finite or singular, or that repeat another.
func (r *run) distinct(candidates []*f.Node) (kept []*f.Node) {
	var seen [][]float64
	keep := func(n *f.Node) bool {
		rows := r.sample(0, n, n.Gradient(r.eq.X))
		values := make([]float64, len(rows[0]))
		for l, v := range rows[0] {
			values[l] = float64(v)
		}
		if mean, sd := moments(rows[0]); !finite(rows) || usable(sd, mean) != sd ||
			slices.ContainsFunc(seen, func(other []float64) bool { return math.Abs(stat.Correlation(values, other, nil)) > 1-1e-8 }) {
			return false
		}
		seen = append(seen, values)
		return true
	}
	if r.eq.Dim == 1 {
		keep(r.eq.State(r.eq.X))
	}
	for _, n := range candidates {
		if len(kept) < maxFeatures && !slices.Contains(kept, n) && !r.hasCusp(n) && keep(n) {
			kept = append(kept, n)
		}
	}
	return kept
}

// hasCusp reports whether n takes a root of something that comes near 0, as a norm does.
func (r *run) hasCusp(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool {
		if m.Op != f.OpSqrt && m.Op != f.OpPow || !m.Args[0].Uses(r.eq.X) {
			return false
		}
		return slices.ContainsFunc(r.sample(0, m.Args[0]), func(row []float32) bool { return float64(slices.Min(row)) < 1e-3*rootMeanSquare(row) })
	})
}

// smoother rounds off the kinks and jumps of formulas.
type smoother struct {
	*run
	width  float64 // in standard deviations of what is left of the path
	speeds map[*f.Node]float64
	done   map[*f.Node]*f.Node
}

func (s smoother) smooth(n *f.Node) *f.Node {
	if s.done[n] == nil {
		s.done[n] = s.rebuild(n)
	}
	return s.done[n]
}

func (s smoother) rebuild(n *f.Node) *f.Node {
	if n.Op <= f.OpInput || !n.Uses(s.eq.X) || isSignOfSpot(n) && s.eq.Logs == s.eq.Dim {
		return n
	}
	args := make([]*f.Node, len(n.Args))
	for k, a := range n.Args {
		args[k] = s.smooth(a)
	}
	a, b := args[0], args[len(args)-1]
	gap := func() *f.Node { return s.scale(n, f.Sub(n.Args[0], n.Args[1])) }
	switch n.Op {
	case f.OpMax:
		return f.Add(b, softplus(f.Sub(a, b), gap()))
	case f.OpMin:
		return f.Sub(b, softplus(f.Sub(b, a), gap()))
	case f.OpAbs:
		return f.Sub(f.Scale(2, softplus(a, s.scale(n, n.Args[0]))), a)
	case f.OpLess, f.OpLessEq:
		return f.Apply(f.OpSigmoid, f.Div(f.Sub(b, a), gap()))
	case f.OpEqual:
		if n.Args[1].Is(0) && isCondition(n.Args[0]) {
			return f.Sub(f.Const(1), a)
		}
		return n
	case f.OpWhere:
		if isCondition(n.Args[0]) {
			return f.Lerp(b, args[1], a)
		}
		return f.Where(n.Args[0], args[1], b)
	case f.OpLargest:
		return s.largest(n, a)
	}
	return n.On(args...)
}

// largest rounds off n, the largest element of a. Spots are compared in logarithms, in which they move
// alike at every level.
func (s smoother) largest(n, a *f.Node) *f.Node {
	logSumExp := func(v, hard *f.Node) *f.Node {
		// The largest of many is decided among fewer of their deviations.
		top, w := f.Apply(f.OpLargest, v), f.Scale(1/math.Sqrt(max(math.Log(float64(v.Width)), 1)), s.scale(n, hard))
		return f.Add(top, f.Mul(w, f.Log(f.Sum(f.Exp(f.Div(f.Sub(v, top), w))))))
	}
	sign := 0.0
	if a == s.eq.X {
		sign = 1
	} else if a.Op == f.OpMul && a.Args[0].Op == f.OpConst && a.Args[1] == s.eq.X {
		sign, _ = f.Sign(a.Args[0]).Uniform()
	}
	if sign == 0 || s.eq.Logs < s.eq.Dim {
		return logSumExp(a, n)
	}
	atX0 := f.Log(f.Scale(sign, a.With(f.Bindings{"x": f.Const(s.eq.X0...)})))
	logs := f.Scale(sign, f.Add(centredState(s.eq), f.Sub(atX0, f.Slice(atX0, 0, 1))))
	return f.Mul(f.Scale(sign, f.Exp(f.Slice(atX0, 0, 1))), f.Exp(f.Scale(sign, logSumExp(logs, f.Apply(f.OpLargest, logs)))))
}

// isCondition reports whether n is made of comparisons, and so is 0 or 1.
func isCondition(n *f.Node) bool {
	if n.Op == f.OpWhere {
		return isCondition(n.Args[1]) && isCondition(n.Args[2])
	}
	return n.Op >= f.OpLess && n.Op <= f.OpEqual || n.Is(0) || n.Is(1)
}

// softplus is w·log(1 + e^(a/w)), in a form whose computed derivative is right at every a.
func softplus(a, w *f.Node) *f.Node {
	a = f.Div(a, w)
	capped := f.Min(a, f.Const(20))
	return f.Mul(w, f.Add(f.Sub(a, capped), f.Log(f.Add(f.Const(1), f.Exp(capped)))))
}

// scale is the width over which to round off kink, where argument is 0.
func (s smoother) scale(kink, argument *f.Node) *f.Node {
	if s.speeds[kink] == 0 {
		s.speeds[kink] = s.speed(argument, kink.Op != f.OpLargest)
	}
	left := f.Sub(f.Const(s.eq.Maturity*(1+1e-6)), surface.Time)
	return f.Scale(s.width*s.speeds[kink], f.Sqrt(left))
}

// speed is how far n moves in unit time: everywhere, or on the fifth of the paths where it is nearest 0.
func (s smoother) speed(n *f.Node, nearZero bool) float64 {
	t, dt := s.times[s.current], s.times[s.current+1]-s.times[s.current]
	rows := s.sample(t, n, f.Sub(n.With(f.Bindings{"x": s.stepEnd()}), n))
	values, moves := slices.Concat(rows[:n.Width]...), slices.Concat(rows[n.Width:]...)
	order := make([]int, min(len(values), 1<<15))
	for l := range order {
		order[l] = l * (len(values) / len(order))
	}
	if nearZero {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(float64(values[a])), math.Abs(float64(values[b]))) })
		order = order[:len(order)/5]
	}
	squares := 0.0
	for _, l := range order {
		squares += float64(moves[l]) * float64(moves[l])
	}
	return max(math.Sqrt(squares/float64(len(order))/dt), 1e-12)
}
