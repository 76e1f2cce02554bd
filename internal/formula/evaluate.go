package formula

import (
	"math"
	"slices"
)

// Values maps the names of inputs to their values at one point.
type Values map[string][]float64

// Eval computes n at one point in float64. It is the definition of every operation, and slow:
// bulk work goes through a Program.
func (n *Node) Eval(in Values) []float64 {
	done := tabulate[[]float64](n)
	for k, m := range done.keys {
		switch m.Op {
		case OpConst:
			done.values[k] = m.Data
		case OpInput:
			done.values[k] = in[m.Name][:m.Width]
		default:
			done.values[k] = m.evaluate(func(a *Node) []float64 { return *done.at(a) })
		}
	}
	return slices.Clone(*done.at(n))
}

func (n *Node) evaluate(value func(*Node) []float64) []float64 {
	out := make([]float64, n.Width)
	if n.Op.Elementwise() {
		var args [3]float64
		for j := range out {
			for k, a := range n.Args {
				args[k] = value(a)[j%a.Width]
			}
			out[j] = n.Op.scalar(args[0], args[1], args[2])
		}
		return out
	}
	if n.Op == OpMatVec || n.Op == OpVecMat {
		row, col := n.MatrixStrides()
		matrix := value(n.Args[1])
		for j, v := range value(n.Args[0]) {
			for i := 0; i < len(out) && v != 0; i++ { // so that a column costs no more than its length
				out[i] += matrix[i*row+j*col] * v
			}
		}
		return out
	}
	var in []float64
	for _, a := range n.Args {
		in = append(in, value(a)...)
	}
	switch n.Op {
	case OpCall:
		n.Func.Eval(in, out, make([]float64, n.Func.Work))
	case OpSlice, OpConcat:
		copy(out, in[n.Start:])
	case OpBroadcast:
		return slices.Repeat(in, n.Width)
	default:
		out[0] = in[0]
		for _, v := range in[1:] {
			out[0] = n.Op.folded().scalar(out[0], v, 0)
		}
	}
	return out
}

// MatrixStrides says where a product finds the weight from element j of its vector to element i
// of its result: at i*row + j*col in its matrix.
func (n *Node) MatrixStrides() (row, col int) {
	if n.Op == OpVecMat {
		return 1, n.Width
	}
	return n.Args[0].Width, 1
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var unaryFuncs = [numOps]func(float64) float64{
	OpAbs: math.Abs, OpSqrt: math.Sqrt, OpExp: math.Exp, OpLog: math.Log, OpSin: math.Sin, OpCos: math.Cos,
	OpTanh: math.Tanh, OpErf: math.Erf, OpSigmoid: func(a float64) float64 { return 1 / (1 + math.Exp(-a)) },
}

func (op Op) scalar(a, b, c float64) float64 {
	switch op {
	case OpAdd:
		return a + b
	case OpSub:
		return a - b
	case OpMul:
		return a * b
	case OpDiv:
		return a / b
	case OpPow:
		return math.Pow(a, b)
	case OpMax:
		return max(a, b)
	case OpMin:
		return min(a, b)
	case OpLess:
		return indicator(a < b)
	case OpLessEq:
		return indicator(a <= b)
	case OpEqual:
		return indicator(a == b)
	case OpWhere:
		if a != 0 {
			return b
		}
		return c
	}
	return unaryFuncs[op](a)
}
