package scheme

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/sizing"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// size completes a plan, after a pilot if the user has left it anything to choose.
func (j *Job) size(ctx context.Context, p *plan.Plan, journal *checkpoint.Journal) (err error) {
	var found sizing.Pilot
	if j.Eq.HasEvents() {
		found = sizing.Assumed(j.Eq)
	} else if p.Times == nil || p.Training.Iterations == 0 && p.Training.Effort != "quick" {
		name := fmt.Sprintf("pilot-%d", plan.Revision) // what it finds is about the numerics that found it
		found, err = checkpoint.Remember(journal, name, func() (sizing.Pilot, error) { return newPilot(j, p).run(ctx) })
		if err != nil {
			return err
		}
	}
	sizing.Size(j.Eq, p, found)
	return p.CheckSize(j.Eq.Dim, j.Fault)
}

// suitedGrid is graded if u has a kink or a cusp at maturity or on a date, after which it changes fast.
func suitedGrid(eq *equation.Equation) string {
	if len(eq.All()) > 0 || analysis.Kinked(eq, eq.Terminal) || analysis.HasRoot(eq.Terminal) {
		return "graded"
	}
	return "uniform"
}

// pilot compares cheap trial fits. Two seeds show how hard u is to fit, and two grids the error of the time step.
type pilot struct {
	whole *equation.Equation
	job   *Job // on an equation that has only a few of the dates
	plan  *plan.Plan

	compareGrids bool
	found        sizing.Pilot // on the finest grid so far that did not blow up
}

func newPilot(j *Job, p *plan.Plan) *pilot {
	j.place(schemeOf(p)) // on the whole equation
	thinned, eq := *j, *j.Eq
	eq.Contract = eq.Thinned(tuning.MostTrialDates)
	thinned.Eq = &eq
	return &pilot{whole: j.Eq, job: &thinned, plan: p, compareGrids: p.Times == nil && eq.HasTimeError()}
}

// run doubles the grids while they are too coarse to extrapolate from, or to be stable.
func (p *pilot) run(ctx context.Context) (sizing.Pilot, error) {
	steps := tuning.TrialSteps
	if p.whole.Continuous() {
		steps *= 2
	}
	var coarse *trial
	for ; ; steps *= 2 {
		fine, err := p.tryGrid(ctx, steps, coarse)
		actual := len(p.grid(steps)) - 1
		finest := steps == tuning.MostTrialSteps || actual >= tuning.MostTrialStepsWithBreaks
		switch {
		case err != nil && !errors.As(err, new(*NotFinite)):
			return sizing.Pilot{}, err
		case err != nil && finest: // the fit itself has a finer grid, and will say so if that fails too
			return sizing.Pilot{Steps: actual, Bias: tuning.UnstableBias, Scatter: tuning.UnstableScatter, Order: 2}, nil
		case err != nil:
		case finest || !p.compareGrids || sizing.WantedSteps(p.whole, p.plan, p.found) <= tuning.FurthestExtrapolation*actual:
			return p.found, nil
		}
		coarse = fine
	}
}

// grid has the given number of steps, a power of 2, or more if there are breaks. Twice the number
// then halves every step, so that two trials show the error of every stretch.
func (p *pilot) grid(steps int) []float64 {
	eq := p.job.Eq
	power := timegrid.Power(eq, suitedGrid(eq))
	if len(eq.Breaks) == 0 {
		return timegrid.New(eq, steps, power)
	}
	coarsest := tuning.TrialSteps / 2
	if eq.Continuous() {
		coarsest *= 2
	}
	return timegrid.Multiple(eq, timegrid.StepsLike(eq, coarsest, power), steps/coarsest, power)
}

