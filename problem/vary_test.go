package problem_test

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

const market = `dim: 3
maturity: 1
x0: strike
names: [SPX, SX5E, NKY]
params:
  strike: 100
  vol: 0.1 + 0.1*i
  rho: 0.4
  shape: {until: [0.5, 1], values: [1, 2]}
vary:
  vol: {low: 0.1, high: [0.5, 0.6, 0.7]}
  strike: {low: 0.8*strike, high: 120}
  rho: {low: 0, high: 0.8}
dynamics:
  model: black-scholes
  volatility: vol
  correlation: rho
memory:
  hit: {start: 0, values: [0, 1]}
events:
  - {dates: 2, if: min(x) < 0.7*strike, set: {hit: 1}}
terminal: hit*max(strike - mean(x), 0)
`

func TestParamsThatVaryFollowTheMemoryInX(t *testing.T) {
	eq := compile(t, parse(t, market))
	if !near(eq.X0, []float64{100, 100, 100, 0, 0.2, 0.3, 0.4, 100, 0.4}, 1e-15) ||
		!slices.Equal(eq.Low[4:], []float64{0.1, 0.1, 0.1, 80, 0}) || !slices.Equal(eq.High[4:], []float64{0.5, 0.6, 0.7, 120, 0.8}) {
		t.Errorf("x0 is %v, in the region from %v to %v", eq.X0, eq.Low, eq.High)
	}
	at := f.Values{"t": {0}, "x": {70, 80, 90, 1, 0.5, 0.25, 0.1, 110, 0.6}, "dw": {1, 0, 0, 1, 1, 1, 1, 1, 1}}
	if got := f.Concat(eq.G, eq.Noise).Eval(at); !near(got, []float64{30, 35, 0.6 * 20, 0.6 * 9, 0, 0, 0, 0, 0, 0}, 1e-12) {
		t.Errorf("in another market, the payoff and the noise are %v", got)
	}
}

