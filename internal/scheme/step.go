package scheme

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/deepbackward/dbdp/internal/ansatz"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// fit is one step of the backward loop. The sampler must stand at it.
func (r *run) fit(ctx context.Context, s *span) (fitted, error) {
	result, err := r.tryFit(ctx, s)
	if errors.Is(err, learn.ErrNotFinite) {
		err = r.diagnose(ctx, s.index, s.later)
	}
	return result, cmp.Or(err, ctx.Err()) // a regression that was cut short must not reach a checkpoint
}

func (r *run) tryFit(ctx context.Context, s *span) (fitted, error) {
	c := s.newCandidate(r.paths)
	if c == nil {
		return fitted{}, learn.ErrNotFinite
	}
	if r.traits.Pairs {
		s.mix = quietestMix(r.paths, s.over, s.next, quadrature.Guide{Gradient: s.guessGradient})
	}
	mean, target := r.pose(s, c)
	if err := r.minimise(ctx, s, c, r.model.LossHeads(), mean); err != nil {
		return fitted{}, err
	}
	rms, count, err := r.refit(ctx, s, c, target)
	if err == nil && r.model.Premium {
		err = r.fitHoldingCost(ctx, s, c)
	}
	if err == nil && r.model.Has(ansatz.Z) {
		err = r.fitZ(ctx, s, c)
	}
	return fitted{Row: r.model.Row(c.params), Loss: rms * c.size.spread, Paths: count, Mix: s.mix}, err
}

// pose returns the scheme's loss on one path, without units, and the target of the refit.
func (r *run) pose(s *span, c *candidate) (*f.Node, refitTarget) {
	l := r.scheme.loss(s, c)
	if r.model.Tail != nil {
		fit := s.relative(c)
		return f.Add(fit.loss(l.label), l.penalty), fit.target(l)
	}
	residual := f.Scale(1/c.size.spread, l.residual)
	weight := f.Sqrt(s.calm(c, s.guessGradient, tuning.SteepForRefit))
	return f.Add(f.Square(residual), l.penalty), refitTarget{residual: residual, weight: weight, miss: f.Mul(weight, residual)}
}

// minimise gives some heads of the candidate the weights that minimise the mean of a loss.
func (r *run) minimise(ctx context.Context, s *span, c *candidate, heads []ansatz.Head, loss *f.Node) error {
	descent, weights, err := r.newDescent(s, c, heads, loss)
	if err != nil {
		return err
	}
	if err := descent.Run(ctx); err != nil {
		return err
	}
	r.model.SetWeights(c.params, heads, weights)
	return nil
}

// newDescent also returns the weights that the descent will change.
func (r *run) newDescent(s *span, c *candidate, heads []ansatz.Head, loss *f.Node) (*learn.Descent, []float32, error) {
	t, nets := r.plan.Training, r.model.Networks(heads...)
	settings := learn.Settings{Engine: r.job.Engine, Batch: t.Batch, SOAP: r.plan.SOAP, WeightBound: t.WeightBound}
	var weights []float32
	if r.startsAfresh(s) {
		weights = nets.Random(t.Seed)
		settings.Iterations, settings.Rate = t.FirstIterations, t.LearningRate
	} else {
		weights = r.model.WarmStart(r.paths, heads, c.params, s.later, slices.ContainsFunc(r.schedule.Events(s.index+1), r.eq.ResetsMemory))
		settings.Iterations, settings.Rate = t.Iterations, t.LearningRate*r.plan.WarmRate
		if r.beginsPeriod(s) {
			settings.Iterations *= tuning.DateIterations
		}
	}

	objective := learn.NewObjective(nets, s.inputOf(c), loss)
	var source learn.Feed
	if r.plan.Reuse > 0 {
		tiles := kernel.TilesFor(t.Batch) * max(settings.Iterations/r.plan.Reuse, 1)
		source = r.paths.Stored(paths.Training, tiles, objective.Fixed...)
	} else {
		source = r.paths.Fresh(paths.Training, objective.Fixed...)
	}
	descent, err := learn.NewDescent(objective, source, weights, settings, r.job.Team)
	return descent, weights, err
}

// startsAfresh reports whether a step is fitted from random weights, and at length. That is so at the
// last step, and where u may have little to do with that of the step after: before an obstacle jumps,
// and before the last exercise date of a contract that pays a constant at maturity.
func (r *run) startsAfresh(s *span) bool {
	eq, due, end := r.eq, r.schedule.Due, s.index+1
	beforeJump := len(eq.ObstacleJumps) <= tuning.MostFreshStarts && eq.ObstacleJumpsAt(s.over.End)
	beforeLastDate := due[end] && !slices.Contains(due[end+1:], true)
	return s.later == nil || beforeJump || beforeLastDate && eq.Terminal.Op == f.OpConst || r.firstToPay(s)
}

// firstToPay reports whether a step ends on the last date of events, after which u was a constant.
func (r *run) firstToPay(s *span) bool {
	dates := r.eq.EventDates()
	return r.eq.HasEvents() && r.eq.Terminal.Op == f.OpConst && len(dates) > 0 && s.over.End == dates[len(dates)-1]
}

// beginsPeriod reports whether a step is the first to be fitted of several between two dates of events.
func (r *run) beginsPeriod(s *span) bool {
	isDate := func(i int) bool { return r.schedule.Events(i) != nil }
	return isDate(s.index+1) && !isDate(s.index) && !isDate(max(s.index-1, 0))
}

// fitZ gives z a network of its own, for a σ that is a Go function and cannot be exported.
func (r *run) fitZ(ctx context.Context, s *span, c *candidate) error {
	a := r.model
	z := r.eq.Exposure(s.over.From, r.eq.X, a.Delta()).With(a.Bindings(c.params))
	miss := f.Sub(learn.Output(a.Net(ansatz.Z)), f.Scale(1/c.size.z, z))
	return r.minimise(ctx, s, c, []ansatz.Head{ansatz.Z}, f.Dot(miss, miss))
}
