package features

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// feature is one that may be constant at some steps, and so comes with the least deviation that it is scaled by.
type feature struct {
	formula     *f.Node
	leastSpread float64
}

// eventFeatures are rough closed forms for a contract's events: the chance that a condition holds on its next date,
// the chance that a barrier is never met, and what is then at stake. They have the layers in u that narrow like the
// root of the time left, which a network is slow to follow.
type eventFeatures struct {
	eq     *equation.Equation
	paths  *sampler.Sampler
	widths *widths
	payoff *f.Node // the terminal value, rounded off

	// Where there is no room for all, the chances are kept first.
	chances, amounts []*f.Node
}

// ofEvents returns the features of the memory and the events. The first of the candidates is the payoff.
func ofEvents(s *sampler.Sampler, w *widths, candidates []*f.Node) (found []feature) {
	eq := s.Eq
	e := &eventFeatures{eq: eq, paths: s, widths: w, payoff: candidates[0]}
	for _, b := range eq.Barriers {
		e.barrier(b)
	}
	for _, edge := range eq.Edges {
		if event := edge.Events; event != nil && !event[0].Early {
			e.edge(edge, event[0])
		}
	}
	for _, x := range eq.Extremes {
		gap := f.Scale(x.Sign, f.Sub(f.Slice(eq.X, x.Index, 1), x.Level))
		e.barrier(equation.Barrier{Event: x.Event, Faces: equation.Faces{Gaps: gap, Variances: f.Add(x.Variance, f.Const(1e-30))}})
	}
	for _, event := range eq.Events {
		if !event.Early && event.Intensity == nil && eq.Moves(event.Pay) {
			e.payment(event)
		}
	}
	for _, n := range slices.Concat(e.chances, e.amounts) {
		n = w.complete(false, n)[0]
		if slices.ContainsFunc(eq.Events, eq.ResetsMemory) { // a formula may mean nothing until a memory has been set
			n = f.Where(f.Less(f.Apply(f.OpAbs, n), f.Const(1e15)), n, f.Const(0))
		}
		if own, sound := e.sized(n); sound && len(found) < tuning.MostEventFeatures && !repeats(found, n) {
			found = append(found, own)
		}
	}
	return append(found, indicators(eq)...)
}

func repeats(found []feature, n *f.Node) bool {
	return slices.ContainsFunc(found, func(other feature) bool {
		both := f.Share(other.formula, n)
		return both[0] == both[1]
	})
}

// indicators tell the values of each listed memory apart, so that the networks need not be smooth in it.
func indicators(eq *equation.Equation) (found []feature) {
	for k, m := range eq.Memory {
		for j := 1; j < len(m.Values) && len(m.Values) <= tuning.MostIndicators; j++ {
			found = append(found, feature{f.Less(f.Slice(eq.X, eq.Own()+k, 1), f.Const((m.Values[j-1]+m.Values[j])/2)), 0.5})
		}
	}
	return found
}

// sized reports whether a formula and its gradient are finite, early and late.
func (e *eventFeatures) sized(n *f.Node) (feature, bool) {
	size := 0.0
	for _, i := range []int{0, e.paths.Steps() - 1} {
		rows := e.paths.Survey(f.Concat(n, n.Gradient(e.eq.X)).With(e.widths.bindings(i)))
		if !stats.Finite(rows) {
			return feature{}, false
		}
		size = max(size, stats.RMS(rows[0]))
	}
	return feature{n, tuning.LeastFeatureSpread * size}, size > 0 && n.Uses(e.eq.X)
}

// clock has what the formulas of an event need to know at each step.
type clock struct {
	next   *f.Node // the time at which it may next happen
	near   *f.Node // the time until then
	far    *f.Node // and that until it may last happen
	period *f.Node // the time between its dates
	live   *f.Node // 1 until it has happened for the last time
}

func (e *eventFeatures) clock(event *contract.Event) clock {
	table, slack := f.Input(fmt.Sprint("event", slices.Index(e.eq.Events, event)+1), 5), timing.SameTime*e.eq.Maturity
	dates := event.Dates
	if event.During {
		dates = []float64{event.From, event.To}
	}
	for i, t := range e.paths.Times {
		k, _ := slices.BinarySearch(dates, t+slack)
		live, k := min(len(dates)-k, 1), min(k, len(dates)-1)
		next, last := dates[k], dates[len(dates)-1]
		period := (last - next) / float64(max(len(dates)-1-k, 1))
		near, far := next-t, last-t
		if event.During && k > 0 {
			next, near, period = t+2*slack, 0, 0
		}
		if live == 0 {
			near, far = e.eq.Maturity, e.eq.Maturity
		}
		e.widths.forecast.Tables[i][table.Name] = f.Narrow([]float64{next - slack, max(near, slack), far, period, float64(live)})
	}
	part := func(k int) *f.Node { return f.Slice(table, k, 1) }
	return clock{part(0), part(1), part(2), part(3), part(4)}
}

