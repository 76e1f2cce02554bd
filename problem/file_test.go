package problem_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/deepbackward/dbdp/problem"
)

const base = `name: café
dim: 2
maturity: 1
x0: 1
params:
  k: 0.001
dynamics:
  drift: 0
  diffusion: 0.2*x
terminal: max(sum(x) - k, 0)
`

// edit replaces old in base or, if that is empty, appends from line 11 on.
func edit(old, text string) string {
	if old == "" {
		return base + text
	}
	return strings.Replace(base, old, text, 1)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(base)
	want := stored(t, parse(t, base))
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + base,
		"UTF-16":          utf16,
		"Windows-1252":    edit("é", "\xe9"),
		"CRLF":            strings.ReplaceAll(base, "\n", "\r\n"),
		"no-break spaces": strings.ReplaceAll(base, "  ", "\u00a0\u00a0"),
		"letter case":     strings.NewReplacer("dim", "DIM", "dynamics", "Dynamics", "drift", "Drift").Replace(base),
		"exponent":        edit("0.001", "1e-3"),
		"formula":         edit("0.001", "T/(500*d)"),
		"quotes":          edit("dim: 2", `dim: "2.0"`),
		"markers":         "---\n# a comment\n\n" + base + "...\n---\n",
		"alias":           edit("1\nx0: 1", "&one 1\nx0: *one"),
		"empty keys":      base + "driver:\ntrain:\n",
		"JSON":            want,
	} {
		if got := stored(t, parse(t, text)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

var (
	general = "  drift: 0\n  diffusion: 0.2*x\n"
	payoff  = "max(sum(x) - k, 0)"
	heston  = "  {model: heston, kappa: 1, theta: 0.1, xi: 0.3, rho: %s}\n"
)

// badFiles are edits of base, each with the start of its message and a part of the remedy.
var badFiles = []struct{ old, text, place, remedy string }{
	{"maturity", "maturty", "3: maturty:", `did you mean "maturity"`},
	{"diffusion", "difusion", "9: dynamics.difusion:", `did you mean "diffusion"`},
	{"", "steps: 3", "11: steps:", "did you mean train.steps"},
	{"", "dim: 3", "11: dim:", "line 2 too"},
	{"", "DIM: 3", "11: DIM:", "line 2 too"},
	{"x0: 1\n", "", "1: x0:", "is missing"},
	{"terminal", "  terminal", "10: terminal:", "remove its indentation"},
	{"  drift: 0", "  driver: y", "8: dynamics.driver:", "remove its indentation"},
	{base, "", "1:", "the file is empty"},
	{base, "t,x1\n0,1", "1:", "not a problem file"},
	{"", "---\ndim: 1", "11:", "one problem to a file"},

	{"  drift", "\tdrift", "8: drift:", "spaces, not tabs"},
	{"  diffusion", " diffusion", "9: diffusion:", "line up the keys"},
	{"x0: 1", "x0: [1, 2", "4: x0:", "close each bracket"},
	{"drift: 0", "drift: [x[1], x[2]]", "8: drift:", `["x[1]"`},
	{"drift: 0", "drift: [1,\n    x[2]]", "9:", `["x[1]"`},
	{"drift: 0", "drift: [max(x, 0), 1]", "8: dynamics.drift[1]:", "cut at a comma"},
	{general, "  {diffusion: max(x, 0)}\n", "8: dynamics.diffusion:", "cut at a comma"},
	{payoff, "x[1] > 0 ? 1 : 0", "10: terminal:", "quotes if it has a colon"},
	{payoff, "!(k > 1) * 2", "10: terminal:", "in quotes"},

	{"dim: 2", "dim: 2.5", "2: dim:", "whole number"},
	{"maturity: 1", "maturity: 0", "3: maturity:", "above 0"},
	{"maturity: 1", "maturity: 1y", "3: maturity:", "1/12"},
	{"maturity: 1", "maturity: 1,500", "3: maturity:", "decimal point"},
	{"", "driver: max(y - 1,5, 0)", "11: driver:", "may be part of a number"},
	{"x0: 1", "x0: [1, 2, 3]", "4: x0:", "has 3 elements, and dim is 2"},
	{"x0: 1", "x0:\n  - 1\n  - nan", "6: x0[2]:", "finite"},
	{"x0: 1", "x0: []", "4: x0:", "empty list"},
	{"0.001", "20%", "6: params.k:", "0.2 for 20%"},
	{"  k:", "  t:", "6: params.t:", "choose another name"},
	{"  k:", "  my-k:", "6: params.my-k:", "letters, digits and _"},
	{"", "let:\n  k: 2", "12: let.k:", "defined already"},
	{"", "let:\n  a: b\n  b: 1", "12: let.a:", `unknown name "b"`},
	{"", "region: {low: 0,5, high: 2}", "11: region:", "decimal point"},
	{"", "region: {low: 2, high: 0}", "11: region:", "swap them"},
	{"", "region: {low: 2, high: 3}", "11: region:", "move x0"},
	{"", "region: {low: 0}", "11: region.high:", "is missing"},

	{payoff, "max(x[1] - K, 0)", "10: terminal: column 12:", `did you mean "k"`},
	{payoff, "x1", "10: terminal:", "did you mean x[1]"},
	{payoff, "x[0]", "10: terminal:", "count from 1 to 2"},
	{payoff, "max(x - k, 0)", "10: terminal:", "reduce it with sum"},
	{payoff, "y", "10: terminal:", "depends on y"},
	{payoff, "1/0", "10: terminal:", "finite"},
	{payoff, "<go function>", "10: terminal:", "write them as formulas"},
	{"0.2*x", "0,2*x", "9: dynamics.diffusion:", "write 0.2*x"},
	{"0.2*x", "sqrt(x - 2)", "9: dynamics.diffusion:", "NaN at t = 0, x = [1, 1]"},
	{"0.2*x", "\n    - [1, 0]\n    - [1]", "11: dynamics.diffusion[2]:", "give the whole row"},

	{"drift: 0", "model: black-sholes", "8: dynamics.model:", `did you mean "black-scholes"`},
	{"drift: 0", "rate: 0.05", "8: dynamics.rate:", "discount"},
	{"drift: 0", "model: black-scholes", "9: dynamics.diffusion:", "not part of the black-scholes model"},
	{general, "  model: black-scholes\n", "7: dynamics.volatility:", "is missing"},
	{general, "  model: black-scholes\n  volatility: 20\n", "9: dynamics.volatility:", "0.2 for 20%"},
	{general, fmt.Sprintf(heston, "0"), "4: x0:", "[spot, variance]"},

	{"", "correlation: 1.5", "11: correlation:", "from -1 to 1"},
	{"", "correlation:\n  - [1, 0.5]\n  - [0.4, 1]", "12: correlation[1]:", "symmetric"},
	{"", "correlation: [[0.04, 0], [0, 0.09]]", "11: correlation[1]:", "not covariances"},
	{"dim: 2", "dim: 3\ncorrelation: -0.6", "3: correlation:", "from -0.5 to 1"},
	{"dim: 2", "dim: 3\ncorrelation: [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]", "3: correlation:", "not positive semidefinite"},
	{"dim: 2", "dim: 3\ncorrelation: [[1, 1, 0], [1, 1, 0.5], [0, 0.5, 1]]", "3: correlation:", "not positive semidefinite"},
	{"", "correlation: absent.csv", "11: correlation:", "path of a CSV file"},

	{"", "exercise: bermudan", "11: exercise:", "{dates: n}"},
	{"", "exercise: {dates: [0.5, 1]}", "11: exercise.dates:", "under at"},
	{"", "exercise: {dates: 2, at: [1]}", "11: exercise:", "keep one"},
	{"", "exercise: {at: [0.5, 0.2]}", "11: exercise.at[2]:", "rising order"},
	{"", "exercise: {at: [0.5, 2]}", "11: exercise.at[2]:", "from 0 to the maturity"},
	{"", "obstacle: 1", "11: obstacle:", "add exercise: american"},
	{"", "train:\n  scheme: dbdp", "12: train.scheme:", "did you mean"},
	{"", "train:\n  seed: -1", "12: train.seed:", "from 0 up"},
	{"", "train:\n  learning-rate: -1", "12: train.learning_rate:", "above 0"},
}

func wantFault(t *testing.T, err error, start, remedy string) {
	t.Helper()
	if fault := (*problem.Error)(nil); !errors.As(err, &fault) || !strings.HasPrefix(err.Error(), start) ||
		!strings.Contains(fault.Message, remedy) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v\nwant one line: %s … %s", err, start, remedy)
	}
}

func TestBadFiles(t *testing.T) {
	for _, c := range badFiles {
		_, err := problem.Parse("p.yaml", []byte(edit(c.old, c.text)))
		wantFault(t, err, "p.yaml:"+c.place, c.remedy)
	}
}

func TestLimits(t *testing.T) {
	lines := func(n int, format string) (text string) {
		for k := range n {
			text += fmt.Sprintf(format, k+1, k)
		}
		return text
	}
	for _, c := range []struct{ old, text, place, remedy string }{
		{"dim: 2", "dim: 2000000000", "2: dim:", "1 to 2000"},
		{"dim: 2", "dim: 1e18", "2: dim:", "beyond the limit"},
		{"", "exercise: {dates: 2000000000}", "11: exercise.dates:", "1 to 10000"},
		{"", "train: {steps: 10001}", "11: train.steps:", "1 to 10000"},
		{"", "train: {batch: 1e9}", "11: train.batch:", "1 to 262144"},
		{"", "train: {layers: [8, 1e9]}", "11: train.layers[2]:", "1 to 2048"},
		{"", "train: {layers: [" + strings.Repeat("8, ", 17) + "]}", "11: train.layers:", "at most 16"},
		{payoff, strings.Repeat("1+", 50_000) + "1", "10: terminal:", "limit is 100000"},
		{payoff, strings.Repeat("(", 201) + "1" + strings.Repeat(")", 201), "10: terminal:", "200 deep"},
		{"dim: 2", "dim: 2000\ndriver: sum(" + strings.Repeat("x+", 1001) + "x)", "3: driver:", "2000000 terms"},
		{"", "let:\n" + lines(1001, "  a%d: %d\n"), "11: let:", "limit is 1000"},
		{"x0: 1", "x0: &a [*a]", "1:", "aliases"},
		{"", "a0: &a0 " + strings.Repeat("x", 1<<16) + "\n" + lines(9, "a%[1]d: &a%[1]d ["+strings.Repeat("*a%[2]d, ", 9)+"]\n"), "1:", "aliases"},
		{"x0: 1", "x0: [" + strings.Repeat("1,", 5_000_001) + "]", "1:", "5000000 values"},
	} {
		_, err := problem.Parse("p.yaml", []byte(edit(c.old, c.text)))
		wantFault(t, err, "p.yaml:"+c.place, c.remedy)
	}
	// Each name doubles the one before: shared parts must be visited once.
	parse(t, edit("drift: 0", "drift: a60")+"let:\n  a0: x\n"+lines(60, "  a%d: a%[2]d + a%[2]d\n"))
}

func TestOversizeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.yaml")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, 65<<20)); err != nil {
		t.Fatal(err)
	}
	if _, err := problem.Load(path); err == nil || !strings.Contains(err.Error(), "limit of 64 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestCorrelationFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"trades/p.yaml": base + "correlation: c.csv", "trades/c.csv": ";A;B\nA;1;0,5\nB;0,5;1\n",
		"c.csv": "1,0.25\n0.25,1\n", "bad.csv": "1,0\n0,one\n",
	} {
		if err := errors.Join(os.MkdirAll("trades", 0o700), os.WriteFile(name, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	for want, overrides := range map[float64][]string{0.5: nil, 0.25: {"dynamics.correlation=c.csv"}} {
		p, err := problem.Load("trades/p.yaml", overrides...)
		if err != nil || !slices.Equal(p.Dynamics.Correlation[0], []float64{1, want}) {
			t.Fatalf("%v: got %+v, %v", overrides, p, err)
		}
	}
	_, err := problem.Load("trades/p.yaml", "correlation=bad.csv")
	wantFault(t, err, "--set correlation=bad.csv:", "bad.csv: line 2, column 2")

	if err := new(problem.Problem).UnmarshalJSON([]byte(base + "correlation: c.csv")); err == nil {
		t.Error("a stored problem opened another file")
	}
}

func TestOverrides(t *testing.T) {
	const known = base + "let:\n  a: k\nexercise: {dates: 4}\nsolution: a\nreference: 2\n"
	for _, c := range []struct {
		override, want      string
		solution, reference bool // whether each stays
	}{
		{"dim=3", `"dim":3`, true, false},
		{"dim=2", `"dim":2`, true, true},
		{"x0=[1, 2]", `"x0":[1,2]`, true, false},
		{"params.k=1/d", `"k":[0.5]`, true, false},
		{"let.a=2*k", `"a":"2*k"`, true, false},
		{"Train.First-Iterations=7", `"first_iterations":7`, true, true},
		{"region={low: 0.5, high: 2}", `"high":[2]`, true, true},
		{"reference=3", `"reference":3`, true, true},
		{"solution=", `"reference":2`, false, true},
		{"terminal=max(x[1] - 1, 0)", `"terminal":"max(x[1] - 1, 0)"`, false, false},
		{"dynamics.drift=0.1*x", `"drift":["0.1*x"]`, false, false},
		{"correlation=0.3", `"correlation":[[0.3]]`, false, false},
		{"exercise=american", `"exercise":"american"`, false, false},
		{"exercise.at=[0.5]", `"exercise":{"at":[0.5]}`, false, false},
		{"exercise.dates=4", `"exercise":{"dates":4}`, true, true},
	} {
		p := parse(t, known, c.override)
		if got := stored(t, p); !strings.Contains(got, c.want) || (p.Solution != "") != c.solution || (p.Reference != nil) != c.reference {
			t.Errorf("%s gave %s", c.override, got)
		}
	}
	if p := parse(t, known, "solution=1", "reference=1", "driver=y"); p.Solution != "1" || p.Reference == nil {
		t.Error("answers that were given with the override were dropped")
	}
	if p := parse(t, edit("1\nx0: 1", "&one 1\nx0: *one"), "x0=2"); p.Maturity != 1 {
		t.Error("an override changed what its key was an alias of")
	}
	for override, remedy := range map[string]string{
		"dim": "key=value", "dim=two": "not a number", "k=2": "did you mean params.k", "params.K=2": `did you mean "k"`,
		"let.b=1": "no formula uses", "steps=3": "train.steps", "x0=1,2": "brackets around a list", "x0=[1, 2": "close each bracket",
		"train.first-iterations=0": "from 1 up", "dynamics.drift=[x[1], 0]": "needs quotes",
	} {
		_, err := problem.Parse("p.yaml", []byte(known), override)
		wantFault(t, err, "--set "+override+":", remedy)
	}
}

func TestLoneNumberWithDecimalComma(t *testing.T) {
	p, err := problem.Parse("test", []byte("dim: 3\nmaturity: 0,5\nx0: -1,25\ndynamics: {diffusion: 1}\nterminal: max(x[1]-1,0) + max(x[2], 0)"))
	if err != nil || p.Maturity != 0.5 || p.X0[0] != -1.25 {
		t.Errorf("got %+v, %v", p, err)
	}
}
