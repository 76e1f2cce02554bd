package sweep

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

// Sbatch is what the user asks of sbatch.
type Sbatch struct {
	options []string // passed on as they are
	cluster string   // empty for that of this machine
	user    string   // who will own the jobs
}

// clusterVariables stand for --clusters in the environment. The first that is set counts.
var clusterVariables = []string{"SBATCH_CLUSTERS", "SLURM_CLUSTERS"}

// ParseSbatch reads long options of sbatch, and the variables of the environment that choose a cluster.
// It refuses what would leave the sweep with no jobs to follow.
func ParseSbatch(options []string) (Sbatch, error) {
	s := Sbatch{user: strconv.Itoa(os.Getuid())}
	var chosenBy string
	for _, option := range options {
		name, value, _ := strings.Cut(option, "=")
		switch {
		case !strings.HasPrefix(name, "--") || name == "--":
			return s, fmt.Errorf("--sbatch %s is not a long option of sbatch; write it as in --sbatch=--qos=low", option)
		case submitsNothing(name):
			return s, fmt.Errorf("with --sbatch=%s, sbatch would not submit the runs; leave it out", option)
		case name == "--wait":
			continue // the sweep waits in any case, and must be free to report meanwhile
		case name == "--clusters" || name == "--cluster":
			s.cluster, chosenBy = value, "--sbatch="+option
			continue
		case abbreviates(name, "--ui", "--uid") && value != "":
			s.user = value
		}
		s.options = append(s.options, option)
	}
	for _, variable := range clusterVariables {
		if value := os.Getenv(variable); chosenBy == "" && value != "" {
			s.cluster, chosenBy = value, variable+"="+value
		}
	}
	if chosenBy != "" && (s.cluster == "" || strings.Contains(s.cluster, ",") || strings.EqualFold(s.cluster, "all")) {
		return s, fmt.Errorf("%s does not name one cluster, and a sweep submits to one; "+
			"choose it with --sbatch=--clusters=NAME", chosenBy)
	}
	return s, nil
}

func submitsNothing(name string) bool {
	return abbreviates(name, "--te", "--test-only") || abbreviates(name, "--wr", "--wrap") ||
		abbreviates(name, "--he", "--help") || abbreviates(name, "--usa", "--usage") ||
		abbreviates(name, "--vers", "--version")
}

// abbreviates reports whether sbatch reads name as the full option, which may be cut down to shortest.
func abbreviates(name, shortest, full string) bool {
	return strings.HasPrefix(name, shortest) && strings.HasPrefix(full, name)
}
