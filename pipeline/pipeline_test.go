package pipeline_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/pipeline"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

func load(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	small := []string{"train.steps=4", "train.iterations=20", "train.first_iterations=20"}
	p, err := examples.Load(name, append(small, overrides...)...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestCancelledRunResumesToTheSameModel(t *testing.T) {
	p, dir := load(t, "bounded", "dim=1"), filepath.Join(t.TempDir(), "model")
	whole, err := pipeline.Train(t.Context(), p, t.TempDir(), pipeline.TrainOptions{})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = pipeline.Train(ctx, p, dir, pipeline.TrainOptions{Progress: func(state train.Progress) {
		if state.Done == 2 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "kept in") {
		t.Fatalf("got %v", err)
	}
	var log strings.Builder
	resumed, err := pipeline.Train(t.Context(), p, dir, pipeline.TrainOptions{Resume: true, Log: &log})
	if err != nil || resumed.Value != whole.Value || !strings.Contains(log.String(), "resuming from 2 checkpoints") {
		t.Errorf("got %+v and %v, with the log %q; an unbroken run gave %v", resumed, err, log.String(), whole.Value)
	}
	if _, err := os.Stat(dir + ".checkpoints"); err == nil {
		t.Error("the checkpoints remain")
	}
}

func TestFailedFitIsAnErrorAndReplacesNoSoundModel(t *testing.T) {
	hopeless, dir := load(t, "unbounded", "dim=20", "train.features=none"), filepath.Join(t.TempDir(), "model")
	result, err := pipeline.Train(t.Context(), hopeless, dir, pipeline.TrainOptions{})
	if !errors.Is(err, pipeline.ErrFailedFit) || result == nil || !result.Failed {
		t.Fatalf("got %+v and %v", result, err)
	}
	var table, log strings.Builder
	evaluate := func() *pipeline.EvalResult {
		counts, err := pipeline.Eval(t.Context(), dir, filepath.Join(dir, "test_vectors.csv"), "-", pipeline.EvalOptions{Stdout: &table, Log: &log})
		if err != nil {
			t.Fatal(err)
		}
		return counts
	}
	if counts := evaluate(); counts.Failure == "" || !strings.Contains(log.String(), "is marked failed") ||
		strings.Count(table.String(), "\n") != counts.Rows+1 {
		t.Errorf("got %+v, with the log %q", counts, log.String())
	}

	force := pipeline.TrainOptions{Force: true}
	if _, err := pipeline.Train(t.Context(), load(t, "bounded", "dim=1"), dir, force); err != nil {
		t.Fatal(err)
	}
	if result, err := pipeline.Train(t.Context(), hopeless, dir, force); !errors.Is(err, pipeline.ErrFailedFit) || result != nil || evaluate().Failure != "" {
		t.Errorf("got %+v and %v, or the sound model is gone", result, err)
	}
}

func TestBadProblemTouchesNothing(t *testing.T) {
	parent := t.TempDir()
	for _, p := range []*problem.Problem{nil, {}} {
		_, err := pipeline.Train(t.Context(), p, filepath.Join(parent, "model"), pipeline.TrainOptions{})
		if left, _ := os.ReadDir(parent); !errors.As(err, new(*problem.Error)) || len(left) > 0 {
			t.Errorf("got %v, and the files %v", err, left)
		}
	}
}

func TestResumeAcceptsItsOwnFinishedModel(t *testing.T) {
	p, dir := load(t, "bounded", "dim=1"), t.TempDir()
	p.Name = ""
	for range 2 {
		if _, err := pipeline.Train(t.Context(), p, dir, pipeline.TrainOptions{Resume: true}); err != nil {
			t.Fatal(err)
		}
	}
}
