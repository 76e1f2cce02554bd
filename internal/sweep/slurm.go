package sweep

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/deepbackward/dbdp/internal/durable"
)

// Each job array has a directory under slurm/ with the name of the job, in which the link named N
// leads to the run of task N. It is made before the job is submitted, so a sweep that is stopped at
// any moment finds its jobs again, and submits no run twice.
const (
	slurmDir    = "slurm"
	arrayPrefix = "dbdp-"
	scriptFile  = "task.sh"
)

// script is the same for every sweep. What varies reaches it as arguments, and in each run's task file.
const script = `#!/bin/sh
exec "$1" ` + TaskCommand + ` --threads "$2" -- "$3/$SLURM_ARRAY_TASK_ID"
`

// queue follows the job arrays of a sweep.
type queue struct {
	*Sweep
	workers Workers
	options []string
	root    string        // the absolute path of slurm/
	out     map[*Run]slot // the runs that Slurm has
	jobs    []string      // the ids of the arrays that were last seen
}

// slot is a task of a job array.
type slot struct{ array, index string }

// Slurm does the missing runs as job arrays, and waits for them. The options are sbatch's. A failed
// run is not an error here. If ctx ends, the jobs go on, and a later call takes them up.
func (s *Sweep) Slurm(ctx context.Context, w Workers, options []string) error {
	root, err := filepath.Abs(filepath.Join(s.dir, slurmDir))
	switch {
	case err != nil || len(s.missing()) == 0:
		return err
	case strings.Contains(root, `\`):
		return fmt.Errorf("%s has a backslash, which Slurm cannot keep in the path of a log; choose another directory", filepath.Dir(root))
	}
	q := &queue{Sweep: s, workers: w, options: options, root: root, out: map[*Run]slot{}}
	if err = q.follow(ctx); ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	if err != nil && len(q.out) > 0 && len(q.jobs) > 0 {
		return fmt.Errorf("%w; the jobs go on: run the same command again to collect them, or stop them with scancel %s", err, strings.Join(q.jobs, " "))
	}
	return err
}

func (q *queue) follow(ctx context.Context) error {
	size, err := arrayLimit(ctx)
	if err != nil {
		return err
	}
	if err := q.rejoin(ctx); err != nil {
		return err
	}
	const patience = 10 // polls that may fail in a row, as while a controller restarts
	pause, failures, refused := time.Second, 0, error(nil)
	for {
		// After a refusal, as at a limit on queued jobs, try again only when ours have ended.
		if refused == nil || len(q.out) == 0 {
			if refused = q.submitAll(ctx, size); len(q.out) == 0 {
				return refused
			}
			if refused != nil {
				fmt.Fprintf(q.log, "%v; trying again when the submitted runs have ended\n", refused)
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		pause = min(pause+pause/10, 30*time.Second)
		gone, err := q.poll(ctx)
		if failures++; err == nil {
			failures = 0
		} else if failures == patience {
			return err
		}
		for _, run := range gone {
			q.ended(run, "the job left the queue without a result; it may have been cancelled, or run out of time or memory")
		}
	}
}

// rejoin finds the runs that an earlier sweep left in the queue.
func (q *queue) rejoin(ctx context.Context) error {
	if err := os.MkdirAll(q.root, 0o777); err != nil {
		return err
	}
	if err := durable.WriteFile(filepath.Join(q.root, scriptFile), []byte(script)); err != nil {
		return err
	}
	entries, err := os.ReadDir(q.root)
	if err != nil {
		return err
	}
	var arrays []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), arrayPrefix) {
			arrays = append(arrays, entry.Name())
		}
	}
	active, err := queued(ctx, arrays)
	if err != nil {
		return err
	}
	byName, alive := map[string]*Run{}, map[string]bool{}
	for _, run := range q.missing() {
		byName[run.name] = run
	}
	for s := range active {
		alive[s.array] = true
		if target, err := os.Readlink(filepath.Join(q.root, s.array, s.index)); err == nil && byName[filepath.Base(target)] != nil {
			q.out[byName[filepath.Base(target)]] = s
		}
	}
	for _, array := range arrays {
		if !alive[array] {
			os.RemoveAll(filepath.Join(q.root, array))
		}
	}
	for _, run := range q.unsent() {
		if run.collect(); run.Result != nil { // it ended since the sweep was opened
			q.behind--
		}
	}
	if q.jobs = slices.Compact(slices.Sorted(maps.Values(active))); len(q.out) > 0 {
		fmt.Fprintf(q.log, "already in the queue: %d, in job %s\n", len(q.out), strings.Join(q.jobs, ", "))
	}
	return nil
}

func (q *queue) unsent() []*Run {
	return slices.DeleteFunc(q.missing(), func(run *Run) bool { return q.out[run] != slot{} })
}

func (q *queue) submitAll(ctx context.Context, size int) error {
	for runs := range slices.Chunk(q.unsent(), size) {
		if q.workers.Jobs > 0 && len(q.out) > 0 {
			return nil // Slurm throttles each array on its own
		}
		if err := q.submit(ctx, runs); err != nil {
			return err
		}
	}
	return nil
}

func (q *queue) submit(ctx context.Context, runs []*Run) error {
	name := arrayPrefix + strings.ToLower(rand.Text()[:12])
	dir := filepath.Join(q.root, name)
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	for i, run := range runs {
		if err := os.Symlink(filepath.Join("..", "..", runsDir, run.name), filepath.Join(dir, strconv.Itoa(i))); err != nil {
			return err
		}
		log, err := run.startLog()
		if err != nil {
			return err
		}
		log.Close()
	}
	indices, threads := fmt.Sprint("0-", len(runs)-1), strconv.Itoa(cmp.Or(q.workers.Threads, 1))
	if q.workers.Jobs > 0 {
		indices += fmt.Sprint("%", q.workers.Jobs)
	}
	log := filepath.Join(strings.ReplaceAll(dir, "%", "%%"), "%a", logFile)
	// The user's options come first, so that they cannot undo those that the sweep relies on.
	reply, err := slurm(ctx, "sbatch", slices.Concat(q.options, []string{
		"--parsable", "--job-name=" + name, "--array=" + indices, "--nodes=1", "--ntasks=1", "--cpus-per-task=" + threads,
		"--chdir=" + q.root, "--output=" + log, "--error=" + log, "--open-mode=append",
		filepath.Join(q.root, scriptFile), q.workers.Program, threads, dir,
	})...)
	if err != nil {
		return err
	}
	for i, run := range runs {
		q.out[run] = slot{name, strconv.Itoa(i)}
	}
	job, _, _ := strings.Cut(reply[strings.LastIndex(reply, "\n")+1:], ";") // a site may print a banner first
	q.jobs = append(q.jobs, job)
	fmt.Fprintf(q.log, "submitted job %s, an array of %d\n", job, len(runs))
	return nil
}

// poll returns the runs that have left the queue since it was last called.
func (q *queue) poll(ctx context.Context) (gone []*Run, _ error) {
	var arrays []string
	for _, s := range q.out {
		arrays = append(arrays, s.array)
	}
	active, err := queued(ctx, distinct(arrays))
	if err != nil {
		return nil, err
	}
	for _, run := range q.Runs {
		if s, sent := q.out[run]; sent && active[s] == "" {
			gone = append(gone, run)
			delete(q.out, run)
		}
	}
	q.jobs = slices.Compact(slices.Sorted(maps.Values(active)))
	return gone, nil
}