// badMarkets edit the market. Each error must name the line and the key, and have the remedy.
var badMarkets = []struct {
	old, text string
	line      int
	want      string
}{
	{"  rho: {low", "  rhoo: {low", 13, `vary.rhoo: is not under params; give it a value there, or did you mean "rho"?`},
	{"  rho: {low", "  shape: {low", 13, "vary.shape: is a curve; vary a number that scales or shifts it"},
	{"vary:\n", "let: {k: 2*strike}\nvary:\n  k: {low: 0, high: 1}\n", 12, "vary.k: is a formula under let; vary the params"},
	{"{low: 0, high: 0.8}", "[0, 0.8]", 13, "vary.rho: needs its range; write {low:"},
	{"{low: 0, high: 0.8}", "0.8", 13, "vary.rho: needs its range"},
	{"{low: 0, high: 0.8}", "", 13, "vary.rho: needs its range"},
	{"{low: 0, high: 0.8}", "{low: 0}", 13, "vary.rho.high: is missing; give the range"},
	{"{low: 0, high: 0.8}", "{low: 0, hihg: 0.8}", 13, `vary.rho.hihg: unknown key; did you mean "high"?`},
	{"{low: 0, high: 0.8}", "{low: 0,1, high: 0,8}", 13, "vary.rho: a comma cuts a number before 1; write a decimal point"},
	{"{low: 0, high: 0.8}", "{low: 0.4, high: 0.4}", 13, "vary.rho: has low 0.4 and high 0.4; give a low that is below"},
	{"{low: 0, high: 0.8}", "{low: 0, high: inf}", 13, "vary.rho.high: got +Inf; give a finite number"},
	{"{low: 0, high: 0.8}", "{low: [0, 0, 0], high: 0.8}", 13, "vary.rho.low: is a list, and the param is one number"},
	{"{low: 0, high: 0.8}", "{low: 0.5, high: 0.8}", 8, "params.rho: is 0.4, outside its range [0.5, 0.8]; widen vary.rho"},
	{"[0.5, 0.6, 0.7]", "[0.5, 0.6]", 11, "vary.vol.high: has 2 elements, and the param has 3"},
	{"[0.5, 0.6, 0.7]", "[0.5, 0.25, 0.7]", 7, "params.vol[2]: is 0.3"},
	{"correlation: rho", "correlation: 0.4", 13, "vary.rho: no formula of the equation uses this param"},

	// Ranges that leave what is valid.
	{"low: 0, high: 0.8", "low: -0.6, high: 0.8", 13, "vary.rho: the range leaves what is valid; narrow it. " +
		"With rho = -0.6, dynamics.correlation: got -0.6; a correlation that every pair of 3 coordinates shares lies from -0.5 to 1"},
	{"high: 0.8}", "high: 1.1}", 13, "With rho = 1.1, dynamics.correlation"},
	{"low: 0.1,", "low: -0.1,", 11, "vary.vol: the range leaves what is valid; narrow it. With vol = -0.1, -0.1, -0.1, dynamics.volatility"},
	{"[0.5, 0.6, 0.7]", "50", 11, "give a fraction, such as 0.2 for 20%"},
	{"volatility: vol", "volatility: vol + 0.5 - rho/2 - (strike - 100)/80", 13, "With rho = 0.8, strike = 120 and vol ="},
	{"hit*max", "log(strike - 90)*max", 12, "vary.strike: the range leaves what is valid; narrow it. With strike = 80, terminal"},
	{"dates: 2,", "intensity: rho - 0.001,", 13, "With rho = 0, events[1].intensity: is -0.001"},
	{"  correlation: rho", "  jumps: {intensity: 1, sd: 0.5 - rho}", 13, "With rho = 0.8, dynamics.jumps.sd: got -0.3"},

	// Places where a param cannot vary.
	{"dim: 3", "dim: strike/50", 1, "dim: must be a fixed number, and strike varies"},
	{"maturity: 1", "maturity: rho", 2, "maturity: must be a fixed number, and rho varies; write a number here, or remove rho from vary"},
	{"dates: 2", "at: [rho]", 21, "events[1].at: must be a fixed number, and rho varies"},
	{"dates: 2", "during: [rho, T]", 21, "events[1].during[1]: must be a fixed number"},
	{"terminal:", "exercise: {dates: strike}\nterminal:", 22, "exercise.dates: must be a fixed number"},
	{"terminal:", "driver: t > rho\nterminal:", 13, "vary.rho: is compared with t, and so is a date"},
	{"start: 0,", "start: rho,", 19, "memory.hit.start: must be a fixed number"},
	{"  rho: 0.4", "  rho: 0.4\n  level: 0.7*strike", 9, "params.level: must be a fixed number, and strike varies; define this name under let"},
	{"values: [1, 2]", "values: [rho, 2]", 9, "params.shape.values[1]: must be a fixed number, and rho varies; scale or shift the curve"},
	{"correlation: rho", "correlation: [[1, rho, 0], [rho, 1, 0], [0, 0, 1]]", 17, "give one correlation for all pairs, as in correlation: rho"},
	{"correlation: rho", "correlation: rho*shape/2", 17, "dynamics.correlation: changes along a path"},
	{"correlation: rho", "correlation: rho*hit", 17, "dynamics.correlation: changes along a path"},
	{"correlation: rho", "correlation: rho*vol", 17, "dynamics.correlation: gives a vector of 3"},
	{"set: {hit: 1}", "set: {strike: 90}", 21, "events[1].set.strike: is a param, which no event changes"},

	// Names that a table could not tell apart.
	{"[SPX, SX5E, NKY]", "[SPX, NKY]", 4, "names: has 2 names, and dim is 3"},
	{"[SPX, SX5E, NKY]", "SPX, SX5E, NKY", 4, "names: is one text; put brackets around the list"},
	{"SX5E", "spx", 4, "names[2]: a table cannot tell the name spx from that of names[1]"},
	{"SX5E", `""`, 4, `names[2]: "" cannot be the name of a column`},
	{"SX5E", "T", 4, "names[2]: a table of this model has a column T already"},
	{"SX5E", "x1", 4, "names[2]: a table of this model has a column x1 already"},
	{"SX5E", "Hit", 4, "from that of memory.hit"},
	{"SX5E", "vol2", 4, "from that of vary.vol"},
	{"  hit: {", "  Rho: {start: 0}\n  hit: {", 13, "vary.rho: a table cannot tell the name rho from that of memory.Rho"},
}

func TestBadMarkets(t *testing.T) {
	for _, c := range badMarkets {
		_, err := problem.Parse("market.yaml", []byte(strings.Replace(market, c.old, c.text, 1)))
		fault, ok := errors.AsType[*problem.Error](err)
		if !ok || fault.Line != c.line || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want line %d and %s", c.text, err, c.line, c.want)
		}
	}
}

