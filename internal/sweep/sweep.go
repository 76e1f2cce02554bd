// Package sweep lays out many runs in one directory, has them done on this machine or on Slurm, and
// gathers their results. The directory is all the state there is; docs/sweeps.md describes it.
package sweep

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/durable"
	"github.com/deepbackward/dbdp/problem"
)

const (
	markerFile = ".dbdp-sweep"
	lockFile   = ".dbdp-sweep-lock"
	runsDir    = "runs"
)

// Sweep is a grid over some problems.
type Sweep struct {
	Grid  Grid
	Cases []*Case
	Runs  []*Run // each once, though cases that come to the same problem share theirs

	dir    string
	lock   *durable.Lock
	log    io.Writer
	behind int // runs that are still to end
}

// Case is one problem at one point of the grid, and a row of the table.
type Case struct {
	Problem string
	Values  []string // one for each axis
	Runs    []*Run   // one for each seed
}

// Loader reads a problem, with overrides of the form key=value.
type Loader func(name string, overrides []string) (*problem.Problem, error)

// Plan reads every problem at every point of the grid. One that cannot be read becomes a failed run,
// so that a bad trade does not hold up a book; it is an error only if none can be read.
func Plan(problems []string, grid Grid, engine string, load Loader) (*Sweep, error) {
	problems = distinct(slices.Clone(problems))
	total := float64(len(problems) * max(len(grid.Seeds), 1))
	for _, axis := range grid.Axes {
		total *= float64(len(axis.Values))
	}
	if total > maxRuns {
		return nil, fmt.Errorf("this grid has %.0f runs, and the limit is %d; split it into several sweeps", total, maxRuns)
	}
	s, byName := &Sweep{Grid: grid}, map[string]*Run{}
	for _, name := range problems {
		for _, values := range grid.points() {
			c := &Case{Problem: name, Values: values}
			for _, run := range s.newRuns(c, engine, load) {
				if byName[run.name] == nil {
					byName[run.name], s.Runs = run, append(s.Runs, run)
				}
				c.Runs = append(c.Runs, byName[run.name])
			}
			c.Runs, s.Cases = distinct(c.Runs), append(s.Cases, c)
		}
	}
	if len(s.Runs) > 0 && !slices.ContainsFunc(s.Runs, func(r *Run) bool { return r.invalid == nil }) {
		return nil, s.Runs[0].invalid
	}
	return s, nil
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9]+`)

func (s *Sweep) newRuns(c *Case, engine string, load Loader) (runs []*Run) {
	var sets []string
	label, seeds := c.Problem, s.Grid.Seeds
	for i, axis := range s.Grid.Axes {
		sets = append(sets, axis.Key+"="+c.Values[i])
		if len(axis.Values) > 1 {
			label += " " + sets[i]
		}
	}
	p, err := load(c.Problem, sets)
	if err != nil {
		p = &problem.Problem{Name: "invalid", Terminal: label} // only to name a directory for the log
	}
	if seeds == nil {
		seeds = []uint64{p.Train.Seed}
	}
	stem := strings.Trim(unsafeInName.ReplaceAllString(p.Name, "-"), "-")
	for _, seed := range seeds {
		seeded := *p
		seeded.Train.Seed = seed
		run := &Run{Label: fmt.Sprintf("%s seed %d", label, seed), Seed: seed, task: Task{&seeded, engine}}
		// The name follows from the content, so a changed problem is a new run and a moved file is not.
		content, unfit := json.Marshal(run.task)
		run.name, run.invalid = fmt.Sprintf("%.40s-seed%d-%.8x", cmp.Or(stem, "problem"), seed,
			sha256.Sum256(content)), cmp.Or(err, unfit)
		runs = append(runs, run)
	}
	return runs
}

// Open takes dir, which must be new, empty or a sweep's, and finds out which runs it lacks. Progress
// goes to log.
func (s *Sweep) Open(dir string, log io.Writer) error {
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; give a new directory for the sweep", err)
	}
	if len(files) > 0 && !slices.ContainsFunc(files,
		func(f fs.DirEntry) bool { return strings.HasPrefix(f.Name(), markerFile) }) {
		return fmt.Errorf("%s has files and is not the directory of a sweep; give a new or empty one", dir)
	}
	if s.lock, err = durable.Acquire(filepath.Join(dir, lockFile)); errors.Is(err, durable.ErrLocked) {
		return fmt.Errorf("%s is in use by another sweep; wait for it, or choose another directory", dir)
	} else if err != nil {
		return err
	}
	s.dir, s.log = dir, log
	if err := s.prepare(); err != nil {
		s.Close()
		return err
	}
	return nil
}

func (s *Sweep) prepare() error {
	if err := os.WriteFile(filepath.Join(s.dir, markerFile), []byte("dbdp sweep keeps its runs in this directory.\n"),
		0o666); err != nil {
		return err
	}
	done := 0
	for _, run := range s.Runs {
		run.Dir = filepath.Join(s.dir, runsDir, run.name)
		if err := run.prepare(); err != nil {
			return err
		}
		switch {
		case run.Result != nil:
			done++
		case run.invalid != nil:
			fmt.Fprintf(s.log, "skipping %s: %s\n", run.Label, run.Failure)
		}
	}
	s.behind = len(s.missing())
	fmt.Fprintf(s.log, "runs: %d in all, %d done before, %d to do\n", len(s.Runs), done, s.behind)
	return nil
}

// Close lets another sweep take the directory.
func (s *Sweep) Close() { s.lock.Release() }

// missing lists the runs that have neither a result nor a failure.
func (s *Sweep) missing() []*Run {
	return slices.DeleteFunc(slices.Clone(s.Runs), func(r *Run) bool { return r.Result != nil || r.Failure != "" })
}

// ended takes note that a run's process is gone. If it left no result, why is its failure.
func (s *Sweep) ended(run *Run, why string) {
	s.behind--
	place := fmt.Sprintf("[%d/%d] %s", len(s.Runs)-s.behind, len(s.Runs), run.Label)
	if run.collect(); run.Result != nil {
		fmt.Fprintf(s.log, "%s: %.7g in %.1f s\n", place, run.Result.Value, run.Result.Seconds)
		return
	}
	run.Failure = why
	fmt.Fprintf(s.log, "%s: failed\n", place)
}
