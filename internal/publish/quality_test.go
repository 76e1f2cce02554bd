package publish

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/onnx"
)

func TestQualityIsInEveryFile(t *testing.T) {
	root := cmp.Or(*keep, t.TempDir())
	sound, failed := modeltest.New(t, modeltest.Shapes[0], 1), modeltest.New(t, modeltest.Shapes[0], 1)
	sound.Uncertainty, sound.Notes, sound.Revision = new(0.0025), []string{"one\nnote", "another"}, 7
	failed.Failed, failed.Failure, failed.Notes = true, "the value is wrong", []string{"another"}
	write(t, filepath.Join(root, "sound"), sound, Options{})
	write(t, filepath.Join(root, "failed"), failed, Options{})

	for name, want := range map[string][3]string{
		"sound":  {"false", "0.0025", "one note\nanother"},
		"failed": {"true", "absent", "the value is wrong\nanother"},
	} {
		entry := metadata(t, filepath.Join(root, name), modeldir.ModelFile)
		if got := [3]string{entry("dbdp.failed"), entry("dbdp.uncertainty"), entry("dbdp.notes")}; got != want {
			t.Errorf("%s: the metadata is %q", name, got)
		}
	}

	dir, err := modeldir.OpenPath(filepath.Join(root, "sound"))
	if err != nil || dir.Manifest.Revision != 7 || dir.Manifest.Program == "" {
		t.Fatalf("got %+v, %v", dir, err)
	}
	model, err := inference.LoadFS(dir)
	if err != nil {
		t.Fatal(err)
	}
	if u, ok := model.Uncertainty(); u != 0.0025 || !ok || model.Failed() || !slices.Equal(model.Notes(), sound.Notes) {
		t.Errorf("the sound model has %v, %v, %v and %q", u, ok, model.Failed(), model.Notes())
	}
	model, err = inference.Load(filepath.Join(root, "failed"))
	if err != nil {
		t.Fatal(err)
	}
	if _, ok := model.Uncertainty(); ok || !model.Failed() || model.Failure() != failed.Failure {
		t.Errorf("the failed model has %v, %v and %q", ok, model.Failed(), model.Failure())
	}

	sound.Uncertainty = new(math.NaN())
	if err := Write(t.TempDir(), sound, Options{}); err == nil || !strings.Contains(err.Error(), "uncertainty is NaN") {
		t.Errorf("got %v", err)
	}
}

func TestAFitIsTheSameWhicheverVersionWroteIt(t *testing.T) {
	open := func(seed uint64) *modeldir.Dir {
		dir, err := modeldir.OpenPath(write(t, t.TempDir(), modeltest.New(t, modeltest.Shapes[0], seed), Options{}))
		if err != nil {
			t.Fatal(err)
		}
		return dir
	}
	first, again := open(1), open(1)
	again.Manifest.Program, again.Manifest.Seal = "v9", "other"
	if !first.SameFit(again) || first.SameFit(open(2)) {
		t.Error("the weights should tell fits apart, and the version should not")
	}
}

func TestReplayRefusesAMiss(t *testing.T) {
	m := modeltest.New(t, modeltest.Shapes[0], 1)
	eq, err := m.Problem.Compile()
	if err != nil {
		t.Fatal(err)
	}
	graph := func() *onnx.Model {
		g, _, err := encodeSurface(m, &modeldir.Manifest{})
		if err != nil {
			t.Fatal(err)
		}
		return g
	}
	table, right := testVectors(m.Surface, eq.Equation), graph()
	if err := replay(table, m.Surface, right); err != nil {
		t.Fatal(err)
	}
	m.Surface.Rows[0]["u.w2"][0] += 0.001
	for want, g := range map[string]*onnx.Model{"the graph of model.onnx gives": graph(), "formulas in float32 give": right} {
		if err := replay(table, m.Surface, g); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with one weight off by 0.001, got %v, want %q", err, want)
		}
	}
}
