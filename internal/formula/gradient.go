package formula

import (
	"math"
	"slices"
)

// Gradient is the derivative of the scalar n with respect to an input.
func (n *Node) Gradient(input *Node) *Node { return n.Gradients(input)[0] }

// Gradients differentiates the scalar n with respect to each input, in reverse mode.
//
// At a kink the result is a one-sided derivative, or the mean of those; the slope of a root at 0
// counts as 0. A branch that where, max or min does not take contributes 0 even if it is not finite.
func (n *Node) Gradients(inputs ...*Node) []*Node {
	live := dependents([]*Node{n}, inputs)
	adjoint := make([]*Node, len(live.keys))
	masked := make([]bool, len(live.keys)) // whether a branch may have set the adjoint to 0
	pieces := map[int][]piece{}            // the adjoints of a node's slices, which are joined at once
	adjoint[live.find(n)] = Const(1)
	result := make([]*Node, len(inputs))
	for i, in := range inputs {
		result[i] = Broadcast(Const(0), in.Width)
	}
	for at, m := range slices.Backward(live.keys) {
		bar := joined(adjoint[at], pieces[at], m.Width)
		if bar == nil || !live.values[at] {
			continue
		}
		if m.Op == OpInput {
			i := slices.IndexFunc(inputs, func(in *Node) bool { return in.Name == m.Name })
			result[i] = Add(result[i], bar)
		}
		for k, a := range m.Args {
			to := live.find(a)
			if !live.values[to] {
				continue
			}
			if m.Op == OpSlice {
				pieces[to], masked[to] = append(pieces[to], piece{m.Start, Broadcast(bar, m.Width)}), masked[to] || masked[at]
				continue
			}
			part := pullBack(m, k, bar)
			if part == nil {
				continue
			}
			if masked[at] && mayNotBeFinite(m) {
				part = Where(bar, part, Const(0))
			}
			if a.Width == 1 && m.Op.Elementwise() {
				part = Sum(Broadcast(part, m.Width))
			}
			if sum := adjoint[to]; sum != nil {
				part = Add(sum, part)
			}
			adjoint[to] = part
			masked[to] = masked[to] || masked[at] || m.Op == OpWhere || m.Op == OpMax || m.Op == OpMin
		}
	}
	return result
}

// piece is some elements of a vector, from start on.
type piece struct {
	start int
	node  *Node
}

