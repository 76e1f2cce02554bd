package scheme

import (
	"context"
	"math"

	"github.com/deepbackward/dbdp/internal/ansatz"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// refitTarget is what a refit takes to 0 on each path. Its formulas may use the outputs of the networks.
type refitTarget struct {
	miss *f.Node // has no units

	// The slope of miss by the weights is taken to be weight times that of residual.
	residual, weight *f.Node
}

// refit takes a Gauss–Newton step on the last layer of U, on fresh increments. The residual then has mean 0
// against every unit, so the optimiser's noise does not add up over the time steps. It returns the root mean
// square of the weighted residual, and the number of paths.
func (r *run) refit(ctx context.Context, s *span, c *candidate, target refitTarget) (rms float64, count int, err error) {
	rows := r.refitRows(c, target)
	fit := r.regressions.NewRegression(r.paths.Fresh(paths.Refit, rows), rows.Width)
	fit.Extend(ctx, min(kernel.TilesFor(r.plan.Refit), 2*tuning.SurveyTiles))
	enough := r.refitPaths(c, fit.MeanSquare())
	if math.IsNaN(enough) {
		return 0, 0, learn.ErrNotFinite
	}
	fit.Extend(ctx, kernel.TilesFor(int(enough)))

	prior := tuning.RefitPrior
	if r.scheme.lowVarianceLabels {
		prior = fit.LikeliestPrior(prior)
	}
	if r.plan.Training.WeightBound > 0 { // only the bias may change, which has no bound
		prior = 0
	}
	change, finite := fit.Solve(prior)
	if !finite {
		return 0, 0, learn.ErrNotFinite
	}
	net := s.model.Net(ansatz.Value)
	last := net.Layers()[len(net.Hidden)].Row(c.params.Weights[ansatz.Value], 0)
	for j, by := range change {
		last[j] += float32(by)
	}
	return math.Sqrt(fit.MeanSquareAfter(change)), fit.Points(), ctx.Err()
}

// refitRows is the regression on one path: the derivative of the miss by the last layer, and then what is missing.
func (r *run) refitRows(c *candidate, target refitTarget) *f.Node {
	a, value := r.model, r.model.Net(ansatz.Value)
	in := f.Input("in", value.In)
	rows := f.Concat(f.Mul(target.weight, learn.LastLayerJacobian(value, in, target.residual)), f.Scale(-1, target.miss))
	if r.scheme.lowVarianceLabels && a.Tail == nil { // for a rare payoff, the outliers are the paths that matter
		outlier, far := f.Const(tuning.Outlier), in
		if a.Estimate != nil { // its corrections are large at a kink, and the paths there are no outliers
			far = f.Slice(in, 0, r.eq.Dim+1)
		}
		rows = f.Mul(f.Div(outlier, f.Add(outlier, f.Apply(f.OpLargest, f.Square(far)))), rows)
	}

	computed := f.Bindings{learn.InputGradient(value).Name: value.Formula(in).Gradient(in)}
	for _, n := range a.Nets {
		computed[learn.Output(n).Name] = n.Formula(in)
	}
	bound := a.Bindings(c.params) // everything is bound at once, since the labels in rows are large
	bound[in.Name] = a.Input().With(bound)
	for name, n := range computed {
		bound[name] = n.With(bound)
	}
	return rows.With(bound)
}

// refitPaths is how many paths bring the noise that all steps leave in u down to the plan's, as far as that allows.
func (r *run) refitPaths(c *candidate, meanSquare float64) float64 {
	most := float64(r.plan.Refit)
	if r.plan.Noise == 0 {
		return most
	}
	allowed := r.plan.Noise * c.size.value / c.size.spread
	if r.model.Tail != nil {
		allowed = tuning.TailTolerance * r.plan.Noise
	}
	return min(most, float64(r.plan.Training.Steps)*meanSquare/(allowed*allowed))
}
