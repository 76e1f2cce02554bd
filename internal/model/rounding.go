package model

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// roundedOff corrects the value in an interval that ends on a date on which u jumps in x.
//
// A line in t would keep a share of that jump at all times, and delta would not see it. In truth the jump is spread
// over the distance that a path may go in the time τ that is left. So with C(τ) the mean of the jump after that time,
// the value gains C(τ) less the line between C at the two ends.
func (b blend) roundedOff(value contract.Value, weight *f.Node) contract.Value {
	eq, rounded := b.eq, 0
	length := f.Sub(end, surface.Time)
	left := f.Max(f.Mul(f.Sub(f.Const(1), weight), length), f.Const(timing.SameTime*eq.Maturity))
	for _, edge := range eq.Edges {
		if edge.Events == nil || edge.Events[0].Early || rounded == tuning.MostEdges {
			continue
		}
		rounded++
		j, due := b.jumpAcross(edge)
		line := f.Lerp(j.mean(length), j.atDate(), weight)
		gain := f.Sub(j.mean(left), line)
		slopes := gain.Gradients(eq.X, jumpSize)
		delta := f.Add(slopes[0], f.Mul(slopes[1], j.size.Delta))
		bound := f.Bindings{jumpSize.Name: j.size.U, jumpSlope.Name: j.slope}
		gained := contract.Value{U: gain, Delta: delta}.With(bound)
		sum := contract.Value{U: f.Add(value.U, gained.U), Delta: f.Add(value.Delta, gained.Delta)}
		value = contract.Where(f.Mul(due, f.Not(last)), sum, value)
	}
	return value
}

// These stand for an edgeJump's size and slope while its mean is differentiated. Delta leaves out the gradient of the
// slope, which is of the order of gamma times the root of a step.
var jumpSize, jumpSlope = f.Input("size of the jump", 1), f.Input("slope of the jump", 1)

// edgeJump is the difference that an edge makes on the date at the end of an interval.
type edgeJump struct {
	distances *f.Node        // from its faces
	inside    *f.Node        // 1 within them
	size      contract.Value // u if x counted as within them, less u if it did not
	slope     *f.Node        // the change of that over a unit of distance from the nearest
}

// jumpAcross also returns whether the interval ends on one of the edge's dates.
func (b blend) jumpAcross(edge equation.Edge) (j edgeJump, due *f.Node) {
	eq, e := b.eq, b.events
	side := func(outcome float64) contract.Value {
		before, _ := e.onDate(b.afterEvents(), map[*f.Node]*f.Node{edge.Comparison: f.Const(outcome)})
		return before.With(b.following)
	}
	within, beyond := side(edge.Within), side(1-edge.Within)
	j.size = contract.Value{U: f.Sub(within.U, beyond.U), Delta: f.Broadcast(f.Sub(within.Delta, beyond.Delta), eq.Dim)}

	earlier := e.dated(nil)[:slices.Index(eq.Events, edge.Events[0])]
	point, _, _ := contract.Forward(eq.X, earlier, contract.Forced(earlier))
	faces := equation.Faces{Gaps: substituted(edge.Gaps, e.clock), Variances: substituted(edge.Variances, e.clock)}
	j.distances = faces.With(f.Bindings{"x": point}).With(b.following).Distances()
	j.inside = f.Equal(substituted(edge.Comparison, e.clock), f.Const(edge.Within)).With(f.Bindings{"x": point}).With(b.following)
	inwards := eq.Exposure(surface.Time, eq.X, f.Broadcast(equation.Least(j.distances).Gradient(eq.X), eq.Dim))
	j.slope = f.Dot(inwards, eq.Exposure(surface.Time, eq.X, j.size.Delta))

	due = f.Const(0)
	for _, event := range edge.Events {
		due = f.Max(due, f.Slice(e.due, slices.Index(eq.Events, event), 1))
	}
	return j, due.With(b.following)
}

// mean is that of the jump after a time, with the faces taken as independent.
func (j edgeJump) mean(time *f.Node) *f.Node {
	const most = 5 // deviations, beyond which a face has no say
	root := f.Sqrt(time)
	z := f.Max(f.Min(f.Div(j.distances, root), f.Const(most)), f.Const(-most))
	chance := f.All(f.Scale(0.5, f.Add(f.Const(1), f.Apply(f.OpErf, f.Scale(1/math.Sqrt2, z)))))
	density := f.Scale(1/math.Sqrt(2*math.Pi), f.Exp(f.Scale(-0.5, f.Square(equation.Least(z)))))
	return f.Add(f.Mul(jumpSize, chance), f.Mul(f.Mul(jumpSlope, root), density))
}

// atDate is the mean after no time.
func (j edgeJump) atDate() *f.Node { return f.Mul(jumpSize, j.inside) }
