package sweep

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

// finishedRun returns the directory of a run that has a model and a result.
func finishedRun(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := Work(t.Context(), dir, io.Discard, func() (*Result, error) { return fakeTraining(dir) }); err != nil {
		t.Fatal(err)
	}
	return dir
}

func exists(path ...string) bool {
	_, err := os.Lstat(filepath.Join(path...))
	return err == nil
}

var errTrained = errors.New("the run was trained")

func mustNotTrain() (*Result, error) { return nil, errTrained }

func TestAFinishedRunIsLeftAlone(t *testing.T) {
	dir := finishedRun(t)
	err := Work(t.Context(), dir, io.Discard, mustNotTrain)
	run := Run{Dir: dir}
	if run.collect(); err != nil || run.Result == nil {
		t.Errorf("got %v, and the result %v", err, run.Result)
	}
}

func TestASecondWorkerWaitsAndTouchesNothing(t *testing.T) {
	dir := t.TempDir()
	err := Work(t.Context(), dir, io.Discard, func() (*Result, error) {
		if err := os.Mkdir(filepath.Join(dir, ModelDir), 0o777); err != nil {
			return nil, err
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := Work(ctx, dir, io.Discard, mustNotTrain); !errors.Is(err, context.Canceled) || !exists(dir, ModelDir) {
			t.Errorf("the second worker gave %v, or removed the first one's model", err)
		}
		return fakeTraining(dir)
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAModelThatCannotBeReadIsNotTakenForDamaged(t *testing.T) {
	for _, name := range []string{"manifest.json", "model.onnx"} {
		dir := finishedRun(t)
		path := filepath.Join(dir, ModelDir, name)
		// A link to itself fails to open even for root.
		if err := errors.Join(os.Remove(path), os.Symlink(name, path)); err != nil {
			t.Fatal(err)
		}
		wantError(t, Work(t.Context(), dir, io.Discard, mustNotTrain), "the model stays as it is")
		if !exists(path) || !exists(dir, resultFile) {
			t.Errorf("%s: the model or its result is gone", name)
		}
	}
}

func TestADamagedModelLosesItsResultAndIsTrainedAgain(t *testing.T) {
	for _, name := range []string{"manifest.json", "model.onnx"} {
		dir := finishedRun(t)
		if err := os.Remove(filepath.Join(dir, ModelDir, name)); err != nil {
			t.Fatal(err)
		}
		if err := Work(t.Context(), dir, io.Discard, mustNotTrain); !errors.Is(err, errTrained) || exists(dir, resultFile) {
			t.Errorf("without %s: got %v, or the result stayed", name, err)
		}
	}
}
