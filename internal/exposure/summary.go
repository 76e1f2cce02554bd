package exposure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// tally is what one batch adds up over its paths.
type tally struct {
	dates []sums
	loss  float64
	err   error
}

// sums are those of one date.
type sums struct {
	epe, ene, ee           float64
	ended, valued, outside int
}

// add books the paths of a tile, and keeps the positive part on each.
func (s *sums) add(net *quote, positive []float32) {
	s.valued += net.valued
	s.outside += net.outside
	for l := range positive {
		value, factor := net.value[l], math.Exp(net.exponent[l])
		positive[l] = float32(max(value, 0))
		s.epe += factor * max(value, 0)
		s.ene += factor * max(-value, 0)
		s.ee += max(value, 0)
		if !net.lives.Has(l) {
			s.ended++
		}
	}
}

func (s *simulation) summarise(date int, tallies []*tally) Date {
	d := Date{
		T:   dateAt(date, s.Dates, s.leader.Eq.Maturity),
		EPE: s.mean(func(batch int) float64 { return tallies[batch].dates[date].epe }),
		ENE: s.mean(func(batch int) float64 { return tallies[batch].dates[date].ene }),
		EE:  s.mean(func(batch int) float64 { return tallies[batch].dates[date].ee }),
		PFE: s.quantile(s.positive[date]),
	}
	ended := 0
	for _, t := range tallies {
		ended += t.dates[date].ended
		d.Valued += t.dates[date].valued
		d.Outside += t.dates[date].outside
	}
	d.Ended = float64(ended) / float64(s.Paths)
	return d
}

// mean is that over all paths of what each batch has summed.
func (s *simulation) mean(sum func(batch int) float64) Estimate {
	means, total := make([]float64, s.batches), 0.0
	for batch := range means {
		first, end := s.span(batch)
		own := sum(batch)
		means[batch], total = own/float64(end-first), total+own
	}
	mean, se := total/float64(s.Paths), stat.StdErr(stat.StdDev(means, nil), float64(s.batches))
	if se < 1e-12*mean { // the paths are all alike, and only their sums were rounded
		se = 0
	}
	return Estimate{mean, se}
}

// quantile has Woodruff's standard error: that of the share of paths beyond it, carried back through the quantiles.
func (s *simulation) quantile(sample []float32) Estimate {
	const reach = 2 // standard errors to each side, over which the slope is taken
	sorted := slices.Clone(sample)
	slices.Sort(sorted)
	at := func(share float64) float32 {
		return sorted[min(max(int(math.Ceil(share*float64(len(sorted))))-1, 0), len(sorted)-1)]
	}
	level := at(s.Quantile)
	beyond := s.mean(func(batch int) (count float64) {
		first, end := s.span(batch)
		for _, v := range sample[first:end] {
			if v > level {
				count++
			}
		}
		return count
	})
	share := reach * max(beyond.SE, 1/float64(len(sorted)))
	return Estimate{float64(level), float64(at(s.Quantile+share)-at(s.Quantile-share)) / (2 * reach)}
}
