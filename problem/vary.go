package problem

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/words"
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
		switch _, isCurve := c.Curves[r.Name]; {
		case isCurve:
			c.fail(key, "is a curve; vary a number that scales or shifts it, as in volatility: scale*%s", r.Name)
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
	switch c.finite(key, given...); {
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
	if c.finite(key, number); source == "" {
		return f.Const(number), number
	}
	if number != 0 {
		c.fail(key, "is given both as a number and as a formula; keep one")
	}
	n := c.source(key, c.scalar(key, source, "t", "x"))
	states := f.Input("states", c.Dim+len(c.Memory))
	x := states
	if len(c.ranges) > 0 {
		x = f.Concat(states, f.Slice(c.eq.X, states.Width, len(c.ranges)))
	}
	if n.With(f.Bindings{"x": x}).Uses(states, c.eq.T) {
		c.fail(key, "changes along a path; write it in params that are numbers, or use the general model, with its drift and diffusion")
		return f.Const(0), 0
	}
	return n, n.Eval(f.Values{"x": c.eq.X0})[0]
}

// soundRanges refuses a param that varies to no effect or moves a date, and a range on which the problem is not valid.
func (c *compiler) soundRanges() {
	if c.Vary == nil {
		return
	}
	var formulas []*f.Node
	for _, s := range c.eq.Sources {
		formulas = append(formulas, s.Formula)
	}
	used := f.Sorted(formulas...)
	for _, r := range c.Vary {
		param := c.scope.Names[r.Name]
		setsTime := func(n *f.Node) bool {
			return n.Op.IsComparison() && n.Uses(c.eq.T) && slices.Contains(f.Sorted(n), param) && !c.eq.Moves(n)
		}
		if !slices.Contains(used, param) && c.eq.Missing == nil {
			c.fail("vary."+r.Name, "no formula of the equation uses this param; write its name where its number stands, or remove it")
		} else if slices.ContainsFunc(used, setsTime) {
			c.fail("vary."+r.Name, "is compared with t, and so is a date, which the time grid must hold; remove it from vary")
		}
	}
	for _, values := range c.markets() {
		if c.err != nil {
			return
		}
		if fault := c.faultAt(values); fault != "" {
			names := slices.Sorted(maps.Keys(values))
			var settings []string
			for _, name := range names {
				settings = append(settings, name+" = "+strings.Trim(equation.Brief(values[name]), "[]"))
			}
			c.fail("vary."+names[0], "the range leaves what is valid; narrow it. With %s, %s", words.And(settings), fault)
		}
	}
}

// markets lists values of the params at which to try the problem: each param at its ends and between them, and then
// all of them at some corners.
func (c *compiler) markets() (all []map[string][]float64) {
	const corners = 6
	at := func(p surface.Param, share func() float64) (values []float64) {
		for j, low := range p.Low {
			s := share()
			values = append(values, (1-s)*low+s*p.High[j])
		}
		return values
	}
	for _, share := range []float64{0, 1, 0.5} {
		for _, p := range c.eq.Params {
			all = append(all, map[string][]float64{p.Name: at(p, func() float64 { return share })})
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for k := 0; k < corners && len(c.eq.Params) > 1; k++ {
		corner := map[string][]float64{}
		for n, p := range c.eq.Params {
			corner[p.Name] = at(p, func() float64 {
				if k < 4 { // every corner of two params
					return float64(k >> (n % 2) & 1)
				}
				return float64(random.IntN(2))
			})
		}
		all = append(all, corner)
	}
	return all
}

// faultAt says what is wrong with the problem if its params stand still at other values, or is empty.
func (c *compiler) faultAt(values map[string][]float64) string {
	fixed := *c.Problem
	fixed.Vary, fixed.Params, fixed.origin = nil, maps.Clone(c.Params), origin{}
	maps.Copy(fixed.Params, values)
	other := newCompiler(&fixed)
	other.run(other.basics, other.memory, other.names, other.region, other.dynamics, other.payoffs, other.exercise, other.events)
	if fault, ok := errors.AsType[*Error](other.err); ok {
		return fmt.Sprintf("%s: %s", fault.Key, fault.Message)
	}
	for _, t := range []float64{0, c.Maturity} {
		at := f.Values{"t": {t}, "x": other.eq.X0}
		if err := other.eq.Blame(at); err != nil && c.eq.Blame(f.Values{"t": {t}, "x": c.eq.X0}) == nil {
			return err.Error()
		}
	}
	return ""
}
