package backtest

import (
	"cmp"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/timing"
)

// visit is a time at which the paths are seen.
type visit struct {
	t               float64
	rebalance, stop bool
}

// schedule joins the rebalancing dates, the breaks and the model's grid, which has every exercise date.
// It adds times so that no step is too long for a process that has no exact one, or for the trapezoid rule on cash flows.
func schedule(eq *equation.Equation, modelTimes []float64, rebalance int) []visit {
	const leastSteps = 50
	grid := timegrid.WithBreaks(eq, modelTimes)
	slack := timing.LeastStep * eq.Maturity
	stops := eq.On(grid).Due
	var knots []visit
	for i, t := range grid {
		knots = append(knots, visit{t: t, stop: stops[i]})
	}
	for k := range rebalance {
		t := eq.Maturity * float64(k) / float64(rebalance)
		if i, _ := slices.BinarySearch(grid, t-slack); grid[i] <= t+slack {
			knots[i].rebalance = true
		} else {
			knots = append(knots, visit{t, true, eq.Continuous()})
		}
	}
	slices.SortFunc(knots, func(a, b visit) int { return cmp.Compare(a.t, b.t) })
	visits := []visit{knots[0]}
	for k, to := range knots[1:] {
		from := knots[k].t
		parts := math.Ceil((to.t - from - slack) / eq.Maturity * leastSteps)
		for part := 1.0; part < parts; part++ {
			visits = append(visits, visit{t: from + (to.t-from)*part/parts, stop: eq.Continuous()})
		}
		visits = append(visits, to)
	}
	return visits
}
