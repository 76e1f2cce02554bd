package sweep

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

func TestEveryCommandGoesToTheChosenCluster(t *testing.T) {
	for _, way := range []string{"--clusters=far", "--cluster=far", "SBATCH_CLUSTERS", "SLURM_CLUSTERS"} {
		t.Run(way, func(t *testing.T) {
			c, options := newStandIn(t), []string{way}
			if way[0] != '-' {
				t.Setenv(way, "far")
				options = nil
			}
			wantError(t, c.leave(2, options...), "scancel --clusters=far 100")
			c.complete(3, options...)
			c.wantTasks(3)
			for command, calls := range c.calls {
				for _, args := range calls {
					if option(args, "--clusters") != "far" {
						t.Errorf("%s %q", command, args)
					}
				}
			}
		})
	}
}

func TestJobsAreFoundWhereverTheyWereSubmitted(t *testing.T) {
	for _, options := range [][2][]string{{{"--clusters=far"}, nil}, {nil, {"--clusters=far"}}, {{"--uid=4321"}, nil}} {
		t.Run(fmt.Sprint(options), func(t *testing.T) {
			c := newStandIn(t)
			_ = c.leave(2, options[0]...)
			c.complete(3, options[1]...)
			c.wantSaidOnce("already in the queue: 2, in job 100")
			c.wantTasks(3)
		})
	}
}

func TestJobsOnAClusterThatIsAwayAreNotSubmittedAgain(t *testing.T) {
	c := newStandIn(t)
	_ = c.leave(2, "--clusters=far")
	c.onPoll = func() error { return refusal("squeue", "'far' can't be reached now") }
	_, err := c.sweep(2)
	wantError(t, err, "submitted to the cluster far, which does not answer")
	c.wantTasks(2)
}

func TestASmallerSweepLeavesTheOtherJobsTheirRuns(t *testing.T) {
	c := newStandIn(t)
	_ = c.leave(3)
	c.tasks[0].state = "CANCELLED"
	c.complete(1)
	c.complete(3)
	c.wantTasks(4)
}

// The first release made the same links, and did not record their owner.
func TestJobsOfTheFirstReleaseAreTakenUp(t *testing.T) {
	c := newStandIn(t)
	dir := filepath.Join(c.dir, "slurm", "dbdp-abcdefghijkl")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(c.dir, ".dbdp-sweep"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	for i, run := range plan(t, []string{"a"}, "2").Runs {
		if err := os.Symlink("../../runs/"+run.name, filepath.Join(dir, strconv.Itoa(i))); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := c.take("near", []string{"--uid=4321", "--job-name=dbdp-abcdefghijkl", "--array=0-1", dir}); err != nil {
		t.Fatal(err)
	}
	c.complete(2)
	c.wantTasks(2)
}

func TestADamagedRecordOfTheOwnerIsNamed(t *testing.T) {
	c := newStandIn(t)
	_ = c.leave(1)
	path := filepath.Join(filepath.Dir(c.tasks[0].link), ownerFile)
	if err := os.WriteFile(path, []byte("{"), 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := c.sweep(1)
	wantError(t, err, path+" is damaged")
}

func TestPollsAskOnlyForOurJobs(t *testing.T) {
	c := newStandIn(t)
	_ = c.leave(2)
	c.complete(3)
	for _, args := range c.calls["squeue"] {
		if option(args, "--user") != strconv.Itoa(os.Getuid()) || option(args, "--name") == "" {
			t.Errorf("squeue %q", args)
		}
	}
}

func TestAControllerThatRestartsIsWaitedFor(t *testing.T) {
	c := newStandIn(t)
	c.onPoll = func() error {
		if len(c.calls["squeue"]) < patience {
			return refusal("squeue", "Unable to contact slurm controller")
		}
		return nil
	}
	c.complete(2)
	c.wantSaidOnce("Unable to contact slurm controller; asking again")
}

// Requests time out, polls fail, tasks are requeued, cancelled or forgotten, and the user presses Ctrl-C.
func TestNothingIsLostOrDoneTwiceOnABadDay(t *testing.T) {
	const runs = 7
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c, random := newStandIn(t), rand.New(rand.NewPCG(seed, 0))
			c.arrayLimit, c.submitLimit = 1+random.IntN(8), 1+random.IntN(8)
			c.onSubmit = func(take func() (string, error)) (string, error) {
				switch random.IntN(6) {
				case 0:
					_, _ = take()
				case 1:
					_, _ = take()
					c.interrupt()
				case 2: // the request never arrives
				default:
					return take()
				}
				return "", refusal("sbatch", timedOut)
			}
			c.onPoll = func() error {
				if random.IntN(5) == 0 {
					return refusal("squeue", "Socket timed out")
				}
				return nil
			}
			c.onSleep = func() {
				c.wantEachRunQueuedOnce()
				c.doHarm(random)
			}
			for tries := 0; len(c.trained) < runs; tries++ {
				if _, err := c.sweep(runs); tries == 100 {
					t.Fatalf("the sweep makes no headway: %v\n%s", err, &c.log)
				}
			}
			c.complete(runs)
		})
	}
}

func (c *standIn) doHarm(random *rand.Rand) {
	if len(c.tasks) == 0 {
		return
	}
	task := c.tasks[random.IntN(len(c.tasks))]
	switch roll := random.IntN(10); {
	case roll == 0:
		c.interrupt()
	case roll == 1 && task.active():
		task.state = "CANCELLED"
	case roll == 2 && task.state == "COMPLETED":
		c.finish(task)
	case roll == 3 && !task.active():
		task.forgotten = true
	default:
		c.finishOne()
	}
}

func (c *standIn) wantEachRunQueuedOnce() {
	queued := map[string]bool{}
	for _, task := range c.active() {
		run, err := os.Readlink(task.link)
		if err != nil || queued[run] || c.trained[filepath.Base(run)] > 0 {
			c.Fatalf("task %d of job %s is one too many, or has lost its run (%v)\n%s", task.index, task.job, err, &c.log)
		}
		queued[run] = true
	}
}
