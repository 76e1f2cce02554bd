package features

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
)

// smoother rounds off the kinks and jumps of formulas.
type smoother struct {
	eq       *equation.Equation
	paths    *sampler.Sampler
	widths   *widths
	multiple float64 // of each kink's width, over which it is rounded
	ahead    bool    // whether the formulas are paid at maturity
	horizon  *f.Node // nil, or the time until they are paid

	measured map[*f.Node][2]*f.Node // the two factors of a kink's width, or the growth under a root
	done     map[*f.Node]*f.Node

	distances []*f.Node // from the kinks met so far, in their widths
}

func (s *smoother) smooth(n *f.Node) *f.Node {
	if s.done[n] == nil {
		s.done[n] = s.rebuild(n)
	}
	return s.done[n]
}

func (s *smoother) rebuild(n *f.Node) *f.Node {
	if n.Op.IsLeaf() || !s.eq.Moves(n) && (n.Op.IsSelection() || !n.Uses(s.eq.X)) || analysis.IsSignOfSpot(s.eq, n) {
		return n
	}
	if ramp := analysis.AsRamp(s.eq, n); ramp != nil {
		return s.smooth(ramp)
	}
	args := make([]*f.Node, len(n.Args))
	for k, a := range n.Args {
		args[k] = s.smooth(a)
	}
	a, b := args[0], args[len(args)-1]
	gap := func() *f.Node { return s.widthAndDistance(n, f.Sub(n.Args[0], n.Args[1]), f.Sub(a, b)) }
	switch n.Op {
	case f.OpMax, f.OpMin:
		width := gap()
		if analysis.Dwarfs(s.eq, n.Args[1], n.Args[0]) {
			a, b = b, a
		}
		if n.Op == f.OpMin {
			return f.Sub(b, softplus(f.Sub(b, a), width))
		}
		return f.Add(b, softplus(f.Sub(a, b), width))
	case f.OpAbs:
		return f.Sub(f.Scale(2, softplus(a, s.widthAndDistance(n, n.Args[0], a))), a)
	case f.OpLess, f.OpLessEq:
		return f.Apply(f.OpSigmoid, f.Div(f.Sub(b, a), gap()))
	case f.OpEqual:
		if n.Args[1].Is(0) && analysis.IsCondition(n.Args[0]) {
			return f.Sub(f.Const(1), a)
		}
		return n
	case f.OpWhere:
		if analysis.IsCondition(n.Args[0]) && !analysis.NeedsGuard(n.Args[1:]...) {
			return f.Lerp(b, args[1], a)
		}
		return n
	case f.OpSqrt, f.OpPow:
		if s.isCusp(n) {
			args[0] = f.Add(a, f.Mul(f.Scale(s.multiple, s.growth(n)), s.widths.left()))
		}
	case f.OpLargest:
		return s.largest(n, a)
	}
	return n.On(args...)
}

// largest rounds off n, the largest element of a. Spots are compared in logarithms, in which they move
// alike at every level.
func (s *smoother) largest(n, a *f.Node) *f.Node {
	logSumExp := func(v, hard *f.Node) *f.Node {
		// The gap between the two largest of n normal numbers shrinks like 1/√(log n), and so does the width.
		return softLargest(v, f.Scale(1/math.Sqrt(max(math.Log(float64(v.Width)), 1)), s.scale(n, hard)))
	}
	sign := 0.0
	if s.eq.IsOwnPoint(a) {
		sign = 1
	} else if a.Op == f.OpMul && a.Args[0].Op == f.OpConst && s.eq.IsOwnPoint(a.Args[1]) {
		sign, _ = f.Sign(a.Args[0]).Uniform()
	}
	if sign == 0 || s.eq.Logs < s.eq.Own() {
		return logSumExp(a, n)
	}
	atX0 := f.Log(f.Scale(sign, a.With(f.Bindings{"x": f.Const(s.eq.X0...)})))
	logs := f.Scale(sign, f.Add(s.eq.OwnPart(CentredState(s.eq)), f.Sub(atX0, f.Slice(atX0, 0, 1))))
	return f.Mul(f.Scale(sign, f.Exp(f.Slice(atX0, 0, 1))), f.Exp(f.Scale(sign, logSumExp(logs, f.Apply(f.OpLargest, logs)))))
}