func TestNamesOfParamsThatVary(t *testing.T) {
	for _, c := range [][3]string{
		{"rho", "theta", ""}, {"rho", "gamma", ""}, {"rho", "ρ", ""}, {"vol", "theta", ""},
		{"vol", "gamma", "has a column gamma1 already"},
		{"rho", "delta", "has a column delta already"},
		{"rho", "U", "has a column U already"},
		{"rho", "d_vol", "tables keep names such as d_vol"},
		{"rho", "vol_tolerance", "tables keep names such as vol_tolerance"},
		{"rho", "vol1", "cannot tell the name vol1 from that of vary.vol"},
	} {
		text := strings.ReplaceAll(strings.ReplaceAll(market, c[0], c[1]), c[1]+"atility", "volatility")
		_, err := problem.Parse("market.yaml", []byte(text))
		if (err == nil) != (c[2] == "") || err != nil && !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
	parse(t, strings.ReplaceAll(market, "rho", "delta"), "vary.delta=") // a fixed param is no column
}

// These conditions have t and a param in them, and are no dates that move.
func TestConditionsThatAreNoDates(t *testing.T) {
	for _, condition := range []string{"shape > 4*rho", "hit + t > rho", "min(x) < strike*(1 - t)", "t > 0.7 and rho > 0.5"} {
		parse(t, market, "events[1].if="+condition)
	}
}

func TestOverridesOfVary(t *testing.T) {
	p := parse(t, market+"reference: 1\n", "vary.rho=", "vary.strike.high=150", "vary.vol={low: 0, high: 1}", "names=[a, b, c]")
	want := []problem.Range{
		{Name: "vol", Low: []float64{0}, High: []float64{1}}, {Name: "strike", Low: []float64{80}, High: []float64{150}},
	}
	if !reflect.DeepEqual(p.Vary, want) || p.Dynamics.Correlation[0][0] != 0.4 || p.Reference == nil || p.Names[2] != "c" {
		t.Errorf("got %+v", p)
	}
	if eq := compile(t, parse(t, market, "vary=")); eq.Dim != 4 {
		t.Errorf("without vary, x0 is %v", eq.X0)
	}
	if eq := compile(t, parse(t, market, "params.vol=0.25", "vary.vol.high=0.5")); !slices.Equal(eq.X0[4:], []float64{0.25, 100, 0.4}) {
		t.Errorf("with one volatility for all, x0 is %v", eq.X0)
	}
	for set, want := range map[string]string{
		"params.rho=0.9":  "--set params.rho=0.9: params.rho: is 0.9, outside its range",
		"vary.Rho=":       "--set vary.Rho=: the problem has no such param under vary",
		"vary=[vol, rho]": "vary: needs a range for each param",
	} {
		if _, err := problem.Parse("market.yaml", []byte(market), set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func bates() *problem.Problem {
	between := func(name string, low, high float64) problem.Range {
		return problem.Range{Name: name, Low: []float64{low}, High: []float64{high}}
	}
	return &problem.Problem{
		Name: "bates", Dim: 2, Maturity: 1, X0: []float64{100, 0.04}, Names: []string{"spot", "variance"},
		Params: map[string][]float64{"theta": {0.04}, "rho": {-0.5}, "k": {1}},
		Vary:   []problem.Range{between("theta", 0.01, 0.1), between("rho", -1, 1), between("k", 0.5, 2)},
		Dynamics: problem.Dynamics{
			Model: "heston", RateFormula: "k/100", KappaFormula: "k", ThetaFormula: "theta", XiFormula: "k/2", RhoFormula: "rho",
			Jumps: &problem.Jumps{IntensityFormula: "k", MeanFormula: "rho/10", SDFormula: "theta"},
		},
		Terminal: "x[1]",
	}
}

func TestVaryIsStoredWhole(t *testing.T) {
	for _, p := range []*problem.Problem{parse(t, market), bates()} {
		back := new(problem.Problem)
		if err := back.UnmarshalJSON([]byte(stored(t, p))); err != nil || !sameFields(p, back) {
			t.Errorf("%s came back as %+v, %v", stored(t, p), back, err)
		}
	}
}

func TestBadRangesFromGo(t *testing.T) {
	for want, change := range map[string]func(*problem.Problem){
		"vary.k: is given twice":                         func(p *problem.Problem) { p.Vary[0] = p.Vary[2] },
		"vary.theta.low: is missing":                     func(p *problem.Problem) { p.Vary[0].Low = nil },
		"vary.theta: is not under params":                func(p *problem.Problem) { p.Params = nil },
		"params.k: has 3 elements":                       func(p *problem.Problem) { p.Params["k"] = []float64{1, 1, 1} },
		"With theta = 0, dynamics.theta":                 func(p *problem.Problem) { p.Vary[0].Low[0] = 0 },
		"With rho = -1.01, dynamics.rho":                 func(p *problem.Problem) { p.Vary[1].Low[0] = -1.01 },
		"dynamics.xi: is given both as a number and as":  func(p *problem.Problem) { p.Dynamics.Xi = 1 },
		"dynamics.kappa: changes along a path":           func(p *problem.Problem) { p.Dynamics.KappaFormula = "k + t" },
		"dynamics.correlation: is not part of the hesto": func(p *problem.Problem) { p.Dynamics.CorrelationFormula = "rho" },
		"vary: makes 602 inputs, and the limit is 512":   func(p *problem.Problem) { p.Params["k"] = make([]float64, 600) },
	} {
		p := bates()
		change(p)
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCorrelationIsAFormulaOrAFile(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"rho":     "a file that only happens to have the name of the param",
		"rho.csv": ",nky,SPX,SX5E\nnky,1,0.1,0.2\nSPX,0.1,1,0.3\nSX5E,0.2,0.3,1\n",
		"t":       "1,0.3,0.1\n0.3,1,0.2\n0.1,0.2,1\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	load := func(correlation string) problem.Dynamics {
		text := strings.Replace(market, "correlation: rho", "rate: rho/10\n  correlation: "+correlation, 1)
		p, err := problem.Parse(filepath.Join(dir, "market.yaml"), []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		return p.Dynamics
	}
	if d := load("rho"); d.CorrelationFormula != "rho" {
		t.Errorf("got %+v", d)
	}
	for _, name := range []string{"rho.csv", "t"} {
		if d := load(name); !slices.Equal(d.Correlation[0], []float64{1, 0.3, 0.1}) {
			t.Errorf("%s: got %+v", name, d)
		}
	}
}
