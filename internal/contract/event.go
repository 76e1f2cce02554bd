package contract

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Memory is a number that the contract keeps.
type Memory struct {
	Name   string
	Values []float64 // rising: all that it can be. It is nil if it can be any number.
	Drifts bool      // whether it also changes between events
	Ranged bool      // whether the user has said over which range it is to be trained
	Varies bool      // whether it is an element of a param that varies. These come last, and no event sets one.
}

// Party is who decides whether an event happens.
type Party uint8

// The parties.
const (
	Nobody Party = iota // the event must happen
	Holder              // who raises u
	Issuer              // who lowers it
)

// Event is something that may happen to the contract. Its formulas are of t and x.
type Event struct {
	Key  string // under which the problem has it
	Name string // the user's, or empty

	// It happens on Dates, or During the time from From to To, or at random times with an Intensity.
	Dates     []float64 // rising
	During    bool
	From, To  float64
	Intensity *f.Node

	// Early marks the copy of a right at any instant that is taken just before a date.
	Early bool

	If *f.Node // 0 or 1
	By Party

	Pay  *f.Node
	Set  Assignment
	Stop bool
}

// The draws that the formulas of an event at random times may use.
var (
	Normal  = f.Input("normal", 1)
	Uniform = f.Input("uniform", 1)
)

// Normals is a draw for each of dim coordinates.
func Normals(dim int) *f.Node { return f.Input("normals", dim) }

// PayAt is the payment at a given time, as a formula of x.
func (e *Event) PayAt(t float64) *f.Node { return e.Pay.With(f.Bindings{"t": f.Const(t)}) }

// covers is 1 at the times t to which the event has been watched up.
func (e *Event) covers() *f.Node {
	t := f.Input("t", 1)
	return f.Mul(f.Less(f.Const(e.From), t), f.LessEq(t, f.Const(e.To)))
}

// Action is what the event does, with t still open.
func (e *Event) Action() Action {
	a := Action{If: e.If, By: e.By, Pay: e.Pay, Set: e.Set, Stop: f.Const(0)}
	if e.Stop {
		a.Stop = f.Const(1)
	}
	return a
}

// At is what the event does at a given time.
func (e *Event) At(t float64) Action { return e.Action().With(f.Bindings{"t": f.Const(t)}) }

// Assignment has new values for the parts of x: first for the process's own coordinates together, and then for each
// memory. A part that stays is nil, and so is the whole if all do.
type Assignment []*f.Node

// Where is x after the assignment where a condition holds, and elsewhere x itself.
func (a Assignment) Where(condition, x *f.Node) *f.Node {
	if a == nil {
		return x
	}
	parts := Parts(x, len(a)-1)
	for k, value := range a {
		if value != nil {
			parts[k] = f.Where(condition, value, parts[k])
		}
	}
	return f.Concat(parts...)
}

// Moves reports whether it changes the process's own coordinates.
func (a Assignment) Moves() bool { return a != nil && a[0] != nil }

// Parts cuts an x that has the given number of memories as an Assignment does.
func Parts(x *f.Node, memories int) []*f.Node {
	own := x.Width - memories
	parts := []*f.Node{f.Slice(x, 0, own)}
	for k := range memories {
		parts = append(parts, f.Slice(x, own+k, 1))
	}
	return parts
}

// Action is an event at one moment. If and Stop are 0 or 1.
type Action struct {
	If        *f.Node
	By        Party
	Pay, Stop *f.Node
	Set       Assignment
}

// Formulas lists all that it has.
func (a Action) Formulas() []*f.Node {
	return slices.DeleteFunc(append([]*f.Node{a.If, a.Pay, a.Stop}, a.Set...), func(n *f.Node) bool { return n == nil })
}

// Map changes each of its formulas.
func (a Action) Map(change func(*f.Node) *f.Node) Action {
	a.If, a.Pay, a.Stop, a.Set = change(a.If), change(a.Pay), change(a.Stop), slices.Clone(a.Set)
	for k, value := range a.Set {
		if value != nil {
			a.Set[k] = change(value)
		}
	}
	return a
}

// With binds inputs of its formulas.
func (a Action) With(b f.Bindings) Action {
	return a.Map(func(n *f.Node) *f.Node { return n.With(b) })
}

// Only adds a condition.
func (a Action) Only(condition *f.Node) Action {
	a.If = f.Mul(condition, a.If)
	return a
}
