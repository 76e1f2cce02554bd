package sweep

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Each job array has a directory under slurm/ with the name of the job, in which the link named N
// leads to the run of task N. It is made before the job is submitted, so a sweep that is stopped at
// any moment finds its jobs again. A task reaches its run only through that link, so once the
// directory is removed the array can do nothing, even if Slurm starts it after all.
const (
	arrayPrefix = "dbdp-"
	ownerFile   = "owner.json"
)

// owner says in whose queue an array is. The first release did not record it.
type owner struct {
	Cluster string `json:"cluster"`
	User    string `json:"user"`
}

// jobArray is some runs that are submitted as one job.
type jobArray struct {
	dir   string
	owner owner
	job   string       // its id, once that is known
	runs  map[int]*Run // those that the sweep waits for, by the index of their task
}

// name is that of the job.
func (a *jobArray) name() string { return filepath.Base(a.dir) }

// newArray makes the directory of an array under root.
func newArray(root string, o owner, runs []*Run) (*jobArray, error) {
	a := &jobArray{dir: filepath.Join(root, arrayPrefix+strings.ToLower(rand.Text()[:12])), runs: map[int]*Run{}}
	if err := os.Mkdir(a.dir, 0o777); err != nil {
		return nil, err
	}
	if err := a.setOwner(o); err != nil {
		return nil, err
	}
	for i, run := range runs {
		target := filepath.Join("..", "..", runsDir, run.name)
		if err := os.Symlink(target, filepath.Join(a.dir, strconv.Itoa(i))); err != nil {
			return nil, err
		}
		a.runs[i] = run
	}
	return a, nil
}

func (a *jobArray) setOwner(o owner) error {
	a.owner = o
	return writeJSON(filepath.Join(a.dir, ownerFile), o)
}

// withdraw takes its runs away from an array that is not in the queue.
func (a *jobArray) withdraw() error { return os.RemoveAll(a.dir) }

// readArrays finds the arrays under root that were made for any of these runs.
func readArrays(root string, runs []*Run) ([]*jobArray, error) {
	entries, err := os.ReadDir(root)
	if err != nil {
		return nil, err
	}
	byName := map[string]*Run{}
	for _, run := range runs {
		byName[run.name] = run
	}
	var arrays []*jobArray
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), arrayPrefix) {
			continue
		}
		a := &jobArray{dir: filepath.Join(root, entry.Name()), runs: map[int]*Run{}}
		if err := a.readLinks(byName); err != nil {
			return nil, err
		}
		if len(a.runs) == 0 {
			continue
		}
		if err := a.readOwner(); err != nil {
			return nil, err
		}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

func (a *jobArray) readLinks(byName map[string]*Run) error {
	entries, err := os.ReadDir(a.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		index, err := strconv.Atoi(entry.Name())
		if err != nil || entry.Type() != fs.ModeSymlink {
			continue
		}
		target, err := os.Readlink(filepath.Join(a.dir, entry.Name()))
		if err != nil {
			return err
		}
		if run := byName[filepath.Base(target)]; run != nil {
			a.runs[index] = run
		}
	}
	return nil
}

func (a *jobArray) readOwner() error {
	path := filepath.Join(a.dir, ownerFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, &a.owner); err != nil {
		return fmt.Errorf("%s is damaged: %w; delete it, and run the command that submitted these jobs again", path, err)
	}
	return nil
}
