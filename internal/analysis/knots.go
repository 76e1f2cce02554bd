package analysis

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// A curve needs no knot where a chord over 1/slowCells of the maturity follows it: to within
// heightTolerance of its range, and with an area between them of less than areaTolerance of the area
// between the curve and its median. Tighter values buy more knots; the pilot refines what they leave.
const (
	slowCells       = 32
	heightTolerance = 0.1
	areaTolerance   = 1.5e-3

	// negligible is the share of a curve's size below which a change counts as none.
	negligible = 1e-6
)

// knot is a time that a grid must hold.
type knot struct {
	t     float64
	jump  bool
	exact bool // whether it is a jump or a kink, and not just one of those that resolve a bump
}

func byTime(a, b knot) int { return cmp.Compare(a.t, b.t) }

// outline is a trace with the size of each of its curves.
type outline struct {
	samples             []*sample
	height, area, noise []float64
}

func newOutline(samples []*sample) outline {
	o, last := outline{samples: samples}, len(samples)-1
	values, weights := make([]float64, len(samples)), make([]float64, len(samples))
	for j := range samples[0].values {
		for k, s := range samples {
			values[k], weights[k] = s.values[j], (samples[min(k+1, last)].t-samples[max(k-1, 0)].t)/2
		}
		height, area, median := slices.Max(values)-slices.Min(values), 0.0, 0.0
		if height > 0 {
			median = weightedMedian(values, weights)
			for k, v := range values {
				area += weights[k] * math.Abs(v-median)
			}
		}
		o.height, o.area = append(o.height, height), append(o.area, area)
		o.noise = append(o.noise, negligible*math.Abs(median))
	}
	return o
}

// weightedMedian is the least value that has half of the weight at or below it. Package inference links
// this package, and would have to link most of gonum for its quantiles.
func weightedMedian(values, weights []float64) float64 {
	order, total := make([]int, len(values)), 0.0
	for k, weight := range weights {
		order[k] = k
		total += weight
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	below := 0.0
	for _, k := range order {
		below += weights[k]
		if below >= total/2 {
			return values[k]
		}
	}
	return math.NaN()
}

// knots lists the jumps and kinks, and enough other times for chords to follow the curves.
func (o outline) knots() (found []knot) {
	samples, start := o.samples, 0
	cell := samples[len(samples)-1].t / slowCells
	for k := 1; k < len(samples); k++ {
		s, before := samples[k], samples[k-1]
		if before.sharp {
			found = append(found, knot{t: plainer(before.t, s.t), jump: o.differ(before, s), exact: true})
			start = k
		} else if cells := s.t / cell; s.sharp || math.Abs(cells-math.Round(cells)) < 1e-12 {
			if inner := o.split(start, k); inner != nil {
				found = append(append(found, inner...), knot{t: samples[start].t}, knot{t: s.t})
			}
			start = k
		}
	}
	slices.SortStableFunc(found, byTime)
	return found
}

// isMild reports whether the curves have no jump or kink, and no change of a good part of their range
// within one cell.
func (o outline) isMild() bool {
	o.area = slices.Repeat([]float64{math.Inf(1)}, len(o.area))
	return len(o.knots()) == 0
}

// plainer is that of two neighbouring numbers which a user is likelier to have written.
func plainer(a, b float64) float64 {
	if len(strconv.FormatFloat(a, 'e', -1, 64)) < len(strconv.FormatFloat(b, 'e', -1, 64)) {
		return a
	}
	return b
}

func (o outline) differ(a, b *sample) bool {
	for j, v := range a.values {
		if math.Abs(b.values[j]-v) > negligible*min(o.height[j], math.Abs(v))+1e-12*o.height[j] {
			return true
		}
	}
	return false
}

// split returns the knots needed between two samples, by the method of Douglas and Peucker.
func (o outline) split(first, last int) []knot {
	from, to := o.samples[first], o.samples[last]
	worst, excess, length := 0, 1.0, to.t-from.t
	for j, start := range from.values {
		tolerance := max(min(heightTolerance*o.height[j], areaTolerance*o.area[j]/length), o.noise[j])
		for k := first + 1; k < last && o.height[j] > 0; k++ {
			s := o.samples[k]
			chord := start + (to.values[j]-start)*(s.t-from.t)/length
			if miss := math.Abs(s.values[j]-chord) / tolerance; miss > excess {
				worst, excess = k, miss
			}
		}
	}
	if worst == 0 {
		return nil
	}
	return slices.Concat(o.split(first, worst), []knot{{t: o.samples[worst].t}}, o.split(worst, last))
}

// flicker returns a time at which a curve goes away and comes back between knots that are closer
// together than the given gap. A single instant does not count, since it has no area.
func (o outline) flicker(knots []knot, gap float64) (t float64, found bool) {
	index := func(t float64) int {
		k, _ := slices.BinarySearchFunc(o.samples, t, func(s *sample, t float64) int { return cmp.Compare(s.t, t) })
		return k
	}
	for _, group := range groups(knots, gap) {
		from, to := group[0].t, group[len(group)-1].t
		if to-from < 1e-8*gap {
			continue
		}
		within := o.samples[max(index(from)-1, 0):min(index(to)+2, len(o.samples))]
		for j, height := range o.height {
			ends := point(within[0].values[j]).hull(point(within[len(within)-1].values[j]))
			for _, s := range within {
				if ends.hull(point(s.values[j])).width()-ends.width() > max(heightTolerance*height, o.noise[j]) {
					return from, true
				}
			}
		}
	}
	return 0, false
}

// groups cuts rising knots into runs that are each shorter than the gap.
func groups(knots []knot, gap float64) (runs [][]knot) {
	for len(knots) > 0 {
		n := 1
		for n < len(knots) && knots[n].t-knots[0].t < gap {
			n++
		}
		runs, knots = append(runs, knots[:n]), knots[n:]
	}
	return runs
}

// thin leaves rising knots at least the gap apart. A change that is over within the gap becomes a jump.
func thin(knots []knot, gap float64) (kept []knot) {
	for _, k := range knots {
		if len(kept) == 0 || k.t-kept[len(kept)-1].t >= gap {
			kept = append(kept, k)
			continue
		}
		last := &kept[len(kept)-1]
		jump := last.jump || k.jump || k.t-last.t > 1e-8*gap
		if k.exact && !last.exact || k.jump && !last.jump && k.t-last.t > 1e-8*gap {
			*last = k
		} else if k.exact && k.t-last.t <= 1e-8*gap {
			last.t = plainer(k.t, last.t)
		}
		last.jump = jump
	}
	return kept
}
