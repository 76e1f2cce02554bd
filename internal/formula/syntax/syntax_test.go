package syntax_test

import (
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	ft "github.com/deepbackward/dbdp/internal/formula/formulatest"
)

func TestErrorsGivePlaceAndRemedy(t *testing.T) {
	for source, want := range map[string]string{
		"":                       "is empty",
		"1 + sqr(x)":             `column 5: unknown function "sqr"; did you mean "sqrt"?`,
		"2*strike":               `column 3: unknown name "strike"; define it under params or let`,
		"x1":                     "did you mean x[1]?",
		"x(1)":                   "pick an element with x[1]",
		"x[0]":                   "count from 1 to 3",
		"x[1.5]":                 "count from 1 to 3",
		"x[x[1]]":                "must be constant",
		"2 x":                    "write every product with *",
		"(1 + x":                 "brackets match",
		"x // 2":                 "column 3: // is not an operator",
		"1 − x":                  "column 3: − is not an operator",
		"x % 2":                  `unknown operator "%"`,
		"clamp(x, 1)":            "write clamp(a, b, c)",
		"sum(x, 2)":              "write sum(a)",
		"max()":                  "got 0 arguments",
		"dot([1, 2, 3], x)":      "name the list under params",
		"'a'":                    "not part of the formula language",
		strings.Repeat("(", 300): "nest more than",
		strings.Repeat("1", 2e5): "the limit is",
	} {
		if _, err := ft.Scope.Parse(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", source, err, want)
		}
	}
}

func FuzzParse(z *testing.F) {
	for _, c := range ft.Cases {
		z.Add(c.Source)
	}
	z.Fuzz(func(t *testing.T, source string) {
		n, err := ft.Scope.Parse(source)
		if err != nil {
			return
		}
		if got := f.Sum(n).Gradient(ft.X).Eval(f.Values{"x": ft.Points[0]}); len(got) != ft.Dim {
			t.Fatalf("gradient of %q = %v", source, got)
		}
	})
}
