// Package contract says what is paid, and when: the terminal value, the driver, the discount, and the
// events in between. It knows nothing of how x moves.
//
// An event is an operator on the value. It takes u just after the event to u just before it. Training and
// export both apply that operator, which Rule defines. Package play takes events forward on paths
// instead, by code of its own, so that checks can confirm them.
package contract

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Contract is the terms of a problem.
type Contract struct {
	Maturity float64

	Discount *f.Node // of t and x
	Driver   *f.Node // of t, x, y, z and du
	G        *f.Node // g, of x
	Terminal *f.Node // the value as t rises to T: g, after the events at T

	// Memory is what the contract remembers, and then the params that vary. It makes up the last coordinates of x.
	Memory []Memory

	// Events that fall at one time happen in the order of this list, and then comes exercise.
	Events   []*Event
	exercise *Event

	Timeline
}

// SetExercise gives the holder the right to stop, for the event's payment, on its dates or at any time. In the
// language of PDEs, that payment is the obstacle. SetEvents must come after it.
func (c *Contract) SetExercise(e Event) {
	e.By, e.If, e.Stop = Holder, f.Const(1), true
	if e.During {
		e.To = c.Maturity
	}
	c.exercise = &e
	if !e.During && !slices.Contains(e.Dates, c.Maturity) {
		return
	}
	if last := f.Share(e.PayAt(c.Maturity), c.Terminal); last[0] != last[1] {
		c.Terminal = f.Max(last[0], last[1])
	}
}

// SetEvents takes the events of a term sheet, and applies those at maturity to the terminal value.
//
// A party who may act at any instant may also do so just before a date. So each such right is listed once more,
// at the head, for the dates that it covers.
func (c *Contract) SetEvents(x *f.Node, events []*Event) {
	var early []*Event
	for _, e := range append(slices.Clone(events), c.exercise) {
		if e == nil || !e.During || e.By == Nobody {
			continue
		}
		before := *e
		before.During, before.Early = false, true
		before.Dates = slices.DeleteFunc(datesOf(events), func(t float64) bool { return t <= e.From && e != c.exercise || t > e.To })
		for _, barrier := range events { // beyond which the contract has ended already
			if barrier.During && barrier.By == Nobody && barrier.Stop {
				before.If = f.Mul(before.If, f.Not(f.Mul(barrier.covers(), barrier.If)))
			}
		}
		if len(before.Dates) > 0 {
			early = append(early, &before)
		}
	}
	c.Events = slices.Concat(early, events)
	actions := c.On([]float64{0, c.Maturity}).Actions(1)
	value, _ := ForLabels(x, false).Apply(Value{U: c.Terminal}, actions...)
	c.Terminal = value.U
}

// SetObstacleJumps records the times at which an American obstacle is discontinuous. The Jumps must be known.
func (c *Contract) SetObstacleJumps(times, x0 []float64) {
	exercise := c.Exercise()
	c.ObstacleJumps = times
	for _, t := range c.Jumps {
		if math.IsNaN(exercise.Pay.Eval(f.Values{"t": {t}, "x": x0})[0]) {
			c.UndefinedAt = append(c.UndefinedAt, t)
		}
	}
	if c.ObstacleJumpsAt(c.Maturity) {
		_, justBefore := c.Inside(0, c.Maturity)
		c.Terminal = f.Max(c.Terminal, exercise.PayAt(justBefore))
	}
}

// Exercise is the holder's right to stop, or nil.
func (c *Contract) Exercise() *Event { return c.exercise }

// HasExercise reports whether there is one.
func (c *Contract) HasExercise() bool { return c.exercise != nil }

// Continuous reports whether the holder may stop at any time.
func (c *Contract) Continuous() bool { return c.exercise != nil && c.exercise.During }

// HasEvents reports whether anything happens beside exercise.
func (c *Contract) HasEvents() bool { return len(c.Events) > 0 }

// All lists the events, and then exercise.
func (c *Contract) All() []*Event {
	if c.exercise == nil {
		return c.Events
	}
	return append(slices.Clone(c.Events), c.exercise)
}

// Chooses reports whether a party has a decision to make.
func (c *Contract) Chooses(party Party) bool {
	return slices.ContainsFunc(c.All(), func(e *Event) bool { return e.By == party })
}

// HasChoice reports whether the value depends on a decision.
func (c *Contract) HasChoice() bool { return c.Chooses(Holder) || c.Chooses(Issuer) }

// HasUndated reports whether one of the Events can happen between two dates.
func (c *Contract) HasUndated() bool {
	return slices.ContainsFunc(c.Events, func(e *Event) bool { return e.Dates == nil })
}

func datesOf(events []*Event) (dates []float64) {
	for _, e := range events {
		dates = append(dates, e.Dates...)
	}
	return rising(dates)
}

// windowEnds lists the times within (0, T) at which an event begins or ceases to be watched.
func (c *Contract) windowEnds() (times []float64) {
	for _, e := range c.Events {
		times = append(times, e.From, e.To)
	}
	return slices.DeleteFunc(times, func(t float64) bool { return t == 0 || t == c.Maturity })
}

// EventDates lists, rising, the dates of exercise and of all events, and the ends of the times that are watched.
func (c *Contract) EventDates() []float64 { return rising(append(datesOf(c.All()), c.windowEnds()...)) }

func rising(dates []float64) []float64 {
	slices.Sort(dates)
	return slices.Compact(dates)
}

// Knots is EventDates with 0 and the maturity.
func (c *Contract) Knots() []float64 {
	return slices.Compact(slices.Concat([]float64{0}, c.EventDates(), []float64{c.Maturity}))
}

// Obstacles has what exercise pays, as a formula of t and x, or is empty.
func (c *Contract) Obstacles() []*f.Node {
	if c.exercise == nil {
		return nil
	}
	return []*f.Node{c.exercise.Pay}
}

// Thinned returns a copy with no more than the given number of exercise dates. One that had more has that many,
// evenly spaced. Trial fits use it.
func (c *Contract) Thinned(most int) Contract {
	thinned := *c
	if c.exercise == nil || len(c.exercise.Dates) <= most {
		return thinned
	}
	thinned.exercise = new(*c.exercise)
	thinned.exercise.Dates = nil
	for n := 1; n <= most; n++ {
		thinned.exercise.Dates = append(thinned.exercise.Dates, c.Maturity*float64(n)/float64(most))
	}
	return thinned
}
