package equation

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Geometry is what the formulas of the events say about where they happen.
type Geometry struct {
	Barriers []Barrier
	Extremes []Extreme
	Edges    []Edge

	// Unseen lists the events that are watched at every instant, depend on where the path is, and are neither a
	// barrier nor an extreme. They are only looked at on the grid, so their error falls like the root of the step.
	Unseen []*contract.Event

	// Uncharted says that the events may make u jump in x at a place that is none of the above.
	Uncharted bool
}

// Barrier is an event that must happen as soon as a path leaves the set within some faces.
type Barrier struct {
	*contract.Event
	Faces

	// Hit is what happens then. It is the event's action, except that an American holder may stop just before the
	// contract ends.
	Hit contract.Action

	// Touch is the point of the nearest face that is nearest to x.
	Touch *f.Node
}

// Extreme is a memory that keeps the highest value of a formula, or the lowest.
type Extreme struct {
	*contract.Event
	Index int     // of the memory in x
	Sign  float64 // 1 for the highest, −1 for the lowest

	Level, Variance *f.Node // of t and x: the formula, and its variance in a unit of time
}

// Edge is a comparison in the events of a date, or in the terminal value. Just before that time u may jump across it.
type Edge struct {
	Comparison *f.Node           // a scalar, as it stands in the formulas
	Events     []*contract.Event // that have it; nil if the terminal value has
	Faces
	Within float64 // its value within the faces
}

// Survey fills in the Geometry. The process, the contract and the region must be complete.
func (e *Equation) Survey() {
	const probes = 48
	if !e.HasEvents() {
		return
	}
	ff := faceFinder{e, e.Probes(probes)}
	for _, event := range e.Events {
		switch {
		case event.Dates != nil:
			e.addEdges(ff, event, event.Action().Formulas()...)
		case !event.During:
			e.Uncharted = e.Uncharted || e.Comparisons(event.Intensity, event.If, event.Pay) != nil
		case event.By != contract.Nobody:
			if e.Moves(event.If) {
				e.Unseen = append(e.Unseen, event)
			}
		case e.addExtremes(ff, event) || e.addBarrier(ff, event):
		case slices.ContainsFunc(event.Action().Formulas(), e.Moves):
			e.Unseen = append(e.Unseen, event)
		}
	}
	e.addEdges(ff, nil, e.G)
	e.Uncharted = e.Uncharted || e.Unseen != nil
}

func (e *Equation) addEdges(ff faceFinder, event *contract.Event, formulas ...*f.Node) {
	for _, c := range e.Comparisons(formulas...) {
		if k := slices.IndexFunc(e.Edges, func(edge Edge) bool { return edge.Comparison == c }); k >= 0 && event != nil {
			e.Edges[k].Events = append(e.Edges[k].Events, event)
			continue
		}

		// Of its two sides, one may be a box and the other all that is around it.
		outside, found := ff.until(c, true)
		inside, _ := ff.until(c, false)
		if !found || c.Width > 1 {
			e.Uncharted = true
			continue
		}
		edge := Edge{Comparison: c, Faces: outside}
		if inside.Gaps != nil && inside.Gaps.Width > outside.Gaps.Width {
			edge.Faces, edge.Within = inside, 1
		}
		if event != nil {
			edge.Events = []*contract.Event{event}
		}
		e.Edges = append(e.Edges, edge)
	}
}

// addBarrier reports whether the event is one. One that moves x, or happens again and again, is not.
func (e *Equation) addBarrier(ff faceFinder, event *contract.Event) bool {
	if !e.Moves(event.If) || event.Set.Moves() && !event.Stop {
		return false
	}
	faces, found := ff.until(event.If, true)
	if !found {
		return false
	}
	distances := faces.Distances()
	nearest := f.Equal(distances, Least(distances))
	gap := f.Div(f.Dot(nearest, f.Where(nearest, faces.Gaps, f.Const(0))), f.Sum(nearest))
	b := Barrier{Event: event, Faces: faces, Hit: event.Action(), Touch: e.withOwn(f.Sub(e.OwnPart(e.X), e.excess(gap)))}
	if event.Stop && e.Continuous() {
		b.Hit.Pay = f.Max(b.Hit.Pay, e.Exercise().Pay)
	}
	if !event.Stop && slices.ContainsFunc(event.Set, func(n *f.Node) bool { return n != nil && e.Moves(n) }) {
		e.Unseen = append(e.Unseen, event) // a level that follows the path is hit many times in a step
	}
	e.Barriers = append(e.Barriers, b)
	return true
}

// addExtremes reports whether all that the event does is to keep extremes.
func (e *Equation) addExtremes(ff faceFinder, event *contract.Event) bool {
	if event.Stop || !event.Pay.Is(0) || event.Set.Moves() {
		return false
	}
	var found []Extreme
	for k, value := range event.Set {
		if value == nil {
			continue
		}
		index, before := e.Own()+k-1, len(found)
		memory := f.Slice(e.X, index, 1)
		after := f.Where(event.If, value, memory)
		for _, sign := range []float64{1, -1} {
			forgotten := make(contract.Assignment, len(event.Set))
			forgotten[k] = f.Const(-sign * farAway)
			level := value.With(f.Bindings{"x": forgotten.Where(f.Const(1), e.X)})
			kept := f.Scale(sign, f.Max(f.Scale(sign, level), f.Scale(sign, memory)))
			if len(found) == before && e.Moves(level) && e.Comparisons(level) == nil && ff.agree(after, kept) {
				z := f.Broadcast(e.Exposure(e.T, e.X, f.Broadcast(level.Gradient(e.X), e.Dim)), e.Dim)
				found = append(found, Extreme{event, index, sign, level, f.Dot(z, z)})
			}
		}
		if len(found) == before {
			return false
		}
	}
	e.Extremes = append(e.Extremes, found...)
	return found != nil
}

// EdgesAt lists the faces across which the events of time i make u jump, as formulas of x just before those events.
func (e *Equation) EdgesAt(s contract.Schedule, i int) (found []Faces) {
	events, t := s.Events(i), s.Times[i]
	for _, edge := range e.Edges {
		first := slices.IndexFunc(events, func(event *contract.Event) bool { return slices.Contains(edge.Events, event) })
		if edge.Events == nil && i+1 == len(s.Times) {
			first = len(events)
		}
		if first < 0 {
			continue
		}
		earlier := s.Actions(i)[:first]
		point, _, _ := contract.Forward(e.X, earlier, contract.Forced(earlier))
		faces := edge.With(f.Bindings{"t": f.Const(t), "x": point})
		repeats := func(other Faces) bool {
			both := f.Share(other.Gaps, faces.Gaps)
			return both[0] == both[1]
		}
		if faces.Gaps.Op != f.OpConst && !slices.ContainsFunc(found, repeats) {
			found = append(found, faces)
		}
	}
	return found
}

// Order is that of the error which the events have in the time step.
func (e *Equation) Order() float64 {
	order := 2.0
	for _, event := range e.Events {
		if event.During || event.Intensity != nil && event.By != contract.Nobody {
			order = 1
		}
	}
	if e.Unseen != nil {
		return 0.5
	}
	return order
}
