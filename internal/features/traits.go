package features

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Traits are the properties of a problem that schemes adapt to. Checkpoints hold them.
type Traits struct {
	Floor bool `json:"floor"` // the holder has a choice, and u ≥ 0 is established

	// A derivative along a path misses a jump, and a Go function has none to offer. Rough says that the
	// dynamics, the discount, the driver or a payment has one of these. With events, the terminal value's jumps are among
	// the equation's Edges instead.
	TerminalJumps bool `json:"terminal_jumps"`
	ObstacleJumps bool `json:"obstacle_jumps"`
	Rough         bool `json:"rough"`

	// Shocks says that the driver carries the paths further than their noise does, so that u may steepen into a shock.
	Shocks bool `json:"shocks,omitempty"`

	// These two say which quadrature gives the labels the least noise for their cost. Pairs is for a u that curves in
	// many directions, and Straight for one that curves less in x than in the logarithm of x.
	Pairs    bool `json:"pairs,omitempty"`
	Straight bool `json:"straight,omitempty"`
}

// FindTraits looks for jumps on the sampler's paths.
func FindTraits(s *sampler.Sampler) Traits {
	eq := s.Eq
	t := Traits{
		Floor:         eq.HasChoice() && analysis.Sign(eq) > 0,
		TerminalJumps: !eq.HasEvents() && (jumps(s, eq.Terminal) || narrow(s, eq.Terminal)),
		ObstacleJumps: slices.ContainsFunc(eq.Obstacles(), func(n *f.Node) bool { return jumps(s, n) }),
	}
	coefficients := []*f.Node{eq.Drift, eq.Noise, eq.Discount, eq.Driver}
	t.Rough = t.ObstacleJumps || eq.Uncharted || slices.ContainsFunc(coefficients, func(n *f.Node) bool { return n.Opaque() || jumps(s, n) })
	return t
}

// narrow reports whether a payoff does all its changing on very few of the paths, as a tight spread does.
// For a step of the grid that is as good as a jump.
func narrow(s *sampler.Sampler, g *f.Node) bool {
	if !analysis.Kinked(s.Eq, g) {
		return false
	}
	slope := f.Mul(s.Eq.Stretch(s.Eq.X), g.Gradient(s.Eq.X))
	sizes := s.Survey(f.Sqrt(f.Dot(slope, slope)))[0]
	mean, sd := stats.Moments(sizes)
	return mean*mean <= tuning.NarrowShare*(mean*mean+sd*sd)
}

// Kinks returns what is 0 at each kink or jump of the terminal value, in its standard deviations on the
// paths, or nil if there is none.
func Kinks(s *sampler.Sampler) *f.Node {
	var arguments []*f.Node
	for _, n := range f.Sorted(s.Eq.Terminal) {
		switch {
		case !n.Uses(s.Eq.X) || analysis.IsSignOfSpot(s.Eq, n):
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
	for _, row := range s.Survey(arguments...) {
		mean, sd := stats.Moments(row)
		scales = append(scales, 1/stats.Usable(sd, mean))
	}
	return f.Mul(f.Const(scales...), f.Concat(arguments...))
}

// jumps reports whether n is discontinuous in anything but t. Only a comparison or a division by 0 can
// make it so; the test bisects segments between paths down to a point where one flips, and looks at n
// on both sides.
func jumps(s *sampler.Sampler, n *f.Node) bool {
	comparisons := slices.DeleteFunc(f.Sorted(n), func(m *f.Node) bool { return !m.Op.IsComparison() })
	for _, sign := range analysis.Poles(s.Eq, n) {
		comparisons = append(comparisons, f.Less(f.Const(0), sign))
	}
	if len(comparisons) == 0 {
		return false
	}
	eq, t := s.Eq, f.Const(s.Transition().Start)
	du := f.Broadcast(eq.Terminal.Gradient(eq.X), eq.Dim)
	rows := s.Evaluate(paths.Survey, 4, eq.X, eq.Terminal, du, f.Broadcast(eq.Exposure(t, eq.X, du), eq.Dim), eq.DW)
	flags, random := f.Concat(comparisons...), rand.New(rand.NewPCG(1, 1))
	for l := 0; l < len(rows[0]); l += 2 {
		time := eq.Maturity * random.Float64()
		if len(eq.Breaks) > 0 { // a brief stretch must be tried too, and it has its share of the steps
			i := l / 2 % s.Steps()
			time = (s.Times[i] + s.Times[i+1]) / 2
		}
		at := func(w float64) f.Values {
			v := make([]float64, len(rows))
			for j, row := range rows {
				v[j] = float64(row[l])
				if j >= eq.Dim || !eq.IsHeld(j) {
					v[j] += w * float64(row[l+1]-row[l])
				}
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
