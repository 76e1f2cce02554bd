package process

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// probe tests identities of formulas at a few random points. That is a proof in all but name for a
// formula that is algebraic wherever the paths can go, and no other formula passes.
type probe struct {
	dynamics *Dynamics
	x        *f.Node
	times    []float64
	sizes    []float64      // the usual size of each coordinate
	settings [][]float64    // sizes with each of a few values of the params, of which sizes itself has the first
	pairs    [][2][]float64 // points, two on each of several scales, for each setting in turn
	dw       []float64      // an increment in no special direction
	all      []bool         // marks every coordinate
}

// rounding is the relative error within which two numbers in float64 count as equal.
const rounding = 1e-11

// probeTimes has two times in each stretch between breaks, if the coefficients depend on t.
func probeTimes(d *Dynamics, t *f.Node, breaks []float64, maturity float64) (times []float64) {
	if !d.Drift.Uses(t) && !d.Noise.Uses(t) {
		return []float64{0}
	}
	knots := slices.Concat([]float64{0}, breaks, []float64{maturity})
	for k, end := range knots[1:] {
		for _, share := range []float64{0.2763, 0.8191} {
			times = append(times, knots[k]+share*(end-knots[k]))
		}
	}
	return times
}

// usualSizes is the size of x0, or where that is 0, how far the coordinate first moves.
func usualSizes(d *Dynamics, x0 []float64, t, maturity float64) []float64 {
	at := f.Values{"t": {t}, "x": x0, "dw": slices.Repeat([]float64{1}, len(x0))}
	drift, noise, sizes := d.Drift.Eval(at), d.Noise.Eval(at), make([]float64, len(x0))
	for j, x := range x0 {
		sizes[j] = cmp.Or(math.Abs(x), math.Abs(drift[j])*maturity+math.Abs(noise[j])*math.Sqrt(maturity), 1)
	}
	return sizes
}

var probeScales = []float64{1, 1, 0.03, 30, 1e-4, 1e4}

// newProbe draws points from very near 0 to very far from it, and above 0 where the paths stay there. The two
// points of a pair have the same params.
func newProbe(d *Dynamics, x *f.Node, times, sizes []float64) *probe {
	random := rand.New(rand.NewPCG(1, 1))
	settings := d.settings(sizes, times)
	p := &probe{dynamics: d, x: x, times: times, sizes: settings[0], settings: settings, all: slices.Repeat([]bool{true}, len(sizes))}
	for _, setting := range settings {
		for _, scale := range probeScales {
			pair := [2][]float64{slices.Clone(setting), slices.Clone(setting)}
			for j, size := range sizes[:d.States()] {
				a, b := scale*size*(0.4+0.5*random.Float64()), scale*size*(1.1+random.Float64())
				if !d.Logged(j) && !d.Floored(j) {
					a = -a
				}
				if random.IntN(2) == 0 {
					a, b = b, a
				}
				pair[0][j], pair[1][j] = a, b
			}
			p.pairs = append(p.pairs, pair)
		}
	}
	for range sizes {
		p.dw = append(p.dw, 0.5+random.Float64())
	}
	return p
}

func (p *probe) eval(n *f.Node, t float64, x []float64) []float64 {
	return n.Eval(f.Values{"t": {t}, "x": x, "dw": p.dw})
}

// vanishes reports whether a sum of terms is 0 but for rounding.
func vanishes(terms ...float64) bool {
	sum, size := 0.0, 0.0
	for _, term := range terms {
		sum, size = sum+term, size+math.Abs(term)
	}
	return math.Abs(sum) <= rounding*size && size <= math.MaxFloat64
}

// mixed is a with the marked coordinates of b.
func mixed(a, b []float64, marked []bool) []float64 {
	out := slices.Clone(a)
	for j, is := range marked {
		if is {
			out[j] = b[j]
		}
	}
	return out
}

// always reports whether a test holds at every time, on every pair of points.
func (p *probe) always(test func(t float64, a, b []float64) bool) bool {
	for _, t := range p.times {
		for _, pair := range p.pairs {
			if !test(t, pair[0], pair[1]) {
				return false
			}
		}
	}
	return true
}

