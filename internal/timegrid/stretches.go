package timegrid

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// leastWeight is the weight of the briefest stretch, where the whole maturity at an even pace has 1.
// It makes a fine grid refine every stretch, and costs a coarse one nothing.
const leastWeight = 1.0 / 32

// stretch is the time between two neighbouring knots, which are breaks, exercise dates, 0 or T.
type stretch struct {
	from, to float64
	weight   float64 // its due share of the steps

	// Steps are even in a position that falls from 1 after one exercise date to 0 at the next.
	first, last float64
}

// graded is the share of the way to the next date that is left at a position. Its even part keeps the
// last step well above the rounding of t.
func graded(position, power float64) float64 {
	return position + 0.95*(math.Pow(position, power)-position)
}

// positionOf is the inverse of graded.
func positionOf(left, power float64) float64 {
	low, high := 0.0, 1.0
	for range 60 {
		if middle := (low + high) / 2; graded(middle, power) < left {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// stretches cuts [0, T] at the exercise dates and the breaks.
func stretches(eq *equation.Equation, power float64) (all []stretch) {
	dates := eq.Knots()
	knots, start := WithBreaks(eq, dates), 0
	for k, to := range knots[1:] {
		s := stretch{from: knots[k], to: to, weight: (to - knots[k]) / eq.Maturity, first: 1}
		if i, _ := slices.BinarySearch(eq.Breaks, (s.from+to)/2); i < len(eq.Pace) {
			s.weight *= eq.Pace[i]
		}
		all = append(all, s)

		// An obstacle that jumps leaves a kink in u, as an exercise date does.
		if _, isDate := slices.BinarySearch(dates, to); isDate || eq.ObstacleJumpsAt(to) {
			grade(all[start:], power)
			start = len(all)
		}
	}
	if last := &all[len(all)-1]; eq.HasEvents() { // the kink of the terminal value needs steps, however close the dates are
		last.weight = max(last.weight, tuning.LastStretchWeight)
	}
	for k := 0; k < len(all) && len(eq.Breaks) > 0; k++ {
		all[k].weight = max(all[k].weight, leastWeight)
	}
	return all
}

// grade shares the positions from 1 to 0, and with them the weight, among the stretches before a date.
func grade(run []stretch, power float64) {
	total, left := 0.0, 0.0
	for _, s := range run {
		total += s.weight
	}
	for k := len(run) - 1; k > 0; k-- {
		left += run[k].weight
		run[k].first = positionOf(left/total, power)
		run[k-1].last = run[k].first
	}
	for k, s := range run {
		run[k].weight = total * (s.first - s.last)
	}
}

// layOut gives each stretch its count of steps.
func layOut(all []stretch, counts []int, power float64) []float64 {
	times := []float64{0}
	for k, s := range all {
		first, last := graded(s.first, power), graded(s.last, power)
		for j := counts[k] - 1; j >= 0; j-- {
			position := s.last + (s.first-s.last)*(float64(j)/float64(counts[k]))
			times = append(times, s.to-(s.to-s.from)*((graded(position, power)-last)/(first-last)))
		}
	}
	return times
}

// room is the most steps that a stretch can hold, if a model is to tell their times apart.
func (s stretch) room(eq *equation.Equation, power float64) int {
	if len(eq.Breaks) == 0 {
		return math.MaxInt
	}
	steps := (s.to - s.from) / (timing.LeastStep * eq.Maturity)
	if power > 1 {
		shortest := graded(s.last+1e-9, power) - graded(s.last, power)
		steps *= shortest / 1e-9 * (s.first - s.last) / (graded(s.first, power) - graded(s.last, power))
	}
	return max(int(steps), 1)
}
