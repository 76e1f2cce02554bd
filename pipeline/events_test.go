package pipeline_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/pipeline"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

var slow = flag.Bool("slow", false, "also fit more contracts, and each again with a slight fault")

var brief = []string{"train.effort=quick", "train.iterations=60", "train.first_iterations=300"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sheet(name string, overrides ...string) *problem.Problem {
	overrides = slices.Concat(brief, overrides)
	if slices.Contains(examples.Names(), name) {
		return must(examples.Load(name, overrides...))
	}
	return must(problem.Load(filepath.Join("..", "bench", "sheets", name+".yaml"), overrides...))
}

func fitted(t *testing.T, p *problem.Problem) *pipeline.Result {
	t.Helper()
	return must(pipeline.Train(t.Context(), p, filepath.Join(t.TempDir(), "model"), pipeline.TrainOptions{Threads: 1}))
}

// Each fault is what a slip in the code for that kind of event would amount to.
func TestContractsAreRight(t *testing.T) {
	for _, c := range []struct {
		name      string
		tolerance float64
		fault     string
		slow      bool
	}{
		{"down-and-out", 0.003, "events[1].if=x <= 94.9", false},
		{"cash-dividend", 0.002, "events[1].at=[0.55]", false},
		{"kou-put", 0.003, "events[1].intensity=0.103", false},
		{"convertible", 0.0005, "events[3].at=[1.5, 2, 2.5]", false},
		{"american-dividends", 0.002, "exercise={at: [0.3, 0.8, 1]}", false},
		{"down-and-in", 0.005, "events[1].if=x <= 94.9", true},
		{"barrier-on-dates", 0.003, "events[1].dates=40", true},
		{"heated-disc", 0.005, "events[1].if=norm(x) >= 1.015", true},
		{"bermudan-swaption", 0.003, "discount=f", true},
		{"regime-switching", 0.005, "events[1].intensity=where(calm == 1, 9, 6.5)", true},
		{"asian-fixings", 0.002, "events[1].set.total=total + 0.998*x", true},
		{"american-barrier", 0.003, "events[1].if=x >= 115.3", true},
		{"window-barrier", 0.003, "events[1].during=[0.5, 0.95]", true},
		{"jump-to-ruin", 0.002, "events[1].set.x=0.5", true},
		{"random-exercise", 0.002, "events[1].intensity=2", true},
	} {
		if c.slow && !*slow {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p := sheet(c.name)
			got, want := fitted(t, p), *p.Reference
			if miss := math.Abs(got.Value - want); !(miss <= c.tolerance*want && miss <= 2**got.Uncertainty) {
				t.Errorf("got %v ± %v, want %v", got.Value, *got.Uncertainty, want)
			}
			if *slow && math.Abs(fitted(t, sheet(c.name, c.fault)).Value-want) <= c.tolerance*want {
				t.Errorf("%s is within the tolerance too", c.fault)
			}
		})
	}
}

// Each of these has a closed form. W is a Brownian motion, which reaches a level a by T = 1 with the chance erfc(a/√2).
func TestCornersOfEvents(t *testing.T) {
	const brownian = "dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 1}, "
	reaches := func(level float64) float64 { return math.Erfc(level / math.Sqrt2) }
	for name, c := range map[string]struct {
		text            string
		want, tolerance float64
	}{
		"a barrier behind another": {`terminal: 0, events: [{during: [0, T], if: x >= 0.52, pay: 10, stop: true},
			{during: [0, T], if: x >= 0.5, pay: 1, stop: true}]`, reaches(0.5), 0.01},
		"a barrier that arms another": {`terminal: s == 2, memory: {s: {start: 0, values: [0, 1, 2]}}, events: [
			{during: [0, T], if: s == 0 and x >= 0.6, set: {s: 1}}, {during: [0, T], if: s == 1 and x <= 0, set: {s: 2}}]`, reaches(1.2), 0.02},
		"a short knock-in": {`terminal: -(s == 2), memory: {s: {start: 0, values: [0, 2]}},
			events: [{during: [0, T], if: x > 0.5, set: {s: 2}}]`, -reaches(0.5), 0.005},
		"frequent jumps":   {`terminal: x, events: [{intensity: 20, pay: 0.1*uniform}]`, 1, 0.003},
		"a fraction":       {`terminal: m == 0.3, memory: {m: {start: 0.2, values: [0.2, 0.3]}}, events: [{at: [0.5], if: x > 0, set: {m: m + 0.1}}]`, 0.5, 0.005},
		"a guarded root":   {`terminal: 0, events: [{at: [0.25], if: sqrt(x) > 0.5, pay: 1}]`, reaches(0.5) / 2, 0.005},
		"a late fixing":    {`terminal: "max(x + 50 - k, 0)", memory: {k: {start: 0}}, events: [{at: [0.5], set: {k: x + 50}}]`, 0.5 / math.Sqrt(math.Pi), 0.005},
		"a premium at t=0": {`terminal: 1 + x, exercise: american, events: [{at: [0], pay: -20}]`, 1, 1e-6},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := fitted(t, must(problem.Parse("corner.yaml", []byte("{"+brownian+c.text+"}"), brief...)))
			if !(math.Abs(got.Value/c.want-1) <= c.tolerance) {
				t.Errorf("got %v ± %v, want %v", got.Value, *got.Uncertainty, c.want)
			}
		})
	}
	p := must(problem.Parse("corner.yaml", []byte("{"+brownian+"terminal: x, events: [{intensity: 1e4, pay: 1}]}")))
	if _, err := train.Fit(t.Context(), p, train.Options{}); err == nil || !strings.Contains(err.Error(), "events[1].intensity: a path expects") {
		t.Errorf("got %v", err)
	}
}

