package sweep

import (
	"os"
	"strings"
	"testing"
)

func TestAWaitingJobShowsItsReasonOnce(t *testing.T) {
	for reason, want := range map[string]string{
		"PartitionTimeLimit":                   "; it cannot start as it is: scancel 100, and run the sweep again with less --time",
		"QOSMaxWallDurationPerJobLimit":        "; it cannot start as it is: scancel 100, and run the sweep again with less --time",
		"QOSMaxMemoryPerJob":                   "; it cannot start as it is: scancel 100, and run the sweep again with other options",
		"launch failed requeued held":          "; it starts after scontrol release 100\n",
		"JobHeldAdmin":                         "; only an administrator can release it\n",
		"ReqNodeNotAvail, UnavailableNodes:n1": "\n",
		"QOSMaxJobsPerUserLimit":               "\n",
	} {
		t.Run(reason, func(t *testing.T) {
			c := newStandIn(t)
			c.onSleep = func() {
				c.tasks[0].reason, c.tasks[1].reason = reason, "JobArrayTaskLimit"
				if len(c.calls["squeue"]) > 2 {
					c.finishOne()
				}
			}
			c.complete(2)
			c.wantSaidOnce("job 100 is waiting: " + reason + want)
			c.wantSaidOnce("is waiting")
		})
	}
}

func TestAFailureSaysHowTheJobEnded(t *testing.T) {
	const (
		stopped   = "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-12-21T16:00:00"
		timeLimit = stopped + " DUE TO TIME LIMIT ***\n"
		lastWords = "dbdp: interrupted; 2 checkpoints kept\n"
	)
	for _, end := range []struct{ state, log, want string }{ // with no state, Slurm has forgotten the job
		{"TIMEOUT", lastWords, "time limit"},
		{"", timeLimit + lastWords, "time limit"},
		{"", lastWords + timeLimit + "the site's epilog\n", "time limit"},
		{"", timeLimit + "== a seed 1\n", "it may have been cancelled"},
		{"CANCELLED", timeLimit + lastWords, "it was cancelled"},
		{"", stopped + " ***\n" + lastWords, "it was cancelled"},
		{"", stopped + " DUE TO PREEMPTION ***\n" + lastWords, "preempted"},
		{"", stopped + " DUE TO PREEMPTION ***\n" + lastWords + timeLimit + lastWords, "time limit"},
		{"NODE_FAIL", "", "node failed"},
		{"OUT_OF_MEMORY", "", "more --mem"},
		{"FAILED", "slurmstepd: error: Detected 1 oom_kill event in StepId=7.batch\n", "more --mem"},
		{"FAILED", "dbdp: the loss is not finite\nthe site's epilog\n", "the loss is not finite"},
		{"FAILED", "", "Slurm gives its state as FAILED"},
		{"COMPLETED", "", "see that the nodes share the sweep's directory"},
	} {
		t.Run(end.state, func(t *testing.T) {
			c := newStandIn(t)
			c.onSleep = func() {
				task := c.tasks[0]
				task.state, task.forgotten = end.state, end.state == ""
				if err := os.WriteFile(task.link+"/"+logFile, []byte(end.log), 0o666); err != nil {
					t.Fatal(err)
				}
			}
			s, err := c.sweep(1)
			if got := s.Runs[0].Failure; err != nil || !strings.Contains(got, end.want) {
				t.Errorf("after %q: got %q (%v), want %q", end.log, got, err, end.want)
			}
		})
	}
}
