package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/internal/sweep"
	"github.com/deepbackward/dbdp/pipeline"
	"github.com/deepbackward/dbdp/problem"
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
	return sweep.Work(ctx, dir, log, func() (*sweep.Result, error) {
		model := filepath.Join(dir, sweep.ModelDir)
		var r *pipeline.Result
		if earlier := sweep.Salvage(model, task.Problem); earlier != nil {
			fmt.Fprintln(log, "an earlier attempt finished the model")
			r = new(pipeline.Result(*earlier))
		} else { // the run lacks a sound model, so what it has may be replaced
			r, err = trainShown(ctx, task.Problem, model,
				pipeline.TrainOptions{Engine: task.Engine, Threads: threads, Force: true}, log)
		}
		if r != nil {
			fmt.Fprint(log, resultText(r))
		}
		if fault, ok := errors.AsType[*problem.Error](err); ok {
			fault.File, fault.Line = "", 0 // a place in the task file, which the user did not write
		}
		if err != nil {
			return nil, err
		}
		return &sweep.Result{
			Value: r.Value, Uncertainty: r.Uncertainty, Delta: r.Delta, Known: r.Known, Sensitivities: r.Sensitivities,
			Scheme: r.Scheme, Steps: r.Steps, Seconds: r.Seconds,
		}, nil
	})
}
