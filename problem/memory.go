package problem

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// memory checks the memories, and adds them to x.
func (c *compiler) memory() {
	states := 1
	for _, m := range c.Memory {
		key := "memory." + m.Name
		c.validName(key, m.Name)
		c.finite(key+".start", m.Start)
		c.finite(key+".values", m.Values...)
		values := slices.Sorted(slices.Values(m.Values))
		switch {
		case values == nil:
			c.memoryRange(key, m)
		case m.Drift != "" || m.Low != nil || m.High != nil:
			c.fail(key, "has values, and also a drift, low or high, which are for a memory that can be any number; keep one kind")
		case !slices.Contains(values, m.Start):
			c.fail(key+".start", "%v is not one of its values; add it there", m.Start)
		case len(slices.Compact(f.Narrow(values))) < len(values):
			c.fail(key+".values", "has one value twice, or two that float32 cannot tell apart; list each once")
		}
		if states *= max(len(values), 1); states > maxStates {
			c.fail(key+".values", "the memories have more than the limit of %d combinations of values; "+
				"leave out values for a count, so that it can be any number", maxStates)
			return
		}
		c.eq.X0 = append(c.eq.X0, m.Start)
		c.eq.Memory = append(c.eq.Memory,
			contract.Memory{Name: m.Name, Values: values, Drifts: m.Drift != "", Ranged: m.Low != nil || m.High != nil})
	}
}

func (c *compiler) memoryRange(key string, m Memory) {
	if m.Low != nil {
		c.finite(key+".low", *m.Low)
	}
	if m.High != nil {
		c.finite(key+".high", *m.High)
	}
	if m.Low != nil && m.High != nil && *m.Low > *m.High {
		c.fail(key, "has low %v above high %v; swap them", *m.Low, *m.High)
	}
}

// span is the memory's part of the region, given the one that it would have as a coordinate of the process.
func (m Memory) span(low, high float64) (float64, float64) {
	switch {
	case m.Values != nil:
		return slices.Min(m.Values), slices.Max(m.Values)
	case m.Drift == "":
		low, high = m.Start, m.Start
	}
	if m.Low != nil {
		low = math.Min(low, *m.Low)
	}
	if m.High != nil {
		high = math.Max(high, *m.High)
	}
	return low, high
}

// memoryDrifts has the drift of each memory, and then that of the params that vary, which is 0.
func (c *compiler) memoryDrifts() (drifts []*f.Node) {
	for _, m := range c.Memory {
		drift := f.Const(0)
		if key := "memory." + m.Name + ".drift"; m.Drift != "" {
			drift = c.source(key, c.scalar(key, m.Drift, "t", "x"))
		}
		drifts = append(drifts, drift)
	}
	return append(drifts, slices.Repeat([]*f.Node{f.Const(0)}, len(c.ranges))...)
}

// remembered is what formulas read of memory k. A value such as 0.3 is rounded on its way through float32, and must
// still be equal to 0.3.
func (c *compiler) remembered(k int) *f.Node {
	held, values := f.Slice(c.eq.X, c.Dim+k, 1), c.eq.Memory[k].Values
	if slices.ContainsFunc(values, isFraction) {
		return snapped(held, values)
	}
	return held
}

func isFraction(v float64) bool { return v != math.Trunc(v) }

// snapped is the nearest of a memory's values, so that rounding cannot take it off them. Sums of whole numbers need
// only be kept within the range.
func snapped(n *f.Node, values []float64) *f.Node {
	if !slices.ContainsFunc(values, isFraction) {
		return f.Min(f.Max(n, f.Const(values[0])), f.Const(values[len(values)-1]))
	}
	nearest := f.Const(values[0])
	for k, v := range values[1:] {
		nearest = f.Where(f.Less(n, f.Const((values[k]+v)/2)), nearest, f.Const(v))
	}
	return nearest
}
