package problem

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/syntax"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/suggest"
)

// Compiled is a problem in the form that the other packages of this module take. Its content is
// internal to the module.
type Compiled = equation.Statement

// goFunction stands in a stored problem for what was a Go function.
const goFunction = "<go function>"

// compiler turns a Problem into an equation. It keeps the first error and goes on with harmless
// values, so that its methods read straight through.
type compiler struct {
	*Problem
	eq        *equation.Equation
	obstacle  *f.Node   // nil without early exercise
	yields    []float64 // the dividend of each traded asset, at the start
	ranges    []process.Range
	scope     syntax.Scope
	x         *f.Node  // what formulas call x: the equation's, without the memory and the params
	drawn     []string // the names of the draws that the problem's own names leave
	terms     map[*f.Node]bool
	asWritten map[*contract.Event]contract.Assignment // before it is kept to where x can be
	size      int
	timed     int // how many formulas of t the breaks were found for
	err       error
}

func (c *compiler) fail(key, format string, args ...any) {
	if c.err == nil {
		c.err = c.origin.errorf(key, format, args...)
	}
}

// Compile checks p and parses its formulas.
func (p *Problem) Compile() (*Compiled, error) {
	if p == nil {
		return nil, &Error{Message: "the problem is nil; give one, such as problem.Load returns"}
	}
	c := newCompiler(p)
	out := &Compiled{Fault: p.origin.errorf}
	solution := func() {
		if p.Solution != "" {
			out.Solution = c.scalar("solution", p.Solution, "t", "x")
		}
	}
	c.run(c.basics, c.memory, c.vary, c.names, c.columns, c.region, c.dynamics, c.payoffs, c.exercise, c.events, c.soundRanges,
		c.timeline, c.training, solution, c.defaultRegion, c.soundEvents)
	if c.err != nil {
		return nil, c.err
	}
	c.eq.Survey()
	out.Equation = c.eq
	return out, nil
}

func newCompiler(p *Problem) *compiler {
	return &compiler{Problem: p, terms: map[*f.Node]bool{}, asWritten: map[*contract.Event]contract.Assignment{}}
}

// run goes through some stages until one fails.
func (c *compiler) run(stages ...func()) {
	for _, stage := range stages {
		if c.err == nil {
			stage()
		}
	}
}

func (c *compiler) basics() {
	switch {
	case c.Dim < 1 || c.Dim > maxDim:
		c.fail("dim", "got %d; give the number of coordinates, from 1 to %d", c.Dim, maxDim)
		return
	case !(c.Maturity >= 1e-12 && c.Maturity <= 1e12):
		c.fail("maturity", "got %v; give a time above 0, such as 1", c.Maturity)
	}
	if len(c.Memory) > maxMemories {
		c.fail("memory", "has %d names, and the limit is %d; keep only what the payments need", len(c.Memory), maxMemories)
		return
	}
	if c.varyingWidth() > maxVarying {
		c.fail("vary", "makes %d inputs, and the limit is %d; let one number stand for a whole list", c.varyingWidth(), maxVarying)
		return
	}
	width := c.Dim + len(c.Memory) + c.varyingWidth()
	c.eq = &equation.Equation{Symbols: equation.NewSymbols(width), Dim: width, X0: c.vector("x0", c.X0)}
	c.eq.Maturity, c.eq.Names, c.x = c.Maturity, c.Names, f.Slice(c.eq.X, 0, c.Dim)
	if c.Reference != nil {
		c.finite("reference", *c.Reference)
	}
}

func (c *compiler) finite(key string, values ...float64) {
	for j, v := range values {
		if !(math.Abs(v) <= 1e30) {
			c.fail(element(key, j, len(values)), "got %v; give a finite number below 1e30 in size", v)
		}
	}
}

// vector returns one or Dim numbers as Dim numbers.
func (c *compiler) vector(key string, values []float64) []float64 {
	c.finite(key, values...)
	if !c.oneOrDim(key, "number", len(values)) {
		return make([]float64, c.Dim)
	}
	return slices.Repeat(values, c.Dim/len(values))
}

func (c *compiler) oneOrDim(key, kind string, n int) bool {
	if n == 0 {
		c.fail(key, "is missing; give one %s, or a list of %d", kind, c.Dim)
	} else if n != 1 && n != c.Dim {
		c.fail(key, "has %d elements, and dim is %d; give one %s, or a list of %d", n, c.Dim, kind, c.Dim)
	}
	return n == 1 || n == c.Dim
}

