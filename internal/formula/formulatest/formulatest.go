// Package formulatest lists formulas that between them use the whole language, so that every
// backend of the tree is tested on the same ones.
package formulatest

import (
	"math"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/syntax"
)

// Dim is the width of X.
const Dim = 3

// X is the one input of the formulas.
var X = f.Input("x", Dim)

// Scope names x, i, d and the list w.
var Scope = syntax.Scope{Dim: Dim, Names: map[string]*f.Node{
	"x": X, "i": f.Const(1, 2, 3), "d": f.Const(Dim), "w": f.Const(0.5, -1, 2),
}}

// Cases are scalar formulas, each with the same function written in Go.
var Cases = []struct {
	Source string
	Want   func(a, b, c float64) float64
}{
	{"-x[1]^2 + x[2]**3/4 - 2^-1", func(a, b, _ float64) float64 { return -a*a + b*b*b/4 - 0.5 }},
	{"dot(w, x) + mean(x) - dot(2, x)", func(a, b, c float64) float64 { return 0.5*a - b + 2*c + (a+b+c)*(1./3-2) }},
	{"prod(x) + norm(x)", func(a, b, c float64) float64 { return a*b*c + math.Sqrt(a*a+b*b+c*c) }},
	{"prod(1 + x^2)^(1/d)", func(a, b, c float64) float64 { return math.Cbrt((1 + a*a) * (1 + b*b) * (1 + c*c)) }},
	{"max(x) - 2*min(x)", func(a, b, c float64) float64 { return max(a, b, c) - 2*min(a, b, c) }},
	{"sum(max(x, 0.1, -x[1]))", func(a, b, c float64) float64 { return max(a, 0.1, -a) + max(b, 0.1, -a) + max(c, 0.1, -a) }},
	{"clamp(x[d], -0.5, 0.5) + abs(x[1])", func(a, _, c float64) float64 { return min(max(c, -0.5), 0.5) + math.Abs(a) }},
	{"sin(x[1])*cos(x[2]) + tanh(x[3])", func(a, b, c float64) float64 { return math.Sin(a)*math.Cos(b) + math.Tanh(c) }},
	{"log(1 + exp(x[1]))/sigmoid(x[2])", func(a, b, _ float64) float64 { return math.Log1p(math.Exp(a)) * (1 + math.Exp(-b)) }},
	{"normcdf(x[1]) + erf(x[2])", func(a, b, _ float64) float64 { return math.Erfc(-a/math.Sqrt2)/2 + math.Erf(b) }},
	{"sum(x^i) + (2 + sin(x[1]))^x[2]", func(a, b, c float64) float64 { return a + b*b + c*c*c + math.Pow(2+math.Sin(a), b) }},
	{"(1 + x[1]^2)^0.4 + (3 + x[2])^-2", func(a, b, _ float64) float64 { return math.Pow(1+a*a, 0.4) + 1/(3+b)/(3+b) }},
	{"dot(i, x[d + 1 - i]) + sum(x[1])", func(a, b, c float64) float64 { return c + 2*b + 6*a }},
	{"sum(x/(2 + x[1]^2) + x[2])", func(a, b, c float64) float64 { return (a+b+c)/(2+a*a) + 3*b }},
	{"where(x[1] > 0, x[1]*sqrt(x[1]), x[2])", func(a, b, _ float64) float64 { return choose(a > 0, a*math.Sqrt(a), b) }},
	{"x[1] <= 0 ? x[2] : x[3]", func(a, b, c float64) float64 { return choose(a <= 0, b, c) }},
	{"(-1 < x[1] < 1 and not (x[2] >= 0) or x[3] == 7)*x[3] + (x[1] != 9)", func(a, b, c float64) float64 {
		return choose(-1 < a && a < 1 && b < 0, c, 0) + 1
	}},
}

func choose(cond bool, a, b float64) float64 {
	if cond {
		return a
	}
	return b
}

// Points are values of X away from every kink of Cases.
var Points = [][]float64{{0.3, -0.7, 1.2}, {-1.1, 0.4, -0.2}, {1.6, 1.3, 0.35}, {-0.45, -1.5, -0.9}}

// Parse reads a formula in Scope.
func Parse(t testing.TB, source string) *f.Node {
	t.Helper()
	n, err := Scope.Parse(source)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return n
}
