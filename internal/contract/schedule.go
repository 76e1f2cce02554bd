package contract

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Schedule is a contract's events on a time grid.
type Schedule struct {
	Times []float64

	// Due marks the times at which some event may happen, and Missed has the dates that the grid lacks.
	Due    []bool
	Missed []float64

	contract *Contract
	events   [][]*Event // by time, in their order
}

// On lays the events out on rising times.
func (c *Contract) On(times []float64) Schedule {
	s := Schedule{Times: times, Due: make([]bool, len(times)), contract: c, events: make([][]*Event, len(times))}
	slack := timing.SameTime * c.Maturity
	for k := range c.Events {
		e := &c.Events[k]
		marks := slices.Repeat([]bool{e.Always}, len(times))
		for _, date := range e.Dates {
			if i, _ := slices.BinarySearch(times, date-slack); i < len(times) && times[i] <= date+slack {
				marks[i] = true
			} else {
				s.Missed = append(s.Missed, date)
			}
		}
		for i, marked := range marks {
			if marked {
				s.Due[i], s.events[i] = true, append(s.events[i], e)
			}
		}
	}
	return s
}

// IsDate reports whether time i is a date of some event, and not just any time of one that is always possible.
func (s Schedule) IsDate(i int) bool {
	return slices.ContainsFunc(s.events[i], func(e *Event) bool { return !e.Always })
}

// At takes the continuation value at time i, which is before maturity, to the value before that time's events.
func (s Schedule) At(i int, rule Rule, continuation Value, holdingCost *f.Node) Value {
	value := continuation
	for _, e := range slices.Backward(s.events[i]) {
		t := s.Times[i]
		if e.Always { // what is paid all through the step; LeftLimit has a payment that ends here
			t, _ = s.contract.Inside(t, s.Times[i+1])
		}
		value, _ = rule.Exercise(value, e.PayAt(t), holdingCost)
	}
	return value
}

// LeftLimit takes what At returned to the value as t rises to time i. They differ where an American obstacle jumps.
func (s Schedule) LeftLimit(i int, rule Rule, value Value) Value {
	c, t := s.contract, s.Times[i]
	if !c.ObstacleJumpsAt(t) {
		return value
	}
	_, before := c.Inside(s.Times[max(i-1, 0)], t)
	return rule.AtJump(value, c.Exercise().PayAt(c.Instant(t)), c.Exercise().PayAt(before))
}
