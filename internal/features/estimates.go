package features

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/estimate"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
)

// estimates has a rough closed form for the present value of g, and then its corrections. It is nil for a rare payoff,
// whose tail that does not follow.
//
// An estimate is written from the shape of a formula, and some shapes mislead it. The networks mend a smooth error but
// no other, so an estimate that has any other is given up.
func estimates(s *sampler.Sampler, w *widths, fit Fit) []*f.Node {
	eq := s.Eq
	if fit.Relative || fit.Thrifty && eq.HasExercise() && eq.Params == nil || eq.HasEvents() || !estimate.Applies(eq, eq.Terminal) {
		return nil
	}
	mean, corrections := estimate.Mean(eq, eq.Terminal, w.left())
	if mean == nil || !endsAtPayoff(s, mean) || !isSmooth(s, mean) || !keepsItsDigits(s, mean) {
		return nil
	}
	corrections = slices.DeleteFunc(corrections, func(n *f.Node) bool { return !isSmooth(s, n) })
	if !eq.Moves(eq.Discount) && !eq.Discount.Uses(eq.T) {
		mean = f.Mul(mean, f.Exp(f.Scale(-1, f.Mul(w.left(), eq.Discount))))
	}
	return append([]*f.Node{mean}, corrections...)
}

// endsAtPayoff reports whether a formula of x and the step's time is g at maturity.
func endsAtPayoff(s *sampler.Sampler, n *f.Node) bool {
	const tolerance = 0.01 // of g's mean distance from its mean; it allows for the paths that lie on a jump
	rows := surveyAt(s, s.Eq.Maturity, n, s.Eq.Terminal)
	level, _ := stats.Moments(rows[1])
	miss, spread := 0.0, 0.0
	for l, g := range rows[1] {
		miss, spread = miss+math.Abs(float64(rows[0][l]-g)), spread+math.Abs(float64(g)-level)
	}
	return miss <= tolerance*spread
}

// isSmooth reports whether the gradient of a formula foretells its change over a tenth of the way that the paths still
// have to go, early and late. It does not where the formula jumps or is too sharp.
func isSmooth(s *sampler.Sampler, n *f.Node) bool {
	const part, tolerance = 0.1, 0.1
	gradient := f.Broadcast(n.Gradient(s.Eq.X), s.Eq.Dim)
	atStart := f.Sum(gradient).With(f.Bindings{"x": f.Const(s.Eq.X0...)})
	for _, left := range []float64{s.Eq.Maturity, s.Eq.Maturity / 100} {
		change, unforetold := nudged(s, n, gradient, part*math.Sqrt(left))
		rows := surveyAt(s, s.Eq.Maturity-left, change, unforetold, atStart)
		if !stats.Finite(rows) || stats.RMS(rows[1]) > tolerance*stats.RMS(rows[0]) {
			return false
		}
	}
	return true
}

// keepsItsDigits reports whether float32 leaves little noise in a smooth formula. It leaves much where large terms cancel,
// as the two calls of a narrow spread do. Over a very short move, that noise is all that the gradient does not foretell.
func keepsItsDigits(s *sampler.Sampler, n *f.Node) bool {
	const part, tolerance = 1e-3, 3e-5
	_, noise := nudged(s, n, f.Broadcast(n.Gradient(s.Eq.X), s.Eq.Dim), part*math.Sqrt(s.Eq.Maturity))
	rows := surveyAt(s, 0, n, noise)
	return stats.RMS(rows[1]) <= tolerance*stats.RMS(rows[0])
}

// nudged is the change of a formula between two opposite moves of x, whose Brownian increments have the given deviation, and
// the part of it that the gradient does not foretell.
func nudged(s *sampler.Sampler, n, gradient *f.Node, deviation float64) (change, unforetold *f.Node) {
	eq := s.Eq
	increment := f.Scale(deviation/math.Sqrt(s.Transition().Length), eq.DW)
	move := f.Div(eq.Shock(f.Const(0), eq.X, increment), eq.Stretch(eq.X))
	up, down := eq.Moved(eq.X, move), eq.Moved(eq.X, f.Scale(-1, move))
	change = f.Sub(n.With(f.Bindings{"x": up}), n.With(f.Bindings{"x": down}))
	return change, f.Sub(change, f.Dot(gradient, f.Sub(up, down)))
}
