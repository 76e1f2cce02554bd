package check

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// negligible is the share of the size of u below which a value need not be right in its own terms.
	negligible = 1e-5

	nearShare  = 0.1 // of the way from x0 to the points of the region, within which u may cross 0
	sizePoints = 256
)

// checkStart compares u(0, x0) with the known value.
func (r *Report) checkStart(context.Context) error {
	m := r.model
	known, ok := m.Known()
	if !ok {
		r.add(startName, Skipped, "the problem has neither solution nor reference")
		return nil
	}
	r.Known = &known
	miss := math.Abs(r.Value - known)
	detail := fmt.Sprintf("%.7g against the known %.7g: off by %.1e", r.Value, known, r.Value-known)
	if known != 0 {
		detail += fmt.Sprintf(", or %s of it", percent(miss/math.Abs(known)))
	}
	allowed, rule := r.Tolerance*math.Abs(known), fmt.Sprintf(" (limit %s)", percent(r.Tolerance))
	if !(miss <= allowed) || known == 0 {
		wider, why := r.allowanceNearZero(known, miss)
		if wider > allowed {
			allowed, rule = wider, why
		}
	}
	r.add(startName, passedIf(miss <= allowed), "%s%s", detail, rule)
	r.advise("make sure that the solution or reference belongs to this problem; if it does, train with " +
		"--effort high or more --steps")
	if ref := m.reference(); ref != nil && math.Abs(*ref-known) > allowed/10 {
		note := fmt.Sprintf("the problem's reference, %.7g, disagrees with its solution, which was used", *ref)
		r.Notes = append(r.Notes, note)
	}
	return nil
}

// allowanceNearZero is the error allowed in a value that cannot be judged in its own terms, and the
// words that say why. It is 0 for any other value.
func (r *Report) allowanceNearZero(known, miss float64) (allowed float64, why string) {
	size, of := r.size()
	against := func(reason string, limit float64) (float64, string) {
		return limit * size, fmt.Sprintf("; %s, so what counts is that it is off by %s of %s, %.3g (limit %s)",
			reason, percent(miss/size), of, size, percent(limit))
	}
	switch limit := leastScale * r.Tolerance; {
	case known == 0 && size == 0:
		return r.Tolerance, fmt.Sprintf(" (limit %g, absolute, since the value is 0)", r.Tolerance)
	case known == 0:
		return against("the value is 0", limit)
	case r.crossesZero(limit * size):
		return against("u crosses 0 near x0", limit)
	case math.Abs(known) < negligible*size:
		return against("the value is negligible", negligible)
	}
	return 0, ""
}

// size is a measure of u that no fault of the fit can inflate, and its name. It is 0 if there is none.
func (r *Report) size() (float64, string) {
	if len(r.Errors) > 0 {
		return r.Errors[0].U.Scale, "the size of u over the region"
	}
	m := r.model
	payoff, err := m.evalAt(m.eq.Maturity, m.eq.RegionAt(m.eq.Maturity, m.points(sizePoints, r.options.Seed)))
	if err != nil || !finite(payoff.U...) {
		return 0, ""
	}
	return deviation(payoff.U, payoff.U).Scale, "the size of the payoff over the region"
}

// crossesZero reports whether u(0, x) takes both signs near x0. It asks the solution, or else the
// model, which must then pass 0 by more than the error that would be allowed.
func (r *Report) crossesZero(allowed float64) bool {
	m := r.model
	near := m.points(sizePoints, r.options.Seed)
	for k := range near {
		x0 := m.eq.X0[k%m.eq.Dim]
		near[k] = x0 + nearShare*(near[k]-x0)
		if m.eq.Discrete(k % m.eq.Dim) {
			near[k] = x0
		}
	}
	bothSigns := func(u []float64, margin float64) bool { return slices.Min(u) < -margin && slices.Max(u) > margin }
	if m.eq.Solution != nil {
		size, _ := r.size() // a closed form that cancels may be below 0 by its own rounding
		return bothSigns(m.exactAt(0, near, r.options.Threads).U, negligible*size)
	}
	out, err := m.evalAt(0, near)
	return err == nil && bothSigns(out.U, allowed)
}
