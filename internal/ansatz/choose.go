package ansatz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/features"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Wishes is what a scheme and the user's settings ask of a form.
type Wishes struct {
	Layers     []int
	Activation string

	Features    bool // whether the networks see features beside the state
	Thrifty     bool // see features.Fit
	Skip        bool // whether the last layer of U sees its input, even without features
	GradientNet bool // whether the gradient has a network of its own
	Premium     bool
	Tail        *Tail
	Totals      []bool
}

// Choose makes a form, on the paths of the last step.
func Choose(ctx context.Context, s *sampler.Sampler, w Wishes) Form {
	eq := s.Eq
	form := Form{
		Raw: features.CentredState(eq), Stretch: eq.Stretch(eq.X), Admit: eq.Admit(eq.X),
		Premium: w.Premium, Tail: w.Tail, Totals: w.Totals, Damping: 1,
	}
	if discrete := eq.Marks(eq.Discrete); slices.Contains(discrete, true) { // u has no gradient along these
		form.Stretch = f.Mul(f.Not(f.Indicator(discrete)), form.Stretch)
	}
	if w.Features {
		fit := features.Fit{Relative: w.Tail != nil, Logarithmic: w.Tail != nil && w.Tail.Heavy, Travelling: w.Totals != nil, Thrifty: w.Thrifty}
		inputs := features.Find(ctx, s, fit)
		form.Raw, form.Tables, form.LeastSpread = inputs.Raw, inputs.Tables, inputs.LeastSpread
		form.Estimate = inputs.Estimate
	}
	if form.Raw.Width > eq.Dim {
		form.Damping = min(1, math.Pow(tuning.DampingDim/float64(eq.Dim), tuning.DampingPower))
	}
	net := func(name string, out int) network.Net {
		return network.Net{Name: name, In: form.Raw.Width, Out: out, Hidden: w.Layers, Activation: w.Activation}
	}
	form.Nets = []network.Net{net("u", 1)}
	form.Nets[Value].Skip = w.Features || w.Skip
	if w.GradientNet {
		form.Nets = append(form.Nets, net("g", eq.Dim))
		form.Whiten, form.NullSpace = whitening(s)
	}
	if eq.Noise.Opaque() {
		form.ZNet = new(net("z", eq.Dim))
	}
	return form
}

// whitening returns the inverse root of the mean of σσᵀ in the state's coordinates, or its diagonal
// if that is all there is, and the projection on its null space.
func whitening(s *sampler.Sampler) (whiten, nullSpace *f.Node) {
	eq, d, step := s.Eq, s.Eq.Dim, s.Transition()
	shock := f.Div(eq.Shock(f.Const(step.Start), eq.X, eq.DW), eq.Stretch(eq.X))
	rows := s.Evaluate(paths.Survey, max(tuning.SurveyTiles, d/2), f.Scale(1/math.Sqrt(step.Length), shock))
	unit, blind, singular := make([]float64, d), make([]float64, d), false
	for j, row := range rows {
		unit[j] = 1 / stats.RMS(row)
		if !(unit[j] < math.MaxFloat32) {
			unit[j], blind[j], singular = 0, 1, true
		}
	}
	if eq.Diagonal || d == 1 {
		if singular {
			nullSpace = f.Const(blind...)
		}
		return f.Const(unit...), nullSpace
	}
	sample := mat.NewDense(d, len(rows[0]), nil)
	for j, row := range rows {
		for l, v := range row {
			if unit[j] > 0 {
				sample.Set(j, l, unit[j]*float64(v))
			}
		}
	}
	var correlation mat.SymDense
	correlation.SymOuterK(1/float64(len(rows[0])), sample)
	values, q := stats.Eigen(&correlation)
	root, null := make([]float64, d*d), make([]float64, d*d)
	for k, value := range values {
		singular = singular || value < 1e-6
		for i := range d {
			for j := range d {
				if term := q.At(i, k) * q.At(j, k); value < 1e-6 {
					null[i*d+j] += term * (unit[i] + blind[i]) / (unit[j] + blind[j])
				} else {
					root[i*d+j] += term * unit[i] / math.Sqrt(value)
				}
			}
		}
	}
	if singular {
		nullSpace = f.Const(null...)
	}
	return f.Const(root...), nullSpace
}
