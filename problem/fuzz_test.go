package problem_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/formulatest"
	"github.com/deepbackward/dbdp/problem"
)

// sameFields compares the exported fields, so that one which is not stored shows.
func sameFields(a, b *problem.Problem) bool {
	for field, value := range reflect.ValueOf(*a).Fields() {
		if field.IsExported() && !reflect.DeepEqual(value.Interface(), reflect.ValueOf(*b).FieldByIndex(field.Index).Interface()) {
			return false
		}
	}
	return true
}

// FuzzFile goes through UnmarshalJSON, which reads any YAML but opens no correlation file.
func FuzzFile(fuzz *testing.F) {
	fuzz.Add(everything)
	fuzz.Add(edit("café", `"\x7f\u0085\u00a0\uffff"`))
	for _, c := range badFiles {
		fuzz.Add(edit(c.old, c.text))
	}
	fuzz.Add(termSheet)
	for _, c := range badSheets {
		fuzz.Add(strings.Replace(termSheet, c.old, c.text, 1))
	}
	fuzz.Add(market)
	for _, c := range badMarkets {
		fuzz.Add(strings.Replace(market, c.old, c.text, 1))
	}
	fuzz.Fuzz(func(t *testing.T, text string) {
		p, back := new(problem.Problem), new(problem.Problem)
		if err := p.UnmarshalJSON([]byte(text)); err != nil {
			if fault := (*problem.Error)(nil); !errors.As(err, &fault) || fault.Line < 1 {
				t.Fatalf("an error without a line: %v", err)
			}
		} else if err := back.UnmarshalJSON([]byte(stored(t, p))); err != nil || stored(t, back) != stored(t, p) {
			t.Fatalf("%s came back as %+v, %v", stored(t, p), back, err)
		}
	})
}

func withTerminal(source string) *problem.Problem {
	return &problem.Problem{
		Dim: 3, Maturity: 1, X0: []float64{1}, Params: map[string][]float64{"w": {0.5, -1, 2}},
		Dynamics: problem.Dynamics{Diffusion: []string{"1"}}, Terminal: source,
	}
}

func FuzzFormula(fuzz *testing.F) {
	for _, c := range formulatest.Cases {
		fuzz.Add(c.Source)
	}
	fuzz.Fuzz(func(t *testing.T, source string) {
		eq, err := withTerminal(source).Compile()
		if err != nil {
			if !strings.HasPrefix(err.Error(), "terminal: ") {
				t.Fatalf("an error without the key: %v", err)
			}
			return
		}
		both := f.Concat(eq.Terminal, eq.Terminal.Gradient(eq.X))
		f.Compile([]*f.Node{eq.X}, both)
		if got := both.Eval(f.Values{"x": {0.3, -0.7, 1.2}}); len(got) != 4 {
			t.Fatalf("the value and gradient are %v", got)
		}
	})
}

// randomFormula is a vector or scalar that stays moderate, and is finite wherever x is.
func randomFormula(random *rand.Rand, depth int) string {
	forms := strings.Split("x;x;x[1];x[d];x[d+1-i];w;i/d;0.7", ";")
	if depth > 0 {
		forms = strings.Split("(@ + @);(@ - @);(@ * @);(@/(2 + sin(@)));(-@);tanh(@)^3;(1.5 + cos(@))^tanh(@);sqrt(1 + @^2);log(2 + sin(@));"+
			"exp(sin(@));sigmoid(@);erf(@);normcdf(@);abs(@);max(@, @);min(@, @, @);clamp(@, -0.55, 0.45);where(@ < 0.13, @, @);"+
			"sum(@);mean(@);prod(sin(@));norm(@);dot(@, @);max(@);min(@);prod(2 + cos(@))^(1/d)", ";")
	}
	parts := strings.Split(forms[random.IntN(len(forms))], "@")
	for k := range parts[1:] {
		parts[k] += randomFormula(random, depth-1)
	}
	return strings.Join(parts, "")
}

func TestDerivativesOfRandomFormulas(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		source := fmt.Sprintf("sum(%s)", randomFormula(random, 1+random.IntN(3)))
		eq, x := compile(t, withTerminal(source)), []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
		const h = 1e-6
		want := make([]float64, len(x))
		for j := range x {
			up, down := slices.Clone(x), slices.Clone(x)
			up[j], down[j] = x[j]+h, x[j]-h
			want[j] = (eq.Terminal.Eval(f.Values{"x": up})[0] - eq.Terminal.Eval(f.Values{"x": down})[0]) / (2 * h)
		}
		if got := eq.Terminal.Gradient(eq.X).Eval(f.Values{"x": x}); !near(got, want, 1e-6) || math.IsNaN(want[0]) {
			t.Errorf("the gradient of %s at %v is %v, and differences give %v", source, x, got, want)
		}
	}
}
