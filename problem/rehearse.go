package problem

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// rehearsal goes through the dates of a contract on some points, with every combination of the listed memories that
// the events can lead to. It finds the faults that no formula has by itself.
type rehearsal struct {
	*compiler
	points  [][]float64
	states  map[string][]float64 // that can be reached so far: x0 with other values of the listed memories
	tried   map[string]bool      // lists of events, with a state, that do not depend on t and need no second look
	budget  int                  // of events that may yet be tried on a point
	formula map[*contract.Event]*f.Node
}

// soundEvents makes the rehearsal.
func (c *compiler) soundEvents() {
	const points, budget = 32, 200_000
	eq := c.eq
	if !eq.HasEvents() {
		return
	}
	r := &rehearsal{
		compiler: c, points: eq.Probes(points), states: map[string][]float64{}, tried: map[string]bool{}, budget: budget,
		formula: map[*contract.Event]*f.Node{},
	}
	r.reach(eq.X0)
	knots := eq.Knots()
	schedule := eq.On(knots)
	for i, t := range knots {
		r.through(t, schedule.Events(i), false)
		if i+1 == len(knots) {
			break
		}
		between := eq.Watched(t, knots[i+1])
		for _, e := range eq.Events {
			if e.Intensity != nil {
				between = append(between, e)
			}
		}
		for _, share := range []float64{0.07, 0.5, 0.93} {
			r.through(t+share*(knots[i+1]-t), between, true)
		}
	}
}

// reach records the listed memories of a point.
func (r *rehearsal) reach(x []float64) {
	state := slices.Clone(r.eq.X0)
	for j := range state {
		if r.eq.Discrete(j) {
			state[j] = x[j]
		}
	}
	r.states[fmt.Sprint(state[r.Dim:])] = state
}

// through tries events at one time on each state. If they may repeat, it goes on with the states that they lead to.
func (r *rehearsal) through(t float64, events []*contract.Event, repeat bool) {
	timed, list := false, ""
	for _, e := range events {
		timed, list = timed || r.outcome(e).Uses(r.eq.T), list+e.Key
	}
	done := map[string]bool{}
	for first := true; first || repeat && len(done) < len(r.states); first = false {
		for _, name := range slices.Sorted(maps.Keys(r.states)) {
			if !done[name] && (timed || !r.tried[list+name]) {
				for k := range r.points {
					r.follow(t, events, r.pointIn(k, r.states[name]), k)
				}
			}
			done[name], r.tried[list+name] = true, true
		}
	}
}

func (r *rehearsal) pointIn(k int, state []float64) []float64 {
	x := slices.Clone(r.points[k])
	for j := range x {
		if r.eq.Discrete(j) {
			x[j] = state[j]
		}
	}
	return x
}

// outcome has an event's intensity, condition and payment, and then x as the user wrote it.
func (r *rehearsal) outcome(e *contract.Event) *f.Node {
	if r.formula[e] == nil {
		set, given := r.asWritten[e]
		if !given {
			set = e.Set
		}
		r.formula[e] = f.Concat(cmp.Or(e.Intensity, f.Const(0)), e.If, e.Pay, set.Where(f.Const(1), r.eq.X))
	}
	return r.formula[e]
}

// try evaluates an event on point k of the rehearsal, whose number also gives the draws.
func (r *rehearsal) try(e *contract.Event, t float64, x []float64, k int) (happens bool, pay float64, after []float64) {
	r.budget--
	uniform := math.Mod(0.618034*float64(k+1), 1)
	normal := 2 * math.Erfinv(2*math.Mod(0.414214*float64(k+1), 1)-1)
	v := r.outcome(e).Eval(f.Values{
		"t": {t}, "x": x, "uniform": {uniform}, "normal": {normal}, "normals": slices.Repeat([]float64{normal}, r.Dim),
	})
	if v[0] < 0 && r.eq.InRegion(x) {
		r.fail(e.Key+".intensity", "is %.4g at %s; give a rate that is never negative, as max(…, 0) is", v[0], r.place(t, x))
	}
	return v[1] != 0 && (e.Intensity == nil || v[0] > 0), v[2], v[3:]
}

func (r *rehearsal) place(t float64, x []float64) string {
	text := fmt.Sprintf("t = %.4g, x = %s", t, equation.Brief(x[:r.Dim]))
	for k, m := range r.eq.Memory {
		text += fmt.Sprintf(", %s = %.6g", m.Name, x[r.Dim+k])
	}
	return text
}

// follow takes a point through events, both ways where one need not happen.
func (r *rehearsal) follow(t float64, events []*contract.Event, x []float64, k int) {
	if r.err != nil || r.budget < 0 {
		return
	}
	if len(events) == 0 {
		r.reach(x)
		return
	}
	e := events[0]
	happens, _, after := r.try(e, t, x, k)
	changes := happens && e.Set != nil
	if !happens || e.By != contract.Nobody || e.Intensity != nil || !changes && !e.Stop {
		r.follow(t, events[1:], x, k)
	}
	if happens && e.During && !e.Stop {
		r.mustEnd(e, t, x, k)
	}
	if changes && r.isAdmitted(e, t, x, after) {
		r.follow(t, events[1:], after, k)
	}
}

// isAdmitted checks what an event has set, and rounds each listed memory to its value.
func (r *rehearsal) isAdmitted(e *contract.Event, t float64, x, after []float64) bool {
	for j, v := range after {
		if j < r.Dim && v < 0 && r.eq.Logged(j) && r.eq.InRegion(x) {
			r.fail(e.Key+".set", "takes x[%d] to %.4g at %s, and these dynamics have no spot below 0; write max(…, 0)",
				j+1, v, r.place(t, x))
		}
		if j < r.Dim && !(v > 0) && r.eq.Logged(j) {
			after[j] = x[j] // other events are tried on a spot that is not ruined
		}
		if !r.eq.Discrete(j) {
			continue
		}
		m := r.eq.Memory[j-r.Dim]
		k := slices.IndexFunc(m.Values, func(listed float64) bool { return math.Abs(v-listed) <= 1e-9*(1+math.Abs(listed)) })
		if k < 0 {
			if !math.IsNaN(v) {
				r.fail(e.Key+".set."+m.Name, "gives %.6g at %s, which is not one of the memory's values; add it to memory.%s.values, "+
					"or rule it out with if, min or max", v, r.place(t, x), m.Name)
			}
			return false
		}
		after[j] = m.Values[k]
	}
	return true
}

// mustEnd refuses an event at every instant that would go on paying or changing the state within one.
func (r *rehearsal) mustEnd(e *contract.Event, t float64, x []float64, k int) {
	const most = 300 // repeats, which is more than any count of rights
	from := x
	for range most {
		happens, pay, after := r.try(e, t, x, k)
		wanted := e.By == contract.Holder && pay > 0 || e.By == contract.Issuer && pay < 0
		if !happens || !wanted && (e.By != contract.Nobody || pay == 0 && slices.Equal(after, x)) {
			return
		}
		if pay != 0 && slices.Equal(after, x) {
			break
		}
		x = after
	}
	r.fail(e.Key, "would happen again at every instant, for ever, at %s; add stop: true, or set a memory that makes its if "+
		"false; a running payment belongs in driver, and a running sum in a memory's drift", r.place(t, from))
}
