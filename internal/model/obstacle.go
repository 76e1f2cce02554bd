package model

import (
	"maps"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// The parameters of an American obstacle that jumps in t: whether it does at the step's time, and the
// ends of the interval as equation.Inside gives them.
var jump, from, to = f.Input("jump", 1), f.Input("from", 1), f.Input("to", 1)

// obstacleOnGrid returns the obstacle at a step's own time, and adds to the rows what that needs. It is
// nil if the obstacle at t will do.
//
// A condition such as t <= 0.3 cannot be left to float32, in which 0.3 may round to either side. So
// whatever depends on t alone is worked out here, and kept in the parameter "clock".
func obstacleOnGrid(eq *equation.Equation, times []float64, rows []surface.Row) *f.Node {
	if !eq.HasExercise() {
		return nil
	}
	parts := analysis.TimeParts(eq, eq.Exercise().Pay)
	switches := slices.ContainsFunc(f.Sorted(parts...), func(n *f.Node) bool { return n.Op.IsSelection() })
	if eq.Continuous() && !slices.ContainsFunc(times, eq.ObstacleJumpsAt) || !eq.Continuous() && !switches {
		return nil
	}
	replaced := clocked("clock", parts, eq.Instant, times, rows)
	for i, row := range rows {
		if eq.Continuous() {
			start, end := eq.Inside(times[i], times[i+1])
			row[jump.Name] = flag(eq.ObstacleJumpsAt(times[i]))
			row[from.Name], row[to.Name] = []float32{float32(start)}, []float32{float32(end)}
		}
	}
	return substituted(eq.Exercise().Pay, replaced)
}

// clocked gives the rows a parameter that has some formulas of t, each at the instant of the row's time. It returns
// what stands for each of them.
func clocked(name string, parts []*f.Node, instant func(float64) float64, times []float64, rows []surface.Row) map[*f.Node]*f.Node {
	replaced := map[*f.Node]*f.Node{}
	if parts == nil {
		return replaced
	}
	all := f.Concat(parts...)
	for i, row := range rows {
		values := all.Eval(f.Values{"t": {instant(times[i])}})
		for j, v := range values {
			if !(math.Abs(v) <= math.MaxFloat32) { // as it may be between dates
				values[j] = 0
			}
		}
		row[name] = f.Narrow(values)
	}
	clock, start := f.Input(name, all.Width), 0
	for _, part := range parts {
		replaced[part] = f.Slice(clock, start, part.Width)
		start += part.Width
	}
	return replaced
}

// substituted is a formula with some of its nodes replaced.
func substituted(root *f.Node, replaced map[*f.Node]*f.Node) *f.Node {
	done := maps.Clone(replaced)
	for _, n := range f.Sorted(root) {
		if done[n] != nil {
			continue
		}
		args := make([]*f.Node, len(n.Args))
		for k, a := range n.Args {
			args[k] = done[a]
		}
		done[n] = n.On(args...)
	}
	return done[root]
}

func flag(set bool) []float32 {
	if set {
		return []float32{1}
	}
	return []float32{0}
}
