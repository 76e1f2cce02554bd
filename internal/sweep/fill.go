package sweep

import (
	"context"
	"errors"
	"fmt"
	"regexp"
)

const (
	// lostRequests is how many requests in a row may come to nothing before the sweep gives up.
	lostRequests = 3
	// pollsWhenFull is how long a queue counts as full if our own jobs stay, since others' may leave it.
	pollsWhenFull = 20
)

// submitLimit matches the refusals that come from MaxSubmitJobs or GrpSubmitJobs, of an association or a QOS.
var submitLimit = regexp.MustCompile(`(Max|Grp)Submit`)

// fullQueue keeps a sweep from pressing on a queue that has refused it. The zero value is one with room.
type fullQueue struct {
	tasks int // it is full while we have more than these in it,
	polls int // but for no longer than this

	hadNoJobs bool // the user had none in it at the last refusal
}

// fill submits as many of the unsent runs as Slurm takes.
//
// Slurm counts every task against the limits on jobs, and refuses an array whole. Those limits cannot
// be read without the accounting database, and a site may add its own in its own words. So any refused
// array is halved until it is taken, and only the refusal of a single run is believed. The size doubles
// again with each array that is taken.
func (q *queue) fill(ctx context.Context) error {
	if q.full.polls > 0 && q.outstanding() > q.full.tasks {
		q.full.polls--
		return nil
	}
	q.full = fullQueue{}
	var refused error
	lost := 0
	for {
		runs := q.unsent()
		if len(runs) == 0 || q.workers.Jobs > 0 && len(q.arrays) > 0 { // Slurm throttles each array on its own
			return nil
		}
		runs = runs[:min(q.size, len(runs))]
		err := q.submit(ctx, runs)
		if err == nil {
			q.size = min(2*q.size, q.cluster.arrayLimit)
			if refused != nil {
				q.holdBack(refused)
				return nil
			}
			lost = 0
			continue
		}
		failure, withdrawn := errors.AsType[*notSubmitted](err)
		switch {
		case !withdrawn:
			return err
		case failure.lost:
			lost++
			if lost == lostRequests {
				return fmt.Errorf("%w; run the same command again when Slurm answers", err)
			}
			fmt.Fprintln(q.log, "the job has not appeared; submitting its runs again")
		case len(runs) > 1:
			q.size, refused = (len(runs)+1)/2, err
		case len(q.arrays) > 0:
			q.holdBack(err)
			return nil
		case submitLimit.MatchString(err.Error()):
			if err := q.awaitRoom(ctx, err); err != nil {
				return err
			}
		default:
			return err
		}
	}
}

// holdBack keeps the unsent runs until half of those in the queue have ended. To wait for all would
// leave the cluster to the slowest run.
func (q *queue) holdBack(refusal error) {
	q.full = fullQueue{tasks: q.outstanding() / 2, polls: pollsWhenFull}
	q.sayOnce(refusal.Error() + "; trying again in smaller arrays, as the submitted runs end")
}

// awaitRoom is for a limit that leaves no room for one run, with none of the sweep's in the queue. It
// pauses if the user has other jobs, whose end may make room, and fails if there is none to wait for.
func (q *queue) awaitRoom(ctx context.Context, refusal error) error {
	var hasJobs bool
	err := q.insist(ctx, func() (err error) {
		hasJobs, err = q.cluster.hasJobs(ctx, q.owner())
		return err
	})
	if err != nil {
		return err
	}
	if hasJobs {
		q.sayOnce(refusal.Error() + "; trying again as your other jobs end")
	} else if q.full.hadNoJobs {
		return fmt.Errorf("%w; there is no room for one job, though you have none in the queue: "+
			"try later, or with another --account, --partition or --sbatch=--qos", refusal)
	}
	q.full.hadNoJobs = !hasJobs // the last may have ended since the refusal, so that is worth one more try
	return q.pause(ctx)
}
