package sweep

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	timedOut = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
	atLimit  = "sbatch: error: QOSMaxSubmitJobPerUserLimit sbatch: error: Batch job submission failed"
)

// standIn answers for Slurm's commands. Its time passes only while the sweep sleeps.
type standIn struct {
	*testing.T
	dir         string
	arrayLimit  int
	submitLimit int
	otherJobs   int // the user's, which count against submitLimit
	jobs        int // the sweep's --jobs

	onSubmit func(take func() (string, error)) (string, error)
	onPoll   func() error
	onSleep  func()

	tasks     []*fakeTask
	calls     map[string][][]string // the arguments of each call, by command
	trained   map[string]int        // by the name of the run
	interrupt func()
	log       strings.Builder
}

type fakeTask struct {
	status
	cluster, name, link string
	index               int
	forgotten           bool
}

// newStandIn returns a cluster that finishes one task in each sleep.
func newStandIn(t *testing.T) *standIn {
	c := &standIn{
		T: t, dir: t.TempDir(), arrayLimit: 1001, submitLimit: maxRuns,
		calls: map[string][][]string{}, trained: map[string]int{},
	}
	c.onSubmit = func(take func() (string, error)) (string, error) { return take() }
	c.onPoll = func() error { return nil }
	c.onSleep = c.finishOne
	for _, variable := range clusterVariables {
		t.Setenv(variable, "")
	}
	realSlurm, realSleep, sleeps := slurm, sleep, 0
	t.Cleanup(func() { slurm, sleep = realSlurm, realSleep })
	slurm = c.answer
	sleep = func(ctx context.Context, _ time.Duration) error {
		if sleeps++; sleeps > 2000 {
			t.Fatalf("the sweep does not end:\n%s", &c.log)
		}
		c.onSleep()
		return ctx.Err()
	}
	return c
}

// option returns the last value of a long option.
func option(args []string, name string) (value string) {
	for _, arg := range args {
		if v, ok := strings.CutPrefix(arg, name+"="); ok {
			value = v
		}
	}
	return value
}

func refusal(command, message string) error { return &commandError{name: command, message: message} }

func (c *standIn) answer(_ context.Context, command string, args ...string) (string, error) {
	c.calls[command] = append(c.calls[command], args)
	cluster := cmp.Or(option(args, "--clusters"), "near")
	switch command {
	case "scontrol":
		return fmt.Sprintf("ClusterName = %s\nMaxArraySize = %d", cluster, c.arrayLimit), nil
	case "sbatch":
		return c.onSubmit(func() (string, error) { return c.take(cluster, args) })
	}
	if err := c.onPoll(); err != nil {
		return "", err
	}
	if option(args, "--name") == "" {
		return strings.Repeat("job 1\n", c.otherJobs), nil
	}
	lines := []string{"CLUSTER: " + cluster}
	names, user := strings.Split(option(args, "--name"), ","), option(args, "--user")
	for _, t := range c.tasks {
		if t.cluster == cluster && slices.Contains(names, t.name) && !t.forgotten && (user == "" || user == t.user) {
			lines = append(lines, fmt.Sprintln(t.name, t.index, t.job, t.user, t.state, t.reason))
		}
	}
	return strings.Join(lines, "\n"), nil
}

func (c *standIn) take(cluster string, args []string) (string, error) {
	indices := taskIndices(option(args, "--array"))
	if len(indices) > c.arrayLimit {
		c.Errorf("an array of %d is over MaxArraySize", len(indices))
	}
	if c.otherJobs+len(c.active())+len(indices) > c.submitLimit {
		return "", refusal("sbatch", atLimit)
	}
	job, user := strconv.Itoa(100+len(c.tasks)), cmp.Or(option(args, "--uid"), strconv.Itoa(os.Getuid()))
	for _, index := range indices {
		c.tasks = append(c.tasks, &fakeTask{
			status:  status{job: job, user: user, state: "PENDING", reason: "None"},
			cluster: cluster, name: option(args, "--job-name"), index: index,
			link: filepath.Join(args[len(args)-1], strconv.Itoa(index)),
		})
	}
	if cluster != "near" {
		job += ";" + cluster
	}
	return "Welcome to the cluster\n" + job, nil
}

func (c *standIn) active() []*fakeTask {
	return slices.DeleteFunc(slices.Clone(c.tasks), func(t *fakeTask) bool { return !t.active() })
}

func (c *standIn) finishOne() {
	if active := c.active(); len(active) > 0 {
		c.finish(active[0])
	}
}

// finish does a task as a node would.
func (c *standIn) finish(t *fakeTask) {
	t.state = "FAILED"
	dir, err := filepath.EvalSymlinks(t.link)
	if err != nil {
		return
	}
	err = Work(c.Context(), dir, io.Discard, func() (*Result, error) {
		c.trained[filepath.Base(dir)]++
		return fakeTraining(dir)
	})
	if err != nil {
		c.Fatal(err)
	}
	t.state = "COMPLETED"
}

func fakeTraining(dir string) (*Result, error) {
	return &Result{Value: 1, Steps: 3}, os.CopyFS(filepath.Join(dir, ModelDir), os.DirFS("../../testdata/format1"))
}

// sweep runs the command once, for the seeds 1 to n.
func (c *standIn) sweep(n int, options ...string) (*Sweep, error) {
	c.Helper()
	sbatch, err := ParseSbatch(options)
	if err != nil {
		c.Fatal(err)
	}
	s := plan(c.T, []string{"a"}, strconv.Itoa(n))
	c.log.Reset()
	if err := s.Open(c.dir, &c.log); err != nil {
		c.Fatal(err)
	}
	defer s.Close()
	ctx, cancel := context.WithCancel(c.Context())
	defer cancel()
	c.interrupt = cancel
	return s, s.Slurm(ctx, Workers{Program: "dbdp", Jobs: c.jobs}, sbatch)
}

// complete runs a sweep that must end with each of its runs trained once.
func (c *standIn) complete(n int, options ...string) {
	c.Helper()
	s, err := c.sweep(n, options...)
	if err != nil {
		c.Fatalf("%v\n%s", err, &c.log)
	}
	for _, run := range s.Runs {
		if run.Result == nil || c.trained[run.name] != 1 {
			c.Fatalf("%s was trained %d times, with the failure %q\n%s", run.Label, c.trained[run.name], run.Failure, &c.log)
		}
	}
}

// leave runs a sweep that is interrupted at its first pause.
func (c *standIn) leave(n int, options ...string) error {
	c.Helper()
	c.onSleep = func() { c.interrupt() }
	_, err := c.sweep(n, options...)
	c.onSleep = c.finishOne
	wantError(c.T, err, "interrupted; the jobs go on")
	return err
}

func (c *standIn) wantTasks(n int) {
	c.Helper()
	if len(c.tasks) != n {
		c.Errorf("Slurm took %d tasks, and should have %d\n%s", len(c.tasks), n, &c.log)
	}
}

func (c *standIn) wantSaidOnce(text string) {
	c.Helper()
	if strings.Count(c.log.String(), text) != 1 {
		c.Errorf("want %q once in\n%s", text, &c.log)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want %q", err, text)
	}
}
