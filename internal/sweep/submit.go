package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// notSubmitted is a failure of sbatch after which the array is not in the queue, and has been withdrawn.
type notSubmitted struct {
	error
	lost bool // the controller gave no answer, so it did not refuse
}

var (
	// jobLine is the reply of sbatch --parsable, around which a site may print more.
	jobLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)
	// noAnswer matches the words in which Slurm and the system report a broken exchange.
	noAnswer = regexp.MustCompile(`(?i)timed out|timeout|zero bytes|unable to contact|communication|connection|` +
		`socket|broken pipe|transport endpoint|message (send|receive)|unexpected message|standby`)
)

// lateLooks are the pauses between further looks for an array that Slurm may yet take. A busy controller
// can serve a request after its sender has given up, and after it has answered a later one.
var lateLooks = []time.Duration{time.Second, 2 * time.Second, 4 * time.Second, 8 * time.Second, 16 * time.Second}

func (q *queue) owner() owner { return owner{Cluster: q.cluster.name, User: q.sbatch.user} }

// submit hands some runs to Slurm as one array.
func (q *queue) submit(ctx context.Context, runs []*Run) error {
	if err := q.markLogs(runs); err != nil {
		return err
	}
	a, err := newArray(q.root, q.owner(), runs)
	if err != nil {
		return err
	}
	reply, failure := slurm(ctx, "sbatch", q.arguments(a)...)
	if _, ran := errors.AsType[*commandError](failure); failure != nil && !ran {
		return errors.Join(failure, a.withdraw())
	}
	q.arrays = append(q.arrays, a)
	if lines := jobLine.FindAllStringSubmatch(reply, -1); lines != nil {
		err = a.accept(lines[len(lines)-1][1], lines[len(lines)-1][2])
	} else {
		err = q.settle(ctx, a, failure)
	}
	if err == nil {
		fmt.Fprintf(q.log, "submitted job %s, an array of %d\n", a.job, len(runs))
	}
	return err
}

// markLogs starts this attempt in each log, once, however many arrays it takes to place the run.
func (q *queue) markLogs(runs []*Run) error {
	for _, run := range runs {
		if q.marked[run] {
			continue
		}
		log, err := run.startLog()
		if err != nil {
			return err
		}
		log.Close()
		q.marked[run] = true
	}
	return nil
}

func (q *queue) arguments(a *jobArray) []string {
	indices, threads := fmt.Sprint("0-", len(a.runs)-1), strconv.Itoa(cmp.Or(q.workers.Threads, 1))
	if q.workers.Jobs > 0 {
		indices += fmt.Sprint("%", q.workers.Jobs)
	}
	log := filepath.Join(strings.ReplaceAll(a.dir, "%", "%%"), "%a", logFile)
	// The user's options come first, so that they cannot undo those that the sweep relies on.
	return slices.Concat(q.cluster.route(q.cluster.name), q.sbatch.options, []string{
		"--parsable", "--job-name=" + a.name(), "--array=" + indices, "--nodes=1", "--ntasks=1", "--cpus-per-task=" + threads,
		"--chdir=" + q.root, "--output=" + log, "--error=" + log, "--open-mode=append",
		filepath.Join(q.root, scriptFile), q.workers.Program, threads, a.dir,
	})
}

// accept takes note of sbatch's reply. A site's filter may have sent the job to another cluster.
func (a *jobArray) accept(job, cluster string) error {
	a.job = job
	if cluster == "" || cluster == a.owner.Cluster {
		return nil
	}
	return a.setOwner(owner{Cluster: cluster, User: a.owner.User})
}

// settle finds out whether Slurm has an array for which sbatch gave no id, with or without a failure.
// An array that it cannot ask about stays as it is, for the next sweep to find.
func (q *queue) settle(ctx context.Context, a *jobArray, failure error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	exit, failed := errors.AsType[*commandError](failure)
	lost := failed && (exit.killed || noAnswer.MatchString(exit.message))
	var pauses []time.Duration
	if lost {
		fmt.Fprintf(q.log, "%v; looking for the job in the queue\n", failure)
		pauses = lateLooks
	}
	if !failed {
		failure = errors.New("sbatch printed no job id")
	}
	if err := q.search(ctx, a, pauses); err != nil {
		return fmt.Errorf("%w; Slurm may have the job all the same, but %w", failure, err)
	}
	if a.job != "" {
		return nil
	}
	q.arrays = slices.DeleteFunc(q.arrays, func(other *jobArray) bool { return other == a })
	if err := a.withdraw(); err != nil {
		return err
	}
	if !failed {
		return fmt.Errorf("%w, and the queue has no such job; see whether an --sbatch option keeps it from submitting", failure)
	}
	return &notSubmitted{failure, lost}
}

// search sets the array's id if it is found, now or after one of the pauses.
func (q *queue) search(ctx context.Context, a *jobArray, pauses []time.Duration) error {
	for {
		tasks, err := q.poll(ctx, a)
		if err != nil {
			return err
		}
		if task, found := tasks.find(a); found || len(pauses) == 0 {
			a.job = task.job
			return nil
		}
		if err := sleep(ctx, pauses[0]); err != nil {
			return err
		}
		pauses = pauses[1:]
	}
}