// distances are those of some faces at a time. A variance counts with its mean over the time that is left.
func (e *eventFeatures) distances(faces equation.Faces, time *f.Node) *f.Node {
	eq := e.eq
	if eq.Roots() != nil {
		var parts []*f.Node
		for j := range eq.Dim {
			part := f.Slice(eq.X, j, 1)
			if k := slices.Index(eq.Roots(), j); k >= 0 {
				part = f.Slice(e.widths.rootsAhead(), k, 1)
			}
			parts = append(parts, part)
		}
		faces.Variances = faces.Variances.With(f.Bindings{"x": f.Concat(parts...)})
	}
	return faces.With(f.Bindings{"t": time}).Distances()
}

// twoSided is about 2Φ(z) − 1, to 3e-4.
func twoSided(z *f.Node) *f.Node {
	const most = 4.5
	z = f.Max(f.Min(z, f.Const(most)), f.Const(-most))
	return f.Apply(f.OpTanh, f.Mul(z, f.Add(f.Const(0.7988), f.Scale(0.0353, f.Square(z)))))
}

// within is the chance of being within all faces after a time, were they independent.
func within(distances, time *f.Node) *f.Node {
	return f.All(f.Add(f.Const(0.5), f.Scale(0.5, twoSided(f.Div(distances, f.Sqrt(time))))))
}

// staying is the chance of staying within them all that time, from distances that are not negative.
func staying(distances, time *f.Node) *f.Node { return f.All(twoSided(f.Div(distances, f.Sqrt(time)))) }

// atStake is what the payoff loses if an event happens.
func (e *eventFeatures) atStake(event *contract.Event) *f.Node {
	if event.Stop {
		return e.payoff
	}
	set := event.Action().With(f.Bindings{"t": surface.Time}).Set
	if set != nil && !slices.ContainsFunc(set, func(n *f.Node) bool { return n != nil && e.eq.Moves(n) }) {
		return f.Sub(e.payoff, e.payoff.With(f.Bindings{"x": set.Where(f.Const(1), e.eq.X)}))
	}
	return f.Const(0)
}

// survival adds the chances of meeting no face until an event is last looked at.
func (e *eventFeatures) survival(event *contract.Event, distances *f.Node, c clock) {
	for _, share := range tuning.SurvivalHorizons {
		chance := f.Lerp(f.Const(1), staying(distances, f.Scale(share, c.far)), c.live)
		e.chances, e.amounts = append(e.chances, chance), append(e.amounts, f.Mul(chance, e.atStake(event)))
	}
}

func (e *eventFeatures) barrier(b equation.Barrier) {
	c := e.clock(b.Event)
	distances := e.distances(b.Faces, c.next)
	e.survival(b.Event, softplus(distances, f.Scale(0.5, f.Sqrt(c.near))), c)
}

func (e *eventFeatures) edge(edge equation.Edge, event *contract.Event) {
	// Watching on dates is like watching always, with the faces this many deviations of a period further out
	// (Broadie, Glasserman and Kou).
	const shift = 0.5826
	c := e.clock(event)
	distances := e.distances(edge.Faces, c.next)
	next := f.Mul(c.live, within(distances, c.near))
	e.chances, e.amounts = append(e.chances, next), append(e.amounts, f.Mul(next, e.atStake(event)))
	nearest := f.Div(equation.Least(distances), f.Sqrt(c.near))
	if distances.Width == 1 {
		e.amounts = append(e.amounts, f.Mul(f.Mul(c.live, f.Sqrt(c.near)), f.Exp(f.Scale(-0.5, f.Min(f.Square(nearest), f.Const(40))))))
	}
	if len(event.Dates) == 1 {
		return
	}
	e.chances = append(e.chances, f.Mul(c.live, within(distances, f.Add(c.near, c.period))))

	// Of the two sides, it is the one without x0 that a path may come to meet.
	if at := (f.Values{"t": {event.Dates[0]}, "x": e.eq.X0}); len(event.Dates) > tuning.FewDates {
		if slices.Min(edge.Gaps.Eval(at)) < 0 && distances.Width == 1 {
			distances = f.Scale(-1, distances)
		}
		e.survival(event, softplus(f.Add(distances, f.Scale(shift, f.Sqrt(c.period))), f.Scale(0.5, f.Sqrt(c.near))), c)
	}
}

// payment adds what an event pays, rounded off for the time until it may happen. A holder takes only a gain.
func (e *eventFeatures) payment(event *contract.Event) {
	c, pay := e.clock(event), equation.At(event.Pay, surface.Time, e.eq.X)
	if event.By == contract.Holder {
		pay = f.Max(pay, f.Const(0))
	}
	for _, horizon := range []*f.Node{c.near, c.far} {
		round := &smoother{
			eq: e.eq, paths: e.paths, widths: e.widths, multiple: tuning.KinkWidths[0], horizon: horizon,
			measured: map[*f.Node][2]*f.Node{}, done: map[*f.Node]*f.Node{},
		}
		rounded := f.Bindings{surface.Time.Name: c.next}.Apply(round.smooth(pay))[0]
		e.amounts = append(e.amounts, f.Mul(c.live, rounded))
	}
}
