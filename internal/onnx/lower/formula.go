package lower

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/onnx"
)

// layout is how a graph holds its points. The last axis of a value has its node's width, and the
// axes before it count points, or have size 1 if the value does not vary along them.
type layout interface {
	rank() int
	input(n *f.Node) string
	matrix(product *f.Node) string // an input, as the right operand of MatMul
	everyPoint(v string) string    // v with its leading axes at full size
	broadcast(v string, width int) string
	sum(v string, width int) string
}

// lowerer emits each node of a formula once, when it is first asked for.
type lowerer struct {
	*graph
	layout
	varies         map[*f.Node]bool // from point to point
	numbers, flags map[*f.Node]string
	zeros          map[*f.Node]string // whether a node is 0, as a bool
}

func newLowerer(g *graph, l layout, roots ...*f.Node) *lowerer {
	varies := f.Dependents(roots, f.Input("t", 1), f.Input("x", 1))
	return &lowerer{g, l, varies, map[*f.Node]string{}, map[*f.Node]string{}, map[*f.Node]string{}}
}

var operators = map[f.Op]string{
	f.OpAdd: "Add", f.OpSub: "Sub", f.OpMul: "Mul", f.OpDiv: "Div", f.OpPow: "Pow", f.OpMax: "Max", f.OpMin: "Min",
	f.OpAbs: "Abs", f.OpSqrt: "Sqrt", f.OpExp: "Exp", f.OpLog: "Log", f.OpSin: "Sin", f.OpCos: "Cos",
	f.OpTanh: "Tanh", f.OpSigmoid: "Sigmoid", f.OpErf: "Erf", f.OpProd: "ReduceProd", f.OpLargest: "ReduceMax",
}

var comparisons = map[f.Op]string{f.OpLess: "Less", f.OpLessEq: "LessOrEqual", f.OpEqual: "Equal"}

// number is n in float32.
func (l *lowerer) number(n *f.Node) string {
	if l.numbers[n] == "" {
		l.numbers[n] = l.emit(n)
	}
	return l.numbers[n]
}

// flag is a comparison, as a bool.
func (l *lowerer) flag(n *f.Node) string {
	if l.flags[n] == "" {
		l.flags[n] = l.op(comparisons[n.Op], l.each(l.number, n.Args)...)
	}
	return l.flags[n]
}

// where takes yes where cond ≠ 0. It casts no number to bool, since OpenVINO cannot do that to a slice.
func (l *lowerer) where(cond, yes, no *f.Node) string {
	if comparisons[cond.Op] != "" {
		return l.op("Where", l.flag(cond), l.number(yes), l.number(no))
	}
	if l.zeros[cond] == "" {
		l.zeros[cond] = l.op("Equal", l.number(cond), l.number(zero))
	}
	return l.op("Where", l.zeros[cond], l.number(no), l.number(yes))
}

// full is number with an element for every point.
func (l *lowerer) full(n *f.Node) string {
	if l.varies[n] {
		return l.number(n)
	}
	return l.everyPoint(l.number(n))
}

func (l *lowerer) each(lower func(*f.Node) string, nodes []*f.Node) []string {
	names := make([]string, len(nodes))
	for k, n := range nodes {
		names[k] = lower(n)
	}
	return names
}

func (l *lowerer) emit(n *f.Node) string {
	last := l.rank() - 1
	switch n.Op {
	case f.OpConst:
		return l.floats(f.Narrow(n.Data), append(slices.Repeat([]int{1}, last), n.Width)...)
	case f.OpInput:
		return l.input(n)
	case f.OpConcat:
		return l.concat(last, l.each(l.full, n.Args)...)
	case f.OpLess, f.OpLessEq, f.OpEqual:
		return l.cast(l.flag(n), onnx.Float)
	case f.OpWhere:
		return l.where(n.Args[0], n.Args[1], n.Args[2])
	case f.OpErf:
		if _, isFlat := l.layout.(flat); !isFlat { // a step file keeps to few operators
			return l.erf(n.Args[0])
		}
	case f.OpDiv:
		if top := n.Args[0]; top.Op == f.OpConst && top.Width == 1 && float32(top.Data[0]) == 1 {
			// ONNX Runtime fuses 1/a with a product, and breaks the graph if that is its square.
			return l.op("Div", l.number(f.Const(-1)), l.op("Neg", l.number(n.Args[1])))
		}
	}
	a := l.number(n.Args[0])
	switch {
	case n.Op == f.OpSlice:
		return l.op("Slice", a, l.ints(n.Start), l.ints(n.Start+n.Width), l.ints(last))
	case n.Op == f.OpBroadcast:
		return l.broadcast(a, n.Width)
	case n.Op == f.OpMatVec || n.Op == f.OpVecMat:
		return l.op("MatMul", a, l.operand(n))
	case n.Op == f.OpSum:
		return l.sum(a, n.Args[0].Width)
	case !n.Op.Elementwise():
		return l.opWith(operators[n.Op], withList("axes", int64(last)), a)
	case n.Op == f.OpMax && n.Args[1].Width == 1 && n.Args[1].Is(0):
		return l.op("Relu", a)
	}
	return l.op(operators[n.Op], l.each(func(arg *f.Node) string { return l.argument(n, arg) }, n.Args)...)
}

// argument is an argument of an elementwise node. In the flat layout a computed scalar is widened
// first: left to broadcast it, onnx-go may overwrite it while it is still needed.
func (l *lowerer) argument(n, arg *f.Node) string {
	if _, isFlat := l.layout.(flat); isFlat && arg.Op != f.OpConst && arg.Width < n.Width {
		return l.broadcast(l.number(arg), n.Width)
	}
	return l.number(arg)
}

// operand is a product's matrix with a row for each element of the vector.
func (l *lowerer) operand(product *f.Node) string {
	matrix, in, out := product.Args[1], product.Args[0].Width, product.Width
	if matrix.Op == f.OpInput {
		return l.matrix(product)
	}
	row, col := product.MatrixStrides()
	values := make([]float32, 0, in*out)
	for j := range in {
		for i := range out {
			values = append(values, float32(matrix.Data[i*row+j*col]))
		}
	}
	return l.floats(values, in, out)
}
