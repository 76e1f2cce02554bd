package train

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
)

// surveyTiles is the size of the samples that scales are estimated from.
const surveyTiles = 64

// size has root mean squares of Û_{i+1} and its derivatives on a step's paths, none of them 0.
type size struct {
	value    float64
	spread   float64 // of the value about its mean
	gradient float64 // by the scaled state
	exposure float64 // σᵀ∇
}

// survey sets the step's scaling and notes where its paths lie. It reports whether they are finite.
func (s *step) survey() bool {
	a, eq := s.ansatz, s.eq
	s.row = a.fixedRow(s.index, s.times[s.index])
	rows := s.evaluate(paths.Survey, surveyTiles, a.Raw.With(s.row.Bindings()))
	if !finite(rows) {
		return false
	}
	for j, row := range rows {
		mean, sd := moments(row)
		if j < eq.Dim {
			sd /= a.Damping
		}
		if a.LeastSpread != nil {
			sd = max(sd, a.LeastSpread[j])
		}
		if s.later != nil {
			sd = max(sd, 0.5/float64(s.later["scale"][j])) // the paths may close in on one point
		}
		s.row["shift"], s.row["scale"] = append(s.row["shift"], float32(mean)), append(s.row["scale"], float32(1/usable(sd, mean)))
	}

	// The odd part of the step measures z even where Û_{i+1} jumps. The discount and the driver are in
	// it for the sake of a problem whose terminal value is constant.
	gradient := s.nextGradient
	_, to := s.inside()
	driven := f.Add(s.next, f.Scale(s.dt, eq.DriverAt(to, eq.X, s.next, gradient)))
	end := func(sign float64) *f.Node {
		return s.discounted(driven, eq.Advance(s.t, f.Const(s.dt), eq.X, f.Scale(sign, eq.DW)))
	}
	up, scaled := end(1), s.scaled(gradient)
	rows = s.evaluate(paths.Survey, surveyTiles,
		up, f.Scale(0.5/math.Sqrt(s.dt), f.Sub(up, end(-1))), f.Sqrt(f.Dot(scaled, scaled)), a.probes().With(s.row.Bindings()))
	if !finite(rows) {
		return false
	}
	mean, sd := moments(rows[0])
	sd = usable(sd, mean)
	s.size = size{
		value:    math.Hypot(mean, sd),
		spread:   float64(float32(sd)),
		gradient: max(rootMeanSquare(rows[2]), 0.7*sd),
		exposure: max(rootMeanSquare(rows[1]), 0.1*sd/math.Sqrt(eq.Maturity)),
	}
	s.row[level.Name], s.row[spread.Name] = []float32{float32(mean)}, []float32{float32(sd)}
	if a.Tail != nil {
		s.row[level.Name], s.row[spread.Name] = []float32{tailLevel}, []float32{tailSpread}
	}
	if s.scheme.hedgeNet {
		s.row[slope.Name] = []float32{float32(s.size.exposure / math.Sqrt(float64(eq.Dim)))}
	}

	// With many coordinates, some path always has one beyond the sample's range.
	margin := float32(0.4 * math.Log10(max(float64(eq.Dim)/4, 1)))
	for j, row := range rows[3:] {
		low, high := extremes(row)
		switch {
		case low == high: // given paths that all start at x0, which rounding must not leave out
			low, high = low-1e-3, high+1e-3
		case j < eq.Dim:
			low, high = low-margin, high+margin
		case j > eq.Dim:
			low = 0
		}
		s.row["seen.low"], s.row["seen.high"] = append(s.row["seen.low"], low), append(s.row["seen.high"], high)
	}
	return true
}

// scaled turns a gradient by x into one by the state, in units of its spread.
func (s *step) scaled(gradient *f.Node) *f.Node {
	return f.Mul(f.Mul(f.Div(f.Const(s.ansatz.Damping), f.Const32(s.row["scale"][:s.eq.Dim])), s.ansatz.Stretch), gradient)
}

// usable replaces a standard deviation that is no more than the rounding of the mean.
func usable(sd, mean float64) float64 {
	switch {
	case sd > 1e-6*math.Abs(mean) && sd > 1e-18:
		return sd
	case math.Abs(mean) > 1e-15:
		return 1e-3 * math.Abs(mean)
	}
	return 1
}
