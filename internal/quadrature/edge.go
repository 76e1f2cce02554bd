package quadrature

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// EdgeControl has mean 0. Added to the Mean of a function that jumps across some faces, it takes most of the jump's
// noise away. It also gives the derivative by x the term that the jump has in it, which no single path shows.
//
// Along an axis that leads across the faces, the increments that end within them are an interval, whose chance is
// known. The control is that chance less the interval's indicator, times the size of the jump. It has mean 0 even if the
// interval or the size is not found well. Number tells the edges of one step apart.
func (r *Rule) EdgeControl(number int, t, dt float64, faces equation.Faces, at func(x *f.Node) *f.Node) *f.Node {
	e := edge{eq: r.eq, t: t, dt: dt, faces: faces}
	n := e.axis()
	size := r.later(fmt.Sprint("jump", number), e.size(n, at), 1)
	n = r.later(fmt.Sprint("edge", number), n, r.eq.Dim)
	sum := f.Const(0)
	for _, b := range r.branches {
		dw := f.Broadcast(b.dw, r.eq.Dim)
		along := f.Dot(n, dw)
		low, high := e.interval(f.Sub(dw, f.Mul(along, n)), n)
		along = f.Scale(1/math.Sqrt(dt), along)
		chance := f.Max(f.Sub(cumulative(high), cumulative(low)), f.Const(0))
		sum = f.Add(sum, f.Mul(b.weight, f.Sub(chance, f.Mul(f.Less(low, along), f.Less(along, high)))))
	}
	return f.Mul(size, sum)
}

// edge is some faces as a step sees them. Places along an axis are in deviations of the step.
type edge struct {
	eq    *equation.Equation
	t, dt float64
	faces equation.Faces
}

// beyond is a place that no increment reaches.
const beyond = 20

func cumulative(z *f.Node) *f.Node {
	return f.Scale(0.5, f.Apply(f.OpErf, f.Scale(1/math.Sqrt2, z))) // less a half, which differences do not need
}

func (e edge) end(across, n, place *f.Node) *f.Node {
	dw := f.Add(across, f.Mul(f.Scale(math.Sqrt(e.dt), place), n))
	return e.eq.Advance(f.Const(e.t), f.Const(e.dt), e.eq.X, dw)
}

func (e edge) gaps(across, n, place *f.Node) *f.Node {
	return e.faces.Gaps.With(f.Bindings{"x": e.end(across, n, place)})
}

// axis is the unit increment that leads inwards from the nearest faces.
func (e edge) axis() *f.Node {
	const softness = 0.8 // the deviations by which a face must be further to count e times less
	eq := e.eq
	scaled := f.Scale(-1/(softness*math.Sqrt(e.dt)), e.faces.Distances())
	weights := f.Div(f.Exp(f.Max(f.Sub(scaled, f.Apply(f.OpLargest, scaled)), f.Const(-beyond))), f.Sqrt(e.faces.Variances))
	held := f.Input("weights of the faces", weights.Width)
	gradient := f.Dot(held, e.faces.Gaps).Gradient(eq.X).With(f.Bindings{held.Name: weights})
	n, _, _ := axis(eq, f.Broadcast(eq.Exposure(f.Const(e.t+e.dt/2), eq.X, f.Broadcast(gradient, eq.Dim)), eq.Dim))
	return n
}

// interval is the part of a line of increments that ends within all faces. Each gap is taken to be a parabola.
func (e edge) interval(across, n *f.Node) (low, high *f.Node) {
	const reach = 2
	before, middle, after := e.gaps(across, n, f.Const(-reach)), e.gaps(across, n, f.Const(0)), e.gaps(across, n, f.Const(reach))
	slope := f.Scale(0.5/reach, f.Sub(after, before))
	bend := f.Scale(0.5/(reach*reach), f.Sub(f.Add(after, before), f.Scale(2, middle)))
	rises := f.LessEq(f.Const(0), slope)

	// The root is −2·middle/(slope ± √(slope² − 4·bend·middle)), here in units of the slope, which is kept from 0.
	steep := f.Max(f.Apply(f.OpAbs, slope), f.Add(f.Scale(1.0/beyond, f.Apply(f.OpAbs, middle)), f.Const(1e-18)))
	straight := f.Div(middle, steep)
	curved := f.Sub(f.Const(1), f.Scale(4, f.Mul(f.Div(bend, steep), straight)))
	inwards := f.Div(f.Scale(-2, straight), f.Add(f.Const(1), f.Sqrt(f.Max(curved, f.Const(0.01)))))
	low = f.Apply(f.OpLargest, f.Where(rises, inwards, f.Const(-beyond)))
	high = f.Scale(-1, f.Apply(f.OpLargest, f.Where(rises, f.Const(-beyond), inwards)))
	return low, high
}

// size is a function just within the faces less that just beyond, where the axis itself meets them.
func (e edge) size(n *f.Node, at func(x *f.Node) *f.Node) *f.Node {
	const (
		furthest = 8
		secant   = 0.05
		aside    = 0.01
	)
	zero := f.Const(0)
	within := func(place *f.Node) *f.Node { return f.Max(f.Min(place, f.Const(furthest)), f.Const(-furthest)) }
	low, high := e.interval(zero, n)
	first := f.Less(f.Apply(f.OpAbs, low), f.Apply(f.OpAbs, high))
	place, inwards := within(f.Where(first, low, high)), f.Where(first, f.Const(1), f.Const(-1))
	for range 2 {
		here := equation.Least(e.gaps(zero, n, place))
		rise := f.Sub(equation.Least(e.gaps(zero, n, f.Add(place, f.Const(secant)))), here)
		place = within(f.Sub(place, f.Where(rise, f.Scale(secant, f.Div(here, rise)), zero)))
	}
	side := func(sign float64) *f.Node { return at(e.end(zero, n, f.Add(place, f.Scale(sign*aside, inwards)))) }
	size := f.Sub(side(1), side(-1))
	return f.Where(f.Less(f.Apply(f.OpAbs, size), f.Const(1e30)), size, zero)
}