// tryGrid fits a trial, and returns it. It measures the time-step error against one of half the steps, which it
// fits too if coarse is nil. The first time, it also measures the scatter.
func (p *pilot) tryGrid(ctx context.Context, steps int, coarse *trial) (*trial, error) {
	const otherSeed = 1 << 32
	actual, earlier := len(p.grid(steps))-1, p.found
	needsTwin, needsCoarse := earlier.Steps == 0, p.compareGrids && coarse == nil
	total := actual
	if needsTwin {
		total += actual
	}
	if needsCoarse {
		total += actual / 2
	}
	progress := p.job.newMeter("choosing steps", total)
	fine, err := p.newTrial(ctx, steps, 0, progress)
	if err != nil {
		return nil, err
	}
	found := sizing.Pilot{
		Steps: actual, Scatter: earlier.Scatter, Order: fine.run.order(), Features: fine.run.model.Raw.Width - p.whole.Dim,
		Estimate: fine.run.estimateSize(),
	}
	noise := 0.0
	if needsTwin {
		twin, err := p.newTrial(ctx, steps, otherSeed, progress)
		if err != nil {
			return fine, err
		}
		noise, found.Scatter = fine.scatter(twin)
	}
	if needsCoarse {
		if coarse, err = p.newTrial(ctx, steps/2, 0, progress); err != nil {
			return fine, err
		}
	}
	if p.compareGrids {
		change, _ := fine.distance(coarse, 0)
		found.Bias = math.Sqrt(max(change*change-noise*noise, 0)) / (math.Pow(2, found.Order) - 1)

		// The errors of two grids may cancel by chance, so the bias is held to what the earlier one predicts.
		shrinkage := math.Pow(float64(earlier.Steps)/float64(actual), found.Order)
		found.Bias = max(found.Bias, tuning.LeastErrorKept*earlier.Bias*shrinkage)
	}
	p.found = found
	return fine, nil
}

// trial is a cheap fit.
type trial struct {
	run   *run
	steps []fitted
}

func (p *pilot) newTrial(ctx context.Context, steps int, seedShift uint64, progress *meter) (*trial, error) {
	small := *p.plan
	small.Times = p.grid(steps)
	small.Training.Seed += seedShift
	small.Training.Grid, small.Training.Steps = suitedGrid(p.job.Eq), len(small.Times)-1
	sizing.SizeTrial(p.job.Eq, &small)
	r, err := p.job.newRun(ctx, &small, new(checkpoint.Journal), nil)
	if err != nil {
		return nil, err
	}
	fits, err := r.backward(ctx, progress)
	if err != nil {
		return nil, err
	}
	return &trial{r, fits}, nil
}

// scatter is the relative difference from a trial with another seed: in u at the start, and in its gradient at
// the start and halfway.
func (t *trial) scatter(twin *trial) (value, gradient float64) {
	_, late := t.distance(twin, len(t.steps)/2)
	value, early := t.distance(twin, 0)
	gradient = math.Hypot(early, late) / math.Sqrt2
	if t.run.model.Tail != nil {
		gradient /= tuning.TailTolerance
	}
	return value, gradient
}

// distance is the relative difference between two trials at step i, in u and in its gradient.
func (t *trial) distance(other *trial, i int) (value, gradient float64) {
	r, eq := t.run, t.run.eq
	r.paths.Seek(i)
	params := r.params(t.steps, i)
	u, others := r.value(i, params), other.run.value(i, other.run.params(other.steps, i))
	size := u
	if tail := r.model.Tail; tail != nil {
		relevant := relevantSize(tail, r.plan.Times[i]/eq.Maturity)
		logarithm := func(u *f.Node) *f.Node { return f.Log(f.Add(f.Apply(f.OpAbs, tail.InUnits(u)), relevant)) }
		u, others, size = logarithm(u), logarithm(others), f.Const(tuning.TailTolerance)
	}
	gap := f.Sub(u, others)
	norm := func(n *f.Node) *f.Node {
		g := f.Broadcast(r.model.ScaledGradient(params, n.Gradient(eq.X)), eq.Dim)
		return f.Sqrt(f.Dot(g, g))
	}
	rows := r.paths.Evaluate(paths.Validation, tuning.SurveyTiles, gap, size, norm(gap), norm(u))
	return trimmedRatio(rows[0], rows[1]), trimmedRatio(rows[2], rows[3])
}

// trimmedRatio is the size of some gaps relative to that of the values, up to 1. It leaves out the largest 2% of
// the gaps, which are those of paths that wander far.
func trimmedRatio(gaps, values []float32) float64 {
	for l, v := range gaps {
		gaps[l] = max(v, -v)
	}
	slices.Sort(gaps)
	if ratio := stats.RMS(gaps[:len(gaps)*98/100]) / stats.RMS(values); ratio >= 0 {
		return min(ratio, 1)
	}
	return 0
}
