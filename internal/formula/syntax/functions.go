package syntax

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// function is a function or operator of the language. An arity of 0 allows any number of arguments.
type function struct {
	arity int
	build func(dim int, args []*f.Node) *f.Node
}

func direct(op f.Op, arity int) function {
	return function{arity, func(_ int, args []*f.Node) *f.Node { return f.Apply(op, args...) }}
}

func unary(build func(a *f.Node) *f.Node) function {
	return function{1, func(_ int, args []*f.Node) *f.Node { return build(args[0]) }}
}

func binary(build func(a, b *f.Node) *f.Node) function {
	return function{2, func(_ int, args []*f.Node) *f.Node { return build(args[0], args[1]) }}
}

// reduction broadcasts a scalar argument first, so that a parameter means the same as a number and
// as a list of equal numbers.
func reduction(build func(v *f.Node) *f.Node) function {
	return function{1, func(dim int, args []*f.Node) *f.Node { return build(f.Broadcast(args[0], dim)) }}
}

// extreme is max or min: a reduction of one argument, and elementwise over several.
func extreme(op f.Op, sign float64) function {
	return function{0, func(_ int, args []*f.Node) *f.Node {
		result := args[0]
		if len(args) == 1 {
			return f.Scale(sign, f.Apply(f.OpLargest, f.Scale(sign, result)))
		}
		for _, a := range args[1:] {
			result = f.Apply(op, result, a)
		}
		return result
	}}
}

func truth(a *f.Node) *f.Node { return f.Not(f.Not(a)) }

var (
	and = binary(func(a, b *f.Node) *f.Node { return f.Where(a, truth(b), f.Const(0)) })
	or  = binary(func(a, b *f.Node) *f.Node { return f.Where(a, f.Const(1), truth(b)) })
)

var prefixes = map[string]function{
	"+":   unary(func(a *f.Node) *f.Node { return a }),
	"-":   unary(func(a *f.Node) *f.Node { return f.Scale(-1, a) }),
	"!":   unary(f.Not),
	"not": unary(f.Not),
}

var operators = map[string]function{
	"+": binary(f.Add), "-": binary(f.Sub), "*": binary(f.Mul), "/": binary(f.Div),
	"^": direct(f.OpPow, 2), "**": direct(f.OpPow, 2),
	"<": binary(f.Less), "<=": binary(f.LessEq), "==": binary(f.Equal),
	">":   binary(func(a, b *f.Node) *f.Node { return f.Less(b, a) }),
	">=":  binary(func(a, b *f.Node) *f.Node { return f.LessEq(b, a) }),
	"!=":  binary(func(a, b *f.Node) *f.Node { return f.Not(f.Equal(a, b)) }),
	"and": and, "&&": and, "or": or, "||": or,
}

var functions = map[string]function{
	"abs": direct(f.OpAbs, 1), "sqrt": direct(f.OpSqrt, 1), "exp": direct(f.OpExp, 1), "log": direct(f.OpLog, 1),
	"sin": direct(f.OpSin, 1), "cos": direct(f.OpCos, 1), "tanh": direct(f.OpTanh, 1),
	"sigmoid": direct(f.OpSigmoid, 1), "erf": direct(f.OpErf, 1), "where": direct(f.OpWhere, 3),
	"normcdf": unary(func(a *f.Node) *f.Node {
		return f.Scale(0.5, f.Add(f.Const(1), f.Apply(f.OpErf, f.Scale(1/math.Sqrt2, a))))
	}),
	"clamp": {3, func(_ int, a []*f.Node) *f.Node { return f.Min(f.Max(a[0], a[1]), a[2]) }},
	"max":   extreme(f.OpMax, 1),
	"min":   extreme(f.OpMin, -1),
	"sum":   reduction(f.Sum),
	"mean":  reduction(func(v *f.Node) *f.Node { return f.Div(f.Sum(v), f.Const(float64(v.Width))) }),
	"prod":  reduction(func(v *f.Node) *f.Node { return f.Apply(f.OpProd, v) }),
	"norm":  reduction(func(v *f.Node) *f.Node { return f.Sqrt(f.Dot(v, v)) }),
	"dot":   {2, func(dim int, a []*f.Node) *f.Node { return f.Dot(f.Broadcast(a[0], dim), a[1]) }},
}
