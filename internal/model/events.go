package model

import (
	"maps"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// The parameters of a contract with events: whether the step's time has any, and the time just after it at which
// those that are watched are first looked at.
var eventful, opening = surface.Eventful, f.Input("opening", 1)

// events applies a contract's events in a model. One formula serves all steps: each row says which events belong to
// its time, and which are watched in its interval.
type events struct {
	eq           *equation.Equation
	rule         contract.Rule
	due, watched *f.Node
	clock        map[*f.Node]*f.Node // see clocked
}

// newEvents adds its parameters to the rows.
func newEvents(eq *equation.Equation, rule contract.Rule, times []float64, rows []surface.Row) *events {
	n, schedule := len(eq.Events), eq.On(times)
	e := &events{eq: eq, rule: rule, due: f.Input("due", n), watched: f.Input("watched", n)}
	marks := func(some []*contract.Event) (flags []float32) {
		for _, event := range eq.Events {
			flags = append(flags, flag(slices.Contains(some, event))...)
		}
		return flags
	}
	for i, row := range rows {
		first, _ := eq.Inside(times[i], times[i+1])
		row[e.due.Name], row[e.watched.Name] = marks(schedule.Events(i)), marks(eq.Watched(times[i], times[i+1]))
		row[eventful.Name], row[opening.Name] = flag(schedule.Events(i) != nil), []float32{float32(first)}
	}
	formulas := []*f.Node{eq.X}
	for _, event := range eq.Events {
		if event.Intensity == nil {
			formulas = append(formulas, event.Action().Formulas()...)
		}
	}
	for _, edge := range eq.Edges {
		formulas = append(formulas, edge.Gaps, edge.Variances)
	}
	sameTime := func(t float64) float64 { return t }
	e.clock = clocked("event.clock", analysis.TimeParts(eq, f.Concat(formulas...)), sameTime, times, rows)
	return e
}

// dated has an action for each event, which does nothing unless the event belongs to the row's time. Some
// comparisons may be given their outcomes.
func (e *events) dated(outcomes map[*f.Node]*f.Node) (actions []contract.Action) {
	replaced := maps.Clone(e.clock)
	maps.Copy(replaced, outcomes)
	for k, event := range e.eq.Events {
		a := event.Action().Map(func(n *f.Node) *f.Node { return substituted(n, replaced) })
		actions = append(actions, onlyIf(a, event.Intensity == nil, f.Slice(e.due, k, 1)))
	}
	return actions
}

// watchedAt has an action for each event, which does nothing unless the event is watched in the row's interval.
func (e *events) watchedAt(t *f.Node) (actions []contract.Action) {
	for k, event := range e.eq.Events {
		actions = append(actions, onlyIf(event.Action().With(f.Bindings{"t": t}), event.During, f.Slice(e.watched, k, 1)))
	}
	return actions
}

func onlyIf(a contract.Action, possible bool, condition *f.Node) contract.Action {
	if !possible {
		zero := f.Const(0)
		return contract.Action{If: zero, Pay: zero, Stop: zero}
	}
	a.If = f.Where(condition, a.If, f.Const(0))
	return a
}

// onDate takes the value after the events of a row's time to that before them.
func (e *events) onDate(after contract.Value, outcomes map[*f.Node]*f.Node) (before contract.Value, taken []*f.Node) {
	return e.rule.Apply(after, slices.Concat(e.dated(outcomes), e.watchedAt(opening))...)
}

// outcome is the value before some events, and the decisions. Both lists have one for each event, and last for exercise.
type outcome struct {
	value contract.Value
	local []*f.Node // of x just before each
	taken []*f.Node // of x before them all
	point *f.Node   // x after them
}

// through applies actions, which are for each event in turn and perhaps then again, to the value after exercise.
func (e *events) through(after contract.Value, exercise *f.Node, actions []contract.Action) outcome {
	n := len(e.eq.Events)
	before, local := e.rule.Apply(after, actions...)
	stop := contract.Action{Stop: f.Const(1)}
	point, _, happened := contract.Forward(e.eq.X, append(slices.Clone(actions), stop), append(slices.Clone(local), exercise))
	o := outcome{value: before, point: point, local: append(local[:n:n], exercise), taken: append(happened[:n:n], happened[len(actions)])}
	for k, again := range happened[n:len(actions)] {
		o.taken[k] = f.Max(o.taken[k], again)
	}

	// An offer at a random time is answered as if it had just come.
	for k, event := range e.eq.Events {
		if event.Intensity != nil && event.By != contract.Nobody {
			_, answer := e.rule.Apply(before, event.Action())
			o.local[k], o.taken[k] = answer[0], answer[0]
		}
	}
	return o
}

func (o outcome) where(condition *f.Node, other outcome) outcome {
	pick := func(yes, no []*f.Node) (picked []*f.Node) {
		for k := range yes {
			picked = append(picked, f.Where(condition, yes[k], no[k]))
		}
		return picked
	}
	return outcome{
		contract.Where(condition, o.value, other.value), pick(o.local, other.local), pick(o.taken, other.taken),
		f.Where(condition, o.point, other.point),
	}
}

// atMaturity applies the events of that time to what is paid after them.
func (e *events) atMaturity(after contract.Value, exercise *f.Node) outcome {
	eq := e.eq
	due := eq.On([]float64{0, eq.Maturity}).Events(1)
	var actions []contract.Action
	for _, event := range eq.Events {
		actions = append(actions, onlyIf(event.At(eq.Maturity), slices.Contains(due, event), f.Const(1)))
	}
	return e.through(after, exercise, actions)
}

// setDecisions gives the surface its outputs for choices.
func (e *events) setDecisions(s *surface.Surface, o outcome) {
	all := e.eq.All()
	s.Exercise = f.Const(0)
	for k, event := range all {
		if event.By == contract.Nobody {
			o.local[k] = f.Const(0)
			continue
		}
		if event.Intensity == nil {
			s.Exercise = f.Max(s.Exercise, o.taken[k])
		}
		if event.Name != "" && !event.Early {
			s.Takes, s.Take = append(s.Takes, event.Name), append(s.Take, o.taken[k])
		}
	}
	for k, event := range all {
		if named := slices.Index(s.Takes, event.Name); named >= 0 && event.Early {
			s.Take[named] = f.Max(s.Take[named], o.taken[k])
		}
	}
	if e.eq.HasChoice() {
		s.Decisions = f.Share(o.local[:len(all)]...)
	}
}

// afterEvents is the value at a row's own time, between its events and exercise.
func (b blend) afterEvents() contract.Value {
	value, _ := b.chosenOnGrid()
	return value
}

// chosenOnGrid is that value, and whether the holder then stops.
func (b blend) chosenOnGrid() (value contract.Value, exercise *f.Node) {
	value = contract.Value{U: b.step.Continuation, Delta: b.step.Delta}
	if !b.eq.HasExercise() {
		return value, f.Const(0)
	}
	value, exercise, _, _ = b.choice(value, b.step.HoldingCost)
	onGrid := f.Bindings{"t": surface.Time}
	return value.With(onGrid), exercise.With(onGrid)
}

// withEvents applies to the value at t the events that are watched then. On a date it applies that date's to the
// step's own value instead, so that nothing is interpolated across them.
func (b blend) withEvents(value contract.Value, exercise *f.Node) outcome {
	e, t := b.events, b.eq.T
	between := e.through(value, exercise, e.watchedAt(f.Max(t, opening)))
	value, exercise = b.chosenOnGrid()
	onTime := f.LessEq(t, f.Add(surface.Time, f.Const(timing.SameTime*b.eq.Maturity)))
	return e.through(value, exercise, slices.Concat(e.dated(nil), e.watchedAt(opening))).where(f.Mul(eventful, onTime), between)
}
