package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/durable"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// training takes a problem to a model directory, and loses no finished step if it is stopped.
type training struct {
	problem       *problem.Problem
	dir           string
	options       train.Options
	resume, force bool
	log           io.Writer
}

func (t training) run(ctx context.Context) error {
	// A small fit's heap is a few megabytes, and collecting it that often would take a core from the
	// workers. This block is never touched, so it only delays the collector.
	const ballast = 32 << 20
	defer runtime.KeepAlive(make([]byte, ballast))
	askForHugePages(ballast + 16<<20)

	// A run that was killed just after its export left a model that --resume must not trip over.
	taken := export.CheckTarget(t.dir, export.Options{Force: t.force})
	if taken != nil && (!t.resume || !t.mayBeOurs()) {
		return taken
	}
	work := checkpointDir(t.dir)
	if info, err := os.Stat(work); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, and the checkpoints need its name; move it, or give another directory than %s", work, t.dir)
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
		fmt.Fprintf(t.log, "%s already holds a model; finishing the run to see whether it is this one\n", t.dir)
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
		err = export.Write(t.dir, model, export.Options{Force: t.force})
	}
	if errors.Is(err, errOtherModel) {
		return fmt.Errorf("%s %w; add --force to replace it with this one, whose steps are kept in %s", t.dir, err, work)
	} else if err != nil {
		return t.abandon(work, err, true)
	}
	if err := checkpoint.Discard(work); err != nil {
		fmt.Fprintf(t.log, "the model is complete, but its checkpoints remain: %v\n", err)
	}
	return nil
}

// checkpointDir is beside the model directory, and the same however that is spelt.
func checkpointDir(dir string) string {
	dir = filepath.Clean(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	if name := filepath.Base(dir); name == "." || name == ".." {
		dir, _ = filepath.Abs(dir) // export.CheckTarget has done the same
	}
	return dir + ".checkpoints"
}

// fit takes up the saved steps of an earlier run. With force alone it does so too, since the model is
// the same either way, but it drops those of a different run, and then sets saved to 0.
func (t training) fit(ctx context.Context, work string, saved *int) (*train.Model, error) {
	meter, announce := newProgress(t.log), true
	defer meter.clear()
	o := t.options
	o.Checkpoint, o.Resume = work, t.resume || t.force
	o.Progress = func(state train.Progress) {
		switch {
		case announce && *saved > 0:
			fmt.Fprintf(t.log, "resuming from %s in %s\n", plural(*saved, "checkpoint"), work)
		case announce && t.resume:
			fmt.Fprintf(t.log, "no checkpoints in %s; starting from the beginning\n", work)
		}
		announce = false
		meter.update(state)
	}
	model, err := train.Fit(ctx, t.problem, o)
	if changed, ok := errors.AsType[*checkpoint.ChangedError](err); ok && !t.resume {
		fmt.Fprintf(t.log, "--force discards the checkpoints in %s, which are of another run: %s\n", work, changed.Changes)
		if err := checkpoint.Discard(work); err != nil {
			return nil, err
		}
		*saved = 0
		return train.Fit(ctx, t.problem, o)
	}
	return model, err
}

// abandon ends a run that failed. It keeps the checkpoints if they may be of use, and says so.
func (t training) abandon(work string, cause error, keep bool) error {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	if n := checkpoint.Count(work); keep && n > 0 {
		how := "with --resume"
		if t.resume || t.force {
			how = "again"
		}
		return fmt.Errorf("%w; %s kept in %s: run the same command %s to go on", cause, plural(n, "checkpoint"), work, how)
	}
	_ = checkpoint.Discard(work) // the cause matters more
	return cause
}

// mayBeOurs reports whether the directory holds a sound model that nothing yet tells from this run's.
// The settings that a fit fills in are known only after it.
func (t training) mayBeOurs() bool {
	d, err := modeldir.OpenPath(t.dir)
	var old problem.Problem
	if err != nil || json.Unmarshal(d.Manifest.Problem, &old) != nil {
		return false
	}
	now := *t.problem
	scheme := cmp.Or(now.Train.Scheme, "auto")
	if now.Train.Seed != old.Train.Seed || cmp.Or(t.options.Engine, defaultEngine) != d.Manifest.Engine ||
		scheme != old.Train.Scheme && t.options.Scenarios == nil { // on given paths, auto stands for another scheme
		return false
	}
	now.Train, now.Region = old.Train, old.Region
	a, errA := json.Marshal(&old)
	b, errB := json.Marshal(&now)
	return errA == nil && errB == nil && string(a) == string(b)
}

// failedFit is the error of a fit that is marked failed, for the reason that training stated.
func failedFit(stated string) error { return errors.New(modeldir.WhyFailed(stated)) }

func (t training) holdsSoundModel() bool {
	d, err := modeldir.OpenPath(t.dir)
	return err == nil && !d.Manifest.Failed
}

var errOtherModel = errors.New("already holds another model")

// confirm fails unless the directory already holds exactly this model.
func (t training) confirm(model *train.Model, work string) error {
	scratch := filepath.Join(work, "export.dbdp-scratch")
	defer os.RemoveAll(scratch)
	copied := filepath.Join(scratch, "model")
	if err := errors.Join(os.RemoveAll(scratch), export.Write(copied, model, export.Options{})); err != nil {
		return err
	}
	ours, err := modeldir.OpenPath(copied)
	if err != nil {
		return err
	}
	if there, err := modeldir.OpenPath(t.dir); err != nil || !there.SameFit(ours) {
		return errOtherModel
	}
	return nil
}
