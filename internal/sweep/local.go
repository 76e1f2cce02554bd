package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strconv"
)

// Workers says what does the runs.
type Workers struct {
	Program string // the dbdp binary
	Jobs    int    // runs at once; 0 is as many as fit
	Threads int    // for each run; 0 shares out the local cores, and is 1 on Slurm
}

// Local does the missing runs on this machine. Each has a process of its own, so that one that runs
// out of memory takes no other with it. A failed run is not an error here.
func (s *Sweep) Local(ctx context.Context, w Workers) error {
	runs, cores := s.missing(), runtime.GOMAXPROCS(0)
	jobs := max(min(cmp.Or(w.Jobs, cores/max(w.Threads, 1)), len(runs)), 1)
	w.Threads = cmp.Or(w.Threads, max(cores/jobs, 1))

	type exit struct {
		run *Run
		err error
	}
	exits := make(chan exit)
	for busy := 0; busy > 0 || len(runs) > 0 && ctx.Err() == nil; {
		if busy < jobs && len(runs) > 0 && ctx.Err() == nil {
			go func(run *Run) { exits <- exit{run, w.start(ctx, run)} }(runs[0])
			runs, busy = runs[1:], busy+1
			continue
		}
		e := <-exits
		busy--
		switch {
		case ctx.Err() != nil:
			e.run.collect()
		case e.err == nil:
			s.ended(e.run, "the run left no result")
		default:
			early := fmt.Sprintf("the run's process ended early (%v)", e.err)
			s.ended(e.run, cmp.Or(workerError(e.run.lastAttempt()), early))
		}
	}
	if ctx.Err() != nil {
		return errors.New("interrupted; run the same command again to go on")
	}
	return nil
}

func (w Workers) start(ctx context.Context, run *Run) error {
	log, err := run.startLog()
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.CommandContext(ctx, w.Program, TaskCommand, "--attached", "--threads", strconv.Itoa(w.Threads), "--", run.Dir)
	cmd.Stdout, cmd.Stderr = log, log
	// The worker stops when this pipe closes, which it also does if the sweep is killed.
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	cmd.Cancel = lifeline.Close
	return cmd.Run()
}
