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
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	f "github.com/deepbackward/dbdp/internal/formula"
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

// tinyProblems have between them every scheme, every kind of step and of exercise, and every special way
// of fitting. Each is the keys that follow those of tinyBase, and then any overrides.
var tinyProblems = map[string][]string{
	"dbdp2":      {"dynamics: {drift: -x, diffusion: 20}", "terminal: sin(x/50)", "driver: 0.1*z - y^2", "train.scheme=dbdp2"},
	"bounded":    {spot, "terminal: x", "train.scheme=dbdp2", "train.weight_bound=0.7", "train.activation=elu"},
	"singular":   {"dynamics: {diffusion: 20, correlation: 1}", "terminal: max(x)", "dim=2", "train.scheme=dbdp1"},
	"rdbdp":      {spot, put, "exercise: american", "train.scheme=rdbdp", "train.features=payoff"},
	"rdbdp-bis":  {spot, put, "exercise: {dates: 3}", "train.scheme=rdbdp-bis"},
	"gorgonia":   {spot, put, "driver: -0.01*abs(z)"},
	"euler":      {`dynamics: {diffusion: "sqrt(100 + x^2/25)"}`, put},
	"digital":    {spot, "terminal: x > 100", "discount: 0.05*(x > 90)"},
	"rare":       {spot, `terminal: "max(x - 250, 0)"`},
	"wide":       {spot, put, "region: {low: 1, high: 2000}"},
	"sticky":     {"dynamics: {model: heston, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9}", `terminal: "max(x[1] - 100, 0)"`, "dim=2", "x0=[100, 0.04]"},
	"break":      {`dynamics: {diffusion: "x*where(t < 0.3, 0.4, 0.2)"}`, put},
	"window":     {spot, "terminal: 0", "exercise: american", `obstacle: "where(t < 0.5, max(110 - x, 0), 0)"`},
	"late dates": {spot, put, "exercise: {dates: 3}", `obstacle: "where(t < 0.5, 90, 105) - x"`},
	"carried":    {"dynamics: {diffusion: 5}", "terminal: tanh((x - 100)/5)", "driver: 8*y*z"},
	"barrier":    {spot, put, "exercise: american", "events: [{during: [0, T], if: x > 120, pay: 1, stop: true}]"},
	"jumps":      {spot, put, `events: [{intensity: 0.5, set: {x: x*exp(0.2*normal)}}, {intensity: 0.1, pay: 40, stop: true}]`},
	"memory": {spot, "terminal: hit*total", "memory: {hit: {start: 0, values: [0, 1]}, total: {start: 0}}",
		"events: [{dates: 3, if: x < 90, set: {hit: 1}}, {dates: 3, by: holder, pay: -1, set: {total: total + x/50}}]"},
	"worst of":  {spot, `terminal: "max(100 - min(x), 0)"`, "dim=4"},
	"all above": {spot, "terminal: prod(x > 90)", "dim=3", "dynamics.correlation=0.4"},
	"vary": {"dynamics: {model: black-scholes, rate: r, volatility: 0.2}", put, "exercise: american",
		"params: {r: 0.05}", "vary: {r: {low: 0, high: 0.1}}"},
	"running sum": {`dynamics: {drift: [0, "x[1]"], diffusion: ["0.2*x[1]", 0]}`, `terminal: "max(x[2] - 200, 0)"`, "dim=2"},
}

const (
	tinyBase = "dim: 1\nmaturity: 1\nx0: 100\n"
	spot     = "dynamics: {model: black-scholes, rate: 0.05, volatility: 0.2}"
	put      = `terminal: "max(100 - x, 0)"`
)

// tinyFits hashes all that each of some small fits gives: weights, formulas, settings, uncertainty and notes.
func tinyFits(t *testing.T) (revision int, hashes map[string]string) {
	hashes = map[string]string{}
	fit := func(name string, p *problem.Problem, o Options) {
		m, err := Fit(t.Context(), p, o)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		s := m.Surface
		formulas := f.Concat(s.U, s.Z, s.Delta, s.Exercise, s.InRegion, s.StepU, s.StepZ)
		text, err := json.Marshal([]any{s.Times, s.Rows, formulas, m.Problem.Train, m.Losses, m.Uncertainty, m.Notes})
		must(t, err)
		revision, hashes[name] = m.Revision, fmt.Sprintf("%.8x", sha256.Sum256(text))
	}
	shrink := func(p *problem.Problem) *problem.Problem {
		p.Train.Steps, p.Train.Layers, p.Train.Batch = 3, []int{3, 3}, 64
		p.Train.Iterations, p.Train.FirstIterations = 8, 8
		return p
	}
	for _, name := range []string{
		"american-basket", "heston", "bermudan-max", "square-root", "norm", "dbdp1", "deep-bsde", "given-paths", "go-functions",
	} {
		p, o := releaseRun(t, name)
		o.Checkpoint = ""
		fit(name, shrink(p), o)
	}
	for name, lines := range tinyProblems {
		keys := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return !strings.Contains(line, ": ") })
		p, err := problem.Parse(name, []byte(tinyBase+strings.Join(keys, "\n")), lines[len(keys):]...)
		must(t, err)
		o := Options{Threads: 1}
		if name == "gorgonia" {
			o.Engine = name
		}
		fit(name, shrink(p), o)
	}
	small := []string{"dim=1", "train.effort=quick", "train.layers=[3]", "train.batch=64", "train.first_iterations=8"}
	fit("pilot", example(t, "bounded", append(small, "train.iterations=8")...), Options{Threads: 1})
	fit("refined", example(t, "bounded", append(small, "train.steps=2", "train.learning_rate=1e-4")...), Options{Threads: 1})
	return revision, hashes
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
	revision, got := tinyFits(t)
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
