package problem

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/words"
)

// This file checks, once the formulas are read, that the params under vary can vary as their ranges say.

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
	inDates := f.Sorted(slices.DeleteFunc(slices.Clone(used), func(n *f.Node) bool { return !c.marksDate(n) })...)
	for _, r := range c.Vary {
		param := c.scope.Names[r.Name]
		if !slices.Contains(used, param) && c.eq.Missing == nil {
			c.fail("vary."+r.Name, "no formula of the equation uses this param; write its name where its number stands, or remove it")
		} else if slices.Contains(inDates, param) {
			c.fail("vary."+r.Name, "is compared with t, and so is a date, which the time grid must hold; remove it from vary")
		}
	}
	for _, values := range c.trials() {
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

// marksDate reports whether n is a condition that turns at the same time on all paths. One that has t only within
// other conditions, as in a curve, turns when those do.
func (c *compiler) marksDate(n *f.Node) bool {
	if !n.Op.IsComparison() || !n.Uses(c.eq.T) || c.usesState(n) {
		return false
	}
	sides := f.Rewrite(n.Args, func(m *f.Node) *f.Node {
		if m.Op.IsComparison() {
			return f.Input("a condition", m.Width)
		}
		return m
	})
	return f.Concat(sides...).Uses(c.eq.T)
}

// trials lists values of the params at which to try the problem: each param at its ends and between them, and then
// all of them at some corners.
func (c *compiler) trials() (all []map[string][]float64) {
	const (
		everyCorner   = 4 // of so many params, with the elements of a list at the same end
		randomCorners = 4 // if there are more params, or lists
	)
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
	random, count := rand.New(rand.NewPCG(1, 1)), len(c.eq.Params)
	corner := func(end func(param int) int) {
		values := map[string][]float64{}
		for n, p := range c.eq.Params {
			values[p.Name] = at(p, func() float64 { return float64(end(n)) })
		}
		all = append(all, values)
	}
	for k := 0; k < 1<<min(count, everyCorner) && count > 1; k++ {
		corner(func(param int) int { return k >> (param % everyCorner) & 1 })
	}
	for k := 0; k < randomCorners && len(c.ranges) > min(count, everyCorner); k++ {
		corner(func(int) int { return random.IntN(2) })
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
		for _, e := range other.eq.Events {
			if e.Intensity != nil && e.Intensity.Eval(at)[0] < 0 {
				return fmt.Sprintf("%s.intensity: is %.4g; give a rate that is never negative", e.Key, e.Intensity.Eval(at)[0])
			}
		}
	}
	return ""
}
