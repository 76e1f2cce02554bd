package revision1

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// smoother rounds off the kinks and jumps of formulas.
type smoother struct {
	*sample
	width  float64 // in standard deviations of what is left of the path
	speeds map[*f.Node]*f.Node
	done   map[*f.Node]*f.Node
}

func (s smoother) smooth(n *f.Node) *f.Node {
	if s.done[n] == nil {
		s.done[n] = s.rebuild(n)
	}
	return s.done[n]
}

func (s smoother) rebuild(n *f.Node) *f.Node {
	if n.Op.IsLeaf() || !n.Uses(s.X) || s.isSignOfSpot(n) {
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
		if isCondition(n.Args[0]) && !slices.ContainsFunc(f.Sorted(n.Args[1:]...), needsGuard) {
			return f.Lerp(b, args[1], a)
		}
		return n
	case f.OpSqrt, f.OpPow:
		if s.isCusp(n) {
			args[0] = f.Add(a, f.Mul(f.Scale(s.width, s.growth(n)), s.left()))
		}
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
	if a == s.X {
		sign = 1
	} else if a.Op == f.OpMul && a.Args[0].Op == f.OpConst && a.Args[1] == s.X {
		sign, _ = f.Sign(a.Args[0]).Uniform()
	}
	if sign == 0 || s.logs < s.dim {
		return logSumExp(a, n)
	}
	atX0 := f.Log(f.Scale(sign, a.With(f.Bindings{"x": f.Const(s.x0...)})))
	logs := f.Scale(sign, f.Add(s.centredState(), f.Sub(atX0, f.Slice(atX0, 0, 1))))
	return f.Mul(f.Scale(sign, f.Exp(f.Slice(atX0, 0, 1))), f.Exp(f.Scale(sign, logSumExp(logs, f.Apply(f.OpLargest, logs)))))
}

// needsGuard reports whether n may not be finite, so that the where around it has to stay.
func needsGuard(n *f.Node) bool {
	return n.Op == f.OpLog || n.Op == f.OpSqrt || n.Op == f.OpPow || n.Op == f.OpDiv && n.Args[1].Op != f.OpConst
}

// isCondition reports whether n is made of comparisons, and so is 0 or 1.
func isCondition(n *f.Node) bool {
	if n.Op == f.OpWhere {
		return isCondition(n.Args[1]) && isCondition(n.Args[2])
	}
	return n.Op.IsComparison() || n.Is(0) || n.Is(1)
}

// softplus is w·log(1 + e^(a/w)), in a form whose computed derivative is right at every a.
func softplus(a, w *f.Node) *f.Node {
	a = f.Div(a, w)
	capped := f.Min(a, f.Const(20))
	return f.Mul(w, f.Add(f.Sub(a, capped), f.Log(f.Add(f.Const(1), f.Exp(capped)))))
}

// scale is the width over which to round off kink, where argument is 0.
func (s smoother) scale(kink, argument *f.Node) *f.Node {
	if s.speeds[kink] == nil {
		s.speeds[kink] = s.speed(argument, kink.Op != f.OpLargest)
	}
	return f.Mul(f.Scale(s.width, s.speeds[kink]), f.Sqrt(s.left()))
}

// left is the time to maturity, which is never quite 0.
func (s smoother) left() *f.Node { return f.Sub(f.Const(s.maturity*(1+1e-6)), stepTime) }

// isCusp reports whether n is a root of something that curves up from near 0, as in a norm.
func (s smoother) isCusp(n *f.Node) bool {
	if p, ok := n.Args[len(n.Args)-1].Uniform(); n.Op == f.OpPow && !(ok && p > 0 && p < 1) {
		return false
	}
	return s.comesNearZero(n.Args[0]) && slices.Min(s.growth(n).Data) > 0
}

// growth is the mean rate at which noise raises the argument of a root.
func (s smoother) growth(root *f.Node) *f.Node {
	if s.speeds[root] == nil {
		a, t := root.Args[0], s.t
		shock := s.shock(t)
		even := f.Sub(f.Add(a.With(f.Bindings{"x": f.Add(s.X, shock)}), a.With(f.Bindings{"x": f.Sub(s.X, shock)})), f.Scale(2, a))
		var rates []float64
		for _, row := range s.at(t, even) {
			mean, sd := moments(row)
			if !(mean > 0.1*sd) { // rounding, or not finite
				mean = 0
			}
			rates = append(rates, mean/2/s.dt)
		}
		s.speeds[root] = f.Const(rates...)
	}
	return s.speeds[root]
}

// speed is how far each element of n moves in unit time: on all paths, or on the fifth where it is nearest 0.
func (s smoother) speed(n *f.Node, nearZero bool) *f.Node {
	t, dt := s.t, s.dt
	rows, speeds := s.at(t, n, f.Sub(n.With(f.Bindings{"x": s.end}), n)), make([]float64, n.Width)
	for j := range speeds {
		distances, moves := rows[j], rows[n.Width+j]
		if nearZero {
			for l, v := range distances {
				distances[l] = max(v, -v)
			}
			limit, near := slices.Sorted(slices.Values(distances))[len(distances)/5], moves[:0]
			for l, v := range distances {
				if !(v > limit) {
					near = append(near, moves[l])
				}
			}
			moves = near
		}
		speeds[j] = max(rootMeanSquare(moves)/math.Sqrt(dt), 1e-12)
	}
	return f.Const(speeds...)
}
