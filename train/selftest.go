package train

import (
	"errors"
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
)

// test estimates the error of u(0, x0) on fresh paths. Whatever the scheme, it holds the steps to the
// second-order equation of auto.
func (r *run) test(steps []fitted) (selftest.Result, error) {
	// A draw costs about as much as a path of training, so this is also the test's share of the time.
	const share = 0.12
	work, noise := 0.0, 0.0
	for _, s := range steps {
		work += float64(r.Iterations*r.Batch + s.Paths)
		noise += r.noiseOf(s) / float64(len(steps))
	}

	// A step whose labels are noisier than the others' gets more draws.
	draws, total := make([]int, len(steps)), 0
	for i, s := range steps {
		draws[i] = 1
		if noise > 0 {
			draws[i] = max(int(r.noiseOf(s)/noise), 1)
		}
		total += draws[i]
	}
	t := selftest.Test{Equation: r.eq, Times: r.times, Aims: r.payoff.Aims, Paths: int(share * work / float64(total)), Seed: r.Seed}
	if r.hasTimeError() {
		t.Order = r.order()
	}
	pairs, progress := r.pairs(), r.newMeter("testing", len(steps))
	t.Step = func(i int) selftest.Step {
		s := r.testedStep(steps, i, t.Order > 0 && pairs[i])
		s.Draws = draws[i]
		progress.step(steps[i].Loss, true)
		return s
	}
	return t.Run(r.ctx, r.team)
}

// noiseOf is the size of a step's residual, as it counts for u(0, x0).
func (r *run) noiseOf(s fitted) float64 {
	if r.ansatz.Tail != nil {
		return 1 // a relative residual says little about that
	}
	return s.Loss
}

// pairs marks the steps that are taken together with the next. No pair passes over a jump, and none over
// an exercise date unless there is only one step to it.
func (r *run) pairs() []bool {
	first := make([]bool, r.Steps)
	for i := 0; i+1 < r.Steps; i++ {
		date := r.dates[i+1] && !r.eq.Continuous()
		if !r.eq.JumpsAt(r.times[i+1]) && (!date || i == 0 || r.dates[i]) {
			first[i] = true
			i++
		}
	}
	return first
}

func (r *run) testedStep(steps []fitted, i int, paired bool) selftest.Step {
	eq := r.eq
	row := func(k int) surface.Row {
		if k == len(steps) {
			return nil
		}
		return steps[k].Row
	}
	frozen := row(i).Bindings().Apply(r.ansatz.hold(), r.ansatz.carry())
	hold, gradient := frozen[0], f.Broadcast(frozen[0].Gradient(eq.X), eq.Dim)
	residual := func(t trapezoid, value *f.Node) *f.Node {
		return f.Scale(-1, t.residual(t.rule.Bind(t.expectation(value))[0], hold, gradient))
	}
	step := r.span(i, i+1, row(i+1))
	single := step.newTrapezoid()
	out := selftest.Step{
		Hold: hold, Carry: frozen[1], Choice: r.choose(i, selftest.Hold, selftest.Carry), Residual: residual(single, step.next),
	}
	out.Choice = r.beforeJump(i, out.Choice)
	slopes := eq.DriverAt(single.from, eq.X, eq.Y, eq.DU).Gradients(eq.Y, eq.DU)
	slopes = f.Bindings{"y": hold, "du": gradient}.Apply(slopes...)
	out.Growth, out.Drift = slopes[0], slopes[1]
	if r.ansatz.Tail != nil {
		out.Tilt = r.ansatz.tilt(single.from, step.dt, hold, gradient)
	}
	if paired {
		whole := r.span(i, i+2, row(i+2))
		out.Pair = &selftest.Pair{First: out.Residual, Whole: residual(whole.newTrapezoid(), whole.next)}
		if r.dates[i+1] && !eq.Continuous() {
			out.Pair.First = residual(single, r.ansatz.hold().With(row(i+1).Bindings()))
		}
	}
	return out
}

// testStart is the test of a model that has u at (0, x0) alone. It simulates from there, with the model's
// gradient in the driver and as a control variate.
func (r *run) testStart(m *Model) (*assessment, error) {
	const tolerance, count = 0.02, 4096
	if r.eq.Driver.Uses(r.eq.Y) {
		m.Notes = append(m.Notes, "the value has no uncertainty, since the driver takes u along the paths, "+
			"which a deep-bsde model does not give; use train.scheme auto")
		return nil, nil
	}
	options := montecarlo.Options{Seed: r.Seed, Threads: r.Threads, StartOnly: true}
	e, err := montecarlo.New(r.eq, m.Surface, options).Forward(r.ctx, tolerance, count)
	if errors.Is(err, montecarlo.ErrNotFinite) || err == nil && e.Unseen > 0 {
		m.Notes = append(m.Notes, "the value has no uncertainty, since a simulation from x0 gave no usable estimate; use train.scheme auto")
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	value := startValue(r.eq, m.Surface)
	result := selftest.Result{Value: value, Fit: e.Value.Mean - value, FitSE: math.Hypot(e.Value.SE, e.Change.Mean/2), Size: e.Scale()}
	return &assessment{Result: result, exported: value}, nil
}
