package publish

import (
	"fmt"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/buildinfo"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/onnx/lower"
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
		{modeldir.ModelFile, "dbdp.vary", "absent"},
		{u, "dbdp.time", "0.125"},
		{z, "dbdp.time", "0.125"},
	} {
		if got := metadata(t, dir, c.file)(c.key); got != c.want {
			t.Errorf("%s of %s is %q, want %q", c.key, c.file, got, c.want)
		}
	}
}

func TestParamsAreInEveryFile(t *testing.T) {
	m := modeltest.Market(t)
	dir, graph := write(t, t.TempDir(), m, Options{}), lower.Surface(m.Surface, modeldir.TablePrefix)
	files, about := contents(t, dir), metadata(t, dir, modeldir.ModelFile)
	opened, err := modeldir.OpenPath(dir)
	if err != nil {
		t.Fatal(err)
	}
	describe := func(ports []onnx.Port) (text string) {
		for _, port := range ports {
			text += fmt.Sprintf("%s:%d ", port.Name, port.Width)
		}
		return text
	}
	const vary = `[{"name":"vol","value":[0.2,0.3],"low":[0.1,0.1],"high":[0.5,0.6]},` +
		`{"name":"strike","value":[100],"low":[90],"high":[110]},{"name":"theta","value":[0.4],"low":[0],"high":[0.8]}]`
	header, _, _ := strings.Cut(files[modeldir.VectorsFile], "\n")
	for _, c := range [][2]string{
		{describe(graph.Inputs), "t:0 x:2 bonus:0 vol:2 strike:0 theta:0 "},
		{describe(graph.Outputs), "u:0 z:2 delta:2 exercise:0 in_region:0 d_vol:2 d_strike:0 d_theta:0 "},
		{about("dbdp.vary"), vary},
		{about("dbdp.memory"), `[{"name":"bonus","start":1}]`},
		{about("dbdp.names"), `["SPX","Euro Stoxx"]`},
		{asJSON(t, opened.Manifest.Params), vary},
		{fmt.Sprint(opened.Manifest.Version, opened.Manifest.Region), "2 {[80 80] [120 120]}"},
		{header, "t,x1,x2,bonus,vol1,vol2,strike,theta,u,z1,z2,delta1,delta2,exercise,in_region,d_vol1,d_vol2,d_strike,d_theta," +
			"u_tolerance,z_tolerance,delta_tolerance,d_vol_tolerance,d_strike_tolerance,d_theta_tolerance"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}
