package train

import (
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/problem"
)

var renew = flag.Bool("renew", false, "write the hashes of this revision to testdata/numerics.json")

// nearOne is a variable, so that the compiler leaves sums of it to the CPU.
var nearOne = 1 + 0x1p-30

// roundsLikeTheHashes reports whether Go's own arithmetic is that which the hashes were made with. The
// compiler fuses multiply-adds on arm64 and under GOAMD64=v3, and math.Exp does if the CPU can.
func roundsLikeTheHashes() bool {
	fused := nearOne*nearOne-(1+0x1p-29) != 0
	return runtime.GOARCH == "amd64" && cpu.X86.HasFMA && !fused
}

// tinyFits hashes the weights of fits of the pinned problems, and of one that the pilot sizes.
func tinyFits(t *testing.T) map[string]string {
	hashes := map[string]string{}
	fit := func(name string, p *problem.Problem, o Options) {
		m, err := Fit(t.Context(), p, o)
		must(t, err)
		text, err := json.Marshal([]any{m.Surface.Times, m.Surface.Rows})
		must(t, err)
		hashes[name] = fmt.Sprintf("%.8x", sha256.Sum256(text))
	}
	for _, name := range []string{"american-basket", "heston", "bermudan-max", "square-root", "dbdp1", "deep-bsde", "given-paths"} {
		p, o := releaseRun(t, name)
		p.Train.Steps, p.Train.Layers, p.Train.Batch, p.Train.Iterations, p.Train.FirstIterations = 3, []int{3, 3}, 64, 8, 8
		o.Checkpoint = ""
		fit(name, p, o)
	}
	fit("pilot", example(t, "bounded", "dim=1", "train.effort=quick", "train.layers=[3]",
		"train.batch=64", "train.iterations=8", "train.first_iterations=8"), Options{Threads: 1})
	return hashes
}

func TestNumericsChangeOnlyWithTheRevision(t *testing.T) {
	const file = "../testdata/numerics.json"
	if !roundsLikeTheHashes() {
		t.Skip("the hashes are those of amd64 with FMA, built with GOAMD64=v1")
	}
	defer kernel.Use("go")()
	var byRevision map[int]map[string]string
	text, err := os.ReadFile(file)
	must(t, err)
	must(t, json.Unmarshal(text, &byRevision))
	got := tinyFits(t)
	if *renew {
		byRevision[revision] = got
		text, err := json.MarshalIndent(byRevision, "", "  ")
		must(t, err)
		must(t, os.WriteFile(file, append(text, '\n'), 0o666))
	}
	want := byRevision[revision]
	if !maps.Equal(got, want) {
		changed := slices.DeleteFunc(slices.Sorted(maps.Keys(got)), func(name string) bool { return got[name] == want[name] })
		t.Errorf("the fits %v are not those of revision %d. If that revision has been released, raise it. "+
			"Then run: go test ./train -run Revision -renew", changed, revision)
	}
}
