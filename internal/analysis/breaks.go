package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// mostBreaks bounds the steps that breaks may force on a fit, each of which trains a network.
const mostBreaks = 2000

// Timeline finds where the given formulas of an equation change abruptly in t. Of the equation it
// reads only the symbols, the maturity and x0. It leaves Pace unset.
func Timeline(eq *equation.Equation, sources []equation.Source) contract.Timeline {
	var line contract.Timeline
	var knots []knot
	gap := timing.LeastStep * eq.Maturity
	for _, source := range sources {
		if !source.Formula.Uses(eq.T) {
			continue
		}
		s := search{eq: eq}
		knots = append(knots, s.formula(source.Formula)...)
		slices.SortStableFunc(knots, byTime)
		knots = thin(knots, gap)
		if len(knots) > mostBreaks {
			s.fault, knots = tooOften, nil
		}
		if s.fault != "" && line.Unresolved == nil {
			line.Unresolved = &contract.Unresolved{Key: source.Key, Reason: s.fault}
		}
	}
	for _, k := range knots {
		if k.jump {
			line.Jumps = append(line.Jumps, k.t)
		}
		if k.t >= gap && k.t <= eq.Maturity-gap {
			line.Breaks = append(line.Breaks, k.t)
		}
	}
	return line
}

var tooOften = fmt.Sprintf("changes so often in t that a grid would need over %d steps to follow it; "+
	"replace the fastest changes by their average", mostBreaks)

// search finds the knots of one formula.
type search struct {
	eq    *equation.Equation
	fault string // why some change has no knots
}

// formula traces the parts of n that depend on t alone, and then, at a few points, those in which t
// meets the other inputs in more than sums and products.
func (s *search) formula(n *f.Node) []knot {
	eq := s.eq
	knots := s.curves(TimeParts(eq, n), true)
	timed, placed := f.Dependents([]*f.Node{n}, eq.T), f.Dependents([]*f.Node{n}, eq.X, eq.Y, eq.Z, eq.DU)
	mixed := slices.DeleteFunc(f.Sorted(n), func(m *f.Node) bool {
		linear := m.Op.IsPolynomial() || m.Op == f.OpDiv && !timed[m.Args[1]] || m.Op == f.OpWhere
		return linear || !timed[m] || !placed[m]
	})
	if len(mixed) == 0 {
		return knots
	}
	var found [][]knot
	for _, at := range probes(eq) {
		found = append(found, s.curves(at.Apply(mixed...), n.Opaque()))
	}

	// A level of x that moves with t is crossed at another time from each point, and is no break. What
	// two points meet at about the same time is one. A Go function may hide its change from most points.
	near := func(knots []knot, t float64) bool {
		return slices.ContainsFunc(knots, func(k knot) bool { return math.Abs(k.t-t) < eq.Maturity/(4*slowCells) })
	}
	opaque := n.Opaque()
	for p, own := range found {
		earlier, later := slices.Concat(found[:p]...), slices.Concat(found[p+1:]...)
		for _, k := range own {
			if opaque && k.jump || !near(earlier, k.t) && (opaque || near(later, k.t)) {
				knots = append(knots, k)
			}
		}
	}
	return knots
}

// curves finds the knots of formulas of t alone. Unless they are whole coefficients or factors of one,
// their areas mean little, and mild curves get none.
func (s *search) curves(parts []*f.Node, whole bool) []knot {
	parts = slices.DeleteFunc(parts, func(n *f.Node) bool { return n.Op.IsLeaf() })
	if len(parts) == 0 || s.fault == tooOften {
		return nil
	}
	samples, ok := trace(f.Concat(parts...), s.eq.Maturity)
	if !ok {
		s.fault = tooOften
		return nil
	}
	o, gap := newOutline(samples), timing.LeastStep*s.eq.Maturity
	if !whole && o.isMild() {
		return nil
	}
	knots := o.knots()
	if t, found := o.flicker(knots, gap); found {
		s.fault = fmt.Sprintf("changes near t = %.6g for less than %.2g, "+
			"the shortest step that a model's float32 times can hold; "+
			"spread the same effect over %.2g or more", t, gap, 5*gap)
	}
	knots = thin(knots, gap)
	if len(knots) > mostBreaks {
		s.fault = tooOften
		return nil
	}
	return knots
}

// TimeParts lists the largest parts of n that depend on t and on no other input.
func TimeParts(eq *equation.Equation, n *f.Node) (parts []*f.Node) {
	timed, placed := f.Dependents([]*f.Node{n}, eq.T), f.Dependents([]*f.Node{n}, eq.X, eq.Y, eq.Z, eq.DU)
	if timed[n] && !placed[n] {
		return []*f.Node{n}
	}
	for _, m := range f.Sorted(n) {
		for _, a := range m.Args {
			if placed[m] && timed[a] && !placed[a] {
				parts = append(parts, a)
				timed[a] = false // so that it is listed once
			}
		}
	}
	return parts
}

// probes are x0 and a few points around it, with values of y, z and du that are not special.
func probes(eq *equation.Equation) (points []f.Bindings) {
	for _, shift := range []float64{0, 0.21, -0.23, 0.67, -0.71} {
		x := slices.Clone(eq.X0)
		for j, v := range x[:len(x)-len(eq.Memory)] {
			x[j] = v * math.Exp(shift)
			if v == 0 {
				x[j] = 2 * shift
			}
		}
		slope := f.Const(0.3 - shift)
		points = append(points, f.Bindings{"x": f.Const(x...), "y": f.Const(0.6 + shift), "z": slope, "du": slope})
	}
	return points
}

// Pace says how much happens, for each unit of time, in each stretch between an equation's breaks. It
// is the stretch's largest share of the whole variance, drift, discount, driver or intensity, over its share of
// the time, and at least 1.
func Pace(eq *equation.Equation) []float64 {
	if len(eq.Breaks) == 0 {
		return nil
	}
	knots := slices.Concat([]float64{0}, eq.Breaks, []float64{eq.Maturity})
	pace := slices.Repeat([]float64{1}, len(knots)-1)
	noise := eq.Noise.With(f.Bindings{"dw": f.Const(unevenShock(eq.Dim)...)})
	rates := f.Concat(f.Square(noise), eq.Drift, eq.Discount, eq.Driver)
	for _, e := range eq.Events {
		if e.Intensity != nil {
			rates = f.Concat(rates, e.Intensity)
		}
	}
	for _, at := range probes(eq) {
		e, total := newEnclosure(rates.With(at)), make([]float64, rates.Width)
		sizes := make([][]float64, len(pace))
		for k := range pace {
			for j, v := range e.over(box{"t": {point((knots[k] + knots[k+1]) / 2)}}) {
				sizes[k] = append(sizes[k], math.Abs(v.low))
				total[j] += math.Abs(v.low) * (knots[k+1] - knots[k])
			}
		}
		for k := range pace {
			for j, size := range sizes[k] {
				if relative := size * eq.Maturity / total[j]; relative > pace[k] {
					pace[k] = relative
				}
			}
		}
	}
	return pace
}

// unevenShock is an increment on which the terms of a row of σ are unlikely to cancel.
func unevenShock(dim int) []float64 {
	dw := make([]float64, dim)
	for j := range dw {
		dw[j] = 1 + math.Sin(float64(j))/2
	}
	return dw
}
