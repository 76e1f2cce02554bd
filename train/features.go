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
// paths still have to go, and g is taken where the drift will have carried them. If u is relative, or that
// distance depends on x, the networks also get how many of them lie between x and each kink.
func (r *run) features(w *widths, relative bool) []*f.Node {
	eq := r.eq
	payoffs := []*f.Node{eq.Terminal}
	if eq.HasChoice() {
		payoffs = append(payoffs, equation.At(eq.Exercise().Pay, surface.Time, eq.X))
	}
	payoffs = f.Share(payoffs...)
	groups := [][]*f.Node{payoffs}
	if len(payoffs) > 1 && w.forecast.End != eq.X {
		groups = [][]*f.Node{payoffs[:1], payoffs[1:]}
	}
	var candidates []*f.Node
	measured := []map[*f.Node][2]*f.Node{{}, {}}
	multiples := []float64{0.55, 0.25, 1.1}
	if r.sticky { // paths whose variance stays near 0 leave a sharp core in the rounded kink
		multiples = append(multiples, 0.08)
	}
	for pass, multiple := range multiples {
		for k, group := range groups {
			s := &smoother{run: r, widths: w, multiple: multiple, ahead: k == 0, measured: measured[k], done: map[*f.Node]*f.Node{}}
			var smoothed []*f.Node
			for _, n := range slices.Concat(group, reductions(eq, group...)) {
				smoothed = append(smoothed, s.smooth(n))
			}
			if pass == 0 && (relative || eq.Roots() != nil) {
				smoothed = append(smoothed, s.distances...)
			}
			candidates = append(candidates, w.complete(s.ahead, smoothed...)...)
		}
	}
	for _, n := range reductions(eq, equation.At(f.Add(eq.Driver, eq.Discount), surface.Time, eq.X)) {
		if n.Op == f.OpSum && !hasRoot(n) && !r.jumps(n.With(f.Bindings{surface.Time.Name: eq.T})) {
			candidates = append(candidates, n)
		}
	}
	w.measure()
	return r.distinct(w, f.Share(candidates...))
}

// reductions lists the reductions under roots that depend on x alone.
func reductions(eq *equation.Equation, roots ...*f.Node) (found []*f.Node) {
	for _, n := range f.Sorted(roots...) {
		if !n.Op.IsReduction() || len(found) == maxFeatures || !n.Uses(eq.X) || n.Uses(eq.Y, eq.Z, eq.DU) || n.Opaque() {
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
func (r *run) distinct(w *widths, candidates []*f.Node) (kept []*f.Node) {
	var seen [][]float64
	keep := func(n *f.Node) bool {
		both := f.Concat(n, n.Gradient(r.eq.X))
		if !w.steady { // a forecast may forget x by the start, so half of the paths see the last step's
			half := f.Less(f.Slice(r.eq.DW, 0, 1), f.Const(0))
			both = f.Where(half, both.With(w.bindings(0)), both.With(w.bindings(r.Steps-1)))
		}
		rows := r.sample(0, both)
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

// leastSpreads bounds how large a scaled feature can get. One that a sample hardly excites, as a payoff
// far out of the money, would otherwise be huge on the odd path that does. Paths that are spread more
// widely show how far each can go.
func (r *run) leastSpreads(w *widths, features []*f.Node) []float64 {
	const (
		widening = 1.6 // takes the sample as far out as all the paths of a fit go
		largest  = 200 // that a scaled feature may be there
	)
	if features == nil {
		return nil
	}
	eq := r.eq
	state, centre := eq.State(eq.X), make([]float64, eq.Dim)
	for j, row := range r.sample(0, state) {
		centre[j], _ = moments(row)
	}
	far := eq.Point(f.Lerp(f.Const(centre...), state, f.Const(widening)))
	all := f.Concat(features...).With(w.bindings(r.Steps - 1))
	rows, least := r.sample(0, all, all.With(f.Bindings{"x": far})), make([]float64, eq.Dim+len(features))
	for k := range features {
		mean, _ := moments(rows[k])
		for _, v := range rows[len(features)+k] {
			if distance := math.Abs(float64(v) - mean); distance <= math.MaxFloat32 {
				least[eq.Dim+k] = max(least[eq.Dim+k], distance/largest)
			}
		}
	}
	return least
}

// comesNearZero reports whether some element of n is, on some path, a small part of its usual size.
func (r *run) comesNearZero(n *f.Node) bool {
	return slices.ContainsFunc(r.sample(0, n), func(row []float32) bool { return float64(slices.Min(row)) < 1e-2*rootMeanSquare(row) })
}

func hasRoot(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool { return m.Op == f.OpSqrt || m.Op == f.OpPow })
}
