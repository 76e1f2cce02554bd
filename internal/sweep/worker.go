package sweep

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/deepbackward/dbdp/internal/durable"
	"github.com/deepbackward/dbdp/internal/modeldir"
)

const workerLock = "worker.dbdp-lock"

// Work calls do, and stores its result in the run's directory, unless the run is finished. Slurm may
// start a task again at any time, even beside its first process, so a worker waits for any other.
func Work(ctx context.Context, dir string, log io.Writer, do func() (*Result, error)) error {
	lock, err := awaitLock(ctx, filepath.Join(dir, workerLock), log)
	if err != nil {
		return err
	}
	defer lock.Release()
	run := Run{Dir: dir}
	if run.collect(); run.Result != nil {
		fmt.Fprintln(log, "this run is finished; its model stays as it is")
		return nil
	}
	if err := clearDamage(dir); err != nil {
		return err
	}
	result, err := do()
	if err != nil {
		return err
	}
	return writeJSON(filepath.Join(dir, resultFile), result)
}

func awaitLock(ctx context.Context, path string, log io.Writer) (*durable.Lock, error) {
	for first := true; ; first = false {
		lock, err := durable.Acquire(path)
		if !errors.Is(err, durable.ErrLocked) {
			return lock, err
		}
		if first {
			fmt.Fprintln(log, "another process is doing this run; waiting for it")
		}
		if err := sleep(ctx, time.Second); err != nil {
			return nil, err
		}
	}
}

// clearDamage makes way for a new model, unless the run has a sound one. A file that merely cannot be
// read, as when a file server is away, is no proof of damage.
func clearDamage(dir string) error {
	model := filepath.Join(dir, ModelDir)
	_, err := modeldir.OpenPath(model)
	if err == nil {
		return nil
	}
	if _, unread := errors.AsType[*fs.PathError](err); unread && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; the model stays as it is: run the sweep again when it can be read, or delete %s", err, model)
	}
	// The old result would be taken for that of the next model.
	if err := os.Remove(filepath.Join(dir, resultFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if modeldir.Owned(os.DirFS(model)) != nil {
		return nil // export replaces it in one step
	}
	return os.RemoveAll(model) // without its manifest, export would not know it for ours
}
