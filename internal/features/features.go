// Package features studies a problem's formulas on a sample of its paths. It finds their jumps and kinks, and
// the features that the networks get as inputs beside x.
package features

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Inputs is what the networks see, before scaling.
type Inputs struct {
	// Raw is the state, and then the features. It is a formula of x, of surface.Time and of the names in Tables.
	Raw *f.Node

	// Tables is nil, or has for each step the constants that Raw uses.
	Tables []surface.Row

	// LeastSpread is nil, or has for each input the least standard deviation that it may be scaled by.
	LeastSpread []float64

	// Estimate is nil, or the one among the features that is a rough closed form for the present value of g.
	Estimate *f.Node
}

// Fit says how u is fitted, which bears on the features that help.
type Fit struct {
	Relative    bool // to a relative error
	Logarithmic bool // as an exponential of the network throughout
	Travelling  bool // on paths that lie far apart from step to step, as those of a running total do

	// Thrifty saves the estimate where it helps least, which is with early exercise. It doubles the time of a path,
	// and betters the hedge more than the price.
	Thrifty bool
}

// Find chooses the inputs, on the paths of the last step.
func Find(ctx context.Context, s *sampler.Sampler, fit Fit) Inputs {
	w := newWidths(s)
	multiples, estimated := kinkWidths(s.Eq), estimates(s, w, fit)
	if estimated != nil {
		multiples = multiples[:1]
	}
	all := f.Share(append(estimated, candidates(s, w, multiples, fit.Relative || fit.Travelling || s.Eq.Roots() != nil)...)...)
	w.measure(ctx)

	// A feature of an early step means nothing on the last step's paths if they have travelled. It is then tried on its own.
	tried, early := s, 0
	if fit.Travelling {
		tried, early = s.Another(tuning.SurveyTiles), s.Steps()/4
		tried.Seek(early)
	}
	features := distinct(tried, all, tuning.MostFeatures+len(estimated), func(n *f.Node) *f.Node {
		switch {
		case fit.Travelling:
			return n.With(w.bindings(early))
		case w.steady:
			return n.With(w.bindings(0))
		}
		half := f.Less(f.Slice(s.Eq.DW, 0, 1), f.Const(0)) // a forecast may forget x by the start, so these see the last step's
		return f.Where(half, n.With(w.bindings(0)), n.With(w.bindings(s.Steps()-1)))
	})
	if fit.Logarithmic {
		for k, feature := range features {
			features[k] = logarithmic(s, w, feature)
		}
	}
	least := leastSpreads(s, w, features)
	for _, own := range ofEvents(s, w, all) {
		least = append(least, make([]float64, s.Eq.Dim+len(features)-len(least))...)
		features, least = append(features, own.formula), append(least, own.leastSpread)
	}
	raw := f.Concat(append([]*f.Node{CentredState(s.Eq)}, features...)...)
	in := Inputs{Raw: raw, Tables: w.tables(raw), LeastSpread: least}
	if estimated != nil && slices.Contains(features, all[0]) {
		in.Estimate = all[0]
	}
	return in
}

// CentredState is the state with its logarithms relative to x0, near which float32 then keeps all their digits.
func CentredState(eq *equation.Equation) *f.Node {
	return eq.State(f.Mul(f.Div(f.Const(1), eq.Stretch(f.Const(eq.X0...))), eq.X))
}

// logarithmic is a feature that grows only like a logarithm beyond its usual size, as the logarithm of a heavy u does.
func logarithmic(s *sampler.Sampler, w *widths, feature *f.Node) *f.Node {
	sizes := surveyAt(s, 0, f.Apply(f.OpAbs, feature).With(w.bindings(s.Steps()-1)))[0]
	slices.Sort(sizes)
	if usual := float64(sizes[len(sizes)*3/4]); usual > 1e-15 {
		return asinh(f.Scale(1/usual, feature))
	}
	return feature
}

// kinkWidths are the multiples of a kink's own width over which features round it off.
func kinkWidths(eq *equation.Equation) []float64 {
	if eq.Sticky() {
		return append(slices.Clone(tuning.KinkWidths), tuning.StickyKinkWidth)
	}
	return tuning.KinkWidths
}

// candidates returns scalar formulas of x and the step's time for the networks to see beside x: the
// payoffs, and the sums, products and maxima that they and the driver are made of. In high dimension
// a network is slow to find these by itself, and u often depends on little else.
//
// Before maturity u is smooth, so a kink is rounded off, at a few multiples of the distance that the
// paths still have to go, and g is taken where the drift will have carried them. With distances, the
// networks also get how many of them lie between x and each kink.
func candidates(s *sampler.Sampler, w *widths, multiples []float64, withDistances bool) []*f.Node {
	eq := s.Eq
	payoffs := []*f.Node{lastPayment(eq)}
	for _, payment := range eq.Obstacles() {
		payoffs = append(payoffs, equation.At(payment, surface.Time, eq.X))
	}
	for k, payoff := range payoffs {
		payoffs[k] = analysis.Gathered(payoff)
	}
	payoffs = f.Share(payoffs...)
	groups := [][]*f.Node{payoffs}
	if len(payoffs) > 1 && w.forecast.End != eq.X {
		groups = [][]*f.Node{payoffs[:1], payoffs[1:]}
	}
	var found []*f.Node
	measured := []map[*f.Node][2]*f.Node{{}, {}}
	for pass, multiple := range multiples {
		for k, group := range groups {
			round := &smoother{
				eq: eq, paths: s, widths: w, multiple: multiple, ahead: k == 0,
				measured: measured[k], done: map[*f.Node]*f.Node{},
			}
			var smoothed []*f.Node
			for _, n := range slices.Concat(group, reductions(eq, group...)) {
				smoothed = append(smoothed, round.smooth(n))
			}
			if pass == 0 && withDistances {
				smoothed = append(smoothed, round.distances...)
			}
			found = append(found, w.complete(round.ahead, smoothed...)...)
		}
	}
	for _, n := range reductions(eq, equation.At(f.Add(eq.Driver, eq.Discount), surface.Time, eq.X)) {
		if n.Op == f.OpSum && !analysis.HasRoot(n) && !jumps(s, n.With(f.Bindings{surface.Time.Name: eq.T})) {
			found = append(found, n)
		}
	}
	return found
}