// joined adds pieces to a vector of the given width, which may be nil. It cuts them where any begins or ends, so that
// many narrow pieces cost no more than their own elements.
func joined(vector *Node, pieces []piece, width int) *Node {
	if pieces == nil {
		return vector
	}
	cuts := []int{0, width}
	for _, p := range pieces {
		cuts = append(cuts, p.start, p.start+p.node.Width)
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	parts := make([]*Node, len(cuts)-1)
	for k := range parts {
		parts[k] = Broadcast(Const(0), cuts[k+1]-cuts[k])
	}
	for _, p := range pieces {
		k, _ := slices.BinarySearch(cuts, p.start)
		for ; cuts[k] < p.start+p.node.Width; k++ {
			parts[k] = Add(parts[k], Slice(p.node, cuts[k]-p.start, parts[k].Width))
		}
	}
	if vector == nil {
		return Concat(parts...)
	}
	return Add(vector, Concat(parts...))
}

// mayNotBeFinite reports whether n multiplies its adjoint by something other than a constant.
func mayNotBeFinite(n *Node) bool {
	switch n.Op {
	case OpMul:
		return n.Args[0].Op != OpConst
	case OpDiv, OpPow, OpProd:
		return true
	}
	return n.Op.has(curve)
}

// pullBack is bar, the adjoint of n, times the derivative of n by its argument k; nil stands for 0.
// An adjoint may be a scalar that stands for a vector of equal elements.
func pullBack(n *Node, k int, bar *Node) *Node {
	a, b := n.Args[0], n.Args[min(1, len(n.Args)-1)]
	branch := func(cond *Node, taken bool) *Node {
		if taken {
			return Where(cond, bar, Const(0))
		}
		return Where(cond, Const(0), bar)
	}
	switch n.Op {
	case OpAdd, OpSum:
		return bar
	case OpSub:
		if k == 0 {
			return bar
		}
		return Scale(-1, bar)
	case OpMul:
		return Mul(bar, n.Args[1-k])
	case OpDiv:
		if k == 0 {
			return Div(bar, b)
		}
		return Scale(-1, Mul(Div(bar, b), n))
	case OpPow:
		if one := Const(1); k == 0 {
			return Mul(bar, Where(a, Mul(b, Apply(OpPow, a, Sub(b, one))), Equal(b, one)))
		}
		return Mul(bar, Where(a, Mul(n, Log(a)), Const(0)))
	case OpMax:
		return branch(Less(b, a), k == 0)
	case OpMin:
		return branch(Less(a, b), k == 0)
	case OpWhere:
		if k == 0 {
			return nil
		}
		return branch(a, k == 1)
	case OpLess, OpLessEq, OpEqual:
		return nil
	case OpProd:
		return Mul(bar, productOfOthers(a))
	case OpLargest:
		top := Equal(a, n)
		return Mul(top, Div(bar, Sum(top)))
	}
	if n.Op.Elementwise() {
		return Mul(bar, slope(n))
	}
	return pullBackLayout(n, k, Broadcast(bar, n.Width))
}

// slope is the derivative of a function of one argument.
func slope(n *Node) *Node {
	a, one := n.Args[0], Const(1)
	switch n.Op {
	case OpAbs:
		return Sign(a)
	case OpSqrt:
		return Where(n, Div(Const(0.5), n), Const(0))
	case OpExp:
		return n
	case OpLog:
		return Div(one, a)
	case OpSin:
		return Apply(OpCos, a)
	case OpCos:
		return Scale(-1, Apply(OpSin, a))
	case OpTanh:
		return Sub(one, Square(n))
	case OpSigmoid:
		return Sub(n, Square(n))
	}
	return Scale(2/math.SqrtPi, Exp(Scale(-1, Square(a)))) // OpErf
}

// productOfOthers has, for each element, the product of all the others, even where some are 0.
func productOfOthers(v *Node) *Node {
	isZero := Not(v)
	safe := Add(v, isZero)
	return Where(Sub(Sum(isZero), isZero), Const(0), Div(Apply(OpProd, safe), safe))
}

// pullBackLayout is pullBack for the operations that mix elements.
func pullBackLayout(n *Node, k int, bar *Node) *Node {
	switch n.Op {
	case OpConcat:
		return Slice(bar, totalWidth(n.Args[:k]), n.Args[k].Width)
	case OpBroadcast:
		return Sum(bar)
	case OpCall:
		return Call(differences(n, k), n.Args[k].Width, append(slices.Clone(n.Args), bar)...)
	}
	if k == 1 {
		panic("formula: no derivative with respect to a matrix")
	}
	if n.Op == OpMatVec {
		return VecMat(bar, n.Args[1])
	}
	return MatVec(n.Args[1], bar)
}

// differences pulls an adjoint, passed after the call's own arguments, back through a Go function
// by central differences in float64.
func differences(call *Node, k int) *Func {
	f, size, width, first := call.Func, totalWidth(call.Args), call.Width, totalWidth(call.Args[:k])
	return &Func{Work: width + f.Work, Eval: func(in, out, work []float64) {
		args, bar, value := in[:size], in[size:], work[:width]
		for j := range out {
			at := args[first+j]
			h := 1e-5 * max(math.Abs(at), 1e-2)
			out[j] = 0
			for _, step := range [2]float64{h, -h} {
				args[first+j] = at + step
				f.Eval(args, value, work[width:])
				for i, v := range value {
					out[j] += bar[i] * v / (2 * step)
				}
			}
			args[first+j] = at
		}
	}}
}
