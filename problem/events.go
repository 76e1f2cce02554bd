package problem

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/words"
)

func eventKey(k int) string { return fmt.Sprintf("events[%d]", k+1) }

// defineDraws names what an event at random times may draw. A name of the user's hides one.
func (c *compiler) defineDraws() {
	if c.Events == nil {
		return
	}
	for _, draw := range []*f.Node{contract.Normal, contract.Uniform, contract.Normals(c.Dim)} {
		if c.scope.Names[draw.Name] == nil && !slices.ContainsFunc(c.Let, func(d Definition) bool { return d.Name == draw.Name }) {
			c.scope.Names[draw.Name], c.drawn = draw, append(c.drawn, draw.Name)
		}
	}
}

func (c *compiler) events() {
	if len(c.Events) > maxEvents {
		c.fail("events", "has %d events, and the limit is %d; let one event have many dates, with a curve for what "+
			"differs among them", len(c.Events), maxEvents)
		return
	}
	var events []*contract.Event
	for k, e := range c.Events {
		events = append(events, c.event(eventKey(k), e))
		if e.Name != "" && slices.ContainsFunc(c.Events[:k], func(o Event) bool { return strings.EqualFold(o.Name, e.Name) }) {
			c.fail(eventKey(k)+".name", "an earlier event has this name; choose another")
		}
	}
	if c.err != nil {
		return
	}
	c.alignDates(events)
	if n := len(events); n > 0 && !c.eq.HasExercise() && c.isExercise(events[n-1]) {
		c.eq.AllowExercise(*events[n-1])
		events = events[:n-1]
	}
	if jumps := c.jumps(); jumps != nil {
		events = append(events, jumps)
	}
	if len(events) == 0 {
		return
	}
	shareFormulas(events)
	if c.limitBranching(events); c.err == nil {
		c.eq.SetEvents(c.eq.X, events)
	}
	if dates := len(c.eq.EventDates()); dates > maxSteps {
		c.fail("events", "have %d dates in all, and the limit is %d; watch the densest with during", dates, maxSteps)
	}
}

// isExercise reports whether the last event says no more than the keys exercise and obstacle do.
func (c *compiler) isExercise(e *contract.Event) bool {
	always := e.During && e.From == 0 && e.To == c.Maturity
	return e.By == contract.Holder && e.Stop && e.If.Is(1) && e.Name == "" && (always || e.Dates != nil)
}

func (c *compiler) event(key string, e Event) *contract.Event {
	out := &contract.Event{Key: key, Name: e.Name, If: f.Const(1), Stop: e.Stop}
	c.when(key, e, out)
	c.choice(key+".by", e.By, "holder", "issuer")
	out.By = map[string]contract.Party{"holder": contract.Holder, "issuer": contract.Issuer}[e.By]
	switch {
	case e.Name != "" && !identifier.MatchString(e.Name):
		c.fail(key+".name", "%q cannot be part of a column's name; use letters, digits and _, with a letter first", e.Name)
	case e.Pay == "" && e.Set == nil && !e.Stop:
		c.fail(key, "does nothing; give it pay, set or stop")
	case e.Set != nil && e.Stop:
		c.fail(key+".set", "has no effect, since the event also stops the contract; remove one of the two")
	}

	inputs := []string{"t", "x"}
	if e.Intensity != "" && e.By == "" {
		inputs = append(inputs, c.drawn...)
	}
	if e.If != "" {
		out.If = c.source(key+".if", c.scalar(key+".if", e.If, inputs...))
		if !out.If.Op.IsComparison() {
			out.If = f.Not(f.Not(out.If))
		}
	}
	if out.During && c.hasEquality(out.If) {
		c.fail(key+".if", "asks whether a path is exactly at a level, which it passes between any two looks; write <= or >=")
	}
	out.Pay = c.source(key+".pay", c.scalar(key+".pay", cmp.Or(e.Pay, "0"), inputs...))
	c.asWritten[out] = c.assignment(key+".set", e.Set, inputs)
	out.Set = c.admitted(c.asWritten[out])
	if c.err == nil && f.Concat(out.Action().Formulas()...).Opaque() {
		c.fail(key, "events are exported with the model; write them as formulas")
	}
	return out
}

// hasEquality reports whether a condition tests something that moves continuously for equality.
func (c *compiler) hasEquality(condition *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(condition), func(n *f.Node) bool {
		if n.Op != f.OpEqual || !c.eq.Moves(n) {
			return false
		}
		return !slices.ContainsFunc(f.Sorted(n.Args...), func(part *f.Node) bool { return part.Op.IsComparison() && c.eq.Moves(part) })
	})
}

func (c *compiler) when(key string, e Event, out *contract.Event) {
	var kinds []string
	for k, given := range []bool{e.Dates != 0, e.At != nil, e.During != nil, e.Intensity != ""} {
		if given {
			kinds = append(kinds, []string{"dates", "at", "during", "intensity"}[k])
		}
	}
	switch {
	case len(kinds) == 0:
		c.fail(key, "does not say when it happens; give one of dates, at, during and intensity")
	case len(kinds) > 1:
		c.fail(key+"."+kinds[1], "says when the event happens, and so does %s; keep one, or write two events", kinds[0])
	case e.Intensity != "":
		out.Intensity = c.source(key+".intensity", c.scalar(key+".intensity", e.Intensity, "t", "x"))
	case e.During == nil:
		out.Dates = c.dates(key, e.Dates, e.At)
	case len(e.During) != 2:
		c.fail(key+".during", "has %s; give the first time and the last, as in [0, T]", words.Plural(len(e.During), "time"))
	default:
		ends := c.times(key+".during", e.During)
		out.During, out.From, out.To = true, ends[0], ends[1]
	}
}

