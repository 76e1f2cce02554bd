package formula

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// choice is how a node is computed. One choice may cover several nodes, so its arguments need not
// be the node's own.
type choice struct {
	args   []*Node
	kernel kernel.Op // kernel.Copy, the zero value, if it is not one elementwise kernel
	affine *affine
}

// affine is a constant plus a constant matrix times each argument.
type affine struct {
	args     []*Node
	matrices [][]float64 // row-major, and perhaps a node's own data
	bias     []float64
}

var kernelOp = [numOps]kernel.Op{
	OpAdd: kernel.Add, OpSub: kernel.Sub, OpMul: kernel.Mul, OpDiv: kernel.Div, OpMax: kernel.Max, OpMin: kernel.Min,
	OpLess: kernel.Less, OpLessEq: kernel.LessEq, OpEqual: kernel.Equal, OpWhere: kernel.Select,
	OpAbs: kernel.Abs, OpSqrt: kernel.Sqrt, OpExp: kernel.Exp, OpLog: kernel.Log, OpSin: kernel.Sin, OpCos: kernel.Cos,
	OpTanh: kernel.Tanh, OpSigmoid: kernel.Sigmoid,
}

// vectorise trades a fractional power, which has no kernel, for two operations that have one.
func vectorise(n *Node) *Node {
	if n.Op == OpPow {
		if p, ok := n.Args[1].Uniform(); ok && p != math.Trunc(p) {
			return Broadcast(Exp(Scale(p, Log(n.Args[0]))), n.Width)
		}
	}
	return n
}

// readers counts the uses of each node.
type readers struct{ *table[int32] }

func countReaders(outputs []*Node) readers {
	uses := readers{tabulate[int32](outputs...)}
	for _, n := range append(uses.keys, &Node{Args: outputs}) {
		for _, a := range n.Args {
			*uses.at(a)++
		}
	}
	return uses
}

// choose picks the fewest kernels for n. It absorbs a costly node only if nothing else reads it.
func (uses readers) choose(n *Node) choice {
	if a := uses.affine(n); a != nil {
		return choice{args: a.args, affine: a}
	}
	for k, a := range n.Args {
		switch {
		case n.Op == OpMul && isTanhSlope(a):
			return choice{args: []*Node{n.Args[1-k], a.Args[1].Args[0]}, kernel: kernel.TanhSlope}
		case n.Op == OpAdd && a.Op == OpMul && *uses.at(a) == 1 && !slices.ContainsFunc(a.Args, isTanhSlope):
			return choice{args: []*Node{a.Args[0], a.Args[1], n.Args[1-k]}, kernel: kernel.MulAdd}
		}
	}
	return choice{args: n.Args, kernel: kernelOp[n.Op]}
}

// isTanhSlope recognises 1 − b².
func isTanhSlope(n *Node) bool {
	return n.Op == OpSub && n.Args[0].Is(1) && n.Args[1].Op == OpMul && n.Args[1].Args[0] == n.Args[1].Args[1]
}

// affine returns n as products of constant matrices, if it is a product or a sum of elements, perhaps
// scaled and shifted by constants.
func (uses readers) affine(n *Node) *affine {
	switch n.Op {
	case OpSum, OpMatVec, OpVecMat:
		k := n.Args[0].Width
		var m []float64
		switch n.Op {
		case OpSum:
			m = slices.Repeat([]float64{1}, k)
		case OpMatVec:
			m = n.Args[1].Data
		default:
			m = make([]float64, n.Width*k)
			for i := range n.Width {
				for j := range k {
					m[i*k+j] = n.Args[1].Data[j*n.Width+i]
				}
			}
		}
		a := &affine{bias: make([]float64, n.Width)}
		a.add(m, n.Args[0])
		return a
	case OpAdd, OpMul:
		for k, c := range n.Args {
			if inner := n.Args[1-k]; c.Op == OpConst && *uses.at(inner) == 1 && inner.Width == n.Width {
				return uses.affine(inner).apply(n.Op, c.Data)
			}
		}
	}
	return nil
}

// add adds m·v. Constant factors of v move into m, and a few joined parts stay apart.
func (a *affine) add(m []float64, v *Node) {
	const mostParts = 3
	switch {
	case v.Op == OpMul && v.Args[0].Op == OpConst && v.Args[1].Width == v.Width:
		c, m := v.Args[0].Data, slices.Clone(m)
		for row := range slices.Chunk(m, v.Width) {
			for j := range row {
				row[j] *= c[min(j, len(c)-1)]
			}
		}
		a.add(m, v.Args[1])
	case v.Op == OpConcat && len(v.Args) <= mostParts:
		start := 0
		for _, part := range v.Args {
			columns := make([]float64, 0, len(m)/v.Width*part.Width)
			for row := range slices.Chunk(m, v.Width) {
				columns = append(columns, row[start:][:part.Width]...)
			}
			a.add(columns, part)
			start += part.Width
		}
	default:
		a.args, a.matrices = append(a.args, v), append(a.matrices, m)
	}
}

// apply adds a constant to a, which may be nil, or multiplies it by one.
func (a *affine) apply(op Op, c []float64) *affine {
	if a == nil {
		return nil
	}
	for k := 0; op == OpMul && k < len(a.matrices); k++ {
		a.matrices[k] = slices.Clone(a.matrices[k])
	}
	for i := range a.bias {
		factor := c[i%len(c)]
		a.bias[i] = op.scalar(a.bias[i], factor, 0)
		if op == OpAdd {
			continue
		}
		for k, m := range a.matrices {
			width := a.args[k].Width
			for j := range width {
				m[i*width+j] *= factor
			}
		}
	}
	return a
}
