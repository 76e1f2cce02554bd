package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/scheme"
	"github.com/deepbackward/dbdp/internal/sizing"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/tuning"
	"github.com/deepbackward/dbdp/problem"
)

// attempt is one fit of the whole problem.
type attempt struct {
	plan   *plan.Plan
	result *scheme.Result
	err    error // in place of a result, if the fit met a number that is not finite
}

// badness orders attempts, from the best.
func (a *attempt) badness() float64 {
	if a.err != nil || a.result.Failed || a.result.Test == nil {
		return math.Inf(1)
	}
	return a.result.Test.Uncertainty()
}

func (a *attempt) ranAway() bool { return math.IsInf(a.badness(), 1) }

// refiner makes the attempts at one fit.
type refiner struct {
	job   *scheme.Job
	given problem.Training // the user's own settings, which no attempt changes
}

// mayRefine reports whether the user has left it to dbdp to make the fit good.
func (r refiner) mayRefine(p *plan.Plan) bool {
	return scheme.Refinable(p) && r.given.Iterations == 0 && !r.job.Payoff(p).Nothing
}

func (r refiner) gridIsGiven() bool { return r.given.Steps > 0 || r.given.Times != nil }

// bestAttempt fits the problem, and again with more work while its test disagrees. Every attempt differs
// from the first in its settings alone, so those of the best one give the same model when a user sets them.
func (r refiner) bestAttempt(ctx context.Context, first *plan.Plan, saved savedRun) (*attempt, error) {
	var best *attempt
	p, spent := first, 0.0
	for n := 1; p != nil; n++ {
		journal := saved.journal.Attempt(n)
		resumed, err := saved.resume(journal, p, r.job.Eq)
		if err != nil {
			return nil, err
		}
		a := &attempt{plan: p}
		a.result, a.err = r.job.Solve(ctx, p, journal, resumed)
		if e, notFinite := errors.AsType[*scheme.NotFinite](a.err); a.err != nil && (!notFinite || n == 1 && !e.Diverged) {
			return nil, a.err
		}
		if best == nil || best.err != nil && a.err == nil || a.badness() < best.badness() {
			best = a
		}
		if n == tuning.MostAttempts || !r.mayRefine(p) {
			break
		}
		spent += sizing.Work(r.job.Eq, p)
		p = r.nextPlan(a, spent)
		if p != nil {
			p.Notes = first.Notes
		}
	}
	return best, best.err
}

// leniency is the factor by which an effort raises the errors that are accepted.
func leniency(p *plan.Plan) float64 { return max(1/p.Effort(), 1) }

// remedy is what an attempt's test calls for.
type remedy struct {
	steps     float64 // the factor on them
	betterFit bool
	work      float64 // that all attempts together may take
}

// remedyFor returns false if the attempt is good enough.
func (r refiner) remedyFor(a *attempt) (remedy, bool) {
	p := a.plan
	m := remedy{steps: 1, work: tuning.RefinementBudgets * sizing.Budget(r.job.Eq, p)}
	if a.ranAway() {
		m.steps, m.betterFit = 2, true
		return m, true
	}
	test := a.result.Test
	aim := tuning.AimedError * leniency(p) * test.Scale()
	if r.job.Payoff(p).Aims != nil {
		aim = tuning.RareAimFactor * tuning.AimedError * test.Scale()
	}

	// Barriers and jumps make the test noisy, and that noise alone is no reason to fit again.
	safe := test.Uncertainty() < tuning.SafelyRight*tuning.WrongError*leniency(p)*test.Scale()
	if math.Abs(test.Gap()) < max(aim, tuning.SureErrors*test.SE()) && (safe || r.job.Eq.HasEvents()) {
		return m, false
	}
	if safe {
		m.work = sizing.CheapWork(r.job.Eq, p, a.result.Estimate)
	}

	// The time step and the networks may each have half of the aim.
	if time := math.Abs(test.Time); time > max(aim/2, 2*test.TimeSE) {
		m.steps = min(max(math.Pow(tuning.StepSafety*time/aim, 1/test.Order), tuning.LeastGrowth), tuning.MostStepGrowth)
	}
	m.betterFit = math.Abs(test.Fit)+2*test.SE() > aim/2
	return m, true
}

