package sweep

import (
	"os"
	"testing"
)

func TestAJobThatWasTakenInSilenceIsFound(t *testing.T) {
	for name, failure := range map[string]error{
		"time-out":      refusal("sbatch", timedOut),
		"killed":        &commandError{name: "sbatch", message: "signal: killed", killed: true},
		"unknown words": refusal("sbatch", "something went wrong"),
		"quiet":         nil,
	} {
		t.Run(name, func(t *testing.T) {
			c := newStandIn(t)
			c.arrayLimit = 2
			c.onSubmit = func(take func() (string, error)) (string, error) {
				_, _ = take()
				return "", failure
			}
			c.complete(4)
			c.wantTasks(4)
			c.wantSaidOnce("submitted job 102, an array of 2")
		})
	}
}

// delayFirstRequest has the first sbatch time out, and Slurm serve it after so many sleeps.
func (c *standIn) delayFirstRequest(sleeps int) {
	var late func() (string, error)
	c.onSubmit = func(take func() (string, error)) (string, error) {
		if late != nil {
			return take()
		}
		late = take
		return "", refusal("sbatch", timedOut)
	}
	c.onSleep = func() {
		if sleeps--; sleeps == 0 {
			_, _ = late()
		}
		if active := c.active(); len(active) > 0 {
			c.finish(active[len(active)-1])
		}
	}
}

func TestAJobThatIsTakenLateIsFound(t *testing.T) {
	c := newStandIn(t)
	c.delayFirstRequest(len(lateLooks))
	c.complete(2)
	if n := len(c.calls["sbatch"]); n != 1 {
		t.Errorf("sbatch was called %d times", n)
	}
}

func TestAJobThatIsTakenTooLateCanDoNothing(t *testing.T) {
	c := newStandIn(t)
	c.delayFirstRequest(len(lateLooks) + 1)
	c.complete(2)
	c.wantTasks(4)
	for _, task := range c.tasks[2:] {
		if _, err := os.Stat(task.link); err == nil || task.state != "FAILED" {
			t.Errorf("the late task %d reached its run, and is %s", task.index, task.state)
		}
	}
}

func TestASweepGivesUpOnRequestsThatAreAllLost(t *testing.T) {
	c := newStandIn(t)
	c.onSubmit = func(func() (string, error)) (string, error) { return "", refusal("sbatch", timedOut) }
	_, err := c.sweep(2)
	wantError(t, err, "run the same command again when Slurm answers")
}

func TestAJobInDoubtIsLeftForTheNextSweep(t *testing.T) {
	c := newStandIn(t)
	c.onSubmit = func(take func() (string, error)) (string, error) {
		_, _ = take()
		return "", refusal("sbatch", timedOut)
	}
	c.onPoll = func() error { return refusal("squeue", "Unable to contact slurm controller") }
	c.onSleep = func() {}
	_, err := c.sweep(2)
	wantError(t, err, "Slurm may have the job all the same")
	wantError(t, err, "scancel --name="+c.tasks[0].name)

	c.onPoll, c.onSleep = func() error { return nil }, c.finishOne
	c.complete(2)
	c.wantTasks(2)
}

func TestAnSbatchThatSubmitsNothingIsAnError(t *testing.T) {
	c := newStandIn(t)
	c.onSubmit = func(func() (string, error)) (string, error) { return "", nil }
	_, err := c.sweep(2)
	wantError(t, err, "sbatch printed no job id, and the queue has no such job")
}

func TestAJobThatASiteSendsToAnotherClusterIsFollowed(t *testing.T) {
	c := newStandIn(t)
	c.onSubmit = func(func() (string, error)) (string, error) { return c.take("far", c.calls["sbatch"][0]) }
	wantError(t, c.leave(2), "scancel --clusters=far 100")
	c.complete(2)
	c.wantTasks(2)
}
