package sweep

import (
	"cmp"
	"context"
	"regexp"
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

// otherTasks is the index of a line that does not say which tasks it is about, as when an array was
// cancelled before they started. It stands for all those that have no line of their own.
const otherTasks = -1

// list asks about some arrays. It uses squeue, since not every cluster keeps accounts for sacct. It
// does without --array, which drops the waiting tasks of another cluster's array if that is longer
// than this machine's MaxArraySize.
func (c cluster) list(ctx context.Context, arrays []*jobArray) (listing, error) {
	const namesInOneCall = 1000
	names := map[owner][]string{}
	for _, a := range arrays {
		names[a.owner] = append(names[a.owner], a.name())
	}
	tasks := listing{}
	for o, all := range names {
		for some := range slices.Chunk(all, namesInOneCall) {
			out, err := c.squeue(ctx, o, "--states=all", "--format=%j %K %F %U %T %r", "--name="+strings.Join(some, ","))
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
		if l[name] == nil {
			l[name] = map[int]status{}
		}
		for _, index := range taskIndices(fields[1]) {
			if !l[name][index].active() {
				l[name][index] = status{job: fields[2], user: fields[3], state: fields[4], reason: fields[5]}
			}
		}
	}
}

var taskRange = regexp.MustCompile(`^(\d{1,6})(?:-(\d{1,6})(?::([1-9]\d{0,5}))?)?$`)

// taskIndices reads a list such as 0,2,5-9 or 0-8:2%3, where 2 is a step and 3 the throttle.
func taskIndices(list string) (indices []int) {
	list, _, _ = strings.Cut(list, "%")
	for part := range strings.SplitSeq(list, ",") {
		match := taskRange.FindStringSubmatch(part)
		if match == nil {
			return []int{otherTasks}
		}
		first, _ := strconv.Atoi(match[1]) // the pattern admits only digits
		last, _ := strconv.Atoi(cmp.Or(match[2], match[1]))
		step, _ := strconv.Atoi(cmp.Or(match[3], "1"))
		for index := first; index <= last; index += step {
			indices = append(indices, index)
		}
	}
	return indices
}

// task returns the status of one task of the array.
func (l listing) task(a *jobArray, index int) status {
	return cmp.Or(l[a.name()][index], l[a.name()][otherTasks])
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
