package scheme

import (
	"cmp"
	"context"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/placement"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/rare"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// Job is an equation, and the means to solve it. The attempts at one fit share it.
type Job struct {
	Eq    *equation.Equation
	Fault plan.Fault

	// Scenarios replace simulated paths, unless they are nil.
	Scenarios *paths.Scenarios

	Engine       learn.NewEngine
	NativeEngine bool // whether that is learn.Native
	Team         *parallel.Team
	Progress     func(Progress) // may be nil

	placed *placement.Placement // see place
}

// Result is one fit.
type Result struct {
	Surface *surface.Surface
	Losses  []float64
	Notes   []string

	// Estimate is the size of the estimate among the features, as in sizing.Pilot.
	Estimate int

	// Failed says that the networks explain little of their labels. A note then says so.
	Failed bool

	// Test is nil where the fit cannot be tested, and a note then says why.
	Test *selftest.Assessment
}

// NewPlan checks a user's settings against the job, and fills in those that need no trial.
func (j *Job) NewPlan(t problem.Training) (*plan.Plan, error) {
	t.Scheme, t.Effort = cmp.Or(t.Scheme, catalog.Default()), cmp.Or(t.Effort, "normal")
	p := &plan.Plan{Training: t, Totals: j.Eq.Totals()}
	if j.Scenarios != nil && (j.Eq.HasEvents() || j.Eq.Memory != nil) {
		return nil, j.Fault("events", "a contract with events, jumps, memory or params that vary cannot be fitted on given paths, "+
			"since it needs transitions from every state; leave the paths out")
	}
	if handOver := schemeOf(p).forScenarios; j.Scenarios != nil && handOver != nil {
		handOver(j.Eq, p)
	}
	if why := j.refusal(p); why != "" {
		return nil, j.Fault("train.scheme", "%s %s", p.Training.Scheme, why)
	}
	if err := p.TakeGivenGrid(j.Eq, j.Scenarios, j.Fault); err != nil {
		return nil, err
	}
	schemeOf(p).defaults(j.Eq, p)
	if p.Training.Steps > 0 && p.Times == nil {
		p.SetSteps(j.Eq, p.Training.Steps)
	}
	return p, p.CheckSize(j.Eq.Dim, j.Fault)
}

func schemeOf(p *plan.Plan) *scheme { return registry[p.Training.Scheme] }

func (j *Job) refusal(p *plan.Plan) string {
	switch s := schemeOf(p); {
	case !s.takes(j.Eq) && (j.Eq.HasEvents() || j.Eq.Memory != nil):
		return "cannot take events, jumps, memory or params that vary; use " + suitable(j.Eq)
	case !s.takes(j.Eq) && j.Eq.HasExercise():
		return "cannot exercise early; use " + suitable(j.Eq)
	case !s.takes(j.Eq):
		return "is for early exercise, and this problem has none; use " + suitable(j.Eq)
	case s.refuse != nil:
		return s.refuse(j, p.Training)
	}
	return ""
}

// Refinable reports whether a plan's scheme chooses its own work, so that it may be tried again with more.
func Refinable(p *plan.Plan) bool { return schemeOf(p).piloted }

// place decides where the paths go. It does so once, on first use, since a checkpoint may change the region before.
func (j *Job) place(s *scheme) *placement.Placement {
	switch {
	case j.placed != nil:
	case j.Scenarios != nil:
		j.placed = &placement.Placement{Process: paths.NewProcess(j.Eq)}
	case s.importanceSampled:
		j.placed = new(placement.Aimed(j.Eq))
	default:
		j.placed = new(placement.Plain(j.Eq))
	}
	return j.placed
}

// Payoff describes what the contract pays, as the fit of a plan sees it.
func (j *Job) Payoff(p *plan.Plan) rare.Payoff { return j.place(schemeOf(p)).Payoff }

// Solve completes p, fits the equation, and tests the fit. Finished work goes to the journal, and what that
// holds is not done again. Resumed is the journal's record, of which p is then the plan, or nil.
func (j *Job) Solve(ctx context.Context, p *plan.Plan, journal *checkpoint.Journal, resumed *plan.Record) (*Result, error) {
	s := schemeOf(p)
	if s.piloted && resumed == nil {
		if err := j.size(ctx, p, journal); err != nil {
			return nil, err
		}
	}
	if err := p.CheckJumps(j.Eq, j.Fault); err != nil {
		return nil, err
	}
	r, err := j.newRun(ctx, p, journal, resumed)
	if err != nil {
		return nil, err
	}
	if s.solve != nil {
		return s.solve(ctx, r)
	}
	return r.solveBackward(ctx)
}
