package dbdp_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/deepbackward/dbdp/"

// layers are in the order in which data flows. None may link a later one.
var layers = []string{"problem", "data", "train", "export", "inference", "check"}

// linked lists every package that goes into a program which imports pkg.
func linked(t *testing.T, pkg string) []string {
	t.Helper()
	out, err := exec.Command("go", "list", "-deps", module+pkg).Output()
	if err != nil {
		t.Fatalf("go list %s: %v", pkg, err)
	}
	packages := strings.Fields(string(out))
	for _, p := range packages {
		if dir, ours := strings.CutPrefix(p, module); ours {
			_, _ = os.ReadDir(dir) // so that a change there runs the test again, in place of a cached result
		}
	}
	return packages
}

func TestDataFlowsOneWay(t *testing.T) {
	for i, layer := range layers {
		packages := linked(t, layer)
		for _, later := range layers[i+1:] {
			if slices.Contains(packages, module+later) {
				t.Errorf("%s links %s, which comes after it", layer, later)
			}
		}
	}
}

// What is allowed is listed, so that gorgonia, onnx-go, Arrow, YAML, cobra and whatever comes next
// all stay out of the programs that only evaluate a model.
func TestInferenceIsLight(t *testing.T) {
	allowed := []string{module + "inference", module + "internal/", "golang.org/x/sys/cpu", "google.golang.org/protobuf/"}
	for _, p := range linked(t, "inference") {
		host, _, _ := strings.Cut(p, "/")
		if strings.Contains(host, ".") && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(p, prefix) }) {
			t.Errorf("inference links %s", p)
		}
	}
}

// An estimate that shared training's quadrature would share its faults, and confirm them.
func TestCheckIsIndependentOfTraining(t *testing.T) {
	for _, pkg := range []string{"internal/montecarlo", "check"} {
		packages := linked(t, pkg)
		for _, shared := range []string{"train", "internal/quadrature"} {
			if slices.Contains(packages, module+shared) {
				t.Errorf("%s links %s", pkg, shared)
			}
		}
	}
}

// Each of these adds many seconds to a first build, and megabytes to the binary. Beware that
// progressbar 3.19 links net/http.
func TestCommandIsLight(t *testing.T) {
	for _, p := range linked(t, "cmd/dbdp") {
		if p == "net/http" || p == "crypto/tls" || strings.HasSuffix(p, "/arrow/compute") || strings.Contains(p, "/grpc") {
			t.Errorf("dbdp links %s", p)
		}
	}
}
