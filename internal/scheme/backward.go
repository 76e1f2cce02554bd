package scheme

import (
	"context"
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// fitted is the result of one step. It is all that the step before it needs, and what a checkpoint holds.
type fitted struct {
	Row   surface.Row
	Loss  float64
	Paths int // that the last layer was refitted on

	Mix []float64 // see quadrature.Pair
}

// backward is the paper's recursion: from Û_N = g, fit each step to the one after it.
func (r *run) backward(ctx context.Context, progress *meter) ([]fitted, error) {
	steps := make([]fitted, r.plan.Training.Steps)
	for i := range slices.Backward(steps) {
		computed := false
		var err error
		steps[i], err = checkpoint.Remember(r.finished, fmt.Sprintf("step-%04d", i), func() (fitted, error) {
			computed = true
			r.paths.Seek(i)
			return r.fit(ctx, r.span(i, i+1, r.params(steps, i+1)))
		})
		if err != nil {
			return nil, err
		}
		progress.step(steps[i].Loss, computed)
	}
	return steps, nil
}

// params are those of step i, or nil at maturity.
func (r *run) params(steps []fitted, i int) *ansatz.Params {
	if i == len(steps) {
		return nil
	}
	return r.model.Params(i, steps[i].Row)
}

// solveBackward fits every step, joins them into a surface, and tests that.
func (r *run) solveBackward(ctx context.Context) (*Result, error) {
	steps, err := r.backward(ctx, r.job.newMeter("fitting", r.plan.Training.Steps))
	if err != nil {
		return nil, err
	}
	result, simulated := &Result{Estimate: r.estimateSize()}, r.job.Scenarios == nil
	var rows []surface.Row
	for _, s := range steps {
		rows, result.Losses = append(rows, s.Row), append(result.Losses, s.Loss)
	}
	result.Surface = model.Build(r.eq, r.model.Step(r.traits.Floor, simulated), r.plan.Times, r.schedule.Due, rows)
	if share := r.unexplained(steps); share > tuning.PlainFailure {
		result.Failed = true
		result.Notes = append(result.Notes, fmt.Sprintf("the fit has plainly failed, with a residual of %.0f%% of the spread "+
			"of u; do not use this model, but take more steps or iterations, and check that the solution does not blow up",
			100*share))
	}
	if !simulated {
		result.Notes = append(result.Notes, "the value has no uncertainty, since given paths leave no fresh ones to test it on; "+
			"if they follow the problem's dynamics, check estimates the error")
		return result, nil
	}
	if r.eq.HasEvents() && r.eq.HasTimeError() && !slices.Contains(r.pairs(), true) {
		result.Notes = append(result.Notes, "the uncertainty leaves out the error of the time step, which takes two steps "+
			"between dates to measure; raise train.steps, or remove it")
	}
	tested, err := r.test(ctx, steps)
	result.Test = &selftest.Assessment{Result: tested, Exported: startValue(r.eq, result.Surface), Order: r.order()}
	return result, err
}

// unexplained is a step's residual as a share of the standard deviation of u on its paths. Paths may close in on
// one point, so the deviation at the last step is used where it is larger. Labels of low variance are judged by their
// worst
// step. Other residuals hold all the noise of the paths, and are judged by the median.
func (r *run) unexplained(steps []fitted) float64 {
	if r.model.Tail != nil { // a relative residual is mostly the noise of labels that matter little
		return 0
	}
	if r.eq.HasJumps() { // and so may be one with what a jump pays, even where u is flat
		return 0
	}
	shares, lastSpread := make([]float64, len(steps)), r.params(steps, len(steps)-1).Spread
	for i, s := range steps {
		shares[i] = s.Loss / float64(max(r.params(steps, i).Spread, lastSpread))
	}
	slices.Sort(shares)
	if r.scheme.lowVarianceLabels {
		return shares[len(shares)-1]
	}
	return shares[(len(shares)-1)/2]
}
