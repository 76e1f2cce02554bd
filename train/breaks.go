package train

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timegrid"
)

// inside returns the times at which the step takes the formulas for its two ends. They differ from
// t_i and t_{i+1} only where a formula jumps.
func (s *step) inside() (from, to *f.Node) {
	start, end := s.eq.Inside(s.t.Data[0], s.end.Data[0])
	return f.Const(start), f.Const(end)
}

// startsAfresh reports whether the step is fitted from random weights, and at length. That is so at the
// last step, and where u may have little to do with that of the step after: before an obstacle jumps,
// and before the last exercise date of a contract that pays a constant at maturity.
func (s *step) startsAfresh() bool {
	const mostJumps = 16 // more would take too long, and each of them changes u less
	eq, end := s.eq, s.index+1
	isLastDate := s.dates[end] && !slices.Contains(s.dates[end+1:], true)
	return s.later == nil ||
		len(eq.ObstacleJumps) <= mostJumps && eq.ObstacleJumpsAt(s.times[end]) ||
		isLastDate && eq.Terminal.Op == f.OpConst
}

// checkResolved refuses a formula that no grid can follow. A user who has chosen the grid gets a note.
func (j *job) checkResolved(p *plan) error {
	u := j.eq.Unresolved
	switch {
	case u == nil:
	case p.Steps == 0 && p.Times == nil && j.Scenarios == nil:
		return j.fault(u.Key, "%s", u.Reason)
	default:
		p.notes = append(p.notes, fmt.Sprintf("the grid may miss part of the problem, since %s %s", u.Key, u.Reason))
	}
	return nil
}

// stepsForBreaks raises a user's number of steps if it is too few to hold the breaks.
func (p *plan) stepsForBreaks(eq *equation.Equation) {
	breaks, asked := len(eq.Breaks), p.Steps
	switch {
	case asked == 0 || breaks == 0:
	case asked < len(timegrid.New(eq, 1, 1))-1:
		p.Steps = timegrid.StepsLike(eq, asked, timegrid.Power(eq, p.Grid))
		p.notes = append(p.notes, fmt.Sprintf("train.steps was raised from %d to %d, "+
			"since the grid must hold %d times at which a formula changes abruptly", asked, p.Steps, breaks))
	case asked < 2*breaks:
		p.notes = append(p.notes, fmt.Sprintf("a formula changes abruptly at %d times, which take up most of the %d steps; "+
			"raise train.steps, or remove it", breaks, asked))
	}
}

// addBreaks adds the breaks to a grid that the user listed. Given paths have no other times, so there
// it notes what they miss.
func (j *job) addBreaks(p *plan) {
	all := timegrid.WithBreaks(j.eq, p.times)
	missed, first := len(all)-len(p.times), 0
	if missed == 0 {
		return
	}
	for all[first] == p.times[first] {
		first++
	}
	if j.Scenarios != nil {
		p.notes = append(p.notes, fmt.Sprintf("the paths lack %d of the times at which a formula changes abruptly, "+
			"the first at t = %.6g, so the model may be far off; "+
			"give paths on the grid that dbdp simulate writes", missed, all[first]))
		return
	}
	p.times = all
	p.notes = append(p.notes, fmt.Sprintf("train.grid was given %d more of the times at which a formula changes abruptly, "+
		"the first at t = %.6g", missed, all[first]))
}

// beforeJump lets the holder of an American option, who has the given value at t_i, take an obstacle
// that ends there.
func (r *run) beforeJump(i int, value *f.Node) *f.Node {
	eq, t := r.eq, r.times[i]
	if !eq.ObstacleJumpsAt(t) {
		return value
	}
	_, before := eq.Inside(r.times[max(i-1, 0)], t)
	at := func(t float64) *f.Node { return equation.At(eq.Exercise().Pay, f.Const(t), eq.X) }
	obstacle := f.Max(at(before), at(eq.Instant(t)))
	if r.traits.floor && r.Scheme == "auto" { // as in value
		return f.Where(f.Less(f.Const(0), obstacle), f.Max(value, obstacle), value)
	}
	return f.Max(value, obstacle)
}
