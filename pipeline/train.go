// Package pipeline does from Go what the commands dbdp train and dbdp eval do: it takes a problem to a model
// directory, and a table of points to a table of values and hedges.
//
// Packages train and export have the steps of the first apart. Use them to work on a model in memory.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/durable"
	"github.com/deepbackward/dbdp/internal/fit"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/publish"
	"github.com/deepbackward/dbdp/internal/scheme"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// TrainOptions say how Train runs. What it computes is set by the problem. Errors name Resume and Force as the
// command's flags, --resume and --force.
type TrainOptions struct {
	// These are as in train.Options.
	Engine    string
	Threads   int
	Progress  func(train.Progress)
	Scenarios *data.Scenarios

	// Resume goes on from the checkpoints of a run that was stopped.
	Resume bool

	// Force replaces a model in the directory, and the checkpoints of a different run. Those of the same run are used.
	Force bool

	// Log, if set, gets a line for each thing that is done with the checkpoints.
	Log io.Writer
}

// Train solves p, and writes the model to dir. Each finished step is kept in dir.checkpoints until the model is
// written, so none is lost if ctx is cancelled or the program is killed. One run at a time may use a directory.
//
// A fit that fails its own test is an ErrFailedFit. If dir holds a sound model, that stays. Otherwise the failed one is
// written, so that it can be examined, and Train returns its Result beside the error.
func Train(ctx context.Context, p *problem.Problem, dir string, o TrainOptions) (*Result, error) {
	start := time.Now()
	compiled, err := p.Compile()
	if err != nil {
		return nil, err
	}
	if o.Log == nil {
		o.Log = io.Discard
	}
	t := training{problem: p, compiled: compiled, dir: dir, options: o}
	if err := t.run(ctx); err != nil {
		return nil, err
	}
	seconds := time.Since(start).Seconds()
	summary, err := describe.Start(dir, compiled, p.Reference)
	if err != nil {
		return nil, err
	}
	result := Result(*summary)
	result.Seconds = seconds
	if result.Failed {
		return &result, failedFit(result.Failure)
	}
	return &result, nil
}

// training is one call of Train.
type training struct {
	problem  *problem.Problem
	compiled *problem.Compiled
	dir      string
	options  TrainOptions
}

func (t training) run(ctx context.Context) error {
	// A run that was killed just after its export left a model that --resume must not trip over.
	taken := publish.CheckTarget(t.dir, publish.Options{Force: t.options.Force})
	if taken != nil && (!t.options.Resume || !t.mayBeOurs()) {
		return taken
	}
	work := checkpoint.Beside(t.dir)
	if info, err := os.Stat(work); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, and the checkpoints need its name; move it, or give another directory than %s",
			work, t.dir)
	}
	// This lock outlasts the fit's own, to cover the export and the clean-up.
	lock, err := durable.Acquire(filepath.Join(work, "train.dbdp-lock"))
	if errors.Is(err, durable.ErrLocked) {
		return fmt.Errorf("%s is %w; wait for it, or give another directory", t.dir, err)
	} else if err != nil {
		return err
	}
	defer os.Remove(work) // if it is empty
	defer lock.Release()

	if taken != nil {
		fmt.Fprintf(t.options.Log, "%s already holds a model; finishing the run to see whether it is this one\n", t.dir)
	}
	saved := checkpoint.Count(work)
	model, err := t.fit(ctx, work, &saved)
	if err != nil {
		// A fault in the problem would only come again, so the steps before it are not worth keeping.
		passing := ctx.Err() != nil || errors.As(err, new(*fs.PathError)) || errors.As(err, new(*os.LinkError))
		if saved > 0 && !passing {
			return err
		}
		return t.abandon(work, err, passing)
	}
	if model.Failed && t.holdsSoundModel() {
		return t.abandon(work, fmt.Errorf("%w; %s keeps the model that it had", failedFit(model.Failure), t.dir), false)
	}
	if taken != nil {
		err = t.confirm(model, work)
	} else {
		err = publish.Write(t.dir, model, publish.Options{Force: t.options.Force, Equation: t.compiled.Equation})
	}
	if errors.Is(err, errOtherModel) {
		return fmt.Errorf("%s %w; add --force to replace it with this one, whose steps are kept in %s", t.dir, err, work)
	} else if err != nil {
		return t.abandon(work, err, true)
	}
	if err := checkpoint.Discard(work); err != nil {
		fmt.Fprintf(t.options.Log, "the model is complete, but its checkpoints remain: %v\n", err)
	}
	return nil
}

// fit takes up the saved steps of an earlier run. With Force alone it does so too, since the model is
// the same either way, but it drops those of a different run, and then sets saved to 0.
func (t training) fit(ctx context.Context, work string, saved *int) (*train.Model, error) {
	o := fit.Options{
		Engine: t.options.Engine, Threads: t.options.Threads, Scenarios: t.options.Scenarios,
		Checkpoint: work, Resume: t.options.Resume || t.options.Force,
	}
	announce := true
	o.Progress = func(state scheme.Progress) {
		switch {
		case announce && *saved > 0:
			fmt.Fprintf(t.options.Log, "resuming from %s in %s\n", words.Plural(*saved, "checkpoint"), work)
		case announce && t.options.Resume:
			fmt.Fprintf(t.options.Log, "no checkpoints in %s; starting from the beginning\n", work)
		}
		announce = false
		if t.options.Progress != nil {
			t.options.Progress(train.Progress(state))
		}
	}
	model, err := fit.Run(ctx, t.problem, t.compiled, o)
	if changed, ok := errors.AsType[*checkpoint.ChangedError](err); ok && !t.options.Resume {
		fmt.Fprintf(t.options.Log, "--force discards the checkpoints in %s, which are of another run: %s\n", work,
			changed.Changes)
		if err := checkpoint.Discard(work); err != nil {
			return nil, err
		}
		*saved = 0
		return fit.Run(ctx, t.problem, t.compiled, o)
	}
	return model, err
}

// abandon ends a run that failed. It keeps the checkpoints if they may be of use, and says so.
func (t training) abandon(work string, cause error, keep bool) error {
	if errors.Is(cause, context.Canceled) {
		cause = interrupted{}
	}
	if n := checkpoint.Count(work); keep && n > 0 {
		how := "with --resume"
		if t.options.Resume || t.options.Force {
			how = "again"
		}
		return fmt.Errorf("%w; %s kept in %s: run the same command %s to go on", cause, words.Plural(n, "checkpoint"), work, how)
	}
	_ = checkpoint.Discard(work) // the cause matters more
	return cause
}

// interrupted words a cancelled context as a user sees it.
type interrupted struct{}

func (interrupted) Error() string { return "interrupted" }
func (interrupted) Unwrap() error { return context.Canceled }

// ErrFailedFit is what the error of a fit that failed its own test matches, under errors.Is.
var ErrFailedFit = errors.New("the fit failed its own test")

// failedFit is that error, with the reason that training stated.
type failedFit string

func (f failedFit) Error() string { return modeldir.WhyFailed(string(f)) }
func (failedFit) Unwrap() error   { return ErrFailedFit }
