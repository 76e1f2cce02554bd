// Package train fits the networks U_i and Z_i of a problem, backward in time.
package train

import (
	"context"
	"time"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/fit"
	"github.com/deepbackward/dbdp/internal/scheme"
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
	Stage       string        // "choosing steps", "fitting" or "testing"; the last two come again if the fit is refined
	Done, Total int           // steps of this stage
	Loss        float64       // of the latest step
	Left        time.Duration // what this stage will still take, or 0 while that is not known
}

// Fit solves p. It stops early, with the context's error, if ctx is cancelled.
func Fit(ctx context.Context, p *problem.Problem, o Options) (*Model, error) {
	compiled, err := p.Compile()
	if err != nil {
		return nil, err
	}
	options := fit.Options{
		Engine: o.Engine, Threads: o.Threads, Scenarios: o.Scenarios, Checkpoint: o.Checkpoint, Resume: o.Resume,
	}
	if o.Progress != nil {
		options.Progress = func(state scheme.Progress) { o.Progress(Progress(state)) }
	}
	return fit.Run(ctx, p, compiled, options)
}
