package check

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/onnx/crosscheck"
	"github.com/deepbackward/dbdp/internal/vectors"
)

// checkFiles makes the checks that hold a model's files to each other.
func checkFiles(t *testing.T, m *Model) *Report {
	t.Helper()
	r := &Report{model: m}
	for _, stage := range []func(context.Context) error{r.checkVectors, r.checkGraph, r.checkOnnxGo} {
		if err := stage(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

// resealed is a copy of m with other content in some files, and a manifest that vouches for it.
func resealed(t *testing.T, m *Model, files map[string][]byte) *Model {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, m.dir.FS); err != nil {
		t.Fatal(err)
	}
	manifest := must(modeldir.OpenPath(dir)).Manifest
	for name, data := range files {
		manifest.Files[name] = modeldir.Checksum(data)
	}
	files[modeldir.ManifestFile] = must(manifest.Encode())
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return must(Open(dir))
}

// withGraph returns the content of model.onnx after a change to its graph alone.
func withGraph(m *Model, change func(*onnx.Model)) []byte {
	file := must(m.dir.Read(modeldir.ModelFile))
	graph := must(crosscheck.DecodeGraph(file))
	graph.Metadata = must(onnx.Decode(file)).Metadata
	change(graph)
	return graph.Encode()
}

func nodeOf(g *onnx.Model, output string) *onnx.Node {
	return &g.Nodes[slices.IndexFunc(g.Nodes, func(n onnx.Node) bool { return n.Outputs[0] == output })]
}

func scaleOutput(output string, by float32) func(*onnx.Model) {
	return func(g *onnx.Model) {
		factor := onnx.Tensor{Name: "factor", Type: onnx.Float, Data: onnx.AppendFloats(nil, []float32{by})}
		g.Initializers = append(g.Initializers, factor)
		n := nodeOf(g, output)
		n.Op, n.Inputs = "Mul", append(n.Inputs, factor.Name)
	}
}

func swapOutputs(first, second string) func(*onnx.Model) {
	return func(g *onnx.Model) {
		a, b := nodeOf(g, first), nodeOf(g, second)
		a.Outputs, b.Outputs = b.Outputs, a.Outputs
	}
}

func changeConstant(from, to float32) func(*onnx.Model) {
	return func(g *onnx.Model) {
		k := slices.IndexFunc(g.Initializers, func(t onnx.Tensor) bool {
			return t.Type == onnx.Float && slices.Equal(onnx.Floats(t.Data), []float32{from})
		})
		g.Initializers[k].Data = onnx.AppendFloats(nil, []float32{to})
	}
}

func TestFaultsInTheGraphAreCaught(t *testing.T) {
	sound := exported(t, modeltest.New(t, modeltest.Shapes[3], 1))
	threshold := sound.dir.Surface.Thresholds()[3] // the first of the binary search
	for _, c := range []struct {
		name, want string
		fault      func(*onnx.Model)
	}{
		{"none", "", func(*onnx.Model) {}},
		{"-2u", "gives u = ", scaleOutput("u", -2)},
		{"u is 0.01% high", "gives u = ", scaleOutput("u", 1.0001)},
		{"delta is 0.1% high", "gives delta", scaleOutput("delta", 1.001)},
		{"z and delta swapped", "gives z1 = ", swapOutputs("z", "delta")},
		{"flags swapped", "gives exercise = ", swapOutputs("exercise", "in_region")},
		{"outputs out of order", "its outputs are", func(g *onnx.Model) { slices.Reverse(g.Outputs[1:3]) }},
		{"another strike", "gives u = ", changeConstant(100, 100.05)},
		{"a date in the wrong step", "gives ", changeConstant(threshold, threshold*1.001)},
		{"an unknown operator", "not one that dbdp writes", func(g *onnx.Model) { nodeOf(g, "u").Op = "Floor" }},
		{"a wrong shape", "not as declared", swapOutputs("u", "z")},
		{"a missing value", "nothing before it gives", func(g *onnx.Model) { g.Nodes = g.Nodes[1:] }},
	} {
		r := &Report{model: resealed(t, sound, map[string][]byte{modeldir.ModelFile: withGraph(sound, c.fault)})}
		if err := r.checkGraph(t.Context()); err != nil {
			t.Fatal(err)
		}
		got, faulty := r.finding(graphName), c.want != ""
		if got.Status != passedIf(!faulty) || !strings.Contains(got.Detail, c.want) || (got.Remedy != "") != faulty {
			t.Errorf("%s: got %+v", c.name, got)
		}
	}
}

func TestFreshPointsCatchWhatTheTableMisses(t *testing.T) {
	sound := written(t, solvedBowl(), "", 4)
	m := resealed(t, sound, map[string][]byte{
		modeldir.ModelFile:   withGraph(sound, scaleOutput("u", 1.001)),
		modeldir.VectorsFile: vectors.Encode(sound.dir.Surface.Shape(), nil),
	})
	r := quickRun(t, m)
	if !slices.Equal(r.names(Failed), []string{graphName}) || !strings.Contains(r.String(), "against package inference") {
		t.Errorf("got\n%v", r)
	}
}

func TestTheFilesOfFormat1Pass(t *testing.T) {
	if r := checkFiles(t, must(Open("../testdata/format1"))); len(r.names(Passed)) != 3 || r.Notes != nil {
		t.Errorf("got %+v", r.Findings)
	}
}

// In each of these, float32 loses far more than its last digits, or the values span many powers of ten.
func TestSoundModelsPassWhateverTheirRounding(t *testing.T) {
	p := parsed("dim: 1\nmaturity: 1\nx0: 100\ndynamics: {diffusion: 20}\nterminal: 0\nregion: {low: 60, high: 150}")
	soft := func(strike string) string { return "10*log(1 + exp((x[1] - " + strike + ")/10))" }
	for _, formula := range []string{
		"0",
		soft("290"),
		soft("100") + " - " + soft("100.02"),
		soft("99.9") + " - 2*" + soft("100") + " + " + soft("100.1"),
		"(x[1]*0.1 + t) - x[1]/10 - t",
		"max(exp((x[1] - 143)/3) - 1e-11, 0)",
		"1/(1 + exp(1e4*(100 - x[1])/x[1]))",
	} {
		m := written(t, p, formula, 2)
		r := checkFiles(t, m)
		if r.names(Failed) != nil || len(r.Notes) > 0 || r.finding(graphName).Status != Passed {
			t.Errorf("%s: got %+v", formula, r.Findings)
		}
	}
}

func TestATableThatIsTooTightIsNoFaultOfTheModel(t *testing.T) {
	sound := exported(t, modeltest.New(t, modeltest.Shapes[0], 1))
	rows := must(sound.storedVectors())
	for k := range rows {
		clear(rows[k].Tolerance)
	}
	check := func() *Report {
		return checkFiles(t, resealed(t, sound, map[string][]byte{modeldir.VectorsFile: vectors.Encode(sound.dir.Surface.Shape(), rows)}))
	}
	if r := check(); r.names(Failed) != nil || len(r.Notes) != 1 {
		t.Errorf("with tolerances of 0, got %+v and %q", r.Findings, r.Notes)
	}
	rows[0].Answer[0][0] *= 1.001
	if r := check(); !slices.Equal(r.names(Failed), []string{"test vectors", graphName}) {
		t.Errorf("with a wrong answer, got %+v", r.Findings)
	}
}
