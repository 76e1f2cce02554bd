package ansatz

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// ScaleInputs sets Shift and Scale, so that each input has mean 0 and deviation 1 on the sampler's paths. Later
// is the step after, or nil. It reports whether the inputs are finite.
func (a *Ansatz) ScaleInputs(s *sampler.Sampler, p, later *Params) bool {
	rows := s.Survey(a.Raw.With(a.Bindings(p)))
	if !stats.Finite(rows) {
		return false
	}
	for j, row := range rows {
		mean, sd := stats.Moments(row)
		if j < a.eq.Dim {
			sd /= a.Damping
		}
		if a.LeastSpread != nil {
			sd = max(sd, a.LeastSpread[j])
		}
		if later != nil {
			sd = max(sd, tuning.MostNarrowing/float64(later.Scale[j]))
		}
		p.Shift, p.Scale = append(p.Shift, float32(mean)), append(p.Scale, float32(1/stats.Usable(sd, mean)))
	}
	return true
}

// ScaleOutputs sets the units of the networks' outputs, from the mean and the deviation of the value and the
// root mean square of z.
func (a *Ansatz) ScaleOutputs(p *Params, mean, sd, z float64) {
	p.Level, p.Spread = float32(mean), float32(sd)
	if a.Tail != nil {
		p.Level, p.Spread = tuning.TailLevel, tuning.TailSpread
	}
	p.Slope, p.ZSpread = float32(z/math.Sqrt(float64(a.eq.Dim))), float32(z)
}

// ScaledGradient turns a gradient by x into one by the state, in units of its spread.
func (a *Ansatz) ScaledGradient(p *Params, gradient *f.Node) *f.Node {
	spreads := f.Div(f.Const(a.Damping), f.Const32(p.Scale[:a.eq.Dim]))
	return f.Mul(f.Mul(spreads, a.Stretch), gradient)
}

// Probes are the quantities whose range on the training paths tells where a step was trained: each
// coordinate, and because a box in high dimension is mostly corners, their mean and mean square.
func (a *Ansatz) Probes() *f.Node {
	state := f.Scale(1/a.Damping, f.Slice(a.Input(), 0, a.eq.Dim))
	if a.eq.Dim == 1 {
		return state
	}
	return f.Concat(state, f.Mean(state), f.Mean(f.Square(state)))
}

// SetSeen records the range of the Probes, from their values on some paths.
func (a *Ansatz) SetSeen(p *Params, probes [][]float32) {
	dim := a.eq.Dim
	margin := float32(tuning.TrainedMargin * math.Log10(max(float64(dim)/4, 1)))
	for j, row := range probes {
		low, high := stats.Extremes(row)
		switch {
		case low == high: // given paths that all start at x0, which rounding must not leave out
			low, high = low-1e-3, high+1e-3
		case j < dim:
			low, high = low-margin, high+margin
		case j > dim: // the mean square, which may well be smaller
			low = 0
		}
		p.SeenLow, p.SeenHigh = append(p.SeenLow, low), append(p.SeenHigh, high)
	}
}
