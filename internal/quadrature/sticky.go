package quadrature

import (
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// sticky is the rule for a square-root coordinate that reaches 0. Its rare leaps from there would make
// most of the radial rule's noise, so this one has a lattice along their axis, with one point for all the
// steps that end at 0. Across that axis it is the radial rule, in the direction of z.
func sticky(eq *equation.Equation, t, dt float64, guide Guide, z *f.Node) *Rule {
	const (
		points = 5
		lowest = -4.25 // standard deviations; a step that goes further counts as one that ends here
		upper  = 5.2   // the lattice ends here, or further out if it starts above 0
	)
	root, r := eq.MoveOver(t, dt).Sticky, newRule(eq, guide)
	leap, one := root.Axis, f.Const(1)
	flatten := func(v *f.Node) *f.Node { return f.Sub(v, f.Mul(f.Dot(v, leap), leap)) }

	// The increment along the axis is not needed as such, and gives the lattice its offset.
	extra, _ := Noise(eq)
	uniform := f.Scale(0.5, f.Add(one, f.Apply(f.OpErf, f.Scale(1/math.Sqrt(2*dt), f.Dot(leap, eq.DW)))))
	start := f.Max(root.Flat, f.Const(lowest))
	end := f.Sqrt(f.Add(f.Square(f.Max(start, f.Const(0))), f.Const(upper*upper)))
	spacing := r.later("spacing", f.Scale(1.0/points, f.Sub(end, start)), 1)
	start, offset := r.later("start", start, 1), r.later("offset", uniform, 1)

	type point struct{ dw, weight *f.Node }
	sideways := []point{{f.Const(0), one}}
	if eq.States() > 1 {
		z = flatten(z)
		if eq.States() == 2 {
			z = process.Padded(f.Concat(f.Scale(-1, f.Slice(leap, 1, 1)), f.Slice(leap, 0, 1)), eq.Dim)
		}
		n, along, across := axis(eq, z)
		across = flatten(across)
		if eq.States() == 2 {
			across = f.Const(0)
		}
		outer, weight := r.radial(dt, n, along, across, f.Dot(extra, extra))
		half, rest := f.Scale(0.5, weight), f.Sub(one, weight)
		sideways = []point{{outer, half}, {f.Scale(-1, outer), half}, {across, rest}}
		if eq.States() > 2 {
			inner, rest := r.later("inner", across, eq.Dim), f.Scale(0.5, rest)
			sideways = append(sideways[:2], point{inner, rest}, point{f.Scale(-1, inner), rest})
		}
	}
	if leap.Op != f.OpConst { // the points stay where they are when a param moves
		leap = r.later("leap", leap, eq.Dim)
	}
	add := func(at, weight *f.Node) {
		for _, p := range sideways {
			r.add(t, dt, 1, f.Add(p.dw, f.Mul(f.Scale(math.Sqrt(dt), at), leap)), f.Mul(weight, p.weight))
		}
	}
	rest := one
	for k := range points {
		at := f.Add(start, f.Mul(spacing, f.Add(offset, f.Const(float64(k)))))
		weight := f.Mul(spacing, density(at))
		add(at, weight)
		rest = f.Sub(rest, weight)
	}
	add(start, rest)
	return r
}