// choice checks that value, unless empty, is one of known.
func (c *compiler) choice(key, value string, known ...string) {
	if value != "" && !slices.Contains(known, value) {
		c.fail(key, "%q is not known; %s", value, suggest.Remedy(value, known))
	}
}

var (
	identifier = regexp.MustCompile(`^[\pL_][\pL\d_]*$`)
	reserved   = strings.Fields("t T d pi y x z du i and or not in let if else true false nil matches contains " +
		"startsWith endsWith")
)

// constants names what is known before any formula of t and x: d, i, pi, T and the params.
func constants(dim int, maturity float64, params map[string][]float64) syntax.Scope {
	index := make([]float64, dim)
	for j := range index {
		index[j] = float64(j + 1)
	}
	names := map[string]*f.Node{"d": f.Const(float64(dim)), "i": f.Const(index...), "pi": f.Const(math.Pi),
		"T": f.Const(maturity)}
	for name, values := range params {
		if names[name] == nil && (len(values) == 1 || len(values) == dim) {
			names[name] = f.Const(values...)
		}
	}
	return syntax.Scope{Dim: dim, Names: names}
}

// validName checks that formulas can refer to a name of the user's.
func (c *compiler) validName(key, name string) {
	if !identifier.MatchString(name) {
		c.fail(key, "a formula cannot refer to this name; use letters, digits and _, with a letter first")
	} else if slices.Contains(reserved, name) {
		c.fail(key, "%s already has a meaning in formulas; choose another name", name)
	}
}

func (c *compiler) names() {
	define := func(key, name string, value func() *f.Node) {
		if c.validName(key, name); c.scope.Names[name] != nil {
			c.fail(key, "%s is defined already; choose another name", name)
		}
		c.scope.Names[name] = value()
	}
	for _, name := range slices.Sorted(maps.Keys(c.Params)) {
		c.validName("params."+name, name)
		c.vector("params."+name, c.Params[name])
	}
	eq := c.eq
	c.scope = constants(c.Dim, c.Maturity, c.Params)
	maps.Copy(c.scope.Names, map[string]*f.Node{"t": eq.T, "x": c.x, "y": eq.Y, "z": eq.OwnPart(eq.Z), "du": eq.OwnPart(eq.DU)})
	c.defineVarying()
	for _, name := range slices.Sorted(maps.Keys(c.Curves)) {
		define("params."+name, name, func() *f.Node { return c.curve("params."+name, c.Curves[name]) })
	}
	for k, m := range c.Memory {
		define("memory."+m.Name, m.Name, func() *f.Node { return c.remembered(k) })
	}
	c.defineDraws()
	for _, def := range c.Let {
		key := "let." + def.Name
		define(key, def.Name, func() *f.Node { return c.parse(key, def.Formula, append(c.drawn, "t", "x", "y", "z", "du")...) })
	}
}

// parse reads a formula that may depend on the given inputs only.
func (c *compiler) parse(key, source string, inputs ...string) *f.Node {
	if c.err != nil {
		return f.Const(0)
	}
	if source == goFunction {
		c.eq.Missing = append(c.eq.Missing, key)
		return f.Call(&f.Func{Eval: func(_, out, _ []float64) { out[0] = math.NaN() }}, 1, c.eq.T, c.eq.X)
	}
	n, err := c.scope.Parse(source)
	if mended := commaInNumber.ReplaceAllString(source, "$1.$2"); mended != source &&
		(err != nil || unevenCommas.MatchString(source)) {
		if _, errMended := c.scope.Parse(mended); errMended == nil && err != nil {
			c.fail(key, "has a decimal comma; write %.60s", mended)
		} else if errMended == nil {
			c.fail(key, "has a comma that may be part of a number; "+
				"write a decimal point, or a space after each comma between arguments")
		}
	}
	if err != nil {
		c.fail(key, "%v", err)
		return f.Const(0)
	}
	for _, m := range f.Sorted(n) {
		if m.Op == f.OpInput && !slices.Contains(inputs, m.Name) {
			if slices.Contains(c.drawn, m.Name) {
				c.fail(key, "depends on %s, which only an event with an intensity and no party to choose can draw; remove it", m.Name)
			}
			c.fail(key, "depends on %s; write it in %s alone", m.Name, strings.Join(inputs, " and "))
		}
		if !c.terms[m] {
			c.terms[m], c.size = true, c.size+m.Width
		}
	}
	if c.size > maxTerms {
		c.fail(key, "the formulas have more than the limit of %d terms; write sums with vectors, as in dot(w, x)", maxTerms)
	}
	if n.Op == f.OpConst {
		c.finite(key, n.Data...)
	}
	if c.Events != nil || c.Dynamics.Jumps != nil {
		return analysis.WithoutSignsOfSpots(c.eq, n)
	}
	return n
}

