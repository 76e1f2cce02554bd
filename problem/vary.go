package problem

import (
	"maps"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/surface"
)

// This file has the params that vary. Each of their elements is one more coordinate of x, after the memory.

// varyingWidth counts those elements.
func (p *Problem) varyingWidth() (width int) {
	for _, r := range p.Vary {
		width += len(p.Params[r.Name])
	}
	return width
}

// vary checks the ranges, and adds the params to x.
func (c *compiler) vary() {
	for k, r := range c.Vary {
		key, values := "vary."+r.Name, c.Params[r.Name]
		_, isCurve := c.Curves[r.Name]
		switch {
		case isCurve:
			c.fail(key, "is a curve; vary a number that scales or shifts it, as in volatility: scale*%s", r.Name)
		case slices.ContainsFunc(c.Let, func(def Definition) bool { return def.Name == r.Name }):
			c.fail(key, "is a formula under let; vary the params that it is made of, or move it to params")
		case values == nil && len(c.Params) == 0:
			c.fail(key, "is not under params; give it a value there, which is the one that train reports")
		case values == nil:
			c.fail(key, "is not under params; give it a value there, or %s", suggest.Remedy(r.Name, slices.Sorted(maps.Keys(c.Params))))
		case slices.ContainsFunc(c.Vary[:k], func(other Range) bool { return other.Name == r.Name }):
			c.fail(key, "is given twice; keep one")
		default:
			c.vector("params."+r.Name, values)
		}
		low, high := c.rangeEnd(key+".low", r.Low, len(values)), c.rangeEnd(key+".high", r.High, len(values))
		if c.err != nil {
			return
		}
		param := surface.Param{Name: r.Name, Value: slices.Clone(values), Low: low, High: high}
		for j, column := range param.Port().Columns() {
			switch {
			case !(float32(low[j]) < float32(high[j])):
				c.fail(key, "has low %v and high %v; give a low that is below the high, or remove the param from vary", low[j], high[j])
			case values[j] < low[j] || values[j] > high[j]:
				c.fail(element("params."+r.Name, j, len(values)), "is %v, outside its range [%v, %v]; widen %s, or change the value",
					values[j], low[j], high[j], key)
			}
			c.eq.Memory = append(c.eq.Memory, contract.Memory{Name: column, Varies: true})
			c.ranges = append(c.ranges, process.Range{Low: low[j], High: high[j]})
		}
		c.eq.X0, c.eq.Params = append(c.eq.X0, values...), append(c.eq.Params, param)
	}
}

// rangeEnd returns one number for each element of a param.
func (c *compiler) rangeEnd(key string, given []float64, width int) []float64 {
	c.finite(key, given...)
	switch {
	case len(given) == 0:
		c.fail(key, "is missing; give the range, as in {low: 0.1, high: 0.5}")
	case len(given) != 1 && width == 1:
		c.fail(key, "is a list, and the param is one number; give one number, or make the param a list so that each element varies")
	case len(given) != 1 && len(given) != width:
		c.fail(key, "has %d elements, and the param has %d; give one number, or one for each", len(given), width)
	default:
		return slices.Repeat(given, width/len(given))
	}
	return nil
}

// defineVarying makes formulas read the params that vary from x.
func (c *compiler) defineVarying() {
	first := c.Dim + len(c.Memory)
	for _, p := range c.eq.Params {
		c.scope.Names[p.Name] = f.Slice(c.eq.X, first, len(p.Value))
		first += len(p.Value)
	}
}

// ofParams reads a coefficient that is a number, or a formula of params. It also returns its value at x0.
func (c *compiler) ofParams(key string, number float64, source string) (*f.Node, float64) {
	c.finite(key, number)
	if source == "" {
		return f.Const(number), number
	}
	if number != 0 {
		c.fail(key, "is given both as a number and as a formula; keep one")
	}
	n := c.source(key, c.scalar(key, source, "t", "x"))
	if n.Uses(c.eq.T) || c.usesState(n) {
		c.fail(key, "changes along a path; write it in params that are numbers, or use the general model, with its drift and diffusion")
		return f.Const(0), 0
	}
	return n, n.Eval(f.Values{"x": c.eq.X0})[0]
}

// usesState reports whether a formula reads the problem's x or its memory.
func (c *compiler) usesState(n *f.Node) bool {
	state := f.Input("the state", c.Dim+len(c.Memory))
	x := state
	if len(c.ranges) > 0 {
		x = f.Concat(state, f.Input("the params", len(c.ranges)))
	}
	return n.With(f.Bindings{"x": x}).Uses(state)
}
