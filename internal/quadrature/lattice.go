package quadrature

import (
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// The rules here are for functions that the radial rule's few points would meet only by luck. Each is the
// trapezoid rule along one axis of the Brownian increment, with a random offset that makes it unbiased.

// reach is how far the points go, in standard deviations of the step. Beyond it lie 1e-9 of the paths.
const reach = 6

// Lattice returns a rule for a function that changes by many powers of ten within one step. Its points are
// evenly spaced along the guide's direction, or towards the nearest kink where there is none.
func Lattice(eq *equation.Equation, t, dt float64, guide Guide) *Rule {
	// By the end of the step, the time that is left has smoothed a spike in g to this width, in deviations
	// of the step. Points that are 1.4 widths apart leave 1e-4 of noise.
	left := max(eq.Maturity-t-dt, dt/2)
	width := math.Sqrt(left / (left + dt))
	points := 2 * int(math.Round(reach/(1.4*width)))
	spacing := 2 * reach / float64(points)
	z := f.Broadcast(eq.Exposure(f.Const(t+dt/2), eq.X, guide.Direction), eq.Dim)
	if guide.Kinks != nil {
		_, towards := nearestKink(eq, t, dt, guide.Kinks)
		z = f.Where(f.Dot(z, z), z, towards)
	}
	n, _, across := axis(eq, z)
	r := newRule(eq, guide)
	n, across, offset := r.later("axis", n, eq.Dim), r.later("across", across, eq.Dim), r.offset()
	for k := range points {
		at := f.Scale(spacing, f.Add(offset, f.Const(float64(k-points/2))))
		sign := float64(1 - k%2*2) // neighbours lie on opposite sides of the axis
		r.add(t, dt, sign, f.Add(across, f.Mul(f.Scale(sign*math.Sqrt(dt), at), n)), f.Scale(spacing, density(at)))
	}
	return r
}

// Focused returns a rule for a payoff that jumps, or has kinks close together. Its points lie on the way
// to the nearest kink, and crowd about it so that they resolve a spike of almost any width.
func Focused(eq *equation.Equation, t, dt float64, guide Guide) *Rule {
	const (
		points   = 64
		finest   = 0.003 // standard deviations: within this distance of the kink the points are evenly spaced
		furthest = 4     // that the crowd may be from the middle, which needs its points too
	)
	if guide.Kinks == nil {
		return Lattice(eq, t, dt, guide)
	}
	distance, towards := nearestKink(eq, t, dt, guide.Kinks)
	n, _, across := axis(eq, towards)
	along := func(at *f.Node) *f.Node { return f.Add(across, f.Mul(f.Scale(math.Sqrt(dt), at), n)) }
	slope, centre := f.Scale(math.Sqrt(dt), f.Dot(towards, n)), f.Const(0)
	for range 3 { // Newton's method, with the first slope
		centre = f.Sub(centre, f.Div(distance.With(f.Bindings{"dw": along(centre)}), slope))
		centre = f.Where(f.Equal(centre, centre), f.Max(f.Min(centre, f.Const(furthest)), f.Const(-furthest)), f.Const(0))
	}
	r := newRule(eq, guide)
	n, across, centre = r.later("axis", n, eq.Dim), r.later("across", across, eq.Dim), r.later("centre", centre, 1)
	offset, spacing := r.offset(), 2*math.Asinh((reach+furthest)/finest)/points
	for k := range points {
		grown := f.Exp(f.Scale(spacing, f.Add(offset, f.Const(float64(k-points/2)))))
		shrunk := f.Div(f.Const(1), grown)
		at := f.Add(centre, f.Scale(finest/2, f.Sub(grown, shrunk))) // a hyperbolic sine
		width := f.Scale(spacing*finest/2, f.Add(grown, shrunk))

		// A point out of reach counts for nothing, and must not go where the payoff may not be finite.
		within := f.Less(f.Apply(f.OpAbs, at), f.Const(reach))
		r.add(t, dt, 1, along(f.Mul(within, at)), f.Mul(f.Mul(within, width), density(at)))
	}
	return r
}

// offset is uniform between 0 and 1, since the squares of two normal numbers add up to an exponential one.
// A rule that has it has weights whose sum is 1 only on average.
func (r *Rule) offset() *f.Node {
	radial, _ := Noise(r.eq)
	r.lattice = true
	return r.later("offset", f.Exp(f.Scale(-0.5, f.Dot(radial, radial))), 1)
}

func density(at *f.Node) *f.Node {
	return f.Scale(1/math.Sqrt(2*math.Pi), f.Exp(f.Scale(-0.5, f.Square(at))))
}

// nearestKink picks the kink that a step without noise ends nearest to. It returns the distance from it
// at the end of the step, of x and dw, and the gradient of that by dw at 0.
func nearestKink(eq *equation.Equation, t, dt float64, kinks *f.Node) (distance, gradient *f.Node) {
	ends, still := kinks.With(f.Bindings{"x": eq.Advance(f.Const(t), f.Const(dt), eq.X, eq.DW)}), f.Bindings{"dw": f.Const(0)}
	nearness := f.Scale(-1, f.Apply(f.OpAbs, ends.With(still)))
	distance = f.Sum(f.Where(f.Equal(nearness, f.Apply(f.OpLargest, nearness)), ends, f.Const(0)))
	return distance, f.Broadcast(distance.Gradient(eq.DW).With(still), eq.Dim)
}
