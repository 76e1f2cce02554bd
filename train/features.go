package train

import (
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
	speeds := map[*f.Node]*f.Node{}
	for _, width := range []float64{0.55, 0.25, 1.1} {
		s := smoother{run: r, width: width, speeds: speeds, done: map[*f.Node]*f.Node{}}
		for _, n := range slices.Concat(payoffs, reductions(eq, payoffs...)) {
			candidates = append(candidates, s.smooth(n))
		}
	}
	for _, n := range reductions(eq, equation.At(f.Add(eq.Driver, eq.Discount), surface.Time, eq.X)) {
		if n.Op == f.OpSum && !hasRoot(n) && !r.jumps(n.With(f.Bindings{surface.Time.Name: eq.T})) {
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

// distinct drops candidates that are constant or not finite, or that repeat another.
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
		if len(kept) < maxFeatures && !slices.Contains(kept, n) && keep(n) {
			kept = append(kept, n)
		}
	}
	return kept
}

// comesNearZero reports whether some element of n is, on some path, a small part of its usual size.
func (r *run) comesNearZero(n *f.Node) bool {
	return slices.ContainsFunc(r.sample(0, n), func(row []float32) bool { return float64(slices.Min(row)) < 1e-2*rootMeanSquare(row) })
}

func hasRoot(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool { return m.Op == f.OpSqrt || m.Op == f.OpPow })
}
