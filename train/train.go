// Package train fits the networks U_i and Z_i of a problem, backward in time.
package train

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/rare"
	"github.com/deepbackward/dbdp/internal/revision1"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/problem"
)

// Options say how a fit is run. What it computes is set by the problem's Train field.
type Options struct {
	// Engine computes the gradients: "native", the default, or "gorgonia".
	Engine string

	// Threads defaults to one for each core. The model does not depend on it.
	Threads int

	// Progress, if set, is called at the start and after each time step.
	Progress func(Progress)

	// Scenarios, if set, replace simulated paths, and their times are the grid.
	Scenarios *data.Scenarios

	// Checkpoint is a directory that keeps each finished step. Resume goes on from what it holds.
	Checkpoint string
	Resume     bool
}

// Progress tells how far a fit is.
type Progress struct {
	Stage       string // "choosing steps", "fitting" or "testing"; the last two come again if the fit is refined
	Done, Total int    // steps of this stage
	Loss        float64
	Left        time.Duration // 0 while it is not known
}

// revision rises when the same problem and settings would give another model. Within one, they give the
// same bytes. docs/resuming.md says what else to do then.
const revision = 2

const maxThreads = 1024

// job is what the runs that make up one fit share.
type job struct {
	Options
	ctx     context.Context
	eq      *equation.Equation
	fault   func(key, format string, args ...any) error
	team    *parallel.Team
	process *paths.Process
	payoff  rare.Payoff
	carried [][]float64 // see driverAims
	sticky  bool        // see isSticky
	journal *journal
}

// Fit solves p. It stops early, with the context's error, if ctx is cancelled.
func Fit(ctx context.Context, p *problem.Problem, o Options) (*Model, error) {
	blind := *p
	blind.Solution, blind.Reference = "", nil
	if err := p.Validate(); err != nil {
		return nil, err
	}
	compiled, err := blind.Compile()
	if err != nil {
		return nil, err
	}
	j := &job{Options: o, ctx: ctx, eq: compiled.Equation, fault: compiled.Fault}
	j.Engine = cmp.Or(o.Engine, "native")
	blank := Model{Engine: j.Engine, Revision: revision}
	switch {
	case j.eq.Missing != nil:
		return nil, j.fault(j.eq.Missing[0], "was a Go function when this problem was stored; give it again")
	case engines[j.Engine] == nil:
		return nil, fmt.Errorf("engine %q is not known; %s", j.Engine, suggest.Remedy(j.Engine, []string{"native", "gorgonia"}))
	case o.Threads < 0 || o.Threads > maxThreads:
		return nil, fmt.Errorf("got %d threads; give from 1 to %d, or 0 for one on each core", o.Threads, maxThreads)
	case o.Scenarios != nil:
		blank.Scenarios = o.Scenarios.SHA256
	}
	j.sticky = isSticky(j.eq)
	plan, err := j.newPlan(p.Train)
	if err != nil {
		return nil, err
	}
	identity := map[string]any{"problem": &blind, "engine": j.Engine, "paths": blank.Scenarios}
	j.journal, err = openJournal(o.Checkpoint, o.Resume, identity, revision1.Identities(&blind, j.Engine, blank.Scenarios)...)
	if err != nil {
		return nil, err
	}
	defer j.journal.close()
	if err := j.holdFunctions(); err != nil {
		return nil, err
	}
	if err := j.migrate(&blind); err != nil {
		return nil, err
	}
	j.team = parallel.New(o.Threads)
	defer j.team.Close()

	best, err := j.fitAndRefine(p.Train, plan, blank)
	if err != nil {
		return nil, err
	}
	fitted, plan := best.model, best.plan
	if err := j.journal.flush(); err != nil {
		return nil, err
	}
	resolved := *p
	resolved.Train, resolved.Region = plan.Training, problem.Region{Low: j.eq.Low, High: j.eq.High}
	fitted.Problem, fitted.Notes = &resolved, slices.Concat(plan.notes, fitted.Notes)
	return fitted, nil
}

// solve makes one attempt at the fit, counted from 1. If the journal has begun that attempt, the plan
// that it holds takes the place of p.
func (j *job) solve(attempt int, p *plan, m *Model) (*assessment, error) {
	j.journal = j.journal.attempt(attempt)
	if err := j.resume(p); err != nil {
		return nil, err
	}
	if attempt == 1 {
		j.process = paths.NewProcess(j.eq)
		if j.Scenarios == nil {
			j.placePaths(p)
		}
	}
	return p.scheme.solve(j, p, m)
}

// meter reports the progress of one stage.
type meter struct {
	job   *job
	state Progress
	since time.Time // the end of the first step that was computed, which is longer than the rest
	timed int
}

func (j *job) newMeter(stage string, total int) *meter {
	m := &meter{job: j, state: Progress{Stage: stage, Total: total}}
	m.report()
	return m
}

// step counts a step. One that came from a checkpoint says nothing about the time left.
func (m *meter) step(loss float64, computed bool) {
	m.state.Done++
	m.state.Loss = loss
	if !computed || m.since.IsZero() {
		m.since = time.Now()
	} else {
		m.timed++
		m.state.Left = time.Since(m.since) / time.Duration(m.timed) * time.Duration(m.state.Total-m.state.Done)
	}
	m.report()
}

func (m *meter) report() {
	if m.job.Progress != nil {
		m.job.Progress(m.state)
	}
}
