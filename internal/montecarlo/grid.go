package montecarlo

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timing"
)

const (
	// baseSteps is about the number of steps of the coarsest grid over the whole maturity.
	baseSteps = 23

	// crowding shortens the steps before each knot, where a payoff curves most. It also keeps the
	// grid off the times of a model, at which the model is at its best.
	crowding = 1.25

	// mostSteps keeps a step well above the rounding of t in float32.
	mostSteps = 4000
)

// withKnots adds every exercise date and every break of a formula to times, which rise and end at
// the maturity. Those before the first time are left out.
func withKnots(eq *equation.Equation, times []float64) []float64 {
	times = slices.Clone(times)
	slack := timing.SameTime * eq.Maturity
	for _, t := range slices.Concat(eq.EventDates(), eq.Breaks) {
		i, _ := slices.BinarySearch(times, t-slack)
		if i > 0 && i < len(times) && times[i] > t+slack {
			times = slices.Insert(times, i, t)
		}
	}
	return times
}

// grid returns times from a start to the maturity. Each level halves every step of the one before.
func grid(eq *equation.Equation, start float64, level int) []float64 {
	const leastSteps = 12 // of a grid that starts late
	knots := withKnots(eq, []float64{start, eq.Maturity})
	length := min(eq.Maturity/baseSteps, (eq.Maturity-start)/leastSteps)
	times := []float64{start}
	for k, end := range knots[1:] {
		span := end - knots[k]
		due := span / length
		if i, _ := slices.BinarySearch(eq.Breaks, end-span/2); i < len(eq.Pace) { // much may happen in a day
			due = max(due, min(due*eq.Pace[i], baseSteps))
		}
		n := max(int(math.Ceil(due-1e-9)), 1) << level
		for j := n - 1; j >= 0; j-- {
			times = append(times, end-span*math.Pow(float64(j)/float64(n), crowding))
		}
	}
	return times
}

// split divides each step of a grid into equal parts.
func split(times []float64, parts int) []float64 {
	out := []float64{times[0]}
	for i, end := range times[1:] {
		for k := parts - 1; k >= 0; k-- {
			out = append(out, end-(end-times[i])*float64(k)/float64(parts))
		}
	}
	return out
}

// firstOrder reports whether the error of an estimate is in proportion to the length of a step,
// rather than to its square.
func firstOrder(eq *equation.Equation) bool {
	return eq.Continuous() || !eq.SecondOrder || eq.HasEvents() && eq.Discretised()
}
