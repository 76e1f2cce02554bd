package sweep

import (
	"context"
	"slices"
	"strconv"
	"strings"
)

// status is what squeue says of a task. Slurm forgets a task some minutes after its end, and the
// status is then the zero value.
type status struct {
	job    string // the id of its array
	user   string
	state  string // such as PENDING or TIMEOUT
	reason string // why it waits
}

var finalStates = []string{
	"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT",
}

// active reports whether the task is running, or may yet run.
func (s status) active() bool { return s.job != "" && !slices.Contains(finalStates, s.state) }

// listing has the tasks that Slurm knows, by the name of their array and then their index.
type listing map[string]map[int]status

// list asks about some arrays. It uses squeue, since not every cluster keeps accounts for sacct.
func (c cluster) list(ctx context.Context, arrays []*jobArray) (listing, error) {
	const namesInOneCall = 1000
	names := map[owner][]string{}
	for _, a := range arrays {
		names[a.owner] = append(names[a.owner], a.name())
	}
	tasks := listing{}
	for o, all := range names {
		for some := range slices.Chunk(all, namesInOneCall) {
			out, err := c.squeue(ctx, o, "--array", "--states=all", "--format=%j %K %F %U %T %r", "--name="+strings.Join(some, ","))
			if err != nil {
				return nil, err
			}
			tasks.read(out)
		}
	}
	return tasks, nil
}

// hasJobs reports whether any job of the owner's is waiting or running.
func (c cluster) hasJobs(ctx context.Context, o owner) (bool, error) {
	out, err := c.squeue(ctx, o, "--format=job %F")
	return strings.Contains("\n"+out, "\njob "), err
}

// squeue names the user where it is known. Without that, the controller sends every job that it has.
func (c cluster) squeue(ctx context.Context, o owner, options ...string) (string, error) {
	args := append(c.route(o.Cluster), "--all", "--noheader")
	if o.User != "" {
		args = append(args, "--user="+o.User)
	}
	return slurm(ctx, "squeue", append(args, options...)...)
}

func (l listing) read(out string) {
	for line := range strings.Lines(out) {
		var fields [6]string
		copy(fields[:], strings.SplitN(strings.TrimSpace(line), " ", len(fields))) // a reason may have spaces
		name := fields[0]
		if !strings.HasPrefix(name, arrayPrefix) {
			continue // a heading, or a site's banner
		}
		index, err := strconv.Atoi(fields[1])
		if err != nil {
			index = -1 // what is left of an array that was cancelled before it started
		}
		if l[name] == nil {
			l[name] = map[int]status{}
		}
		if !l[name][index].active() {
			l[name][index] = status{job: fields[2], user: fields[3], state: fields[4], reason: fields[5]}
		}
	}
}

// find returns the status of some task of the array.
func (l listing) find(a *jobArray) (status, bool) {
	for _, s := range l[a.name()] {
		return s, true
	}
	return status{}, false
}

// holds reports whether any task of the array is active, be it of a run that this sweep wants or not.
func (l listing) holds(a *jobArray) bool {
	for _, s := range l[a.name()] {
		if s.active() {
			return true
		}
	}
	return false
}
