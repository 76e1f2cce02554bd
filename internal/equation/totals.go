package equation

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// A running total is a coordinate without noise whose drift depends only on t and on coordinates that have
// noise, as a running average's does. It may travel hundreds of times as far as it is uncertain. A region is
// then where it starts: at a later time, no path can be there.

// travelTimes is the number of times at which the drift of a total is looked at.
const travelTimes = 16

// Totals marks the running totals whose drift takes them far beyond the region. It is nil if there are none. A
// region that spans much of the way is taken to be meant for all times.
func (e *Equation) Totals() []bool {
	if e.AllDiffuse() || e.Step != nil || e.Drift.Opaque() || e.Noise.Opaque() {
		return nil
	}
	hasNoNoise := e.Marks(func(j int) bool {
		c := e.Coordinates[j]
		return c.Role != process.Diffuses && !e.IsParam(j) && c.Domain == process.Anywhere
	})
	travel, dw := make([]float64, e.Dim), make([]float64, e.Dim)
	for j := range dw {
		dw[j] = 1 + math.Sqrt(float64(j+2)) // in no special direction
	}

	// The noise, and the slope of the drift along the coordinates without noise, must be 0 at the start and beside it.
	weights := f.Input("weights", e.Dim)
	along := f.Mul(f.Indicator(hasNoNoise), f.Const(dw...))
	feedback := f.Broadcast(f.Dot(along, f.Dot(weights, e.Drift).Gradient(e.X)).Gradient(weights), e.Dim)
	all := f.Concat(e.Drift, f.Broadcast(e.Noise, e.Dim), feedback)
	for k := range travelTimes {
		t := e.Maturity * (float64(k) + 0.5) / travelTimes
		for corner, x := range [][]float64{e.X0, e.Low, e.High} {
			values := all.Eval(f.Values{"t": {t}, "x": x, "dw": dw, weights.Name: dw})
			drift, noise, slope := values[:e.Dim], values[e.Dim:2*e.Dim], values[2*e.Dim:]
			for j := range travel {
				hasNoNoise[j] = hasNoNoise[j] && noise[j] == 0 && slope[j] == 0
				if corner == 0 {
					travel[j] += math.Abs(drift[j]) * e.Maturity / travelTimes
				}
			}
		}
	}
	totals := e.Marks(func(j int) bool { return hasNoNoise[j] && e.High[j]-e.Low[j] < travel[j]/2 })
	if !slices.Contains(totals, true) {
		return nil
	}
	return totals
}

// Accrued is x after the marked totals have run for a time at their rate at (t, x). The time may be negative.
func (e *Equation) Accrued(totals []bool, t, time *f.Node) *f.Node {
	rate := f.Where(f.Indicator(totals), At(e.Drift, t, e.Admit(e.X)), f.Const(0))
	return f.Add(e.X, f.Mul(time, rate))
}

// RegionAt takes row-major points of the region to where they stand for it at time t. Each of the Totals has by
// then what it would have had if the other coordinates had stood still, and so has a memory that dates change.
func (e *Equation) RegionAt(t float64, points []float64) []float64 {
	points = e.remembered(t, points)
	totals := e.Totals()
	if totals == nil || t == 0 {
		return points
	}
	knots := []float64{0}
	for k := 1; k <= travelTimes; k++ {
		knots = append(knots, t*float64(k)/travelTimes)
	}
	knots = append(knots, slices.DeleteFunc(slices.Clone(e.Breaks), func(b float64) bool { return b >= t })...)
	slices.Sort(knots)
	moved := e.X
	for k, end := range knots[1:] {
		step := f.Sub(e.Accrued(totals, f.Const((knots[k]+end)/2), f.Const(end-knots[k])), e.X)
		moved = f.Add(moved, step)
	}
	moved = f.Share(moved)[0]
	var out []float64
	for x := range slices.Chunk(points, e.Dim) {
		out = append(out, moved.Eval(f.Values{"x": x})...)
	}
	return out
}