// softplus is w·log(1 + e^(a/w)), in a form whose computed derivative is right at every a.
func softplus(a, w *f.Node) *f.Node {
	a = f.Div(a, w)
	capped := f.Min(a, f.Const(20))
	return f.Mul(w, f.Add(f.Sub(a, capped), f.Log(f.Add(f.Const(1), f.Exp(capped)))))
}

// scale is the width over which to round off kink, where argument is 0.
func (s *smoother) scale(kink, argument *f.Node) *f.Node {
	if s.measured[kink][0] == nil && s.horizon != nil {
		s.measured[kink] = [2]*f.Node{s.widths.speeds(argument, kink.Op != f.OpLargest), f.Sqrt(s.horizon)}
	} else if s.measured[kink][0] == nil {
		speed, clock := s.widths.of(argument, s.ahead, kink.Op != f.OpLargest)
		s.measured[kink] = [2]*f.Node{speed, clock}
	}
	return f.Mul(f.Scale(s.multiple, s.measured[kink][0]), s.measured[kink][1])
}

// widthAndDistance returns the width over which to round off a kink that lies where an argument is 0. It adds the
// distance from there to the features, on a scale that is logarithmic beyond a few widths. If the width depends on x,
// it adds that too.
func (s *smoother) widthAndDistance(kink, argument, smoothed *f.Node) *f.Node {
	const linear = 4 // widths
	width := s.scale(kink, argument)
	distance := asinh(f.Div(f.Scale(s.multiple/linear, smoothed), width))
	if distance.Width == 1 {
		s.distances = append(s.distances, distance)
	} else {
		const sharpness = 4 * linear
		for _, sign := range []float64{sharpness, -sharpness} {
			s.distances = append(s.distances, softLargest(f.Scale(sign, distance), f.Const(1)))
		}
	}
	if s.eq.Roots() != nil {
		s.distances = append(s.distances, f.Log(s.measured[kink][1]))
	}
	return width
}

func asinh(a *f.Node) *f.Node {
	const huge = 1e15 // whose square is finite
	sign := f.Where(f.Less(a, f.Const(0)), f.Const(-1), f.Const(1))
	size := f.Min(f.Mul(sign, a), f.Const(huge))
	return f.Mul(sign, f.Log(f.Add(size, f.Sqrt(f.Add(f.Const(1), f.Square(size))))))
}

// softLargest is w·log Σ e^(v/w).
func softLargest(v, w *f.Node) *f.Node {
	top := f.Apply(f.OpLargest, v)
	return f.Add(top, f.Mul(w, f.Log(f.Sum(f.Exp(f.Div(f.Sub(v, top), w))))))
}

// isCusp reports whether n is a root of something that curves up from near 0, as in a norm.
func (s *smoother) isCusp(n *f.Node) bool {
	if p, ok := n.Args[len(n.Args)-1].Uniform(); n.Op == f.OpPow && !(ok && p > 0 && p < 1) {
		return false
	}
	return comesNearZero(s.paths, n.Args[0]) && slices.Min(s.growth(n).Data) > 0
}

// growth is the mean rate at which noise raises the argument of a root.
func (s *smoother) growth(root *f.Node) *f.Node {
	if s.measured[root][0] == nil {
		eq, a, t := s.eq, root.Args[0], s.paths.Transition().Start
		shock := eq.Shock(f.Const(t), eq.X, eq.DW)
		even := f.Sub(f.Add(a.With(f.Bindings{"x": f.Add(eq.X, shock)}), a.With(f.Bindings{"x": f.Sub(eq.X, shock)})),
			f.Scale(2, a))
		var rates []float64
		for _, row := range surveyAt(s.paths, t, even) {
			mean, sd := stats.Moments(row)
			if !(mean > 0.1*sd) { // rounding, or not finite
				mean = 0
			}
			rates = append(rates, mean/2/(s.paths.Transition().Length))
		}
		s.measured[root] = [2]*f.Node{f.Const(rates...)}
	}
	return s.measured[root][0]
}
