package exposure

import (
	"slices"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// market is the part of a trade's problem that other trades must agree on: the dynamics, the discount, the events
// that move x, such as jumps and dividends, and any memory that these read, such as a regime.
type market struct {
	Trade
	memories []int // their places in x
	dated    []*contract.Event
	random   []int             // the numbers of the events at random times
	others   []*contract.Event // that are chosen, or watched at every instant
}

func marketOf(t Trade) *market {
	m, eq := &market{Trade: t}, t.Eq
	for grown := true; grown; {
		grown = false
		read := m.reader()
		for j := eq.Own(); j < eq.States(); j++ {
			if !slices.Contains(m.memories, j) && read(j) {
				m.memories, grown = append(m.memories, j), true
			}
		}
	}
	slices.Sort(m.memories)
	for k, e := range eq.Events {
		switch {
		case m.changes(e) == nil:
		case e.By != contract.Nobody || e.During:
			m.others = append(m.others, e)
		case e.Intensity != nil:
			m.random = append(m.random, k)
		default:
			m.dated = append(m.dated, e)
		}
	}
	return m
}

// reader returns a function that says whether the market, as far as it is known, depends on coordinate j, a memory.
func (m *market) reader() func(j int) bool {
	eq := m.Eq
	formulas := []*f.Node{eq.Discount}
	for _, source := range eq.Sources {
		isItsDrift := func(j int) bool { return source.Key == "memory."+m.nameOf(j)+".drift" }
		if strings.HasPrefix(source.Key, "dynamics.") || slices.ContainsFunc(m.memories, isItsDrift) {
			formulas = append(formulas, source.Formula)
		}
	}
	for _, e := range eq.Events {
		values := m.changes(e)
		if values != nil {
			formulas = append(append(formulas, values...), e.If)
		}
		if values != nil && e.Intensity != nil {
			formulas = append(formulas, e.Intensity)
		}
	}
	parts := contract.Parts(eq.X, len(eq.Memory))
	for k, part := range parts {
		parts[k] = f.Input("part "+strconv.Itoa(k), part.Width)
	}
	all := f.Concat(formulas...).With(f.Bindings{"x": f.Concat(parts...)})
	return func(j int) bool { return all.Uses(parts[1+j-eq.Own()]) }
}

// changes lists the values that an event gives to the market's coordinates.
func (m *market) changes(e *contract.Event) (values []*f.Node) {
	for k, value := range e.Set {
		if value != nil && (k == 0 || slices.Contains(m.memories, m.Eq.Own()+k-1)) {
			values = append(values, value)
		}
	}
	return values
}

// coordinates lists the places in x of all that belong to the market.
func (m *market) coordinates() (places []int) {
	for j := range m.Eq.Own() {
		places = append(places, j)
	}
	return append(places, m.memories...)
}

// nameOf is what a message calls coordinate j.
func (m *market) nameOf(j int) string {
	switch eq := m.Eq; {
	case j >= eq.Own():
		return eq.Memory[j-eq.Own()].Name
	case eq.Names != nil:
		return eq.Names[j]
	}
	return "x" + strconv.Itoa(j+1)
}

// state takes the market's coordinates out of a vector of the width of x.
func (m *market) state(x []float64) (state []float64) {
	for _, j := range m.coordinates() {
		state = append(state, x[j])
	}
	return state
}

// placed is a copy of a vector of the width of x, with other values for the market's coordinates.
func (m *market) placed(state, x []float64) []float64 {
	x = slices.Clone(x)
	for k, j := range m.coordinates() {
		x[j] = state[k]
	}
	return x
}

// copied is the formula of a point of this market's trade that has the market's coordinates from a point of another's.
func (m *market) copied(point *f.Node, from *market, source *f.Node) *f.Node {
	parts := contract.Parts(point, len(m.Eq.Memory))
	parts[0] = f.Slice(source, 0, m.Eq.Own())
	for k, j := range m.memories {
		parts[1+j-m.Eq.Own()] = f.Slice(source, from.memories[k], 1)
	}
	return f.Concat(parts...)
}
