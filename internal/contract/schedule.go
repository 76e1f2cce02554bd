package contract

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Schedule is a contract's exercise and events on a time grid.
type Schedule struct {
	Times []float64

	// Due marks the times at which the holder may exercise, and Missed has the dates that the grid lacks.
	Due    []bool
	Missed []float64

	contract *Contract
	events   [][]*Event // see Events
}

// On lays the contract out on rising times.
func (c *Contract) On(times []float64) Schedule {
	s := Schedule{Times: times, Due: make([]bool, len(times)), contract: c, events: make([][]*Event, len(times))}
	for _, t := range c.EventDates() {
		if s.find(t) < 0 {
			s.Missed = append(s.Missed, t)
		}
	}
	if c.exercise != nil {
		s.Due = s.mark(c.exercise)
	}

	// A watched event is listed only on the dates of events, at maturity, and where a formula jumps.
	special := make([]bool, len(times))
	special[len(times)-1] = true
	for _, t := range slices.Concat(datesOf(c.Events), c.windowEnds()) {
		if i := s.find(t); i >= 0 {
			special[i] = true
		}
	}
	for _, e := range c.Events {
		for i, marked := range s.mark(e) {
			if marked && (special[i] || c.JumpsAt(times[i])) {
				s.events[i] = append(s.events[i], e)
			}
		}
	}
	return s
}

func (s Schedule) slack() float64 { return timing.SameTime * s.contract.Maturity }

// find returns the index of a time in the grid, or −1.
func (s Schedule) find(t float64) int {
	i, _ := slices.BinarySearch(s.Times, t-s.slack())
	if i == len(s.Times) || s.Times[i] > t+s.slack() {
		return -1
	}
	return i
}

// mark marks the times of the grid at which an event may happen.
func (s Schedule) mark(e *Event) []bool {
	marks := make([]bool, len(s.Times))
	for i, t := range s.Times {
		marks[i] = e.During && e.From-s.slack() <= t && t <= e.To+s.slack()
	}
	for _, date := range e.Dates {
		if i := s.find(date); i >= 0 {
			marks[i] = true
		}
	}
	return marks
}

// IsDate reports whether time i is a date of exercise or of some event, and not just any time of one that is
// always possible.
func (s Schedule) IsDate(i int) bool {
	return s.Due[i] && !s.contract.Continuous() || s.events[i] != nil
}

// Events lists those that belong to time i itself, in their order. Those that are Watched follow them.
func (s Schedule) Events(i int) []*Event { return s.events[i] }

// Watched lists the events that may happen at every instant between two neighbouring times of a grid.
func (c *Contract) Watched(t0, t1 float64) []*Event {
	middle := (t0 + t1) / 2
	return slices.DeleteFunc(slices.Clone(c.Events), func(e *Event) bool { return !e.During || middle < e.From || middle > e.To })
}

// Actions is all that happens at time i before exercise: the Events, and then a look at what is watched from there on.
func (s Schedule) Actions(i int) (actions []Action) {
	for _, e := range s.events[i] {
		actions = append(actions, e.At(s.Times[i]))
	}
	if i+1 == len(s.Times) {
		return actions
	}
	from, _ := s.contract.Inside(s.Times[i], s.Times[i+1])
	for _, e := range s.contract.Watched(s.Times[i], s.Times[i+1]) {
		actions = append(actions, e.At(from))
	}
	return actions
}

// Exercise takes the continuation value at time i, which is before maturity, to the value before the holder's choice
// to stop.
func (s Schedule) Exercise(i int, rule Rule, continuation Value, holdingCost *f.Node) Value {
	if !s.Due[i] {
		return continuation
	}
	e, t := s.contract.exercise, s.Times[i]
	if e.During { // what is paid all through the step; LeftLimit has a payment that ends here
		t, _ = s.contract.Inside(t, s.Times[i+1])
	}
	value, _ := rule.Exercise(continuation, e.PayAt(t), holdingCost)
	return value
}

// LeftLimit takes what Exercise returned to the value as t rises to time i. They differ where an American obstacle jumps.
func (s Schedule) LeftLimit(i int, rule Rule, value Value) Value {
	c, t := s.contract, s.Times[i]
	if !c.ObstacleJumpsAt(t) {
		return value
	}
	_, before := c.Inside(s.Times[max(i-1, 0)], t)
	return rule.AtJump(value, c.Exercise().PayAt(c.Instant(t)), c.Exercise().PayAt(before))
}
