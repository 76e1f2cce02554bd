package draw

import (
	"fmt"
	"maps"
	"slices"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// This file has what a sheet needs for params that vary, and the answers at other values of them.

// values has the params of a problem by name, each with one number or one for each coordinate.
type values map[string][]float64

func (v values) one(name string) float64 { return v[name][0] }

// A span is the range of a param that varies. All elements of a list share it.
type span struct {
	name      string
	low, high float64
}

// input writes a param, and lets it vary over a range that holds its value. The first always varies, and each other in
// three draws of four.
func (s *sheet) input(name string, low, high float64, value ...float64) {
	if s.given == nil {
		s.given = values{}
	}
	s.given[name] = value
	if len(value) == 1 {
		s.params = append(s.params, name+": "+decimal(value[0]))
	} else {
		s.params = append(s.params, name+": "+brackets(decimals(value)))
	}
	if s.spans == nil || s.chance(0.75) {
		s.spans = append(s.spans, span{name, min(low, slices.Min(value)), max(high, slices.Max(value))})
	}
}

// positive is input for a range from 10% to 60% below the value, and from 10% to 100% above it.
func (s *sheet) positive(name string, value ...float64) {
	s.input(name, round(slices.Min(value)*s.uniform(0.4, 0.9), 2), round(slices.Max(value)*s.uniform(1.1, 2), 2), value...)
}

// around is input for a range that reaches from a quarter of a distance to all of it on each side, within limits.
func (s *sheet) around(name string, value, distance, least, most float64) {
	reach := func() float64 { return round(distance*s.uniform(0.25, 1), 2) }
	s.input(name, max(tidy(value-reach()), least), min(tidy(value+reach()), most), value)
}

// priced takes the answer as a function of the params, and returns it at their own values.
func (s *sheet) priced(pricer func(values) exact.Answer) exact.Answer {
	s.pricer = pricer
	return pricer(s.given)
}

func (s *sheet) varyLines() (lines []string) {
	for _, r := range s.spans {
		lines = append(lines, fmt.Sprintf("%s: {low: %s, high: %s}", r.name, decimal(r.low), decimal(r.high)))
	}
	return lines
}

// Market is the truth at (0, x0) for some values of the params that vary. Its lists have a number for each of their
// elements, in the order of vary.
type Market struct {
	Params []float64
	Truth  exact.Answer
	Slopes []float64 // of u, by central differences
}

// Markets draws some over the ranges of draw k of a seed. It returns nil if nothing varies.
func Markets(seed uint64, k, count int) []Market {
	const step = 1e-3 // of a range
	return markets(seed, k, count, step)
}

func markets(seed uint64, k, count int, step float64) (all []Market) {
	_, s := fill(seed, k)
	for len(all) < count && s.spans != nil {
		var m Market
		v := maps.Clone(s.given)
		for _, r := range s.spans {
			v[r.name] = several(len(v[r.name]), func() float64 { return s.uniform(0.01, 0.99)*(r.high-r.low) + r.low })
			m.Params = append(m.Params, v[r.name]...)
		}
		m.Truth = s.pricer(v).Times(s.units)
		for _, r := range s.spans {
			h := step * (r.high - r.low)
			for j, middle := range v[r.name] {
				at := func(value float64) float64 {
					v[r.name][j] = value
					return s.units * s.pricer(v).Value
				}
				m.Slopes = append(m.Slopes, (at(middle+h)-at(middle-h))/(2*h))
				v[r.name][j] = middle
			}
		}
		all = append(all, m)
	}
	return all
}
