package exposure

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/timing"
)

const (
	// A cell is two steps, with the loss from a default taken between them. A trade's life has at least leastCells, and
	// twice as many if the error of its paths is of first order in the step.
	leastCells = 50

	noDate = -1
)

// visit is a time at which the paths are seen.
type visit struct {
	t        float64
	date     int     // its number among the dates of the profile, or noDate
	defaults float64 // the chance of default that is put at this time
}

// dateAt is the time of one date of a profile.
func dateAt(date, dates int, horizon float64) float64 {
	return horizon * (float64(date) / float64(dates))
}

// schedule joins the dates of the profile and those of all trades, and divides the time between them into cells. No
// cell has an event of a date within it, so the midpoint rule for the loss is of second order.
func schedule(trades []Trade, o Options) []visit {
	horizon := 0.0
	for _, t := range trades {
		horizon = max(horizon, t.Eq.Maturity)
	}
	knots, gap := []float64{0, horizon}, timing.LeastStep*horizon
	insert := func(t float64) int {
		i, _ := slices.BinarySearch(knots, t-gap)
		if knots[i] > t+gap {
			knots = slices.Insert(knots, i, t)
		}
		return i
	}
	for _, trade := range trades {
		for _, t := range slices.Concat(trade.Eq.Knots(), trade.Eq.Breaks) {
			insert(t)
		}
	}
	dates := map[float64]int{}
	for date := range o.Dates + 1 {
		i := insert(dateAt(date, o.Dates, horizon))
		dates[knots[i]] = date
	}

	visits := []visit{{t: 0, date: 0}}
	for k, end := range knots[1:] {
		start := knots[k]
		cells := math.Ceil((end - start) / longestCell(trades, (start+end)/2) * (1 - 1e-9))
		cells = min(cells, math.Floor((end-start)/(2*gap))) // a model cannot tell times apart that are closer
		for cell := 0.0; cell < cells; cell++ {
			from, to := start+(end-start)*cell/cells, start+(end-start)*(cell+1)/cells
			if cell > 0 {
				visits = append(visits, visit{t: from, date: noDate})
			}
			chance := -math.Exp(-o.Hazard*from) * math.Expm1(-o.Hazard*(to-from))
			visits = append(visits, visit{t: (from + to) / 2, date: noDate, defaults: chance})
		}
		date, isDate := dates[end]
		if !isDate {
			date = noDate
		}
		visits = append(visits, visit{t: end, date: date})
	}
	return visits
}

// longestCell is the longest that all trades which live at time t allow.
func longestCell(trades []Trade, t float64) float64 {
	longest := math.Inf(1)
	for _, trade := range trades {
		eq, cells := trade.Eq, float64(leastCells)
		isAnyTime := func(e *contract.Event) bool { return e.During && e.By != contract.Nobody }
		if !eq.SecondOrder || eq.Unseen != nil || slices.ContainsFunc(eq.All(), isAnyTime) {
			cells *= 2
		}
		if k, _ := slices.BinarySearch(eq.Breaks, t); k < len(eq.Pace) { // much may happen in a day
			cells *= max(eq.Pace[k], 1)
		}
		if t < eq.Maturity {
			longest = min(longest, eq.Maturity/cells)
		}
	}
	return longest
}
