// Package fit takes a problem to a tested model. It makes attempts with a scheme, refines them while their
// test disagrees, and goes on from a checkpoint. Packages train and pipeline are its public faces.
package fit

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/learn/gorgonia"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/scheme"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/problem"
)

// Options are those of package train, which describes them.
type Options struct {
	Engine     string
	Threads    int
	Progress   func(scheme.Progress)
	Scenarios  *data.Scenarios
	Checkpoint string
	Resume     bool
}

// DefaultEngine is the engine of Options that name none.
const DefaultEngine = "native"

var engines = map[string]learn.NewEngine{DefaultEngine: learn.Native, "gorgonia": gorgonia.New}

// Engines lists the names of the engines.
func Engines() []string { return []string{DefaultEngine, "gorgonia"} }

const maxThreads = 1024

// Run solves p, of which compiled is the compiled form. It may change the region of that to a checkpoint's.
// Of compiled it reads the equation alone, and of p nothing that could tell it the answer.
func Run(ctx context.Context, p *problem.Problem, compiled *problem.Compiled, o Options) (*model.Model, error) {
	o.Engine = cmp.Or(o.Engine, DefaultEngine)
	job, err := newJob(compiled, o)
	if err != nil {
		return nil, err
	}
	first, err := job.NewPlan(p.Train)
	if err != nil {
		return nil, err
	}
	m := &model.Model{Engine: o.Engine, Revision: plan.Revision}
	if o.Scenarios != nil {
		m.Scenarios = o.Scenarios.SHA256
	}
	saved, err := openSaved(p, job, m.Scenarios, o)
	if err != nil {
		return nil, err
	}
	defer saved.journal.Close()
	job.Team = parallel.New(o.Threads)
	defer job.Team.Close()

	r := refiner{job: job, given: p.Train}
	best, err := r.bestAttempt(ctx, first, saved)
	if err != nil {
		return nil, err
	}
	if err := saved.journal.Flush(); err != nil {
		return nil, err
	}
	resolved := *p
	resolved.Train, resolved.Region = best.plan.Training, problem.Region{Low: job.Eq.Low[:p.Dim], High: job.Eq.High[:p.Dim]}
	m.Problem, m.Surface, m.Losses, m.Failed = &resolved, best.result.Surface, best.result.Losses, best.result.Failed
	m.Notes = slices.Concat(best.plan.Notes, best.result.Notes)
	r.judge(best, m)
	return m, nil
}

// newJob has no team yet.
func newJob(compiled *problem.Compiled, o Options) (*scheme.Job, error) {
	job := &scheme.Job{
		Eq: compiled.Equation, Fault: compiled.Fault, Progress: o.Progress,
		Engine: engines[o.Engine], NativeEngine: o.Engine == DefaultEngine,
	}
	switch {
	case job.Eq.Missing != nil:
		return nil, job.Fault(job.Eq.Missing[0], "was a Go function when this problem was stored; give it again")
	case job.Engine == nil:
		return nil, fmt.Errorf("engine %q is not known; %s", o.Engine, suggest.Remedy(o.Engine, Engines()))
	case o.Threads < 0 || o.Threads > maxThreads:
		return nil, fmt.Errorf("got %d threads; give from 1 to %d, or 0 for one on each core", o.Threads, maxThreads)
	case o.Scenarios != nil:
		job.Scenarios = &paths.Scenarios{Times: o.Scenarios.Times, Steps: o.Scenarios.Steps}
	}
	return job, nil
}