// lastPayment is what is paid at maturity, without the barriers that are watched up to then. A path that is near
// one has most likely met it, so a rounded step is no picture of them.
func lastPayment(eq *equation.Equation) *f.Node {
	if !eq.HasEvents() {
		return eq.Terminal
	}
	var actions []contract.Action
	for _, e := range eq.All() {
		if slices.Contains(e.Dates, eq.Maturity) && !e.Early && (len(e.Dates) <= tuning.FewDates || e.If.Is(1) && e.By == contract.Nobody) {
			actions = append(actions, e.At(eq.Maturity))
		}
	}
	value, _ := contract.ForLabels(eq.X, false).Apply(contract.Value{U: eq.G}, actions...)
	return value.U
}

// reductions lists the reductions under roots that depend on x alone.
func reductions(eq *equation.Equation, roots ...*f.Node) (found []*f.Node) {
	for _, n := range f.Sorted(roots...) {
		if !n.Op.IsReduction() || len(found) == tuning.MostFeatures || !n.Uses(eq.X) || n.Uses(eq.Y, eq.Z, eq.DU) || n.Opaque() {
			continue
		}
		if n.Op == f.OpProd && eq.IsOwnPoint(n.Args[0]) && eq.Logs == eq.Own() {
			n = f.Sum(eq.OwnPart(CentredState(eq))) // the product has too heavy a tail
		}
		found = append(found, n)
	}
	return found
}

// surveyAt evaluates formulas that may use the step's time, as it is at time t.
func surveyAt(s *sampler.Sampler, t float64, formulas ...*f.Node) [][]float32 {
	return s.Survey(f.Bindings{surface.Time.Name: f.Const(t)}.Apply(formulas...)...)
}

// distinct drops candidates that are constant or not finite, or that repeat another.
func distinct(s *sampler.Sampler, candidates []*f.Node, most int, atSomeStep func(*f.Node) *f.Node) (kept []*f.Node) {
	var seen [][]float64
	keep := func(n *f.Node) bool {
		rows := surveyAt(s, 0, atSomeStep(f.Concat(n, n.Gradient(s.Eq.X))))
		values := make([]float64, len(rows[0]))
		for l, v := range rows[0] {
			values[l] = float64(v)
		}
		if mean, sd := stats.Moments(rows[0]); !stats.Finite(rows) || stats.Usable(sd, mean) != sd ||
			slices.ContainsFunc(seen, func(other []float64) bool {
				return math.Abs(stat.Correlation(values, other,
					nil)) > 1-1e-8
			}) {
			return false
		}
		seen = append(seen, values)
		return true
	}
	if s.Eq.Own() == 1 {
		keep(s.Eq.OwnPart(s.Eq.State(s.Eq.X)))
	}
	for _, n := range candidates {
		if len(kept) < most && !slices.Contains(kept, n) && keep(n) {
			kept = append(kept, n)
		}
	}
	return kept
}

// leastSpreads bounds how large a scaled feature can get. One that a sample hardly excites, as a payoff
// far out of the money, would otherwise be huge on the odd path that does. Paths that are spread more
// widely show how far each can go.
func leastSpreads(s *sampler.Sampler, w *widths, features []*f.Node) []float64 {
	if features == nil {
		return nil
	}
	eq := s.Eq
	state, centre := eq.State(eq.X), make([]float64, eq.Dim)
	for j, row := range surveyAt(s, 0, state) {
		centre[j], _ = stats.Moments(row)
	}
	far := eq.Point(f.Lerp(f.Const(centre...), state, f.Const(tuning.FarWidening)))
	all := f.Concat(features...).With(w.bindings(s.Steps() - 1))
	rows, least := surveyAt(s, 0, all, all.With(f.Bindings{"x": far})), make([]float64, eq.Dim+len(features))
	for k := range features {
		mean, _ := stats.Moments(rows[k])
		for _, v := range rows[len(features)+k] {
			if distance := math.Abs(float64(v) - mean); distance <= math.MaxFloat32 {
				least[eq.Dim+k] = max(least[eq.Dim+k], distance/tuning.LargestFeature)
			}
		}
	}
	return least
}

// comesNearZero reports whether some element of n is, on some path, a small part of its usual size.
func comesNearZero(s *sampler.Sampler, n *f.Node) bool {
	return slices.ContainsFunc(surveyAt(s, 0, n), func(row []float32) bool { return float64(slices.Min(row)) < 1e-2*stats.RMS(row) })
}