// nextPlan returns the plan that should mend what the test found, or nil if none is called for or affordable.
func (r refiner) nextPlan(a *attempt, spent float64) *plan.Plan {
	m, needed := r.remedyFor(a)
	steps, iterations := m.steps, 1.0
	if r.gridIsGiven() {
		steps = 1
	}
	if m.betterFit {
		iterations = max(tuning.IterationGrowth/math.Sqrt(steps), tuning.LeastGrowth)
	}
	room := (m.work - spent) / sizing.Work(r.job.Eq, a.plan)
	if !needed || steps == 1 && !m.betterFit || room < tuning.LeastGrowth {
		return nil
	}

	// If there is no room for all that, the two factors are cut by the same power.
	power := min(math.Log(room)/math.Log(steps*iterations), 1)
	steps, iterations = math.Pow(steps, power), math.Pow(iterations, power)

	t := a.plan.Training
	t.Iterations = int(iterations * float64(t.Iterations))
	if r.given.FirstIterations == 0 {
		t.FirstIterations = int(iterations * float64(t.FirstIterations))
	}
	if r.given.LearningRate == 0 && m.betterFit {
		t.LearningRate /= 2
	}
	if steps > 1 {
		multiplySteps(r.job.Eq, &t, a, steps)
	}
	next, err := r.job.NewPlan(t)
	if err != nil { // as for a model that would be too large
		return nil
	}
	return next
}

// multiplySteps raises the number of steps by about the given factor, or adds them only where the error is.
func multiplySteps(eq *equation.Equation, t *problem.Training, a *attempt, factor float64) {
	times, wanted := a.plan.Times, int(math.Ceil(factor*float64(t.Steps)))
	if !a.ranAway() {
		test := a.result.Test
		adapted := timegrid.Adapted(eq, times, test.TimeByStep, test.Order, min(wanted, t.Steps+tuning.MostAddedSteps))
		if adapted != nil {
			t.Times, t.Steps, t.Grid = adapted, len(adapted)-1, ""
			return
		}
	}
	if t.Times == nil {
		t.Steps = sizing.EvenSteps(eq, wanted)
		return
	}
	t.Times = timegrid.Divided(eq, times, slices.Repeat([]int{int(math.Ceil(factor))}, t.Steps))
	t.Steps = len(t.Times) - 1
}

// judge puts what the test says into the model: its uncertainty, a note if that is large, and the failed mark.
func (r refiner) judge(a *attempt, m *model.Model) {
	test := a.result.Test
	if test == nil {
		return
	}
	uncertainty := test.Uncertainty()
	if math.IsInf(uncertainty, 1) {
		note := "the value has no uncertainty, since the test on fresh paths met a number that is not finite; " +
			"check that every formula is finite wherever paths from x0 can go, and that the solution does not blow up"
		m.Notes = append(m.Notes, note)
		if r.mayRefine(a.plan) && !m.Failed {
			m.Failed, m.Failure = true, note
		}
		return
	}
	m.Uncertainty = &uncertainty
	if m.Failed || uncertainty <= tuning.NotedError*math.Abs(test.Exported) {
		return
	}

	// The error of a user's own grid fails no fit, and nor does one that is far below the payments.
	ours := *test
	if r.gridIsGiven() {
		ours.Time, ours.TimeSE = 0, 0
	}
	limit := max(tuning.WrongError*leniency(a.plan)*test.Scale(), tuning.NegligibleError*r.job.Payoff(a.plan).Typical)
	note := test.Doubt()
	if r.mayRefine(a.plan) && min(ours.Proven(), test.Proven()) > limit {
		note = "the fit fails its own test, and the work that train.effort allows did not mend it: " + note
		m.Failed, m.Failure = true, note
	}
	m.Notes = append(m.Notes, note)
}
