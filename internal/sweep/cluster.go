package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// slurm runs one of Slurm's commands, with no shell, and returns what it printed.
func slurm(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	// A user's defaults for squeue would hide jobs, and a hidden job would be taken for a failed one.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SQUEUE_") })
	out, err := cmd.Output()
	var exit *exec.ExitError
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("--slurm needs Slurm's %s, which is not on the PATH; run this on a cluster's login node, or leave out --slurm", name)
	case errors.As(err, &exit) && len(exit.Stderr) > 0:
		return "", fmt.Errorf("%s failed: %s", name, strings.Join(strings.Fields(string(exit.Stderr)), " "))
	case err != nil:
		return "", fmt.Errorf("%s failed: %w", name, err)
	}
	return strings.TrimSpace(string(out)), nil
}

var arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)

// arrayLimit is the most tasks that the cluster takes in one job array.
func arrayLimit(ctx context.Context) (int, error) {
	config, err := slurm(ctx, "scontrol", "show", "config")
	if err != nil {
		return 0, err
	}
	var limits []int
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(match[1]) // the pattern admits only digits
		limits = append(limits, limit)
	}
	if len(limits) == 0 || slices.Min(limits) == 0 {
		return 0, errors.New("this cluster takes no job arrays (see MaxArraySize in scontrol show config); leave out --slurm, and run the sweep inside one job")
	}
	return slices.Min(limits), nil
}

// queued maps each waiting or running task of the named arrays to its array's job id. It asks squeue,
// since not every cluster keeps accounts for sacct.
func queued(ctx context.Context, arrays []string) (map[slot]string, error) {
	active := map[slot]string{}
	for names := range slices.Chunk(arrays, 1000) {
		out, err := slurm(ctx, "squeue", "--all", "--array", "--noheader", "--format=%j %K %F", "--name="+strings.Join(names, ","))
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(out) {
			if fields := strings.Fields(line); len(fields) == 3 && slices.Contains(names, fields[0]) {
				active[slot{fields[0], fields[1]}] = fields[2]
			}
		}
	}
	return active, nil
}
