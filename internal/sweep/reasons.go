package sweep

import (
	"regexp"
	"slices"
	"strings"
)

const (
	leftQueue = "the job left the queue without a result"
	runAgain  = "run the sweep again"
)

// endings are the ways in which Slurm ends a job: the state that squeue shows for some minutes, the
// notice that it leaves in the log, and what the user is told.
var endings = []struct {
	state   string
	notice  *regexp.Regexp
	failure string
}{
	{"TIMEOUT", regexp.MustCompile(`DUE TO TIME LIMIT \*\*\*`),
		"the job reached its time limit; " + runAgain + " with more --time, and it goes on from its checkpoints"},
	{"OUT_OF_MEMORY", regexp.MustCompile(`Detected \d+ oom.kill event|[Ee]xceeded (job )?memory limit`),
		"the job ran out of memory; " + runAgain + " with more --mem"},
	{"PREEMPTED", regexp.MustCompile(`DUE TO PREEMPTION \*\*\*`), "the job was preempted; " + runAgain},
	{"NODE_FAIL", regexp.MustCompile(`CANCELLED AT .* DUE TO NODE FAILURE`), "the job's node failed; " + runAgain},
	{"BOOT_FAIL", nil, "the job's node did not boot; " + runAgain},
	{"DEADLINE", nil, "the job could not end by its deadline; " + runAgain + " with a later one"},
	{"COMPLETED", nil, "the job succeeded, but its result cannot be seen from here; " +
		"see that the nodes share the sweep's directory, and " + runAgain},
	{"CANCELLED", regexp.MustCompile(`\*\*\* JOB .* CANCELLED AT \S+( DUE to SIGNAL \w+)? \*\*\*`),
		leftQueue + "; it was cancelled"},
}

// jobFailure says why a job that has ended left no result. The state is empty if Slurm has forgotten it.
func jobFailure(state string, log []string) string {
	for _, e := range endings {
		if e.state == state {
			return e.failure
		}
	}
	// To the worker, every way in which Slurm stops it is an interruption.
	own := workerError(log)
	if own != "" && !strings.HasPrefix(own, "interrupted") {
		return own
	}
	for _, line := range slices.Backward(log) {
		for _, e := range endings {
			// A known state outranks the log, which may tell of a try before a requeue. But a job that
			// is killed for its memory ends as FAILED on some clusters.
			if e.notice != nil && e.notice.MatchString(line) && (state == "" || e.state == "OUT_OF_MEMORY") {
				return e.failure
			}
		}
	}
	if state != "" {
		return leftQueue + "; Slurm gives its state as " + state
	}
	return leftQueue + "; it may have been cancelled, or run out of time or memory"
}

// isHeldUp reports whether a task waits for a reason that Slurm states, other than our own throttle.
func isHeldUp(task status) bool {
	waits := slices.Contains([]string{"PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}, task.state)
	return waits && !slices.Contains([]string{"", "None", "JobArrayTaskLimit"}, task.reason)
}

// The reasons for waiting that time alone does not remove.
var (
	tooLong    = regexp.MustCompile(`^(PartitionTimeLimit|(QOS|Assoc)MaxWallDurationPerJobLimit)$`)
	impossible = regexp.MustCompile(`^(Partition(NodeLimit|Config)|BadConstraints|DependencyNeverSatisfied|` +
		`Invalid(Account|QOS)|(Account|QOS)NotAllowed|MaxMemPerLimit|QOSMin\w+|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?)$`)
)

// remedy is what follows the reason for which an array waits. It is empty if waiting will do.
func (q *queue) remedy(a *jobArray, reason string) string {
	cancel := "; it cannot start as it is: " + q.scancel(a) + ", and " + runAgain
	switch {
	case tooLong.MatchString(reason):
		return cancel + " with less --time or another --partition"
	case impossible.MatchString(reason):
		return cancel + " with other options for Slurm"
	case reason == "JobHeldAdmin":
		return "; only an administrator can release it"
	case strings.Contains(strings.ToLower(reason), "held"):
		return "; it starts after " + q.command("scontrol", a) + " release " + a.job
	}
	return ""
}
