package check

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/problem"
)

// movingBowl is a bowl whose centre and noise vary. Its x is the two coordinates, then centre, then the two of sd.
const movingBowl = `
dim: 2
maturity: 1
x0: 1
params: {centre: 0, sd: [0.5, 0.6], level: 1}
vary: {centre: {low: -0.5, high: 0.5}, sd: {low: 0.3, high: 0.9}}
dynamics: {diffusion: sd}
terminal: level + sum((x - centre)^2)
region: {low: 0, high: 2}
`

const movingBowlSolution = "level + sum((x - centre)^2) + sum(sd^2)*(T - t)"

// scaleSlopes spoils the gradient alone, with a factor for each element of x.
func scaleSlopes(by ...float64) flaw {
	return func(_ *problem.Compiled, s *model.Step) { s.Delta = f.Mul(f.Const(by...), s.Delta) }
}

func TestFaultsAlongTheParamsAreCaught(t *testing.T) {
	sound := scaleValue(1)
	for _, c := range []struct {
		name, added string // which is 0, with its slopes, at the values under params
		flaw        flaw
		failed      []string
	}{
		{"right", "", sound, nil},
		{"at one end of a range", " + 6*max(centre - 0.2, 0)^2", sound, []string{"u", "d_centre"}},
		{"in the last element of a list", " + 5*(sd[2] - 0.6)^2", sound, []string{"u", "d_sd"}},
		{"in one sensitivity alone", "", scaleSlopes(1, 1, 1.15, 1, 1), []string{"d_centre"}},
		{"in one element of another", "", scaleSlopes(1, 1, 1, 1, 1.3), []string{"d_sd"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := quickRun(t, written(t, parsed(movingBowl+"solution: "+movingBowlSolution), movingBowlSolution+c.added, 4, c.flaw))
			if !slices.Equal(r.names(Failed), c.failed) || r.finding(startName).Status != Passed {
				t.Errorf("want these to fail: %q\n%v", c.failed, r)
			}
			var sampled []string
			for _, name := range c.failed {
				sampled = append(sampled, "sampled "+name)
			}
			r = must(Run(t.Context(), written(t, parsed(movingBowl), movingBowlSolution+c.added, 4, c.flaw), Options{Points: 16, Paths: 1024}))
			if !slices.Equal(r.names(Failed), sampled) || r.finding(forwardName).Status != Passed {
				t.Errorf("want these to fail: %q\n%v", sampled, r)
			}
			if c.failed == nil && !strings.Contains(r.Summary, "u, delta, d_centre and d_sd agree") {
				t.Errorf("a right model is not confirmed:\n%v", r)
			}
		})
	}
}

func TestErrorsOfSensitivitiesAreMeasured(t *testing.T) {
	flaw := scaleSlopes(1, 1, 1.05, 1, 1)
	exact := quickRun(t, written(t, parsed(movingBowl+"solution: "+movingBowlSolution), "", 4, flaw))
	if got := exact.SensitivityErrors; math.Abs(got["d_centre"][0].Relative-0.05) > 1e-5 || got["d_sd"][0].Relative > 1e-5 {
		t.Errorf("got\n%v", exact)
	}
	if got := exact.Sensitivities; !floats.EqualApprox(slices.Concat(got["d_centre"], got["d_sd"]), []float64{-4.2, 1, 1.2}, 1e-6) {
		t.Errorf("got %v at the start", got)
	}
	sampled := quickRun(t, written(t, parsed(movingBowl), movingBowlSolution, 4, flaw))
	if got := sampled.Sampled[0].Sensitivities["d_centre"]; math.Abs(got.Relative-0.05) > 0.005 {
		t.Errorf("got\n%v", sampled)
	}
}

// A forward has no vega, so any error in it is large in its own terms.
func TestAParamThatDoesNotBearOnU(t *testing.T) {
	const source = "dim: 1\nmaturity: 1\nx0: 100\nparams: {vol: 0.2}\nvary: {vol: {low: 0.1, high: 0.3}}\n" +
		"dynamics: {model: black-scholes, volatility: vol}\nterminal: x\nsolution: x[1]"
	for slope, want := range map[string]Status{"1": Passed, "5": Failed} {
		r := quickRun(t, written(t, parsed(source), "x[1] + "+slope+"*(vol - 0.2)", 2))
		if got := r.finding("d_vol"); got.Status != want || !strings.Contains(got.Detail, "hardly moves u") {
			t.Errorf("a vega of %s: got\n%v", slope, r)
		}
	}
}

// movingPut is perpetualPut at any rate.
const movingPut = `
dim: 1
maturity: 1
x0: 90
params: {r: 0.08}
vary: {r: {low: 0.04, high: 0.12}}
dynamics: {model: black-scholes, rate: r, volatility: 0.2}
let:
  power: 50*r
  edge: 100*power/(1 + power)
  value: where(x[1] > edge, (100 - edge)*exp(power*log(edge/x[1])), 100 - x[1])
  hold: where(x[1] > edge, value, 0)
terminal: value
obstacle: 100 - x[1]
exercise: american
`

