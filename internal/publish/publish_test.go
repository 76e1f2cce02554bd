package publish

import (
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/formulatest"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

var keep = flag.String("keep", "", "the directory in which tests leave their models, for .ci/interop")

func write(t *testing.T, dir string, m *train.Model, o Options) string {
	t.Helper()
	if err := Write(dir, m, o); err != nil {
		t.Fatal(err)
	}
	return dir
}

// contents maps each file under dir to its content.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(filepath.Join(dir, name))
			files[name] = string(data)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// formulaModel has a multiple of a formula as the value of each step.
func formulaModel(t *testing.T, source string) *train.Model {
	t.Helper()
	p := &problem.Problem{
		Name: "formula", Dim: formulatest.Dim, Maturity: 2, X0: []float64{0}, Terminal: "sum(x)",
		Dynamics: problem.Dynamics{Diffusion: []string{"1 + t"}, Correlation: [][]float64{{0.3}}},
		Region:   problem.Region{Low: []float64{-1.5}, High: []float64{1.5}},
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	hold := f.Mul(f.Input("spread", 1), formulatest.Parse(t, source))
	step := model.Step{Continuation: hold, Delta: hold.Gradient(eq.X), Trained: f.Const(1)}
	rows := []surface.Row{{"spread": {1}}, {"spread": {0.5}}, {"spread": {-2}}}
	return &train.Model{Problem: p, Surface: model.Build(eq.Equation, step, []float64{0, 0.3, 1.1, 2}, make([]bool, 4), rows)}
}

func TestExportThenLoad(t *testing.T) {
	models := map[string]*train.Model{
		"constant": formulaModel(t, "2"),

		// Each of these is a weak point of one of the runtimes in .ci/interop.
		"small-erf":        formulaModel(t, "erf(1e-3*x[1])"),
		"erf-at-the-seam":  formulaModel(t, "erf(0.5 + x[1]/10)"),
		"choice-by-number": formulaModel(t, "where(x[1], x[2], x[3])"),
	}
	for k, c := range formulatest.Cases {
		models[fmt.Sprint("formula-", k)] = formulaModel(t, c.Source)
	}
	for k, shape := range modeltest.Shapes {
		models[shape.Example] = modeltest.New(t, shape, uint64(k))
	}
	root := *keep
	if root == "" {
		root = t.TempDir()
		models["market"] = modeltest.Market(t) // .ci/interop trains its own with params that vary
	}
	for name, m := range models {
		dir, err := modeldir.OpenPath(write(t, filepath.Join(root, name), m, Options{}))
		if err != nil {
			t.Fatal(err)
		}
		got, want := dir.Surface, m.Surface
		if got.Dim != want.Dim || !slices.Equal(got.Times, want.Times) || !reflect.DeepEqual(got.Rows, want.Rows) {
			t.Errorf("%s: the grid or the tables changed", name)
		}
		if asJSON(t, formulas(got)) != asJSON(t, formulas(want)) {
			t.Errorf("%s: the formulas changed", name)
		}
		var p problem.Problem
		if err := json.Unmarshal(dir.Manifest.Problem, &p); err != nil || asJSON(t, &p) != asJSON(t, m.Problem) {
			t.Errorf("%s: the problem became %s, %v", name, asJSON(t, &p), err)
		}
		manifest := dir.Manifest
		if manifest.Engine != m.Engine || !slices.Equal(manifest.Losses, m.Losses) || !slices.Equal(manifest.Notes, m.Notes) ||
			!slices.Equal(manifest.Scaling["spread"][0], want.Rows[0]["spread"]) {
			t.Errorf("%s: the manifest is %+v", name, manifest)
		}
	}
}

func formulas(s *surface.Surface) []*f.Node {
	return []*f.Node{s.U, s.Z, s.Delta, s.Exercise, s.InRegion, s.StepU, s.StepZ}
}

func asJSON(t *testing.T, v any) string {
	t.Helper()
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestFilesDependOnTheSurfaceAlone(t *testing.T) {
	export := func(m *train.Model) map[string]string { return contents(t, write(t, t.TempDir(), m, Options{})) }
	shape := modeltest.Shapes[2]
	first := export(modeltest.New(t, shape, 1))
	if len(first) != 3+2*shape.Steps || !maps.Equal(first, export(modeltest.New(t, shape, 1))) {
		t.Fatalf("two exports differ, or %d files are not the model's", len(first))
	}
	m := modeltest.New(t, shape, 1)
	m.Problem.Solution, m.Problem.Reference, m.Engine = "sum(x)", nil, "gorgonia"
	for name, content := range export(m) {
		if (content != first[name]) != (name == modeldir.ManifestFile) {
			t.Errorf("a new solution should change the manifest and no other file; see %s", name)
		}
	}
	if export(modeltest.New(t, shape, 2))[modeldir.ModelFile] == first[modeldir.ModelFile] {
		t.Error("other weights give the same file")
	}
}

func TestGraphGrowsAsTheLogarithmOfTheSteps(t *testing.T) {
	nodes := func(steps int) int {
		shape := modeltest.Shape{Example: "bounded", Dim: 2, Steps: steps, Width: 3, Activation: "tanh"}
		m, _, err := encodeSurface(modeltest.New(t, shape, 1), &modeldir.Manifest{})
		if err != nil {
			t.Fatal(err)
		}
		return len(m.Nodes)
	}
	if few, many := nodes(20), nodes(160); many > few+15 {
		t.Errorf("20 steps take %d nodes, and 160 take %d", few, many)
	}
}

func TestVectorsCoverTheSurface(t *testing.T) {
	m := modeltest.New(t, modeltest.Shapes[2], 1)
	table := contents(t, write(t, t.TempDir(), m, Options{}))[modeldir.VectorsFile]
	for _, want := range []string{
		"t,x1,x2,x3,x4,u,z1,z2,z3,z4,delta1,delta2,delta3,delta4,exercise,in_region,u_tolerance,z_tolerance,delta_tolerance\n",
		"\n0,", "\n1,", ",true,true,", ",false,true,", ",false,false,",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in\n%s", want, table)
		}
	}
}

func TestBadModelsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*train.Model){
		"it is empty":      func(m *train.Model) { m.Surface = nil },
		"tables of step 1": func(m *train.Model) { delete(m.Surface.Rows[1], "level") },
		"3 dimensions":     func(m *train.Model) { m.Problem.Dim = 4 },
		"Go function":      func(m *train.Model) { m.Surface.U = f.Call(&f.Func{}, 1, m.Surface.U) },
	} {
		m, dir := modeltest.New(t, modeltest.Shapes[0], 1), filepath.Join(t.TempDir(), "model")
		spoil(m)
		if err := Write(dir, m, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		expectEntries(t, filepath.Dir(dir))
	}
}
