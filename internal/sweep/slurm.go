package sweep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/deepbackward/dbdp/internal/durable"
)

const (
	slurmDir   = "slurm"
	scriptFile = "task.sh"
)

// script is the same for every sweep. What varies reaches it as arguments, and in each run's task file.
const script = `#!/bin/sh
exec "$1" ` + TaskCommand + ` --threads "$2" -- "$3/$SLURM_ARRAY_TASK_ID"
`

// Polls come quickly at first, for short runs, and then seldom, to spare the controller.
const (
	firstPause   = time.Second
	longestPause = 30 * time.Second
	patience     = 10 // polls that may fail in a row, as while a controller restarts
)

// queue follows the job arrays of a sweep.
type queue struct {
	*Sweep
	workers Workers
	sbatch  Sbatch
	root    string // the absolute path of slurm/
	cluster cluster

	arrays  []*jobArray     // those that have runs to wait for
	size    int             // of the next array to try
	full    fullQueue       // when to submit more
	marked  map[*Run]bool   // the runs whose log has this attempt's heading
	said    map[string]bool // the notices that were printed
	between time.Duration   // the next pause
}

// Slurm does the missing runs as job arrays, and waits for them. A failed run is not an error here.
// If ctx ends, the jobs go on, and a later call takes them up.
func (s *Sweep) Slurm(ctx context.Context, w Workers, sbatch Sbatch) error {
	root, err := filepath.Abs(filepath.Join(s.dir, slurmDir))
	switch {
	case err != nil || len(s.missing()) == 0:
		return err
	case strings.Contains(root, `\`):
		return fmt.Errorf("%s has a backslash, which Slurm cannot keep in the path of a log; choose another directory",
			filepath.Dir(root))
	}
	q := &queue{
		Sweep: s, workers: w, sbatch: sbatch, root: root,
		marked: map[*Run]bool{}, said: map[string]bool{}, between: firstPause,
	}
	err = q.follow(ctx)
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	if err != nil && len(q.arrays) > 0 {
		return fmt.Errorf("%w; the jobs go on: run the same command again to collect them, or stop them with %s",
			err, q.scancel(q.arrays...))
	}
	return err
}

func (q *queue) follow(ctx context.Context) (err error) {
	if q.cluster, err = findCluster(ctx, q.sbatch.cluster); err != nil {
		return err
	}
	q.size = q.cluster.arrayLimit
	if err := os.MkdirAll(q.root, 0o777); err != nil {
		return err
	}
	if err := durable.WriteFile(filepath.Join(q.root, scriptFile), []byte(script)); err != nil {
		return err
	}
	if err := q.rejoin(ctx); err != nil {
		return err
	}
	for {
		if err := q.fill(ctx); err != nil || len(q.arrays) == 0 {
			return err
		}
		if err := q.pause(ctx); err != nil {
			return err
		}
		tasks, err := q.poll(ctx, q.arrays...)
		if err != nil {
			return err
		}
		for _, a := range q.arrays {
			q.update(a, tasks)
		}
		q.arrays = slices.DeleteFunc(q.arrays, func(a *jobArray) bool { return len(a.runs) == 0 })
	}
}

func (q *queue) poll(ctx context.Context, arrays ...*jobArray) (tasks listing, err error) {
	err = q.insist(ctx, func() error {
		tasks, err = q.cluster.list(ctx, arrays)
		return err
	})
	return tasks, err
}

// insist asks until Slurm answers, or patience is at an end.
func (q *queue) insist(ctx context.Context, ask func() error) error {
	for failures := 1; ; failures++ {
		err := ask()
		if err == nil || failures == patience || ctx.Err() != nil {
			return err
		}
		q.sayOnce(err.Error() + "; asking again")
		if err := q.pause(ctx); err != nil {
			return err
		}
	}
}

// update reports the runs of an array that have ended, and why others wait.
func (q *queue) update(a *jobArray, tasks listing) {
	for _, index := range slices.Sorted(maps.Keys(a.runs)) {
		run, task := a.runs[index], tasks.task(a, index)
		switch {
		case !task.active():
			delete(a.runs, index)
			q.ended(run, jobFailure(task.state, run.lastAttempt()))
		case isHeldUp(task):
			q.sayOnce(fmt.Sprintf("job %s is waiting: %s%s", a.job, task.reason, q.remedy(a, task.reason)))
		}
	}
}

// outstanding counts the runs that Slurm has.
func (q *queue) outstanding() (n int) {
	for _, a := range q.arrays {
		n += len(a.runs)
	}
	return n
}

// unsent lists the missing runs that Slurm does not have.
func (q *queue) unsent() []*Run {
	sent := map[*Run]bool{}
	for _, a := range q.arrays {
		for _, run := range a.runs {
			sent[run] = true
		}
	}
	return slices.DeleteFunc(q.missing(), func(run *Run) bool { return sent[run] })
}

// scancel returns the commands that end some arrays.
func (q *queue) scancel(arrays ...*jobArray) string {
	var commands []string
	jobs := map[string][]string{}
	for _, a := range arrays {
		if command := q.command("scancel", a); a.job == "" {
			commands = append(commands, command+" --name="+a.name())
		} else {
			jobs[command] = append(jobs[command], a.job)
		}
	}
	for command, ids := range jobs {
		commands = append(commands, command+" "+strings.Join(ids, " "))
	}
	slices.Sort(commands)
	return strings.Join(commands, "; ")
}

// command spells one of Slurm's commands so that it reaches the array's cluster.
func (q *queue) command(name string, a *jobArray) string {
	return strings.Join(append([]string{name}, q.cluster.route(a.owner.Cluster)...), " ")
}

func (q *queue) sayOnce(notice string) {
	if !q.said[notice] {
		q.said[notice] = true
		fmt.Fprintln(q.log, notice)
	}
}

func (q *queue) pause(ctx context.Context) error {
	d := q.between
	q.between = min(d+d/10, longestPause)
	return sleep(ctx, d)
}

// sleep fails if ctx ends first. Tests replace it, to move a cluster on instead.
var sleep = func(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
