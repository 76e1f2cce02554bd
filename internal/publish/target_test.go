package publish

import (
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/train"
)

var force = Options{Force: true}

func small(t *testing.T, steps int) *train.Model {
	return modeltest.New(t, modeltest.Shape{Example: "bounded", Dim: 2, Steps: steps, Width: 3, Activation: "tanh"}, 1)
}

func put(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
		t.Fatal(err)
	}
}

func expectEntries(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil || !slices.EqualFunc(entries, want, func(e os.DirEntry, name string) bool { return e.Name() == name }) {
		t.Errorf("%s holds %v, %v; want %v", dir, entries, err, want)
	}
}

func expectSteps(t *testing.T, dir string, steps int) {
	t.Helper()
	if d, err := modeldir.OpenPath(dir); err != nil || len(d.Surface.Rows) != steps {
		t.Errorf("%s does not hold a model of %d steps: %v", dir, steps, err)
	}
}

// withAndWithoutExchange runs a test as on Linux and macOS, and as on other systems.
func withAndWithoutExchange(t *testing.T, test func(*testing.T)) {
	t.Run("exchange", test)
	exchange = func(_, _ string) error { return errors.ErrUnsupported }
	defer func() { exchange = exchangeDirs }()
	t.Run("renames", test)
}

func TestRefusals(t *testing.T) {
	root := t.TempDir()
	t.Chdir(root)
	write(t, "model", small(t, 1), Options{})
	put(t, "thesis/chapter.tex", "text")
	put(t, "site/manifest.json", `{"name": "an app", "files": {"index.html": ""}}`)
	put(t, "file", "text")
	before := contents(t, root)
	for _, c := range []struct {
		dir  string
		o    Options
		want string
	}{
		{"model", Options{}, "model already holds a model; replace it with --force"},
		{"thesis", force, "it holds chapter.tex"},
		{"site", force, "not a dbdp model"},
		{"file", force, "file is a file"},
		{"file/model", force, "cannot write a model to file/model"},
		{"", force, "no name"},
	} {
		for _, err := range []error{CheckTarget(c.dir, c.o), Write(c.dir, small(t, 2), c.o)} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%q: got %v, want %q", c.dir, err, c.want)
			}
		}
	}
	if !maps.Equal(contents(t, root), before) {
		t.Error("a refusal changed a file")
	}
	t.Chdir("model")
	if err := CheckTarget(".", force); err == nil || !strings.Contains(err.Error(), "working directory") {
		t.Errorf("the working directory: %v", err)
	}
}

func TestNewEmptyAndLinkedDirectories(t *testing.T) {
	root := t.TempDir()
	nested := filepath.Join(root, "a", "b", "model")
	if err := CheckTarget(nested, Options{}); err != nil {
		t.Fatal(err)
	}
	expectEntries(t, root)
	expectSteps(t, write(t, nested, small(t, 1), Options{}), 1)
	expectSteps(t, write(t, t.TempDir()+"/", small(t, 1), Options{}), 1)

	link := filepath.Join(root, "latest")
	if err := os.Symlink(nested, link); err != nil {
		t.Skip(err)
	}
	write(t, link, small(t, 2), force)
	expectSteps(t, nested, 2)
}

func TestForceKeepsTheUsersFiles(t *testing.T) {
	withAndWithoutExchange(t, func(t *testing.T) {
		root := t.TempDir()
		dir := write(t, filepath.Join(root, "model"), small(t, 3), Options{})
		want := contents(t, write(t, t.TempDir(), small(t, 2), Options{}))
		for _, name := range []string{"report.html", "steps/notes.txt", "audit/2024/sign-off.pdf"} {
			put(t, filepath.Join(dir, name), name)
			want[name] = name
		}
		put(t, filepath.Join(dir, modeldir.ModelFile), "damaged")
		if got := contents(t, write(t, dir, small(t, 2), force)); !maps.Equal(got, want) {
			t.Errorf("got the files %v", slices.Sorted(maps.Keys(got)))
		}
		expectEntries(t, root, "model")
	})
}

func TestFailureLeavesTheOldModel(t *testing.T) {
	root := t.TempDir()
	dir := write(t, filepath.Join(root, "model"), small(t, 1), Options{})
	put(t, filepath.Join(dir, "steps/u_0001.onnx"), "the user's")
	before := contents(t, dir)
	unwritable := small(t, 1)
	unwritable.Losses[0] = math.NaN() // fails at the last file
	for want, m := range map[string]*train.Model{"steps/u_0001.onnx is not part of the old model": small(t, 2), "is as it was": unwritable} {
		if err := Write(dir, m, force); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if !maps.Equal(contents(t, dir), before) {
			t.Error("the directory changed")
		}
		expectEntries(t, root, "model")
	}
}

func TestRecoveryFromAKilledRun(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "model")
	write(t, filepath.Join(root, ".model.dbdp-old"), small(t, 1), Options{}) // killed between two renames
	put(t, filepath.Join(root, ".model.dbdp-stage-ABCDEFGH", "model.onnx"), "half")
	if err := CheckTarget(dir, Options{}); err == nil {
		t.Error("the old model could be replaced without force")
	}
	expectSteps(t, dir, 1)
	expectSteps(t, write(t, dir, small(t, 2), force), 2)
	expectEntries(t, root, "model")
}

func TestReadersSeeWholeModels(t *testing.T) {
	if a, b := t.TempDir(), t.TempDir(); exchangeDirs(a, b) != nil {
		t.Skip("this file system cannot exchange directories")
	}
	dir := write(t, filepath.Join(t.TempDir(), "model"), small(t, 1), Options{})
	done := make(chan struct{})
	var readers sync.WaitGroup
	defer readers.Wait()
	defer close(done)
	readers.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
			}
			if _, err := modeldir.OpenPath(dir); err != nil {
				t.Error(err)
				return
			}
		}
	})
	for steps := 2; steps < 10; steps++ {
		write(t, dir, small(t, steps), force)
	}
}

func TestOneOfTwoWritersWins(t *testing.T) {
	for range 5 {
		dir, models := filepath.Join(t.TempDir(), "model"), []*train.Model{small(t, 1), small(t, 2)}
		var errs [2]error
		var writers sync.WaitGroup
		for k, m := range models {
			writers.Go(func() { errs[k] = Write(dir, m, Options{}) })
		}
		writers.Wait()
		if (errs[0] == nil) == (errs[1] == nil) {
			t.Fatalf("got %v", errs)
		}
		expectSteps(t, dir, 1+slices.Index(errs[:], nil))
	}
}