func TestBoundsAtTheCornersOfTheRanges(t *testing.T) {
	for formula, want := range map[string]Status{"hold": Passed, "hold + where(r > 0.1199, 3, 0)": Failed} {
		r := must(Run(t.Context(), written(t, parsed(movingPut), formula, 20), Options{Points: 16, Paths: 256}))
		if got := r.finding(cornersName); got.Status != want || want == Failed && !strings.Contains(got.Detail, "at r = 0.12") ||
			r.finding(boundsName).Status != Passed || r.finding(regionUName).Status == Failed {
			t.Errorf("%s: got\n%v", formula, r)
		}
	}
}

func TestAtOtherParams(t *testing.T) {
	trained := written(t, parsed(movingPut+"reference: 12.4859"), "hold", 20)
	trained.dir.Manifest.Uncertainty = new(1e-4)
	m := must(trained.At(map[string][]float64{"r": {0.04}}))
	want := 100.0 / 3 / (1.35 * 1.35) // the holder takes 100/3 at 200/3, which is 1.35 times below x0

	b := must(Bounds(t.Context(), m, BoundsOptions{Paths: 256, Inner: 16}))
	if math.Abs(b.Value-want) > 1e-4 || math.Abs(b.Lower-want) > 0.005*want || math.Abs(b.Upper-want) > 0.005*want {
		t.Errorf("want %v, got\n%v", want, b)
	}
	h := must(Hedge(t.Context(), m, HedgeOptions{Paths: 1024}))
	if math.Abs(h.Value-want) > 1e-4 || math.Abs(h.Hedged.Mean) > 4*h.Hedged.MeanSE || h.Hedged.SD > h.Unhedged.SD/10 {
		t.Errorf("want a fair hedge at %v, got\n%v", want, h)
	}
	p := profileOf(t, 2048, 2, Position{m, 1})
	follows(t, "EPE", p.Times, p.EPE, 0.03, func(t float64) float64 { return want - 100.0/3*passage(math.Log(1.35), 0.02, 0.2, 0.04, t) })

	r := must(Run(t.Context(), m, Options{Points: 16, Paths: 256}))
	if r.Verdict != Consistent || r.Known != nil || r.Uncertainty != nil || !strings.Contains(string(must(json.Marshal(r))), `"params":{"r":[0.04]}`) {
		t.Errorf("got\n%v", r)
	}
	back := must(m.At(map[string][]float64{"r": {0.08}}))
	for _, unmoved := range []*Model{trained, back} {
		if known, _ := unmoved.Known(); known != 12.4859 || unmoved.uncertainty() == nil {
			t.Errorf("at the values under params, the known value is %v", known)
		}
	}
}

func TestAtFollowsTheSolution(t *testing.T) {
	p := parsed(movingBowl + "solution: " + movingBowlSolution)
	m := must(written(t, p, "", 2).At(map[string][]float64{"sd": {0.9}, "centre": {0.5}}))
	if err := m.SetProblem(p); err != nil { // which must leave the params where they are
		t.Fatal(err)
	}
	if known, _ := m.Known(); math.Abs(known-(1+0.5+2*0.81)) > 1e-12 {
		t.Errorf("the known value is %v", known)
	}
	rendered(t, m, 11, "verdict verified", ">d_centre</text>", ">d_sd1</text>", "sd1 to sd2 move together", "Error of the sensitivities",
		"--set params.centre=0.5 --set &#39;params.sd=[0.9,0.9]&#39;")
}

func TestAtRefuses(t *testing.T) {
	m := written(t, parsed(movingBowl), movingBowlSolution, 1)
	for part, params := range map[string]map[string][]float64{
		"params.level: does not vary in this model; put it under vary": {"level": {2}},
		`did you mean "centre"`: {"center": {0}},
		"sd2 is 1, and the model was trained from 0.3 to 0.9; give": {"sd": {0.5, 1}},
		"centre is NaN": {"centre": {math.NaN()}},
		"got 3 numbers; give one, or a list of 2": {"sd": {0.5, 0.5, 0.5}},
		"got 0 numbers": {"centre": nil},
	} {
		_, err := m.At(params)
		wantError(t, err, part)
	}
}

func TestGraphWithParams(t *testing.T) {
	m := written(t, parsed(movingBowl), movingBowlSolution, 2)
	if r := checkFiles(t, m); r.names(Failed) != nil || r.finding(graphName).Status != Passed {
		t.Fatalf("got %+v", r.Findings)
	}
	swapped := withGraph(m, func(g *onnx.Model) { // two outputs of one shape
		a, b := nodeOf(g, "d_sd"), nodeOf(g, "delta")
		a.Outputs[0] = "unused"
		g.Nodes = append(g.Nodes, onnx.Node{Op: "Identity", Inputs: b.Outputs, Outputs: []string{"d_sd"}})
	})
	got := checkFiles(t, resealed(t, m, map[string][]byte{modeldir.ModelFile: swapped})).finding(graphName)
	if got.Status != Failed || !strings.Contains(got.Detail, "d_sd") {
		t.Errorf("got %+v", got)
	}
}
