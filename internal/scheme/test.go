package scheme

import (
	"context"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// test estimates the error of u(0, x0) on fresh paths. Whatever the scheme, it holds the steps to the
// second-order equation of the trapezoid.
func (r *run) test(ctx context.Context, steps []fitted) (selftest.Result, error) {
	draws, count := r.testSize(steps)
	t := selftest.Test{
		Equation: r.eq, Times: r.plan.Times, Aims: r.job.Payoff(r.plan).Aims, Paths: count, Seed: r.plan.Training.Seed,
	}
	if r.eq.HasTimeError() {
		t.Order = r.order()
	}
	pairs, progress := r.pairs(), r.job.newMeter("testing", len(steps))
	t.Step = func(i int) selftest.Step {
		s := r.testedStep(steps, i, t.Order > 0 && pairs[i])
		s.Draws = draws[i]
		progress.step(steps[i].Loss, true)
		return s
	}
	return t.Run(ctx, r.job.Team)
}

// testSize shares out the test's work. It returns how often each step's residual is drawn on a path, which is
// more often where the labels are noisier, and the number of paths.
func (r *run) testSize(steps []fitted) (draws []int, count int) {
	noiseOf := func(s fitted) float64 {
		if r.model.Tail != nil {
			return 1 // a relative residual says little about the noise in u(0, x0)
		}
		return s.Loss
	}
	work, meanNoise := 0.0, 0.0
	for _, s := range steps {
		work += float64(r.plan.Training.Iterations*r.plan.Training.Batch + s.Paths)
		meanNoise += noiseOf(s) / float64(len(steps))
	}
	total := 0
	for _, s := range steps {
		n := 1
		if meanNoise > 0 {
			n = max(int(noiseOf(s)/meanNoise), 1)
		}
		draws, total = append(draws, n), total+n
	}
	return draws, int(tuning.TestShare * work / float64(total))
}

// pairs marks each step i for which steps i and i+1 are also taken as one double step, to estimate the error of the
// time step. A double step may not have a jump or an event in its middle. It may have an exercise date there
// only if it starts on the date before, since a grid of one step between dates has no other pairs.
func (r *run) pairs() []bool {
	first := make([]bool, r.plan.Training.Steps)
	for i := 0; i+1 < len(first); i++ {
		mayPass := !r.schedule.IsDate(i+1) || i == 0 || r.schedule.Due[i]
		if mayPass && r.schedule.Events(i+1) == nil && !r.eq.JumpsAt(r.plan.Times[i+1]) {
			first[i] = true
			i++
		}
	}
	return first
}

func (r *run) testedStep(steps []fitted, i int, paired bool) selftest.Step {
	eq := r.eq
	u, holdingCost := r.frozen(r.params(steps, i))
	gradient := f.Broadcast(u.Gradient(eq.X), eq.Dim)
	shortfall := func(t trapezoid, value *f.Node) *f.Node {
		return f.Scale(-1, t.residual(t.rule.Bind(t.expectation(value))[0], u, gradient))
	}
	s := r.span(i, i+1, r.params(steps, i+1))
	s.mix = steps[i].Mix
	single := newTrapezoid(s)
	out := selftest.Step{
		Continuation: u, HoldingCost: holdingCost, Residual: shortfall(single, s.next),
		Choice: r.leftLimit(i, r.withExercise(i, selftest.Continuation, selftest.HoldingCost)),
	}
	slopes := eq.DriverAt(s.over.From, eq.X, eq.Y, eq.DU).Gradients(eq.Y, eq.DU)
	slopes = f.Bindings{"y": u, "du": gradient}.Apply(slopes...)
	out.Growth, out.Drift = slopes[0], slopes[1]
	if r.model.Tail != nil {
		out.Tilt = s.tilt(u, gradient)
	}
	if eq.HasEvents() {
		out.Events, out.Move = r.events(i, r.leftLimit(i, r.value(i, r.params(steps, i)))), s.drawn(r.rule())
	}
	if paired {
		whole := r.span(i, i+2, r.params(steps, i+2))
		whole.mix = s.mix
		out.Pair = &selftest.Pair{First: out.Residual, Whole: shortfall(newTrapezoid(whole), whole.next)}
		if r.schedule.IsDate(i + 1) {
			out.Pair.First = shortfall(single, r.withEvents(i+1, r.model.Continuation().With(r.model.Bindings(s.later))))
		}
	}
	return out
}

// events is where the events of t_i take a path, if each party goes by a value just after them.
func (r *run) events(i int, after *f.Node) *selftest.Leg {
	actions := r.schedule.Actions(i)
	before, taken := r.rule().Apply(contract.Value{U: after}, actions...)
	end, alive, _ := contract.Forward(r.eq.X, actions, taken)
	return &selftest.Leg{End: end, Alive: alive, Before: before.U}
}

// drawn is where the step takes a path, with its jumps and barriers.
func (s *span) drawn(rule contract.Rule) *selftest.Leg {
	end, alive := s.over.Draw(f.Const(1), func(a contract.Action) *f.Node {
		_, taken := rule.Apply(contract.Value{U: s.next}, a)
		return taken[0]
	})
	return &selftest.Leg{End: end, Alive: alive}
}

// startValue is u(0, x0) as a user will get it.
func startValue(eq *equation.Equation, s *surface.Surface) float64 {
	return s.U.With(s.Bindings(0)).Eval(f.Values{"t": {0}, "x": eq.X0})[0]
}