func TestSurfaceAroundADate(t *testing.T) {
	t.Parallel()
	p := sheet("digital-coupons", "train.iterations=150")
	model, eq := must(inference.Load(fitted(t, p).Model)), must(p.Compile())
	for _, time := range []float64{0.1, 0.245, 0.25, 0.25001, 0.498, 0.5, 0.75} {
		var miss, size [2]float64
		for x := 85.1; x < 118; x += 0.4 {
			var got inference.Result
			at := map[string][]float64{"t": {time}, "x": {x}}
			if err := model.Eval(time, at["x"], &got); err != nil {
				t.Fatal(err)
			}
			for k, pair := range [][2]float64{{got.U, eq.Solution.Eval(at)[0]}, {got.Delta[0], eq.Solution.Gradient(eq.X).Eval(at)[0]}} {
				miss[k], size[k] = math.Hypot(miss[k], pair[0]-pair[1]), math.Hypot(size[k], pair[1])
			}
		}
		if !(miss[0] <= 0.005*size[0] && miss[1] <= 0.05*size[1]) {
			t.Errorf("at t = %v, u is %.2g%% off and delta %.2g%%", time, 100*miss[0]/size[0], 100*miss[1]/size[1])
		}
	}
}

// rights has a memory, a barrier on dates, coupons, and named choices of both parties.
const rights = `{dim: 1, maturity: 1, x0: 100, dynamics: {model: black-scholes, rate: 0.05, volatility: 0.3},
memory: {left: {start: 2, values: [0, 1, 2]}},
events: [{dates: 4, if: x > 140, stop: true}, {dates: 4, pay: 1},
  {name: sell, dates: 4, by: holder, if: left > 0, pay: 100 - x, set: {left: left - 1}},
  {name: cancel, at: [0.5], by: issuer, pay: 40, stop: true}],
terminal: 0, train: {effort: quick, iterations: 120, first_iterations: 300}}`

