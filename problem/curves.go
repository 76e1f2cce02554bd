package problem

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// curve is a step function as a formula of t.
func (c *compiler) curve(key string, curve Curve) *f.Node {
	until := curve.Until
	switch {
	case len(until) == 0 || len(until) > maxPieces:
		c.fail(key+".until", "has %d times; give from 1 to %d", len(until), maxPieces)
	case len(curve.Values) != len(until):
		c.fail(key+".values", "has %d elements for %d times; give a value for each time under until", len(curve.Values), len(until))
	case !(until[len(until)-1] >= c.Maturity*(1-timing.SameTime)):
		c.fail(key+".until", "ends at %v, before the maturity; extend it to %v", until[len(until)-1], c.Maturity)
	}
	if c.err != nil {
		return f.Const(0)
	}
	var values []*f.Node
	for k, t := range until {
		if k == 0 && !(t > 0) || k > 0 && !(t > until[k-1]) {
			c.fail(element(key+".until", k, len(until)), "got %v; list times above 0 in rising order, each once", t)
		}
		if c.vector(element(key+".values", k, len(until)), curve.Values[k]); c.err != nil {
			return f.Const(0)
		}
		values = append(values, f.Const(curve.Values[k]...))
	}
	last := slices.IndexFunc(until, func(t float64) bool { return t >= c.Maturity*(1-timing.SameTime) })
	return c.steps(until[:last], values[:last+1])
}

// steps has one more value than times. It halves them, so that a long curve is no deep formula.
func (c *compiler) steps(until []float64, values []*f.Node) *f.Node {
	if len(until) == 0 {
		return values[0]
	}
	k := len(until) / 2
	early := f.LessEq(c.eq.T, f.Const(c.onDate(until[k])))
	return f.Where(early, c.steps(until[:k], values[:k+1]), c.steps(until[k+1:], values[k+1:]))
}

// onDate raises the end of a step to any date that only rounding puts after it, as it may put 3·T/10 after 0.3·T.
func (c *compiler) onDate(t float64) float64 {
	const rounding = 1e-9
	for _, e := range append(slices.Clone(c.Events), Event{Dates: c.Exercise.Dates, At: c.Exercise.At}) {
		n := float64(e.Dates)
		for _, date := range append(slices.Clone(e.At), c.Maturity*(math.Round(t/c.Maturity*n)/n)) {
			if date > t && date < t+rounding*c.Maturity {
				t = date
			}
		}
	}
	return t
}
