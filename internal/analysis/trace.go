package analysis

import (
	"cmp"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

const (
	// firstCells is the number of equal cells that a formula's trace starts from. A Go function cannot
	// be enclosed, so scanCells decides how brief a change in one can be and still be seen.
	firstCells, scanCells = 64, 8192

	// A trace ends at mostSamples times or mostNumbers values, which bound its time and memory.
	mostSamples, mostNumbers = 1 << 18, 1 << 23

	// mostDoubts is the number of cells in one round of bisection beyond which enclosures are taken to
	// be too loose to help, as they are for max(t, 2*t - t). The values alone then guide the search.
	mostDoubts = 1 << 14

	// stride is how far the argument of exp, sin or tanh may move in one cell, and by what share a
	// divisor or the argument of a root may.
	stride = 0.25

	// saturated is the size of argument beyond which exp, tanh, sigmoid and erf are flat in float64.
	saturated = 40
)

// sample is the value of a vector of curves at one time.
type sample struct {
	t      float64
	values []float64

	// sharp says that bisection could not tell this time from the next: a jump or a kink lies here.
	sharp bool
}

// tracer samples a formula of t alone so densely that nothing happens between the samples.
type tracer struct {
	*enclosure
	inputs box
	live   []bool
}

// trace returns rising samples from 0 to the maturity, or false if that takes too many.
func trace(curves *f.Node, maturity float64) ([]*sample, bool) {
	r := tracer{enclosure: newEnclosure(curves), inputs: box{"t": {no}}}
	r.live = make([]bool, len(r.nodes))
	most, count, enclosed := min(mostSamples, mostNumbers/curves.Width), firstCells, !curves.Opaque()
	for !enclosed && count < min(scanCells, most/8) {
		count *= 2
	}
	type cell struct{ from, to *sample }
	var open []cell
	samples := []*sample{r.at(0)}
	for k := range count {
		samples = append(samples, r.at(maturity*float64(k+1)/float64(count)))
		open = append(open, cell{samples[k], samples[k+1]})
	}
	for len(open) > 0 {
		var halves []cell
		enclosed = enclosed && len(open) <= mostDoubts
		for _, c := range open {
			if enclosed && r.isCalm(c.from.t, c.to.t) {
				continue
			}
			t := (c.from.t + c.to.t) / 2
			if t == c.from.t || t == c.to.t || c.to.t-c.from.t < 1e-19*maturity {
				c.from.sharp = true
				continue
			}
			middle := r.at(t)
			samples = append(samples, middle)
			if len(samples) > max(most, 4*count) {
				return nil, false
			}
			if enclosed || isBent(c.from, middle, c.to) {
				halves = append(halves, cell{c.from, middle}, cell{middle, c.to})
			}
		}
		open = halves
	}
	slices.SortFunc(samples, func(a, b *sample) int { return cmp.Compare(a.t, b.t) })
	fillGaps(samples)
	return samples, true
}

func (r *tracer) at(t float64) *sample {
	r.inputs["t"][0] = point(t)
	values := r.over(r.inputs)
	s := &sample{t: t, values: make([]float64, len(values))}
	for j, v := range values {
		s.values[j] = v.low
	}
	return s
}

// isBent reports whether the middle of three samples is far from the chord, as it is beside a jump.
func isBent(from, middle, to *sample) bool {
	const rounding = 1e-6 // a Go function may compute in float32
	for j, v := range middle.values {
		a, b := from.values[j], to.values[j]
		if math.Abs(v-(a+b)/2) > stride*math.Abs(b-a)+rounding*math.Abs(v) {
			return true
		}
	}
	return false
}

// fillGaps replaces each value that is not finite, such as 0/0 at one instant, by a neighbour's.
func fillGaps(samples []*sample) {
	fill := func(s, neighbour *sample) {
		for j, v := range s.values {
			if v-v != 0 {
				s.values[j] = neighbour.values[j]
			}
		}
	}
	for k := 1; k < len(samples); k++ {
		fill(samples[k], samples[k-1])
	}
	for k := len(samples) - 2; k >= 0; k-- {
		fill(samples[k], samples[k+1])
	}
}

// isCalm reports whether every operation that bears on the result is smooth and slow between two times.
func (r *tracer) isCalm(from, to float64) bool {
	r.inputs["t"][0] = interval{from, to}
	r.over(r.inputs)
	clear(r.live)
	r.live[len(r.live)-1] = true
	for k, n := range slices.Backward(r.nodes) {
		if !r.live[k] || !slices.ContainsFunc(r.values[k], func(v interval) bool { return v.width() != 0 }) {
			continue
		}
		if n.Op == f.OpLargest && r.isContested(k) {
			return false
		}
		for j := 0; n.Op.Elementwise() && j < n.Width; j++ {
			if r.values[k][j].width() > 0 && isAbrupt(n.Op, r.arg(k, 0, j), r.arg(k, 1, j), r.values[k][j]) {
				return false
			}
		}
		for which, a := range r.args[k] {
			r.live[a] = r.live[a] || r.reads(k, which)
		}
	}
	return true
}

// isContested reports whether the lead may change hands in node k, the largest element of a vector.
func (r *tracer) isContested(k int) bool {
	top, elements := r.values[k][0], r.values[r.args[k][0]]
	return slices.ContainsFunc(elements, func(v interval) bool { return v != top && v.high >= top.low })
}

// reads reports whether node k depends on an argument, which a branch that is not taken does not.
func (r *tracer) reads(k, which int) bool {
	op := r.nodes[k].Op
	for j := range r.nodes[k].Width {
		own, other := r.arg(k, which, j), r.arg(k, max(1-which, 0), j)
		switch {
		case op == f.OpWhere && which == 1 && other == no:
		case op == f.OpWhere && which == 2 && !other.holds(0):
		case op == f.OpMax && own.high < other.low:
		case op == f.OpMin && own.low > other.high:
		default:
			return true
		}
	}
	return false
}

// isAbrupt reports whether an operation may switch, or go through much of its shape, on these arguments.
func isAbrupt(op f.Op, a, b, result interval) bool {
	nearsZero := func(v interval) bool { return v.width() > stride*v.abs().low }
	switch op {
	case f.OpLess, f.OpLessEq, f.OpEqual:
		return true
	case f.OpMax, f.OpMin:
		return a.low <= b.high && b.low <= a.high
	case f.OpAbs, f.OpWhere:
		return a.holds(0) && a != no
	case f.OpDiv:
		return nearsZero(b)
	case f.OpSqrt, f.OpLog:
		return nearsZero(a)
	case f.OpPow:
		return result.high > math.Exp(-saturated) && nearsZero(result)
	case f.OpExp:
		return a.width() > stride && a.high > -saturated
	case f.OpTanh, f.OpSigmoid, f.OpErf:
		return a.width() > stride && a.abs().low < saturated
	case f.OpSin, f.OpCos:
		return a.width() > stride
	}
	return false
}
