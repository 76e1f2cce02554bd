package interpret

import (
	"math"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// operator is an implementation, and the attributes that it heeds. Any other is refused, and not ignored.
type operator struct {
	run        func(call) []*Tensor
	attributes []string
}

var operators = map[string]operator{
	"Abs":     unary(math.Abs),
	"Cos":     unary(math.Cos),
	"Erf":     unary(math.Erf),
	"Exp":     unary(math.Exp),
	"Log":     unary(math.Log),
	"Neg":     unary(func(a float64) float64 { return -a }),
	"Relu":    unary(func(a float64) float64 { return max(a, 0) }),
	"Sigmoid": unary(func(a float64) float64 { return 1 / (1 + math.Exp(-a)) }),
	"Sin":     unary(math.Sin),
	"Sqrt":    unary(math.Sqrt),
	"Tanh":    unary(math.Tanh),

	"Add": arithmetic(add),
	"Div": arithmetic(func(a, b float64) float64 { return a / b }),
	"Max": arithmetic(math.Max),
	"Min": arithmetic(math.Min),
	"Mod": arithmetic(func(a, b float64) float64 { return a - b*math.Floor(a/b) }), // with the divisor's sign
	"Mul": arithmetic(multiply),
	"Pow": arithmetic(math.Pow),
	"Sub": arithmetic(func(a, b float64) float64 { return a - b }),

	"Equal":       comparison(func(a, b float64) bool { return a == b }),
	"Less":        comparison(func(a, b float64) bool { return a < b }),
	"LessOrEqual": comparison(func(a, b float64) bool { return a <= b }),

	"Cast":       single(cast, "to"),
	"CumSum":     single(cumSum),
	"MatMul":     single(matMul),
	"ReduceMax":  single(func(c call) *Tensor { return reduce(c.in[0], c.list("axes"), math.Max) }, "axes"),
	"ReduceProd": single(func(c call) *Tensor { return reduce(c.in[0], c.list("axes"), multiply) }, "axes"),
	"ReduceSum":  single(func(c call) *Tensor { return reduce(c.in[0], c.in[1].ints(), add) }),
	"Where":      single(where),

	"Concat":          single(concat, "axis"),
	"Expand":          single(expand),
	"Gather":          single(gather),
	"Identity":        single(func(c call) *Tensor { return c.in[0] }),
	"NonZero":         single(nonZero),
	"Range":           single(sequence),
	"Reshape":         single(reshape),
	"ScatterElements": single(scatterElements),
	"Shape":           single(func(c call) *Tensor { return integers(c.in[0].Shape) }),
	"Slice":           single(slice),
	"TopK":            {topK, []string{"largest"}},
	"Transpose":       single(transpose, "perm"),
}

// call is what a node gives its operator.
type call struct {
	in         []*Tensor
	attributes []onnx.Attribute
}

func (c call) attribute(name string) onnx.Attribute {
	for _, a := range c.attributes {
		if a.Name == name {
			return a
		}
	}
	panic("it lacks the attribute " + name)
}

func (c call) number(name string) int { return int(c.attribute(name).Int) }

func (c call) list(name string) (values []int) {
	for _, v := range c.attribute(name).Ints {
		values = append(values, int(v))
	}
	return values
}

// single is an operator with one output.
func single(run func(call) *Tensor, attributes ...string) operator {
	return operator{func(c call) []*Tensor { return []*Tensor{run(c)} }, attributes}
}
