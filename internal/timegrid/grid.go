// Package timegrid lays out the times of a backward scheme, around a contract's dates and breaks.
package timegrid

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timing"
)

// New returns times from 0 to the maturity that include every exercise date and every break. It has
// the given number of steps, or one between each two of those if that is more. A stretch in which
// much happens gets more steps than its length alone would earn.
//
// A power of 1 spaces the times evenly between dates. A higher one crowds them before each date and
// before maturity, where a kink makes u change like the root of the time left.
func New(eq *equation.Equation, steps int, power float64) []float64 {
	all := stretches(eq, power)
	counts, room := slices.Repeat([]int{1}, len(all)), make([]int, len(all))
	for k, s := range all {
		room[k] = s.room(eq, power)
	}
	if least := LeastPerStretch(eq); steps >= least*len(all) {
		for k := range counts {
			counts[k] = min(least, room[k])
		}
	}
	for _, count := range counts {
		steps -= count
	}
	for range steps {
		heaviest, most := 0, 0.0
		for k, s := range all {
			if load := s.weight / float64(counts[k]); load >= most*(1-1e-9) && counts[k] < room[k] {
				heaviest, most = k, load
			}
		}
		counts[heaviest]++
	}
	return layOut(all, counts, power)
}

// LeastPerStretch is the number of steps that New puts between any two dates, if it has enough. The error of the time
// step is measured on pairs of steps, and no pair may have an event in its middle.
func LeastPerStretch(eq *equation.Equation) int {
	if eq.HasEvents() && eq.HasTimeError() {
		return 2
	}
	return 1
}

// Multiple returns the grid that has factor times as many steps in every stretch as New gives it for
// the given number. Two of these differ by one ratio everywhere, as an estimate of the time-step
// error needs. Their steps may be too short for a model to be exported.
func Multiple(eq *equation.Equation, steps, factor int, power float64) []float64 {
	all, coarse := stretches(eq, power), New(eq, steps, power)
	counts := make([]int, len(all))
	for k, s := range all {
		first, _ := slices.BinarySearch(coarse, s.from)
		last, _ := slices.BinarySearch(coarse, s.to)
		counts[k] = factor * (last - first)
	}
	return layOut(all, counts, power)
}

// StepsLike is the number of steps at which New is nowhere coarser than it would be with the given
// number and no breaks.
func StepsLike(eq *equation.Equation, steps int, power float64) int {
	if len(eq.Breaks) == 0 {
		return steps
	}
	total := 0
	for _, s := range stretches(eq, power) {
		total += int(math.Ceil(s.weight*float64(steps) - 1e-9))
	}
	return total
}

// Listed makes a grid of a user's rising times: it begins at 0 and ends at the maturity.
func Listed(eq *equation.Equation, times []float64) []float64 {
	slack := timing.LeastStep * eq.Maturity
	inner := slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return t <= slack || t >= eq.Maturity-slack })
	return slices.Concat([]float64{0}, inner, []float64{eq.Maturity})
}

// WithBreaks adds to rising times the breaks that they lack.
func WithBreaks(eq *equation.Equation, times []float64) []float64 {
	all, gap := slices.Clone(times), timing.LeastStep*eq.Maturity
	for _, t := range eq.Breaks {
		if i, _ := slices.BinarySearch(times, t-gap); i == len(times) || times[i] > t+gap {
			all = append(all, t)
		}
	}
	slices.Sort(all)
	return all
}

// Power is the argument of New for the setting train.grid.
func Power(eq *equation.Equation, grid string) float64 {
	switch {
	case grid != "graded":
		return 1
	case eq.Continuous() || eq.HasUndated():
		return 1.5 // an exercise boundary, a barrier or a jump needs short steps at all times
	case eq.Roots() != nil:
		return 1.5 // and so does a variance near 0
	}
	return 2
}