// ignores reports whether n does not depend on the marked coordinates.
func (p *probe) ignores(n *f.Node, marked []bool) bool {
	return !n.Uses(p.x) || p.algebraic(n) && p.always(func(t float64, a, b []float64) bool {
		return slices.EqualFunc(p.eval(n, t, a), p.eval(n, t, mixed(a, b, marked)),
			func(u, v float64) bool { return vanishes(u, -v) })
	})
}

// affine reports whether n is affine in the marked coordinates: those of the state, or else those of x.
func (p *probe) affine(n *f.Node, marked []bool, inState bool) bool {
	return !n.Uses(p.x) || p.algebraic(n) && p.straight(n, marked, inState)
}

func (p *probe) straight(n *f.Node, marked []bool, inState bool) bool {
	const share = 0.37 // not a half, at which an odd function may pass
	return p.always(func(t float64, a, b []float64) bool {
		b = mixed(a, b, marked)
		between := make([]float64, len(a))
		for j := range a {
			between[j] = a[j] + share*(b[j]-a[j])
			if inState && p.dynamics.Logged(j) {
				between[j] = a[j] * math.Pow(b[j]/a[j], share)
			}
		}
		first, last := p.eval(n, t, a), p.eval(n, t, b)
		for k, v := range p.eval(n, t, between) {
			if !vanishes((1-share)*first[k], share*last[k], -v) {
				return false
			}
		}
		return true
	})
}

// algebraic reports whether n can hide nothing between the points: it has no function of x that dies
// away, as a narrow bump does, and each of its choices goes the same way everywhere.
func (p *probe) algebraic(n *f.Node) bool {
	return !slices.ContainsFunc(p.settings, func(x []float64) bool { return !p.algebraicInStates(p.dynamics.withParams(n, x)) })
}

func (p *probe) algebraicInStates(n *f.Node) bool {
	moves := f.Dependents([]*f.Node{n}, p.x)
	for _, m := range f.Sorted(n) {
		if !moves[m] {
			continue
		}
		switch m.Op {
		case f.OpCall, f.OpExp, f.OpSin, f.OpCos, f.OpTanh, f.OpSigmoid, f.OpErf, f.OpLargest:
			return false
		case f.OpAbs:
			if !p.keepsItsSign(m.Args[0]) {
				return false
			}
		case f.OpMax, f.OpMin, f.OpLess, f.OpLessEq, f.OpEqual:
			if !p.keepsItsSign(f.Sub(m.Args[0], m.Args[1])) {
				return false
			}
		}
	}
	return true
}

func (p *probe) keepsItsSign(n *f.Node) bool {
	sign := f.Sign(n)
	return p.straight(n, p.all, false) && p.always(func(t float64, a, b []float64) bool {
		first := p.eval(sign, t, p.sizes)
		return slices.Equal(first, p.eval(sign, t, a)) && slices.Equal(first, p.eval(sign, t, b))
	})
}

// slopes is the change of each element of n over that of the same coordinate of the state.
func (p *probe) slopes(n *f.Node, t float64, a, b []float64) []float64 {
	from, to := p.eval(n, t, a), p.eval(n, t, b)
	for j := range to {
		change := b[j] - a[j]
		if p.dynamics.Logged(j) {
			change = math.Log(b[j] / a[j])
		}
		if vanishes(to[j], -from[j]) {
			to[j] = 0
			continue
		}
		to[j] = (to[j] - from[j]) / change
	}
	return to
}

// ownLines marks the elements of n that are affine in the same coordinate of the state, and depend on
// no other. It does not ask whether they are algebraic.
func (p *probe) ownLines(n *f.Node) []bool {
	own := slices.Clone(p.all)
	state := func(x []float64) []float64 { return p.dynamics.State(f.Const(x...)).Data }
	for _, t := range p.times {
		for pairs := range slices.Chunk(p.pairs, len(probeScales)) {
			base := pairs[0][0]
			slopes, level, origin := p.slopes(n, t, base, pairs[0][1]), p.eval(n, t, base), state(base)
			for _, pair := range pairs[1:] {
				for _, x := range pair {
					y := state(x)
					for j, v := range p.eval(n, t, x) {
						own[j] = own[j] && vanishes(level[j], slopes[j]*y[j], -slopes[j]*origin[j], -v)
					}
				}
			}
		}
	}
	return own
}
