package publish

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/deepbackward/dbdp/internal/modeldir"
)

// target is where a model is to go. The model is made in a stage, a hidden directory beside it, which
// then takes its place. No stage ever holds the only copy of anything, so any can be removed.
type target struct {
	name  string // as the user gave it
	path  string // absolute, without symbolic links
	force bool
}

func openTarget(dir string, o Options) (*target, error) {
	if dir == "" {
		return nil, errors.New("the model directory has no name; give one, such as model")
	}
	path, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	} else if link, err := os.Readlink(path); err == nil {
		return nil, fmt.Errorf("%s is a link to %s, which does not exist; create that directory, or remove the link", dir, link)
	}
	t := &target{dir, path, o.Force}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		_ = os.Rename(t.retired(), path) // undoes a replacement that was cut off, if there was one
	}
	_, err = t.inspect()
	return t, err
}

func (t *target) sibling(suffix string) string {
	return filepath.Join(filepath.Dir(t.path), "."+filepath.Base(t.path)+suffix)
}

func (t *target) stagePrefix() string { return t.sibling(".dbdp-stage-") }
func (t *target) stageName() string   { return t.stagePrefix() + rand.Text()[:8] }

// retired is where the old model waits, on a system that cannot exchange two directories.
func (t *target) retired() string { return t.sibling(".dbdp-old") }

// inspect refuses a target that may not be replaced. It returns the files of the model in it, if any.
func (t *target) inspect() (owned []string, err error) {
	info, err := os.Stat(t.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, t.unwritable(err)
	}
	if !info.IsDir() {
		return nil, fmt.Errorf("%s is a file, and a model is a directory; give another name", t.name)
	}
	entries, err := os.ReadDir(t.path)
	if err != nil {
		return nil, t.unwritable(err)
	}
	owned = modeldir.Owned(os.DirFS(t.path))
	here, _ := os.Stat(".")
	switch {
	case owned == nil && len(entries) > 0:
		return nil, fmt.Errorf("%s is not empty and is not a dbdp model (it holds %s, and no readable manifest of ours), "+
			"so it is never replaced; give a new or empty directory", t.name, entries[0].Name())
	case owned != nil && !t.force:
		return nil, fmt.Errorf("%s already holds a model; replace it with --force, or give another directory", t.name)
	case os.SameFile(info, here) || t.isMountPoint():
		return nil, fmt.Errorf("%s is the working directory or a mount point, which cannot be replaced in one step; "+
			"give a directory inside it, such as %s", t.name, filepath.Join(t.name, "model"))
	}
	return owned, nil
}

// isMountPoint renames a file that does not exist: Linux compares the mounts before it looks for it.
func (t *target) isMountPoint() bool {
	absent := t.stageName()
	return errors.Is(os.Rename(absent, filepath.Join(t.path, filepath.Base(absent))), syscall.EXDEV)
}

func (t *target) unwritable(err error) error {
	var failed *fs.PathError
	if errors.As(err, &failed) {
		err = failed.Err
	}
	return fmt.Errorf("cannot write a model to %s: %w; give a directory whose parent you can write to", t.name, err)
}

// probe tries to make a directory where Write would make its first.
func (t *target) probe() error {
	stage := t.stageName()
	for {
		err := os.Mkdir(stage, 0o777)
		if parent := filepath.Dir(filepath.Dir(stage)); errors.Is(err, fs.ErrNotExist) && parent != filepath.Dir(stage) {
			stage = filepath.Join(parent, filepath.Base(stage))
			continue
		} else if err != nil {
			return t.unwritable(err)
		}
		return os.RemoveAll(stage)
	}
}

// newStage removes what killed runs left, and makes an empty stage.
func (t *target) newStage() (string, error) {
	parent := filepath.Dir(t.path)
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", t.unwritable(err)
	}
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if path := filepath.Join(parent, entry.Name()); strings.HasPrefix(path, t.stagePrefix()) || path == t.retired() {
			t.discard(path)
		}
	}
	stage := t.stageName()
	if err := os.Mkdir(stage, 0o777); err != nil {
		return "", t.unwritable(err)
	}
	return stage, nil
}

// discard renames a directory before it removes it, so that no other run can install a part of it.
func (t *target) discard(dir string) {
	if away := t.stageName(); os.Rename(dir, away) == nil {
		_ = os.RemoveAll(away) // what stays is a stage, and the next run tries again
	}
}

// install moves a complete stage to the target. It may leave the old model in the stage.
func (t *target) install(stage string) error {
	owned, err := t.inspect() // again, since time has passed
	if err != nil {
		return err
	}
	if info, err := os.Stat(t.path); err == nil {
		_ = os.Chmod(stage, info.Mode()) // not every file system has modes
	}
	if owned != nil {
		err = carryOver(t.path, stage, owned)
	}
	if err == nil {
		syncDir(stage)
		err = t.move(stage, owned != nil)
	}
	if err != nil {
		return fmt.Errorf("cannot put the new model in %s, which is as it was: %w", t.name, err)
	}
	syncDir(filepath.Dir(t.path))
	return nil
}

// exchange swaps two directories in one step. Tests replace it, to stand for other systems.
var exchange = exchangeDirs

func (t *target) move(stage string, replace bool) error {
	if !replace {
		_ = syscall.Rmdir(t.path) // this and the rename fail if another run has filled the target
		return os.Rename(stage, t.path)
	}
	if exchange(stage, t.path) == nil {
		return nil
	}
	if err := os.Rename(t.path, t.retired()); err != nil {
		return err
	}
	if err := os.Rename(stage, t.path); err != nil {
		return errors.Join(err, os.Rename(t.retired(), t.path))
	}
	t.discard(t.retired())
	return nil
}
