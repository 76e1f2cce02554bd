package revision1

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

const maxFeatures = 12

// stepTime is the parameter that holds a step's grid time.
var stepTime = f.Input("time", 1)

func (s *sample) features() []*f.Node {
	payoffs := []*f.Node{s.terminal}
	if s.obstacle != nil {
		payoffs = append(payoffs, s.obstacle.With(f.Bindings{"t": stepTime}))
	}
	payoffs = f.Share(payoffs...)
	var candidates []*f.Node
	speeds := map[*f.Node]*f.Node{}
	for _, width := range []float64{0.55, 0.25, 1.1} {
		rounding := smoother{sample: s, width: width, speeds: speeds, done: map[*f.Node]*f.Node{}}
		for _, n := range slices.Concat(payoffs, s.reductions(payoffs...)) {
			candidates = append(candidates, rounding.smooth(n))
		}
	}
	for _, n := range s.reductions(f.Add(s.driver, s.discount).With(f.Bindings{"t": stepTime})) {
		if n.Op == f.OpSum && !hasRoot(n) && !s.jumps(n.With(f.Bindings{stepTime.Name: s.T})) {
			candidates = append(candidates, n)
		}
	}
	return s.distinct(f.Share(candidates...))
}

// reductions lists the reductions under roots that depend on x alone.
func (s *sample) reductions(roots ...*f.Node) (found []*f.Node) {
	for _, n := range f.Sorted(roots...) {
		if !n.Op.IsReduction() || len(found) == maxFeatures || !n.Uses(s.X) || n.Uses(s.Y, s.Z, s.DU) || n.Opaque() {
			continue
		}
		if n.Op == f.OpProd && n.Args[0] == s.X && s.logs == s.dim {
			n = f.Sum(s.centredState()) // the product has too heavy a tail
		}
		found = append(found, n)
	}
	return found
}

// distinct drops candidates that are constant or not finite, or that repeat another.
func (s *sample) distinct(candidates []*f.Node) (kept []*f.Node) {
	var seen [][]float64
	keep := func(n *f.Node) bool {
		rows := s.at(0, n, n.Gradient(s.X))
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
	if s.dim == 1 {
		keep(s.state(s.X))
	}
	for _, n := range candidates {
		if len(kept) < maxFeatures && !slices.Contains(kept, n) && keep(n) {
			kept = append(kept, n)
		}
	}
	return kept
}

// comesNearZero reports whether some element of n is, on some path, a small part of its usual size.
func (s *sample) comesNearZero(n *f.Node) bool {
	return slices.ContainsFunc(s.at(0, n), func(row []float32) bool { return float64(slices.Min(row)) < 1e-2*rootMeanSquare(row) })
}

func hasRoot(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool { return m.Op == f.OpSqrt || m.Op == f.OpPow })
}