// alignDates makes one time of those that a model could not tell apart, such as 1/3 and 0.3333333.
func (c *compiler) alignDates(events []*contract.Event) {
	known, gap := c.eq.Knots(), timing.LeastStep*c.Maturity
	align := func(t *float64) {
		if i, _ := slices.BinarySearch(known, *t-gap); known[i] <= *t+gap {
			*t = known[i]
		} else {
			known = slices.Insert(known, i, *t)
		}
	}
	for _, e := range events {
		for k := range e.Dates {
			align(&e.Dates[k])
		}
		align(&e.From)
		align(&e.To)
	}
}

var oneCoordinate = regexp.MustCompile(`^x\[ *(\d+) *\]$`)

func (c *compiler) assignment(key string, definitions []Definition, inputs []string) contract.Assignment {
	if definitions == nil {
		return nil
	}
	set, coordinates := make(contract.Assignment, 1+len(c.eq.Memory)), make([]*f.Node, c.Dim)
	names := []string{"x"}
	for _, m := range c.Memory {
		names = append(names, m.Name)
	}
	for _, def := range definitions {
		at, part := key+"."+def.Name, slices.Index(names, def.Name)
		if c.Params[def.Name] != nil {
			c.fail(at, "is a param, which no event changes; keep the change in a memory, and add that to the param where it is used")
			return nil
		}
		target, read := &set[max(part, 0)], c.scalar
		if match := oneCoordinate.FindStringSubmatch(def.Name); match != nil {
			j, _ := strconv.Atoi(match[1])
			if j < 1 || j > c.Dim {
				c.fail(at, "is out of range; coordinates count from 1 to %d", c.Dim)
				return nil
			}
			target = &coordinates[j-1]
		} else if part < 0 {
			c.fail(at, "is neither x nor a memory; define it under memory, or %s", suggest.Remedy(def.Name, names))
			return nil
		} else if part == 0 {
			read = c.parse
		}
		if *target != nil {
			c.fail(at, "is set twice; keep one")
		}
		*target = c.source(at, read(at, def.Formula, inputs...))
	}
	if slices.ContainsFunc(coordinates, func(n *f.Node) bool { return n != nil }) {
		if set[0] != nil {
			c.fail(key, "sets both x and one of its coordinates; keep one")
		}
		for j, n := range coordinates {
			coordinates[j] = cmp.Or(n, f.Slice(c.x, j, 1))
		}
		set[0] = f.Concat(coordinates...)
	}
	if set[0] != nil {
		set[0] = f.Broadcast(set[0], c.Dim)
	}
	return set
}

// admitted keeps what an assignment sets where x can be. A spot is seen as a logarithm, so one that is ruined stays just
// above 0.
func (c *compiler) admitted(set contract.Assignment) contract.Assignment {
	const ruined = 1e-5 // of the spot at the start
	set = slices.Clone(set)
	for k, value := range set {
		if k > 0 && value != nil && c.eq.Memory[k-1].Values != nil {
			set[k] = snapped(value, c.eq.Memory[k-1].Values)
		}
	}
	if !set.Moves() {
		return set
	}
	floors := slices.Repeat([]float64{-math.MaxFloat32}, c.Dim)
	for j := range floors {
		if c.eq.Logged(j) {
			floors[j] = ruined * c.eq.X0[j]
		} else if c.eq.Floored(j) {
			floors[j] = 0
		}
	}
	if slices.Max(floors) >= 0 {
		set[0] = f.Max(set[0], f.Const(floors...))
	}
	return set
}

// shareFormulas makes one node of what several events have in common, such as a comparison.
func shareFormulas(events []*contract.Event) {
	var places []**f.Node
	for _, e := range events {
		places = append(places, &e.If, &e.Pay)
		for k, value := range e.Set {
			if value != nil {
				places = append(places, &e.Set[k])
			}
		}
	}
	var formulas []*f.Node
	for _, place := range places {
		formulas = append(formulas, *place)
	}
	for k, n := range f.Share(formulas...) {
		*places[k] = n
	}
}

// limitBranching bounds the looks at u that one time takes. An event that changes the state takes two if a party
// chooses it or a path may cross it, and these multiply.
func (c *compiler) limitBranching(events []*contract.Event) {
	always, onDate := 0, map[float64]int{}
	for _, e := range events {
		if e.Stop || e.Set == nil || e.By == contract.Nobody && !e.During {
			continue
		}
		most := 0
		for _, t := range e.Dates {
			onDate[t]++
		}
		for _, n := range onDate {
			most = max(most, n)
		}
		if e.Dates == nil {
			always++
		}
		if always+most > maxBranching {
			c.fail(e.Key, "makes more than the limit of %d events at one time that have set, and by or during; "+
				"merge some, or give them other dates", maxBranching)
		}
	}
}
