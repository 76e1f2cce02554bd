package model

import (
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
	if !eq.HasChoice() {
		return nil
	}
	parts := analysis.TimeParts(eq, eq.Exercise().Pay)
	switches := slices.ContainsFunc(f.Sorted(parts...), func(n *f.Node) bool { return n.Op.IsSelection() })
	if eq.Continuous() && !slices.ContainsFunc(times, eq.ObstacleJumpsAt) || !eq.Continuous() && !switches {
		return nil
	}
	all := f.Concat(parts...)
	clock := f.Input("clock", all.Width)
	for i, row := range rows {
		values := all.Eval(f.Values{"t": {eq.Instant(times[i])}})
		for j, v := range values {
			if !(math.Abs(v) <= math.MaxFloat32) { // as it may be between exercise dates
				values[j] = 0
			}
		}
		row[clock.Name] = f.Narrow(values)
		if eq.Continuous() {
			start, end := eq.Inside(times[i], times[i+1])
			row[jump.Name] = flag(eq.ObstacleJumpsAt(times[i]))
			row[from.Name], row[to.Name] = []float32{float32(start)}, []float32{float32(end)}
		}
	}
	replaced, start := map[*f.Node]*f.Node{}, 0
	for _, part := range parts {
		replaced[part] = f.Slice(clock, start, part.Width)
		start += part.Width
	}
	for _, n := range f.Sorted(eq.Exercise().Pay) {
		if replaced[n] != nil {
			continue
		}
		args := make([]*f.Node, len(n.Args))
		for k, a := range n.Args {
			args[k] = replaced[a]
		}
		replaced[n] = n.On(args...)
	}
	return replaced[eq.Exercise().Pay]
}

func flag(set bool) []float32 {
	if set {
		return []float32{1}
	}
	return []float32{0}
}
