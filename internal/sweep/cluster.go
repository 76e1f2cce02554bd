package sweep

import (
	"cmp"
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

// slurm runs one of Slurm's commands and returns what it printed. Tests replace it, to stand for a cluster.
var slurm = runCommand

// commandError is the failure of a command that did start.
type commandError struct {
	name    string
	message string
	killed  bool
}

func (e *commandError) Error() string { return e.name + " failed: " + e.message }

func runCommand(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), misleads)
	if name == "squeue" {
		cmd.Env = append(cmd.Env, "SLURM_BITSTR_LEN=0") // or it cuts a list of tasks at 64 bytes
	}
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		message := strings.Join(strings.Fields(string(exit.Stderr)), " ")
		return "", &commandError{name, cmp.Or(message, exit.Error()), !exit.Exited()}
	}
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("--slurm needs Slurm's %s, which is not on the PATH; "+
			"run this on a cluster's login node, or leave out --slurm", name)
	}
	if err != nil {
		return "", fmt.Errorf("%s failed: %w", name, err)
	}
	return strings.TrimSpace(string(out)), nil
}

// misleads reports whether Slurm's commands must not see a variable of the environment. A user's
// defaults for squeue would hide jobs, and a hidden job would be taken for a failed one. The cluster
// is given as an option instead, so that all the commands agree on it.
func misleads(variable string) bool {
	name, _, _ := strings.Cut(variable, "=")
	return strings.HasPrefix(name, "SQUEUE_") || name == "SBATCH_WAIT" || slices.Contains(clusterVariables, name)
}

// cluster is where a sweep submits its arrays.
type cluster struct {
	name       string
	chosen     bool // by the user; otherwise it is that of this machine
	arrayLimit int  // the most tasks in one array
}

var (
	arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)
	clusterName = regexp.MustCompile(`(?m)^ClusterName\s*= *(\S+)`)
)

// findCluster reads the configuration of the named cluster, or without a name that of this machine's.
func findCluster(ctx context.Context, name string) (cluster, error) {
	c := cluster{name: name, chosen: name != ""}
	config, err := slurm(ctx, "scontrol", append(c.route(name), "show", "config")...)
	if _, ran := errors.AsType[*commandError](err); ran && c.chosen {
		return c, fmt.Errorf("cannot reach the cluster %s (%w); run the sweep on one of its login nodes, "+
			"without --clusters, SBATCH_CLUSTERS or SLURM_CLUSTERS", name, err)
	}
	if err != nil {
		return c, err
	}
	if match := clusterName.FindStringSubmatch(config); match != nil {
		c.name = match[1]
	}
	var limits []int
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(match[1]) // the pattern admits only digits
		limits = append(limits, limit)
	}
	if len(limits) == 0 || slices.Min(limits) == 0 {
		return c, errors.New("this cluster takes no job arrays (see MaxArraySize in scontrol show config); " +
			"leave out --slurm, and run the sweep inside one job")
	}
	c.arrayLimit = slices.Min(limits)
	return c, nil
}

// route returns the option that sends a command to the named cluster. This machine's own gets none,
// since --clusters needs an accounting database.
func (c cluster) route(name string) []string {
	if name == "" || name == c.name && !c.chosen {
		return nil
	}
	return []string{"--clusters=" + name}
}
