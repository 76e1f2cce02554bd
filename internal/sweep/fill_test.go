package sweep

import (
	"fmt"
	"testing"
)

func TestSweepsGetThroughALimitOnJobs(t *testing.T) {
	for _, limits := range []struct{ array, submit int }{{1001, 1}, {1001, 5}, {1001, 11}, {2, 5}, {3, 100}} {
		t.Run(fmt.Sprint(limits), func(t *testing.T) {
			c := newStandIn(t)
			c.arrayLimit, c.submitLimit = limits.array, limits.submit
			c.complete(12)
			c.wantTasks(12)
			if n := len(c.calls["sbatch"]); n > 3*12 {
				t.Errorf("12 runs took %d calls of sbatch", n)
			}
		})
	}
}

func TestALimitInASitesOwnWordsIsPassedToo(t *testing.T) {
	c := newStandIn(t)
	c.submitLimit = 2
	c.onSubmit = func(take func() (string, error)) (string, error) {
		if reply, err := take(); err == nil {
			return reply, nil
		}
		return "", refusal("sbatch", "two at a time, please")
	}
	c.complete(5)
	c.wantSaidOnce("two at a time, please; trying again in smaller arrays")
}

func TestOneSlowRunDoesNotHoldUpTheRest(t *testing.T) {
	c := newStandIn(t)
	c.submitLimit = 2
	c.onSleep = func() {
		if active := c.active(); len(active) > 1 || len(c.tasks) == 6 {
			c.finish(active[len(active)-1]) // so the first task ends last
		}
	}
	c.complete(6)
}

func TestAQueueFullOfTheUsersOtherJobsIsWaitedFor(t *testing.T) {
	c := newStandIn(t)
	c.submitLimit, c.otherJobs = 3, 8
	c.onSleep = func() {
		c.otherJobs = max(c.otherJobs-1, 0)
		c.finishOne()
	}
	c.complete(4)
	c.wantSaidOnce("trying again as your other jobs end")
}

func TestRoomThatOtherJobsLeaveIsUsedWhileOursStillRun(t *testing.T) {
	c := newStandIn(t)
	c.submitLimit, c.otherJobs = 15, 14
	c.onSleep = func() {
		c.otherJobs = 0
		if len(c.tasks) == 15 {
			c.finishOne()
		}
	}
	c.complete(15)
	c.wantSaidOnce("an array of 8") // after 1, 2 and 4
}

func TestJobsHoldsAcrossArrays(t *testing.T) {
	c := newStandIn(t)
	c.arrayLimit, c.jobs = 3, 2
	c.onSubmit = func(take func() (string, error)) (string, error) {
		if len(c.active()) > 0 {
			t.Error("two arrays, each with its own throttle, are in the queue at once")
		}
		return take()
	}
	c.complete(5)
	if got := option(c.calls["sbatch"][0], "--array"); got != "0-2%2" {
		t.Errorf("got --array=%s", got)
	}
}

func TestALimitThatNothingWillLiftIsAnError(t *testing.T) {
	c := newStandIn(t)
	c.submitLimit = 0
	_, err := c.sweep(4)
	wantError(t, err, "no room for one job")
}

func TestARefusalIsPassedOn(t *testing.T) {
	c := newStandIn(t)
	c.onSubmit = func(func() (string, error)) (string, error) { return "", refusal("sbatch", "invalid partition") }
	s, err := c.sweep(8)
	if err == nil || err.Error() != "sbatch failed: invalid partition" {
		t.Errorf("got %v", err)
	}
	if log := s.Runs[0].Tail(10); len(log) != 1 {
		t.Errorf("one attempt left the log %q", log)
	}
}
