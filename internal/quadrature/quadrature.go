// Package quadrature estimates the expectation of a function over one time step from a few
// evaluations, with far less noise than one sample has.
package quadrature

import (
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// Rule is a random rule for the step from t to t+dt. Its estimates are formulas of x, dw and Noise.
//
// Antithetic pairs remove the odd part of the function. Most of what is left is its curvature along
// one direction n, and a radial rule removes that: with ρ ~ χ₃,
//
//	E φ(η) = E[ φ(0) + (½φ(ρ) + ½φ(−ρ) − φ(0)) / ρ² ]    for η ~ N(0, 1),
//
// which is exact for every ρ if φ is cubic (Genz and Monahan's spherical-radial rule in one
// dimension). The estimate is unbiased for any n that depends on x alone.
//
// Where the step is only of weak order 1, twice the result of two half steps less that of the whole
// step cancels the leading error.
type Rule struct {
	eq       *equation.Equation
	branches []branch
	control  *f.Node // has mean 0
	bindings f.Bindings
	lattice  bool // whether the weights sum to 1 only on average
}

type branch struct{ weight, x, dw *f.Node }

// Noise returns the inputs of standard normal numbers that rules need beside dw: two for the radius,
// and one for each coordinate to split an inexact step. Both can be views of one tile, the first on top.
func Noise(eq *equation.Equation) (radial, spare *f.Node) {
	return f.Input("radial", 2), f.Input("spare", eq.Dim)
}

// NoiseRows is the number of rows of that tile that p needs.
func NoiseRows(eq *equation.Equation, p *f.Program) int {
	switch radial, spare := Noise(eq); {
	case p.Reads(spare):
		return radial.Width + spare.Width
	case p.Reads(radial):
		return radial.Width
	}
	return 0
}

// Guide tells a rule about the function whose mean is wanted, in formulas of x. A poor guide adds noise,
// and no bias.
type Guide struct {
	Gradient  *f.Node // about that of the function near x
	Direction *f.Node // the rule's points lie along σᵀ·Direction

	// Kinks is nil, or a vector whose elements are 0 where the function has a kink or a jump, and of like scale.
	Kinks *f.Node
}

// axis returns the unit vector along z, or 0 if that is, and the parts of dw along and across it.
func axis(eq *equation.Equation, z *f.Node) (n, along, across *f.Node) {
	if eq.States() == 1 {
		return process.Padded(f.Const(1), eq.Dim), f.Slice(eq.DW, 0, 1), f.Const(0)
	}
	size := f.Dot(z, z)
	n = f.Where(f.Less(f.Const(1e-30), size), f.Div(z, f.Sqrt(size)), f.Const(0))
	along = f.Dot(n, eq.DW)
	return n, along, f.Sub(eq.DW, f.Mul(along, n))
}

func newRule(eq *equation.Equation, guide Guide) *Rule {
	return &Rule{eq: eq, control: f.Const(0), bindings: f.Bindings{
		"rule.gradient": guide.Gradient,
		"rule.slope":    f.Mul(eq.Stretch(eq.X), guide.Gradient),
	}}
}

// later returns an input that Bind replaces by n, so that a derivative by x passes it by.
func (r *Rule) later(name string, n *f.Node, width int) *f.Node {
	r.bindings["rule."+name] = n
	return f.Input("rule."+name, width)
}

// New returns the radial rule for one step. Where the guide has no direction, it is a plain antithetic pair.
func New(eq *equation.Equation, t, dt float64, guide Guide) *Rule {
	z := f.Broadcast(eq.Exposure(f.Const(t+dt/2), eq.X, guide.Direction), eq.Dim)
	if eq.Roots() != nil && eq.SecondOrder && eq.MoveOver(t, dt).Sticky != nil {
		return sticky(eq, t, dt, guide, z)
	}
	n, along, across := axis(eq, z)
	extra, _ := Noise(eq)
	r := newRule(eq, guide)
	inner := r.later("inner", across, eq.Dim)
	outer, weight := r.radial(dt, n, along, across, f.Dot(extra, extra))
	for _, sign := range []float64{1, -1} {
		r.add(t, dt, sign, outer, f.Scale(0.5, weight))
		if rest := f.Sub(f.Const(1), weight); eq.States() > 1 || !eq.SecondOrder {
			r.add(t, dt, sign, inner, f.Scale(0.5, rest))
		} else if sign > 0 {
			r.add(t, dt, sign, f.Const(0), rest)
		}
	}
	return r
}

// Straighten takes away the noise of the function's tangent in x, whose mean is known. Opposite increments do that only
// for a tangent in the state, and a spot is the exponential of that. The equation must have a Step.
func (r *Rule) Straighten(t, dt float64) {
	eq := r.eq
	growth := f.Div(eq.Drift, eq.Stretch(eq.X)).With(f.Bindings{"x": eq.StandingAt(eq.X, eq.X0)})
	mean := f.Const(0) // of the ends, less the true one
	for _, b := range r.branches {
		mean = f.Add(mean, f.Mul(b.weight, f.Sub(b.x, eq.Moved(eq.X, f.Scale(dt, growth)))))
	}
	discount := r.later("discount", eq.DiscountOver(f.Const(t), eq.X, f.Const(t+dt), eq.X), 1)
	r.control = f.Add(r.control, f.Mul(discount, f.Dot(f.Input("rule.gradient", eq.Dim), mean)))
}

// radial returns the outer point of the radial rule along n, and the weight 1/ρ². Extra is χ² with two
// degrees of freedom.
func (r *Rule) radial(dt float64, n, along, across, extra *f.Node) (outer, weight *f.Node) {
	// ρ² is floored to bound the weights. The bias is 3e-6 of one step's variance.
	const leastRadius = 1e-3
	radius := f.Add(f.Scale(1/dt, f.Square(along)), extra)
	outer = r.later("outer", f.Add(across, f.Mul(f.Sqrt(f.Scale(dt, radius)), n)), r.eq.Dim)
	return outer, r.later("weight", f.Div(f.Const(1), f.Max(radius, f.Const(leastRadius))), 1)
}

// add appends the ends of the step that has the increment sign·dw.
func (r *Rule) add(t, dt, sign float64, dw, weight *f.Node) {
	eq, c := r.eq, f.Const
	dw = f.Scale(sign, dw)
	whole := eq.Advance(c(t), c(dt), eq.X, dw)
	if eq.SecondOrder {
		r.branches = append(r.branches, branch{weight, whole, dw})
		if eq.Step == nil && eq.MoveOver(t, dt).Shock != nil && !r.lattice {
			// Antithetic pairs do not cancel a shock that is not linear in dw, but its mean is known.
			shock := eq.MoveOver(t, dt).Shock.With(f.Bindings{"dw": dw})
			r.control = f.Add(r.control, f.Mul(weight, f.Dot(f.Input("rule.slope", eq.Dim), shock)))
		}
		return
	}
	_, spare := Noise(eq)
	half, bridge := f.Scale(0.5, dw), f.Scale(sign*math.Sqrt(dt)/2, spare)
	halves := func(first float64) *f.Node {
		middle := eq.Advance(c(t), c(dt/2), eq.X, f.Scale(first, f.Add(half, bridge)))
		return eq.Advance(c(t+dt/2), c(dt/2), middle, f.Sub(half, bridge))
	}
	end := halves(1)
	r.branches = append(r.branches, branch{f.Scale(2, weight), end, dw}, branch{f.Scale(-1, weight), whole, dw})

	// The half steps add noise in the product of their increments. That term changes sign with one of them.
	r.control = f.Add(r.control, f.Mul(weight, f.Dot(f.Input("rule.gradient", eq.Dim), f.Sub(end, halves(-1)))))
}

// Mean estimates the expectation of at(X), for X the end of the step. The result, and any derivative
// of it by x, must go through Bind.
func (r *Rule) Mean(at func(x *f.Node) *f.Node) *f.Node {
	if r.lattice {
		sum := f.Scale(-1, r.control)
		for _, b := range r.branches {
			sum = f.Add(sum, f.Mul(b.weight, at(b.x)))
		}
		return sum
	}

	// Differences from one value keep large weights from magnifying the rounding of their sum.
	first := at(r.branches[len(r.branches)-1].x)
	sum := f.Scale(-1, r.control)
	for _, b := range r.branches[:len(r.branches)-1] {
		sum = f.Add(sum, f.Mul(b.weight, f.Sub(at(b.x), first)))
	}
	return f.Add(first, sum)
}

// Bind fills in the rule's random points and weights.
func (r *Rule) Bind(formulas ...*f.Node) []*f.Node { return r.bindings.Apply(formulas...) }
