// Package contract says what is paid, and when: the terminal value, the driver, the discount, and the
// events in between. It knows nothing of how x moves.
//
// An event is an operator on the value. It takes u just after the event to u just before it. Training and
// export both apply that operator, which Rule defines. Package montecarlo plays events forward on paths
// instead, by code of its own, so that it can check them.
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

	// Events that fall at one time happen in the order of this list.
	Events []Event

	Timeline
}

// Kind is what an event does.
type Kind uint8

// Exercise lets the holder end the contract, and take the event's payment. In the language of PDEs, that is the obstacle.
const Exercise Kind = iota

// Event is something that may happen to the contract.
type Event struct {
	Kind Kind

	Dates  []float64 // rising
	Always bool      // whether it may happen at any time, in place of Dates

	Pay *f.Node // of t and x
}

// PayAt is the payment at a given time, as a formula of x.
func (e *Event) PayAt(t float64) *f.Node { return e.Pay.With(f.Bindings{"t": f.Const(t)}) }

// Add appends an event, and applies it to the terminal value if it may happen at maturity.
func (c *Contract) Add(e Event) {
	c.Events = append(c.Events, e)
	if !e.Always && !slices.Contains(e.Dates, c.Maturity) {
		return
	}
	if last := f.Share(e.PayAt(c.Maturity), c.Terminal); last[0] != last[1] {
		c.Terminal = f.Max(last[0], last[1])
	}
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
func (c *Contract) Exercise() *Event {
	k := slices.IndexFunc(c.Events, func(e Event) bool { return e.Kind == Exercise })
	if k < 0 {
		return nil
	}
	return &c.Events[k]
}

// HasChoice reports whether the value depends on a decision.
func (c *Contract) HasChoice() bool { return c.Exercise() != nil }

// Continuous reports whether some event may happen at any time, as American exercise may.
func (c *Contract) Continuous() bool {
	return slices.ContainsFunc(c.Events, func(e Event) bool { return e.Always })
}

// EventDates lists the dates of all events, rising.
func (c *Contract) EventDates() (dates []float64) {
	for _, e := range c.Events {
		dates = append(dates, e.Dates...)
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

// Knots is EventDates with 0 and the maturity.
func (c *Contract) Knots() []float64 {
	return slices.Compact(slices.Concat([]float64{0}, c.EventDates(), []float64{c.Maturity}))
}

// Payments lists what the events pay, as formulas of t and x.
func (c *Contract) Payments() (payments []*f.Node) {
	for _, e := range c.Events {
		payments = append(payments, e.Pay)
	}
	return payments
}

// Thinned returns a copy in which no event has more than the given number of dates. One that had more
// has that many, evenly spaced. Trial fits use it.
func (c *Contract) Thinned(most int) Contract {
	thinned := *c
	thinned.Events = slices.Clone(c.Events)
	for k, e := range c.Events {
		if len(e.Dates) <= most {
			continue
		}
		e.Dates = nil
		for n := 1; n <= most; n++ {
			e.Dates = append(e.Dates, c.Maturity*float64(n)/float64(most))
		}
		thinned.Events[k] = e
	}
	return thinned
}
