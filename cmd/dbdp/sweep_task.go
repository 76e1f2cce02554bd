package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/sweep"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// sweepTaskCommand is the worker that a sweep starts for each run, here or on a node.
func sweepTaskCommand() *cobra.Command {
	var threads int
	var attached bool
	cmd := &cobra.Command{
		Use:    sweep.TaskCommand + " DIR",
		Short:  "Do one run of a sweep",
		Hidden: true,
		Args:   exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			if attached {
				go func() {
					_, _ = io.Copy(io.Discard, cmd.InOrStdin())
					cancel()
				}()
			}
			return runTask(ctx, args[0], threads, cmd.ErrOrStderr())
		},
	}
	cmd.Flags().IntVar(&threads, "threads", 0, "threads (default one for each core)")
	cmd.Flags().BoolVar(&attached, "attached", false, "stop when stdin closes")
	return cmd
}

func runTask(ctx context.Context, dir string, threads int, log io.Writer) error {
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	task, err := sweep.ReadTask(dir)
	if err != nil {
		return err
	}
	// A run is trained only if it lacks a sound model, so what it has may be replaced.
	t := training{task.Problem, filepath.Join(dir, sweep.ModelDir), train.Options{Engine: task.Engine, Threads: threads}, false, true, log}
	return sweep.Work(ctx, dir, log, func() (*sweep.Result, error) {
		r, err := trainOnce(ctx, t)
		if err != nil {
			return nil, err
		}
		if fmt.Fprint(log, r); r.Failed {
			return nil, failedFit(r.Failure)
		}
		return &sweep.Result{
			Value: r.Value, Uncertainty: r.Uncertainty, Delta: r.Delta, Known: r.Known,
			Scheme: r.Scheme, Steps: r.Steps, Seconds: r.Seconds,
		}, nil
	})
}

// trainOnce keeps the model of a worker that was stopped between its export and its result.
func trainOnce(ctx context.Context, t training) (*trainResult, error) {
	start := time.Now()
	if r, err := summarise(t.dir, start); err == nil && !r.Failed {
		fmt.Fprintln(t.log, "an earlier attempt finished the model")
		work := checkpointDir(t.dir)
		_ = checkpoint.Discard(work) // they only take up room
		os.Remove(work)              // if it is empty
		return r, nil
	}
	if err := t.run(ctx); err != nil {
		if fault, ok := errors.AsType[*problem.Error](err); ok {
			fault.File, fault.Line = "", 0 // a place in the task file, which the user did not write
		}
		return nil, err
	}
	return summarise(t.dir, start)
}
