package sweep

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// rejoin finds the runs that an earlier sweep left in a queue, whichever cluster and user that had.
func (q *queue) rejoin(ctx context.Context) error {
	arrays, err := readArrays(q.root, q.missing())
	if err != nil {
		return err
	}
	tasks, err := q.listEarlier(ctx, arrays)
	if err != nil {
		return err
	}
	var jobs []string
	taken := map[*Run]bool{}
	for _, a := range arrays {
		if !tasks.holds(a) {
			_ = a.withdraw() // if it is another user's it may stay, and is only asked about again
			continue
		}
		maps.DeleteFunc(a.runs, func(index int, run *Run) bool {
			return taken[run] || !tasks.task(a, index).active()
		})
		if len(a.runs) == 0 {
			continue
		}
		for _, run := range a.runs {
			taken[run] = true
		}
		task, _ := tasks.find(a)
		a.job, a.owner.User = task.job, cmp.Or(a.owner.User, task.user)
		q.arrays, jobs = append(q.arrays, a), append(jobs, a.job)
	}
	for _, run := range q.unsent() {
		if run.collect(); run.Result != nil { // it ended since the sweep was opened
			q.behind--
		}
	}
	if len(jobs) > 0 {
		slices.Sort(jobs)
		fmt.Fprintf(q.log, "already in the queue: %d, in job %s\n", q.outstanding(), strings.Join(jobs, ", "))
	}
	return nil
}

// listEarlier asks each cluster that has some of the arrays. One with no record of its owner is looked
// for where this sweep would submit it, among the jobs of all users.
func (q *queue) listEarlier(ctx context.Context, arrays []*jobArray) (listing, error) {
	byCluster := map[string][]*jobArray{}
	for _, a := range arrays {
		a.owner.Cluster = cmp.Or(a.owner.Cluster, q.cluster.name)
		byCluster[a.owner.Cluster] = append(byCluster[a.owner.Cluster], a)
	}
	tasks := listing{}
	for name, some := range byCluster {
		found, err := q.cluster.list(ctx, some)
		if err != nil && name != q.cluster.name {
			return nil, fmt.Errorf("some runs were submitted to the cluster %s, which does not answer (%w); "+
				"run this command there, or delete %s if all the sweep's jobs have ended", name, err, q.root)
		}
		if err != nil {
			return nil, err
		}
		maps.Copy(tasks, found)
	}
	return tasks, nil
}
