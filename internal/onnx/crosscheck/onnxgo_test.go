package crosscheck

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/export"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/formulatest"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/onnx/lower"
	"github.com/deepbackward/dbdp/train"
)

func TestOnnxGoRunsTheFormulaLanguage(t *testing.T) {
	// The last points are on kinks, and where a branch that is not taken is not finite.
	points := f.Narrow(slices.Concat(append(formulatest.Points, []float64{0, 0.1, 0.5}, []float64{1, 1, 1}, []float64{-1, 0, 7})...))
	sources := []string{
		"where(x[1] > 0, log(x[1]), 1/(x[1] - 1))", "sum(where(x > 0, x^1.5, exp(x)))", "x[1] > 1e-30", "2.5",
		"sqrt(max(x[1], 0))*x[2]", "max(max(x) - 0.5, 0) + max(1 - prod(x), 0)",
		"where((where(x[1] != x[2], x[2], x[1]) + sin(x[1])) != min(x[1]*x[2], 0.7), norm(x*0.5 + log(x + 2)), sqrt(max(x*0.5 + x)))",
	}
	for _, c := range formulatest.Cases {
		sources = append(sources, c.Source)
	}
	for _, source := range sources {
		value := formulatest.Parse(t, source)
		for _, n := range []*f.Node{value, f.Broadcast(value.Gradient(formulatest.X), formulatest.Dim)} {
			file := lower.Step("y", n, value, formulatest.Dim).Encode()
			lacking, err := beyondOnnxGo(file)
			if err != nil {
				t.Fatal(err)
			}
			if lacking != nil {
				if !strings.Contains(source, "erf") && !strings.Contains(source, "x^i") {
					t.Errorf("%s, width %d: needs %v", source, n.Width, lacking)
				}
				continue
			}
			got, err := inOnnxGo(file, points, formulatest.Dim)
			want := evaluateAt(points, formulatest.Dim, []*f.Node{n})[0]
			if err != nil || relativeError(got, want) > 1e-6 {
				t.Errorf("%s: got %v, %v, want %v", source, got, err, want)
			}
		}
	}
}

func exportForOnnxGo(t *testing.T, m *train.Model) *modeldir.Dir {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model")
	if err := export.Write(path, m, export.Options{}); err != nil {
		t.Fatal(err)
	}
	dir, err := modeldir.OpenPath(path)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestOnnxGoAgreesWithTheModel(t *testing.T) {
	for _, shape := range modeltest.Shapes {
		m := modeltest.New(t, shape, 1)
		dir := exportForOnnxGo(t, m)
		_, x := modeltest.Points(t, m, 70)
		for _, n := range []int{1, 70} {
			got, err := RunSteps(dir, x[:n*shape.Dim])
			if err != nil || got.Files != 2*shape.Steps || got.MaxError > 2e-5 {
				t.Errorf("%s at %d points: %+v, %v", shape.Example, n, got, err)
			}
		}
		dir.Surface.Rows[0]["u.w2"][0] += 0.1
		dir.Surface.Rows[0]["level"][0] += dir.Surface.Rows[0]["spread"][0]
		if got, err := RunSteps(dir, x); err == nil || got.MaxError < 1e-2 {
			t.Errorf("%s: other weights go unnoticed: %+v", shape.Example, got)
		}
	}
}

func TestOnnxGoSaysWhyItSkips(t *testing.T) {
	m := modeltest.New(t, modeltest.Shapes[0], 1)
	m.Surface.StepU = f.Apply(f.OpErf, m.Surface.StepU)
	dir := exportForOnnxGo(t, m)
	_, x := modeltest.Points(t, m, 4)
	got, err := RunSteps(dir, x)
	if err != nil || got.Files != len(dir.Surface.Rows) || !strings.Contains(got.Skipped, "operators Erf, which") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOnnxGoFailureIsAnError(t *testing.T) {
	file := lower.Step("y", f.Sum(formulatest.X), formulatest.X, formulatest.Dim).Encode()
	if _, err := inOnnxGo(file, []float32{1, 2}, 2); err == nil {
		t.Error("points of the wrong width were run")
	}
}
