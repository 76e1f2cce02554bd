package ansatz

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
)

// WarmStart returns the weights under which some heads compute, in the scaling of p, what they did at the step
// after. They are one vector, as Networks lays it out.
//
// If the paths have moved far between the two, as running totals and the memory that a date sets do, then every input has
// moved with them, and its scaled value is what stays alike.
func (a *Ansatz) WarmStart(s *sampler.Sampler, heads []Head, p, later *Params, moved bool) []float32 {
	nets := a.Networks(heads...)
	weights, from := kernel.Alloc(nets.Size()), new(*later)
	if moved || a.Totals != nil {
		from.Shift, from.Scale = p.Shift, p.Scale
	} else {
		from = a.matchFeatures(s, p, later)
	}
	for k, h := range heads {
		own := nets.Part(weights, k)
		copy(own, later.Weights[h])
		a.rescale(h, own, from, p)
	}
	return weights
}

// matchFeatures restates the scaling of the step after for this step's features. Those change with time, in high
// dimension by more than their own spread, so each is matched to its older self in mean and deviation.
func (a *Ansatz) matchFeatures(s *sampler.Sampler, p, later *Params) *Params {
	const mostChange = 10 // of a deviation
	if !a.Raw.Uses(surface.Time) && a.Tables == nil || a.Tail != nil {
		return later
	}
	dim := a.eq.Dim
	features := f.Slice(a.Raw, dim, a.Raw.Width-dim)
	sample := s.Survey(features.With(a.Bindings(p)), features.With(a.Bindings(later)))
	matched := *later
	matched.Shift, matched.Scale = slices.Clone(later.Shift), slices.Clone(later.Scale)
	for k := range features.Width {
		mean, sd := stats.Moments(sample[k])
		oldMean, oldSD := stats.Moments(sample[features.Width+k])
		ratio := min(max(stats.Usable(oldSD, oldMean)/stats.Usable(sd, mean), 1.0/mostChange), mostChange)
		matched.Shift[dim+k] = float32(mean + (float64(later.Shift[dim+k])-oldMean)/ratio)
		matched.Scale[dim+k] *= float32(ratio)
	}
	return &matched
}

// rescale changes a head's weights so that it computes under one scaling what it did under another.
func (a *Ansatz) rescale(h Head, weights []float32, from, to *Params) {
	// absorb is for a unit whose weights on the input begin at first. Its bias is last.
	absorb := func(unit []float32, first int) {
		for j, scale := range from.Scale {
			unit[len(unit)-1] += unit[first+j] * scale * (to.Shift[j] - from.Shift[j])
			unit[first+j] *= scale / to.Scale[j]
		}
	}
	net := a.Net(h)
	layers := net.Layers()
	for r := range layers[0].Rows {
		absorb(layers[0].Row(weights, r), 0)
	}
	for r := range net.Out {
		output := layers[len(net.Hidden)].Row(weights, r)
		if net.Skip {
			absorb(output, net.Hidden[len(net.Hidden)-1])
		}
		for j := range output {
			output[j] *= from.unit(h) / to.unit(h)
		}
		if h == Value {
			output[len(output)-1] += (from.Level - to.Level) / to.Spread
		}
	}
}
