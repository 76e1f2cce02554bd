package modeldir_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/train"
)

// files is a small exported model in memory.
func files(t testing.TB) fstest.MapFS {
	t.Helper()
	return filesOf(t, modeltest.New(t, modeltest.Shape{Example: "geometric-put", Dim: 2, Steps: 2, Width: 2, Activation: "tanh"}, 1))
}

func filesOf(t testing.TB, m *train.Model) fstest.MapFS {
	t.Helper()
	dir := t.TempDir()
	if err := export.Write(dir, m, export.Options{}); err != nil {
		t.Fatal(err)
	}
	fsys := fstest.MapFS{}
	for _, name := range modeldir.Owned(os.DirFS(dir)) {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		fsys[name] = &fstest.MapFile{Data: data}
	}
	return fsys
}

func with(fsys fstest.MapFS, name string, data []byte) fstest.MapFS {
	fsys = maps.Clone(fsys)
	fsys[name] = &fstest.MapFile{Data: data}
	return fsys
}

// replaced is a file with one change.
func replaced(t *testing.T, fsys fstest.MapFS, name, from, to string) []byte {
	t.Helper()
	if !bytes.Contains(fsys[name].Data, []byte(from)) {
		t.Fatalf("%s has no %q", name, from)
	}
	return bytes.Replace(fsys[name].Data, []byte(from), []byte(to), 1)
}

// withModel has another model.onnx, and checksums that fit it.
func withModel(t testing.TB, fsys fstest.MapFS, model []byte) fstest.MapFS {
	t.Helper()
	var m modeldir.Manifest
	if err := json.Unmarshal(fsys[modeldir.ManifestFile].Data, &m); err != nil {
		t.Fatal(err)
	}
	m.Files[modeldir.ModelFile] = modeldir.Checksum(model)
	manifest, err := m.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return with(with(fsys, modeldir.ModelFile, model), modeldir.ManifestFile, manifest)
}

func expectError(t *testing.T, fsys fs.FS, want ...string) {
	t.Helper()
	_, err := modeldir.Open(fsys)
	for _, part := range want {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want %q", err, part)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	fsys := files(t)
	for name, file := range fsys {
		expectError(t, with(fsys, name, file.Data[:len(file.Data)/2]), name)
		expectError(t, with(fsys, name, nil), name)
		altered := bytes.Clone(file.Data)
		altered[bytes.LastIndexAny(altered, "1234")]++
		expectError(t, with(fsys, name, altered), name)

		without := maps.Clone(fsys)
		delete(without, name)
		expectError(t, without, name+" is missing")
		if _, err := modeldir.Open(without); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%v is not fs.ErrNotExist", err)
		}
		without[name] = &fstest.MapFile{Mode: fs.ModeNamedPipe}
		expectError(t, without, name, "not a regular file")
	}
}

func TestManifestFaults(t *testing.T) {
	fsys := files(t)
	for _, c := range [][3]string{
		{`"format_version": 1`, `"format_version": 3, "times": "later"`, "format version 3, and this dbdp reads up to version 2; upgrade"},
		{`"format_version": 1`, `"format_version": 0`, "no format version"},
		{`"dbdp-model"`, `"other"`, "not that of a dbdp model"},
		{`"files": {`, `"files": {"../secret": "",`, "outside the model directory"},
		{`"files": {`, `"files": {"/secret": "",`, "outside the model directory"},
		{`"files": {`, `"files": {"..\\secret": "",`, "outside the model directory"},
		{`"files": {`, `"files": {"C:secret": "",`, "outside the model directory"},
		{`"steps/z_0001.onnx"`, `"steps/z_0002.onnx"`, "no checksum for steps/z_0001.onnx"},
		{`"dim": 2`, `"dim": 3`, "3 coordinates"},
		{`[0, 0.5, 1]`, `[0, 0.4, 1]`, "time grid is not that of model.onnx"},
		{`[0, 0.5, 1]`, `[]`, "no time grid"},
		{`"rate": 0.05`, `"rate": 0.06`, "altered after training"},
	} {
		expectError(t, with(fsys, modeldir.ManifestFile, replaced(t, fsys, modeldir.ManifestFile, c[0], c[1])), modeldir.ManifestFile, c[2])
	}
}

