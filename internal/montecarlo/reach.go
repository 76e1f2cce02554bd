package montecarlo

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// mostStates bounds the states that a party's choices may lead to on one path. The work grows in proportion.
const mostStates = 64

// reach is the listed memories that a party's choices bear on. On one path, all else is the same whatever it chooses.
type reach struct {
	eq       *equation.Equation
	memories []int
	states   int // the combinations of their values
}

// reachOf finds that of a party, or says why its choices cannot all be followed along one path.
func reachOf(eq *equation.Equation, party contract.Party) (r reach, lack string) {
	parts := contract.Parts(eq.X, len(eq.Memory))
	named, borne := make([]*f.Node, len(parts)), []*f.Node(nil)
	for k, part := range parts {
		named[k] = f.Input(fmt.Sprint("part ", k), part.Width)
	}
	bears := func(formulas ...*f.Node) bool {
		return f.Concat(formulas...).With(f.Bindings{"x": f.Concat(named...)}).Uses(borne...)
	}
	r = reach{eq: eq, states: 1}
	for grown := true; grown; {
		grown = false
		for _, e := range eq.Events {
			if e.By == party && e.Intensity != nil {
				return r, "it chooses at random times"
			}
			if e.Intensity != nil && bears(e.Intensity) {
				return r, "its choices bear on the intensity of " + e.Key
			}
			for k, value := range e.Set {
				depends := value != nil && (e.By == party || e.By != contract.Nobody && borne != nil || bears(e.If, value))
				switch {
				case !depends || slices.Contains(borne, named[k]):
				case k == 0:
					return r, "its choices bear on how " + e.Key + " sets x"
				case eq.Memory[k-1].Values == nil:
					return r, "its choices bear on " + eq.Memory[k-1].Name + ", which has no list of values"
				default:
					borne, grown = append(borne, named[k]), true
					r.memories, r.states = append(r.memories, k-1), r.states*len(eq.Memory[k-1].Values)
				}
			}
		}
	}
	switch {
	case r.changes(f.Concat(eq.Drift, eq.Noise, eq.Discount)):
		return r, "its choices bear on the dynamics or the discount"
	case r.states > mostStates:
		return r, fmt.Sprintf("its choices lead to %d states, and the limit is %d", r.states, mostStates)
	}
	return r, ""
}

// changes reports whether the memories make a difference to the coefficients of the process, at some points and times.
func (r reach) changes(coefficients *f.Node) bool {
	const probes = 16
	eq := r.eq
	times, dw := grid(eq, 0, 0), make([]float64, eq.Dim)
	for j := range dw {
		dw[j] = 1 + math.Sqrt(float64(j+2)) // in no special direction
	}
	if !coefficients.Uses(eq.T) {
		times = times[:1]
	}
	for _, x := range eq.Probes(probes) {
		for _, t := range times {
			at := f.Values{"t": {t}, "x": x, "dw": dw}
			first := coefficients.Eval(at)
			for _, k := range r.memories {
				for _, x[eq.Own()+k] = range eq.Memory[k].Values {
					if !floats.Same(coefficients.Eval(at), first) {
						return true
					}
				}
			}
		}
	}
	return false
}

// stateOf numbers the state of one path of a tile.
func (r reach) stateOf(x kernel.Tile, lane int) (state int) {
	for _, k := range r.memories {
		values, v := r.eq.Memory[k].Values, x.Row(r.eq.Own() + k)[lane]
		state = state*len(values) + max(slices.IndexFunc(values, func(listed float64) bool { return float32(listed) == v }), 0)
	}
	return state
}
