package scheme

import (
	"cmp"
	"context"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/features"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/problem"
)

// run is one fit, on one grid.
type run struct {
	job    *Job
	eq     *equation.Equation
	plan   *plan.Plan
	scheme *scheme

	paths    *sampler.Sampler
	schedule contract.Schedule
	traits   features.Traits
	kinks    *f.Node // of the terminal value; see features.Kinks
	model    *ansatz.Ansatz

	finished    *checkpoint.Journal // of the steps
	regressions *learn.Workspace
}

// newRun studies the problem on the paths of the last step, and records what it decides. A resumed run has that
// record already.
func (j *Job) newRun(ctx context.Context, p *plan.Plan, journal *checkpoint.Journal, record *plan.Record) (*run, error) {
	eq, last := j.Eq, p.Training.Steps-1
	r := &run{
		job: j, eq: eq, plan: p, scheme: schemeOf(p),
		paths: j.newSampler(p), schedule: eq.On(p.Times), regressions: learn.NewWorkspace(j.Team),
	}
	r.paths.Seek(last)
	if !stats.Finite(r.paths.Survey(eq.X, eq.Terminal.With(f.Bindings{"x": r.paths.End()}))) {
		return nil, r.diagnose(ctx, last, nil)
	}
	if record == nil {
		p.Region = problem.Region{Low: eq.Low, High: eq.High}
		traits, form := features.FindTraits(r.paths), r.chooseForm(ctx)
		traits.Shocks = j.place(r.scheme).Carried
		fresh, err := plan.NewRecord(p, r.chooseRule(traits, form), form)
		if err = cmp.Or(err, ctx.Err()); err != nil { // a study that was cut short must not reach a checkpoint
			return nil, err
		}
		if record, err = fresh.Keep(journal); err != nil {
			return nil, err
		}
	}
	r.traits, r.model = record.Traits, ansatz.New(eq, record.Form)
	r.kinks, r.finished = features.Kinks(r.paths), journal.Under(record.ID)
	return r, nil
}

func (j *Job) newSampler(p *plan.Plan) *sampler.Sampler {
	placed, seed := j.place(schemeOf(p)), p.Training.Seed
	open := func(tiles int) paths.Source {
		if j.Scenarios != nil {
			return j.Scenarios.NewSource(j.Team.Size())
		}
		options := paths.SourceOptions{Seed: seed, Aims: placed.Aims, Totals: p.Totals, Tiles: tiles}
		return placed.Process.NewSource(p.Times, options, j.Team)
	}
	return sampler.New(j.Eq, p.Times, seed, j.Team, open, max(kernel.TilesFor(p.Refit), holdingCostTiles))
}

func (r *run) chooseForm(ctx context.Context) ansatz.Form {
	t, s := r.plan.Training, r.scheme
	wishes := ansatz.Wishes{
		Layers: t.Layers, Activation: t.Activation, Features: t.Features == "payoff", Thrifty: r.plan.Effort() <= 1,
		Skip: s.skipConnection, GradientNet: s.gradientNet, Premium: s.premium && r.eq.Continuous(), Totals: r.plan.Totals,
	}
	if payoff := r.job.Payoff(r.plan); s.importanceSampled && payoff.Aims != nil {
		if sign := analysis.Sign(r.eq); sign != 0 {
			wishes.Tail = ansatz.NewTail(sign, payoff.Mean, payoff.Typical, payoff.Heavy)
		}
	}
	return ansatz.Choose(ctx, r.paths, wishes)
}

// rule is that of the events, in labels. Only labels of low variance show the bias of exercise for nothing.
func (r *run) rule() contract.Rule {
	return contract.ForLabels(r.eq.X, r.traits.Floor && r.scheme.lowVarianceLabels)
}

// frozen is U_i and its holding cost, as formulas of x alone.
func (r *run) frozen(p *ansatz.Params) (continuation, holdingCost *f.Node) {
	both := r.model.Bindings(p).Apply(r.model.Continuation(), r.model.HoldingCost())
	return both[0], both[1]
}

// withExercise takes a continuation value at t_i to the value before the holder's choice to stop.
func (r *run) withExercise(i int, continuation, holdingCost *f.Node) *f.Node {
	if !r.model.Premium {
		holdingCost = nil
	}
	return r.schedule.Exercise(i, r.rule(), contract.Value{U: continuation}, holdingCost).U
}

// leftLimit takes what withExercise returned to the value as t rises to t_i, were there no events.
func (r *run) leftLimit(i int, value *f.Node) *f.Node {
	return r.schedule.LeftLimit(i, r.rule(), contract.Value{U: value}).U
}

// withEvents takes what leftLimit returned to the value before the events of t_i.
func (r *run) withEvents(i int, value *f.Node) *f.Node {
	before, _ := r.rule().Apply(contract.Value{U: value}, r.schedule.Actions(i)...)
	return before.U
}

// value is Û_i just after the events, for a step that is fitted.
func (r *run) value(i int, p *ansatz.Params) *f.Node {
	continuation, holdingCost := r.frozen(p)
	return r.withExercise(i, continuation, holdingCost)
}

// order is that of the trapezoid scheme's error in the time step, on this problem.
func (r *run) order() float64 { return min(r.orderOfExercise(), r.eq.Order()) }

// orderOfExercise leaves the events out.
func (r *run) orderOfExercise() float64 {
	switch {
	case !r.eq.Continuous() && r.eq.Sticky():
		return 1.5
	case !r.eq.Continuous():
		return 2
	case r.traits.ObstacleJumps: // as for a barrier that is watched on dates
		return 0.5
	case !r.model.Premium:
		return 1
	}
	return 1.5
}

// estimateSize counts the numbers that the estimate among the features computes for a path.
func (r *run) estimateSize() int {
	if r.model.Estimate == nil {
		return 0
	}
	return f.Size(r.model.Estimate)
}
