package sweep

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/durable"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/problem"
)

// TaskCommand is the subcommand that does one run. It takes --threads, --attached and the run's directory.
const TaskCommand = "sweep-task"

// What a run's directory holds.
const (
	ModelDir   = "model"
	taskFile   = "task.json"
	resultFile = "result.json"
	logFile    = "log.txt"
)

// Task is all that a worker needs. The problem is whole, with any correlation file read into it.
type Task struct {
	Problem *problem.Problem `json:"problem"`
	Engine  string           `json:"engine"`
}

// Result is what a run's exported model gives at (0, x0).
type Result struct {
	Value   float64   `json:"value"`
	Delta   []float64 `json:"delta"`
	Known   *float64  `json:"known,omitempty"`
	Scheme  string    `json:"scheme"`
	Steps   int       `json:"steps"`
	Seconds float64   `json:"seconds"`

	Uncertainty   *float64             `json:"uncertainty,omitempty"`
	Sensitivities map[string][]float64 `json:"sensitivities,omitempty"`
}

// Run is one training. It has a Result or a Failure once it has ended.
type Run struct {
	Label   string
	Seed    uint64
	Dir     string
	Result  *Result
	Failure string

	name    string
	task    Task
	invalid error // why the problem could not be read
}

// ReadTask is for the worker that was given a run's directory.
func ReadTask(dir string) (task Task, _ error) {
	path := filepath.Join(dir, taskFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return task, fmt.Errorf("%w; the sweep's directory must have the same path on every node", err)
	}
	if err := json.Unmarshal(data, &task); err != nil {
		return task, fmt.Errorf("%s: %w; run the sweep again", path, err)
	}
	if task.Problem == nil {
		return task, fmt.Errorf("%s has no problem; run the sweep again", path)
	}
	return task, nil
}

func writeJSON(path string, v any) error {
	data, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, append(data, '\n'))
}

func (r *Run) prepare() error {
	if r.collect(); r.Result != nil {
		return nil
	}
	if err := os.MkdirAll(r.Dir, 0o777); err != nil {
		return err
	}
	if r.invalid != nil {
		r.Failure = r.invalid.Error()
		return os.WriteFile(r.Log(), []byte(r.Failure+"\n"), 0o666)
	}
	return writeJSON(filepath.Join(r.Dir, taskFile), r.task)
}

// collect sets Result if the run has one, and a sound model to go with it.
func (r *Run) collect() {
	// Listing the directory makes an NFS client forget that the result was missing a moment ago.
	if _, err := os.ReadDir(r.Dir); err != nil {
		return
	}
	var result Result
	data, err := os.ReadFile(filepath.Join(r.Dir, resultFile))
	if err != nil || json.Unmarshal(data, &result) != nil || result.Steps == 0 {
		return
	}
	if _, err := modeldir.OpenPath(filepath.Join(r.Dir, ModelDir)); err == nil {
		r.Result = &result
	}
}

// Log is the file that every attempt at the run adds its output to.
func (r *Run) Log() string { return filepath.Join(r.Dir, logFile) }

// Tail returns the last lines of the log.
func (r *Run) Tail(n int) []string {
	data, _ := os.ReadFile(r.Log()) // a run that never started has none
	lines := strings.FieldsFunc(string(data), func(c rune) bool { return c == '\n' || c == '\r' })
	return lines[max(len(lines)-n, 0):]
}

// lastAttempt returns the lines of the log since its last heading.
func (r *Run) lastAttempt() []string {
	lines := r.Tail(math.MaxInt)
	for i, line := range slices.Backward(lines) {
		if heading.MatchString(line) {
			return lines[i+1:]
		}
	}
	return lines
}

var heading = regexp.MustCompile(`^== .* seed \d+$`)

// workerError returns the last error that a worker wrote among these lines, if any. Slurm, or a site's
// epilog, may have written more after it.
func workerError(log []string) string {
	for _, line := range slices.Backward(log) {
		if message, ok := strings.CutPrefix(line, "dbdp: "); ok {
			return message
		}
	}
	return ""
}

// startLog marks a new attempt, so that the last one's error is not taken for this one's.
func (r *Run) startLog() (*os.File, error) {
	file, err := os.OpenFile(r.Log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil {
		fmt.Fprintln(file, "==", r.Label)
	}
	return file, err
}