func TestShapesAreVerified(t *testing.T) {
	fsys := files(t)
	for _, c := range [][3]string{ // each keeps the length, and so the protobuf
		{"dbdp.surface", "some.surface", "no dbdp.surface"},
		{`"dim":2`, `"dim":3`, "does not have width 3"},
		{"[0,0.5,1]", "[0,1.5,1]", "does not rise"},
		{"[0,0.5,1]", "[0,1,2,3]", "for each of 3 steps"},
		{"input 1 level", "input 1 lever", "lever, which has 0"},
		{"input 2 shift", "input 2 level", "2 numbers of level, which has 1"},
		{"input 6 u.w1", "input 6    x", "6 numbers of x"},
		{"input 2 shift", "sum 999999999", "more than 16777216 numbers"},
		{`"tanh `, `"cosh `, "no known operation"},
	} {
		expectError(t, withModel(t, fsys, replaced(t, fsys, modeldir.ModelFile, c[0], c[1])), modeldir.ModelFile, c[2])
	}
	expectError(t, withModel(t, fsys, fsys["steps/u_0000.onnx"].Data), "no dbdp.surface")
	expectError(t, withModel(t, fsys, []byte("text")), "not an ONNX file")
}

func TestParamsAreVerified(t *testing.T) {
	fsys := filesOf(t, modeltest.Market(t))
	for _, c := range [][2]string{{`"name": "strike"`, `"name": "struck"`}, {`"value": [100]`, `"value": [101]`}, {"\n    \"SPX\"", `"NKY"`}} {
		changed := replaced(t, fsys, modeldir.ManifestFile, c[0], c[1])
		expectError(t, with(fsys, modeldir.ManifestFile, changed), modeldir.ManifestFile, "inputs and outputs are not those of model.onnx")
	}
	stored := bytes.Index(fsys[modeldir.ModelFile].Data, []byte("dbdp.surface"))
	for _, c := range [][3]string{ // each keeps the length, and so the protobuf
		{`"low":[90]`, `"low":[  ]`, "the param strike does not have a value and a range"},
		{`"value":[100]`, `"value":[1,0]`, "the param strike does not have a value and a range"},
		{`[100],"low":[90],"high":[110]`, `[1,1],"low":[0,0],"high":null`, "the param strike"},
		{`[0.2,0.3],"low":[0.1,0.1],"high":[0.5,0.6]`, `[0.2    ],"low":[0.1    ],"high":[0.5    ]`, "does not have width 1"},
		{`"vary"`, `"wary"`, "does not have a formula for each output"},
		{`"Euro Stoxx"`, `"Euro","Sto"`, "does not have a name for each coordinate"},
	} {
		model := bytes.Clone(fsys[modeldir.ModelFile].Data)
		copy(model[stored:], bytes.Replace(model[stored:], []byte(c[0]), []byte(c[1]), 1))
		expectError(t, withModel(t, fsys, model), modeldir.ModelFile, c[2])
	}
}

func TestLayoutOfTextIsFree(t *testing.T) {
	fsys := files(t)
	var compact bytes.Buffer
	if err := json.Compact(&compact, fsys[modeldir.ManifestFile].Data); err != nil {
		t.Fatal(err)
	}
	windows := bytes.ReplaceAll(fsys[modeldir.VectorsFile].Data, []byte("\n"), []byte("\r\n"))
	if _, err := modeldir.Open(with(with(fsys, modeldir.ManifestFile, compact.Bytes()), modeldir.VectorsFile, windows)); err != nil {
		t.Error(err)
	}
}

// use evaluates whatever loads. It may fail, but not panic.
func use(t *testing.T, fsys fs.FS) {
	m, err := inference.LoadFS(fsys)
	if err != nil {
		return
	}
	x := make([]float64, m.Dim())
	for _, at := range m.Times() {
		_, err := m.Theta(at, x)
		if err := errors.Join(err, m.Eval(at, x, &inference.Result{}), m.Gamma(at, x, make([]float64, len(x)*len(x)))); err != nil {
			t.Error(err)
		}
	}
}

func FuzzManifest(f *testing.F) {
	fsys := files(f)
	f.Add(fsys[modeldir.ManifestFile].Data)
	f.Add([]byte(`{"format": "dbdp-model", "format_version": 1, "times": [0, 1], "files": null}`))
	f.Fuzz(func(t *testing.T, manifest []byte) {
		fsys := with(fsys, modeldir.ManifestFile, manifest)
		modeldir.Owned(fsys)
		use(t, fsys)
	})
}

// FuzzModel overwrites a part of the file: a change of length would seldom get past protobuf.
func FuzzModel(f *testing.F) {
	fsys := files(f)
	model := fsys[modeldir.ModelFile].Data
	for back := 0; back < len(model); back += len(model) / 20 {
		f.Add(uint(back), []byte("1"))
	}
	f.Fuzz(func(t *testing.T, back uint, patch []byte) {
		changed := bytes.Clone(model)
		copy(changed[len(model)-1-int(back%uint(len(model))):], patch)
		use(t, withModel(t, fsys, changed))
	})
}