func TestRightsThroughThePipeline(t *testing.T) {
	t.Parallel()
	p := must(problem.Parse("rights.yaml", []byte(rights)))
	result := fitted(t, p)
	m := must(check.Open(result.Model))

	b := must(check.Bounds(t.Context(), m, check.BoundsOptions{Paths: 1024, Inner: 64}))
	if b.NoLower || b.NoUpper || b.Upper < b.Lower || b.Upper > 1.005*b.Lower || math.Abs(b.Plain-b.Lower) > 4*b.PlainSE ||
		math.Abs(result.Value-b.Lower) > 0.005*b.Lower {
		t.Errorf("the value is %v, and the bounds are\n%v", result.Value, b)
	}
	hedge := must(check.Hedge(t.Context(), m, check.HedgeOptions{Paths: 4000}))
	firstDate := math.Erfc((math.Log(1.4)-0.005*0.25)/(0.15*math.Sqrt2)) / 2
	if math.Abs(hedge.Hedged.Mean) > 4*hedge.Hedged.MeanSE || hedge.Hedged.SD > hedge.Unhedged.SD/4 ||
		len(hedge.Ended) != 4 || math.Abs(hedge.Ended[0].Chance-firstDate) > 0.006 {
		t.Errorf("got %v, and the endings %v", hedge, hedge.Ended)
	}
	report, page := must(check.Run(t.Context(), m, check.Options{Paths: 1024, Points: 64})), new(strings.Builder)
	if err := report.WriteHTML(t.Context(), page); err != nil || report.Verdict != check.Consistent ||
		!strings.Contains(page.String(), "When the contract ends") {
		t.Errorf("got %v, %v", report, err)
	}

	eval := func(table string) ([][]string, error) {
		path, out := filepath.Join(t.TempDir(), "points.csv"), new(bytes.Buffer)
		if err := os.WriteFile(path, []byte(table), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := pipeline.Eval(t.Context(), result.Model, path, "-", pipeline.EvalOptions{Stdout: out})
		return must(csv.NewReader(out).ReadAll()), err
	}
	rows, err := eval("t,x,Left\n1,80,1\n1,80,0\n0.5,30,2\n0.6,80,2\n")
	got := ""
	for _, row := range rows {
		got += strings.Join(row[6:], " ") + "\n"
	}
	const want = "exercise in_region take_sell take_cancel\ntrue true true false\nfalse true false false\n"
	if err != nil || !strings.HasPrefix(got, want) || !strings.HasSuffix(got, " true true\nfalse true false false\n") ||
		must(strconv.ParseFloat(rows[1][3], 64)) != 21 || must(strconv.ParseFloat(rows[3][3], 64)) != 1+70+40 {
		t.Errorf("got %v, %v", rows, err)
	}
	if rows, err := eval("t,x\n0,100\n"); err != nil || float32(must(strconv.ParseFloat(rows[1][2], 64))) != float32(result.Value) {
		t.Errorf("at the start, got %v, %v", rows, err)
	}
	for table, want := range map[string]string{
		"t,x\n0,100\n0.1,100\n":   "line 3: t is 0.1, and there is no column left",
		"t,x,left\n0.1,100,1.5\n": "line 2: left is 1.5; give one of its values",
	} {
		if _, err := eval(table); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBoundsSayWhatIsMissing(t *testing.T) {
	t.Parallel()
	p := must(problem.Parse("rights.yaml", []byte(rights), "memory.left={start: 2, low: 0, high: 2}", "train.iterations=20", "train.steps=4"))
	b := must(check.Bounds(t.Context(), must(check.Open(fitted(t, p).Model)), check.BoundsOptions{Paths: 64, Inner: 8}))
	if b.NoLower || !b.NoUpper || !strings.Contains(b.Covers, "left, which has no list of values") {
		t.Errorf("got %v", b)
	}
}

func TestEventsResumeAndSuitBothEngines(t *testing.T) {
	t.Parallel()
	p := sheet("down-and-in", "train.steps=8", "train.iterations=5", "train.first_iterations=30")
	whole, dir := fitted(t, p), filepath.Join(t.TempDir(), "model")
	ctx, cancel := context.WithCancel(t.Context())
	stop := func(state train.Progress) {
		if state.Done == 5 {
			cancel()
		}
	}
	if _, err := pipeline.Train(ctx, p, dir, pipeline.TrainOptions{Progress: stop}); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if resumed := must(pipeline.Train(t.Context(), p, dir, pipeline.TrainOptions{Resume: true, Threads: 2})); resumed.Value != whole.Value {
		t.Errorf("resumed on two threads, the value is %v in place of %v", resumed.Value, whole.Value)
	}
	other := must(pipeline.Train(t.Context(), p, dir, pipeline.TrainOptions{Force: true, Engine: "gorgonia"}))
	if math.Abs(other.Value-*p.Reference) > min(*other.Uncertainty, 2*math.Abs(whole.Value-*p.Reference)) {
		t.Errorf("gorgonia gives %v ± %v, and the native engine %v", other.Value, *other.Uncertainty, whole.Value)
	}
	p.Train.Scheme = "dbdp1"
	if _, err := train.Fit(t.Context(), p, train.Options{}); err == nil || !strings.Contains(err.Error(), "use auto") {
		t.Errorf("got %v", err)
	}
}

// The mean of what simulate says is paid, with the payoff on the paths that have not ended, is the price.
func TestSimulatedPathsPayThePrice(t *testing.T) {
	t.Parallel()
	const paths = 60_000
	p := sheet("down-and-out", "train.steps=5")
	simulation, total, squares := must(data.Simulate(p, data.SimulateOptions{Paths: paths, FromX0: true})), 0.0, 0.0
	for record, err := simulation.Read(); err == nil; record, err = simulation.Read() {
		x, paid, ended := record.Column(3).(*array.Float32), record.Column(5).(*array.Float32), record.Column(6).(*array.Boolean)
		for last := 5; last < x.Len(); last += 6 {
			value := 0.0
			for step := range 6 {
				value += math.Exp(-0.008*(float64(step)-0.5)) * float64(paid.Value(last-5+step))
			}
			if !ended.Value(last) {
				value += math.Exp(-0.04) * max(float64(x.Value(last))-100, 0)
			}
			total, squares = total+value, squares+value*value
		}
	}
	if mean := total / paths; math.Abs(mean-*p.Reference) > 3.5*math.Sqrt((squares/paths-mean*mean)/paths) {
		t.Errorf("the mean is %v, want %v", mean, *p.Reference)
	}
}
