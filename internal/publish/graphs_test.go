package publish

import (
	"testing"

	"github.com/deepbackward/dbdp/internal/buildinfo"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/onnx"
)

// metadata returns a function that gives the value of a key in a file's metadata, or "absent".
func metadata(t *testing.T, dir, name string) func(key string) string {
	t.Helper()
	file, err := onnx.Decode([]byte(contents(t, dir)[name]))
	if err != nil {
		t.Fatal(err)
	}
	return func(key string) string {
		for _, entry := range file.Metadata {
			if entry.Key == key {
				return entry.Value
			}
		}
		return "absent"
	}
}

func TestEachGraphSaysWhatItIs(t *testing.T) {
	m := modeltest.New(t, modeltest.Shape{Example: "heston-put", Dim: 2, Steps: 2, Width: 2, Activation: "tanh"}, 1)
	m.Problem.Name = "caf\xe9 \u03c3" // a byte of Latin-1, as a file's name may have, and a sound letter
	dir := write(t, t.TempDir(), m, Options{})
	u, z := modeldir.StepFiles(1)
	for _, c := range []struct{ file, key, want string }{
		{modeldir.ModelFile, "dbdp.problem", "caf\ufffd \u03c3"},
		{modeldir.ModelFile, "dbdp.maturity", "0.25"},
		{modeldir.ModelFile, "dbdp.region", `{"low":[8,0.03],"high":[12,0.25]}`},
		{modeldir.ModelFile, "dbdp.version", buildinfo.Version()},
		{u, "dbdp.time", "0.125"},
		{z, "dbdp.time", "0.125"},
	} {
		if got := metadata(t, dir, c.file)(c.key); got != c.want {
			t.Errorf("%s of %s is %q, want %q", c.key, c.file, got, c.want)
		}
	}
}
