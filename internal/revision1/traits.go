package revision1

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/features"
	f "github.com/deepbackward/dbdp/internal/formula"
)

func (s *sample) traits() features.Traits {
	zero := f.Const(0)
	source := s.driver.With(f.Bindings{"y": zero, "du": zero, "z": zero})
	t := features.Traits{TerminalJumps: s.jumps(s.terminal), ObstacleJumps: s.obstacle != nil && s.jumps(s.obstacle)}
	if s.obstacle != nil && !source.Uses(s.T) {
		rows := s.evaluate(surveyTiles, s.terminal, source)
		t.Floor = slices.Min(rows[0]) >= 0 && slices.Min(rows[1]) >= 0
	}
	for _, n := range []*f.Node{s.drift, s.noise, s.discount, s.driver} {
		t.Rough = t.Rough || t.ObstacleJumps || n.Opaque() || s.jumps(n)
	}
	return t
}

// kinked reports whether n has an operation that is not smooth.
func (m *model) kinked(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(a *f.Node) bool {
		return a.Op == f.OpLargest || a.Op.IsSelection() && !m.isSignOfSpot(a)
	})
}

// isSignOfSpot recognises the guards that package formula puts around a geometric mean.
func (m *model) isSignOfSpot(n *f.Node) bool {
	return m.logs == m.dim && (n.Op == f.OpAbs || n.Op == f.OpLess) &&
		!slices.ContainsFunc(n.Args, func(a *f.Node) bool { return a.Op != f.OpInput && !a.Is(0) })
}

// jumps reports whether n is discontinuous. Only a comparison can make it so; the test bisects
// segments between paths down to a point where one flips, and looks at n on both sides.
func (s *sample) jumps(n *f.Node) bool {
	comparisons := slices.DeleteFunc(f.Sorted(n), func(m *f.Node) bool { return !m.Op.IsComparison() })
	if len(comparisons) == 0 {
		return false
	}
	du := f.Broadcast(s.terminal.Gradient(s.X), s.dim)
	rows := s.evaluate(4, s.X, s.terminal, du, f.Broadcast(f.Dot(s.DU, s.shock(s.t)).Gradient(s.DW).With(f.Bindings{"du": du}), s.dim), s.DW)
	flags, random := f.Concat(comparisons...), rand.New(rand.NewPCG(1, 1))
	for l := 0; l < len(rows[0]); l += 2 {
		time := s.maturity * random.Float64()
		at := func(w float64) f.Values {
			v := make([]float64, len(rows))
			for j, row := range rows {
				v[j] = float64(row[l]) + w*float64(row[l+1]-row[l])
			}
			d := s.dim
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