var (
	commaInNumber = regexp.MustCompile(`(\d),(\d)`)

	// unevenCommas finds arguments as in max(x - 1,5, 0), which max would take for three.
	unevenCommas = regexp.MustCompile(`\d,\d[^(),]*, |, [^(),]*\d,\d`)
)

// scalar is parse for a formula that gives one number.
func (c *compiler) scalar(key, source string, inputs ...string) *f.Node {
	n := c.parse(key, source, inputs...)
	if n.Width > 1 {
		c.fail(key, "gives a vector of %d, not one number; reduce it with sum, mean or max, or pick an element as in x[1]",
			n.Width)
		return f.Const(0)
	}
	return n
}

// source records a formula for equation.Blame.
func (c *compiler) source(key string, n *f.Node) *f.Node {
	c.eq.Sources = append(c.eq.Sources, equation.Source{Key: key, Formula: n})
	return n
}

func (c *compiler) region() {
	if c.Region.Low == nil && c.Region.High == nil {
		return
	}
	c.eq.Low, c.eq.High = c.vector("region.low", c.Region.Low), c.vector("region.high", c.Region.High)
	for j, x := range c.eq.X0[:c.Dim] {
		if low, high := c.eq.Low[j], c.eq.High[j]; low > high {
			c.fail("region", "coordinate %d has low %v above high %v; swap them", j+1, low, high)
		} else if x < low || x > high {
			c.fail("region", "coordinate %d of x0 is %v, outside [%v, %v]; widen the region, or move x0", j+1, x, low, high)
		}
	}
}

// defaultRegion completes the region: by a neighbourhood of x0 if the problem has none, and by the memory and the params.
func (c *compiler) defaultRegion() {
	eq := c.eq
	if eq.Low != nil && eq.Memory == nil {
		return
	}
	low, high := eq.DefaultRegion(eq.X0, c.Maturity)
	copy(low, eq.Low)
	copy(high, eq.High)
	for k, m := range c.Memory {
		low[c.Dim+k], high[c.Dim+k] = m.span(low[c.Dim+k], high[c.Dim+k])
	}
	for k, r := range c.ranges {
		low[eq.States()+k], high[eq.States()+k] = r.Low, r.High
	}
	eq.Low, eq.High = low, high
}

func (c *compiler) payoffs() {
	eq := c.eq
	if c.Discount != "" {
		eq.Discount = c.source("discount", c.scalar("discount", c.Discount, "t", "x"))
	}
	if c.Terminal == "" {
		c.fail("terminal", "is missing; give the value at maturity, such as max(mean(x) - 100, 0)")
	}
	payoff := c.scalar("terminal", c.Terminal, "t", "x")
	eq.Terminal = c.source("terminal", payoff.With(f.Bindings{"t": f.Const(c.Maturity)}))
	eq.G = eq.Terminal
	switch stopping := c.Exercise.American || c.Exercise.Dates != 0 || c.Exercise.At != nil; {
	case c.Obstacle != "" && !stopping:
		c.fail("obstacle", "has no effect without early exercise; add exercise: american, or remove it")
	case c.Obstacle != "":
		c.obstacle = c.source("obstacle", c.scalar("obstacle", c.Obstacle, "t", "x"))
	case stopping:
		c.obstacle = c.source("terminal, as the obstacle,", payoff)
	}
	if payoff.Opaque() || c.obstacle != nil && c.obstacle.Opaque() {
		c.fail("terminal", "payoffs are exported with the model; write them as formulas")
	}
	if fn, d := c.DriverFunc, c.Dim; fn != nil {
		if c.Driver != "" && c.Driver != goFunction {
			c.fail("driver", "is given both as a formula and as a function; keep one")
		}
		eq.Driver = f.Call(&f.Func{Eval: func(in, out, _ []float64) { out[0] = fn(in[0], in[1:1+d], in[1+d], in[2+d:]) }},
			1, eq.T, c.x, eq.Y, eq.OwnPart(eq.Z))
	} else {
		eq.Driver = c.scalar("driver", cmp.Or(c.Driver, "0"), "t", "x", "y", "z", "du")
	}
	c.source("driver", eq.Driver)
}
