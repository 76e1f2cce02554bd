package paths

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
)

// Grid returns times from 0 to the maturity that include every exercise date. It has the given
// number of steps, or one between each two dates if that is more.
//
// A power of 1 spaces the times evenly between dates. A higher one crowds them before each date and
// before maturity, where a kink makes u change like the root of the time left.
func Grid(eq *equation.Equation, steps int, power float64) []float64 {
	knots := slices.Compact(slices.Concat([]float64{0}, eq.Dates, []float64{eq.Maturity}))
	counts := slices.Repeat([]int{1}, len(knots)-1)
	length := func(k int) float64 { return (knots[k+1] - knots[k]) / float64(counts[k]) }
	for range steps - len(counts) {
		longest := 0
		for k := range counts {
			if length(k) >= length(longest)*(1-1e-9) {
				longest = k
			}
		}
		counts[longest]++
	}
	times := []float64{0}
	for k, n := range counts {
		for j := n - 1; j >= 0; j-- {
			// The even part keeps the last step well above the rounding of t.
			left := float64(j) / float64(n)
			times = append(times, knots[k+1]-(knots[k+1]-knots[k])*(left+0.95*(math.Pow(left, power)-left)))
		}
	}
	return times
}

// Power is the argument of Grid for the setting train.grid.
func Power(eq *equation.Equation, grid string) float64 {
	switch {
	case grid != "graded":
		return 1
	case eq.American:
		return 1.5 // the exercise boundary needs short steps at all times
	}
	return 2
}

// Dates marks the times of a grid at which the holder may stop. It also returns the exercise dates
// that the grid misses.
func Dates(eq *equation.Equation, times []float64) (marks []bool, missed []float64) {
	marks = slices.Repeat([]bool{eq.American}, len(times))
	slack := equation.SameTime * eq.Maturity
	for _, date := range eq.Dates {
		if i, _ := slices.BinarySearch(times, date-slack); i < len(times) && times[i] <= date+slack {
			marks[i] = true
		} else {
			missed = append(missed, date)
		}
	}
	return marks, missed
}
