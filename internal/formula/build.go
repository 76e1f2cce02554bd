package formula

import (
	"fmt"
	"math"
	"slices"
)

// Const is a constant scalar, vector or row-major matrix.
func Const(values ...float64) *Node {
	return build(&Node{Op: OpConst, Width: len(values), Data: values})
}

// Const32 is Const for float32 values.
func Const32(values []float32) *Node {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return Const(wide...)
}

// Indicator is the constant that is 1 on the marked elements, and 0 on the others.
func Indicator(marked []bool) *Node {
	values := make([]float64, len(marked))
	for j, is := range marked {
		values[j] = indicator(is)
	}
	return Const(values...)
}

// Input is a named argument of a formula.
func Input(name string, width int) *Node { return build(&Node{Op: OpInput, Width: width, Name: name}) }

// Call applies a Go function with a result of the given width.
func Call(f *Func, width int, args ...*Node) *Node {
	return build(&Node{Op: OpCall, Width: width, Args: args, Func: f})
}

// Slice is width elements of v, from start on.
func Slice(v *Node, start, width int) *Node {
	return build(&Node{Op: OpSlice, Width: width, Args: []*Node{v}, Start: start})
}

// Concat joins vectors end to end.
func Concat(parts ...*Node) *Node {
	return build(&Node{Op: OpConcat, Width: totalWidth(parts), Args: parts})
}

// Broadcast returns a, which is a scalar or has that width already, at the given width.
func Broadcast(a *Node, width int) *Node {
	if a.Width == width {
		return a
	}
	return build(&Node{Op: OpBroadcast, Width: width, Args: []*Node{a}})
}

// MatVec is m·v.
func MatVec(m, v *Node) *Node {
	return build(&Node{Op: OpMatVec, Width: m.Width / v.Width, Args: []*Node{v, m}})
}

// VecMat is mᵀ·v.
func VecMat(v, m *Node) *Node {
	return build(&Node{Op: OpVecMat, Width: m.Width / v.Width, Args: []*Node{v, m}})
}

// Apply is an elementwise operation or a reduction.
func Apply(op Op, args ...*Node) *Node {
	width := 1
	if op.Elementwise() {
		width = widest(args)
	}
	return build(&Node{Op: op, Width: width, Args: args})
}

// Add is a + b.
func Add(a, b *Node) *Node { return Apply(OpAdd, a, b) }

// Sub is a − b.
func Sub(a, b *Node) *Node { return Apply(OpSub, a, b) }

// Mul is a·b.
func Mul(a, b *Node) *Node { return Apply(OpMul, a, b) }

// Div is a/b.
func Div(a, b *Node) *Node { return Apply(OpDiv, a, b) }

// Max is the greater of a and b.
func Max(a, b *Node) *Node { return Apply(OpMax, a, b) }

// Min is the lesser of a and b.
func Min(a, b *Node) *Node { return Apply(OpMin, a, b) }

// Less is 1 where a < b, else 0.
func Less(a, b *Node) *Node { return Apply(OpLess, a, b) }

// LessEq is 1 where a ≤ b, else 0.
func LessEq(a, b *Node) *Node { return Apply(OpLessEq, a, b) }

// Equal is 1 where a = b, else 0.
func Equal(a, b *Node) *Node { return Apply(OpEqual, a, b) }

// Where is yes where cond ≠ 0, else no.
func Where(cond, yes, no *Node) *Node { return Apply(OpWhere, cond, yes, no) }

// Exp is eᵃ.
func Exp(a *Node) *Node { return Apply(OpExp, a) }

// Log is ln a.
func Log(a *Node) *Node { return Apply(OpLog, a) }

// Sqrt is √a.
func Sqrt(a *Node) *Node { return Apply(OpSqrt, a) }

// Sum adds the elements of v.
func Sum(v *Node) *Node { return Apply(OpSum, v) }

// Dot is the inner product.
func Dot(a, b *Node) *Node { return Sum(Mul(a, b)) }

// Scale is c·a.
func Scale(c float64, a *Node) *Node { return Mul(Const(c), a) }

// Square is a².
func Square(a *Node) *Node { return Mul(a, a) }

// Not is 1 where a = 0, else 0.
func Not(a *Node) *Node { return Equal(a, Const(0)) }

// Lerp is a at weight 0 and b at weight 1.
func Lerp(a, b, weight *Node) *Node { return Add(a, Mul(weight, Sub(b, a))) }

// Mean averages the elements of v.
func Mean(v *Node) *Node { return Scale(1/float64(v.Width), Sum(v)) }

// All is 1 where every element of v, each 0 or 1, is 1.
func All(v *Node) *Node { return Apply(OpProd, v) }

// Sign is −1, 0 or 1.
func Sign(a *Node) *Node { return Sub(Less(Const(0), a), Less(a, Const(0))) }

func build(n *Node) *Node {
	if err := n.validate(); err != nil {
		panic(fmt.Sprintf("formula: %v of width %d: %v", n.Op, n.Width, err))
	}
	if n.Op.IsLeaf() || n.Op == OpCall {
		return n
	}
	if !slices.ContainsFunc(n.Args, func(a *Node) bool { return a.Op != OpConst }) {
		return Const(n.evaluate(func(a *Node) []float64 { return a.Data })...)
	}
	if simpler := simplify(n); simpler != nil {
		return Broadcast(simpler, n.Width)
	}
	return n
}

// simplify returns a cheaper or safer equivalent of n, or nil.
func simplify(n *Node) *Node {
	a, b := n.Args[0], n.Args[min(1, len(n.Args)-1)]
	switch n.Op {
	case OpSlice, OpConcat, OpSum, OpProd, OpLargest:
		if a.Width == n.Width {
			return a
		}
		if n.Op == OpSlice && a.Op == OpConcat {
			return sliceOfParts(a.Args, n.Start, n.Width)
		}
	case OpMatVec, OpVecMat:
		if b.Op == OpConst && b.Width == 1 {
			return Mul(b, a)
		}
	case OpAdd:
		if a.Is(0) {
			return b
		}
		fallthrough
	case OpSub:
		if b.Is(0) {
			return a
		}
	case OpMul:
		return simplifyProduct(a, b)
	case OpDiv:
		if a.Is(0) || b.Is(1) {
			return a
		}
	case OpPow:
		return simplifyPower(a, b)
	case OpWhere:
		if cond, ok := a.Uniform(); ok && cond != 0 {
			return b
		} else if ok {
			return n.Args[2]
		}
	case OpLog:
		if a.Op == OpExp {
			return a.Args[0]
		}
		if a.Op == OpMul && a.Args[1].Op == OpExp && a.Args[0].Op == OpConst && slices.Min(a.Args[0].Data) > 0 {
			return Add(a.Args[1].Args[0], Log(a.Args[0]))
		}
	case OpAbs:
		if a.Op == OpExp {
			return a
		}
	}
	return nil
}

// sliceOfParts takes a slice from the one part that holds it, or returns nil.
func sliceOfParts(parts []*Node, start, width int) *Node {
	for _, part := range parts {
		if start >= 0 && start+width <= part.Width {
			return Slice(part, start, width)
		}
		start -= part.Width
	}
	return nil
}

// simplifyProduct moves a constant factor to the front, where it can merge with the next.
func simplifyProduct(a, b *Node) *Node {
	switch {
	case b.Op == OpConst:
		return Mul(b, a)
	case a.Is(0):
		return a
	case a.Is(1):
		return b
	case a.Op == OpConst && b.Op == OpMul && b.Args[0].Op == OpConst:
		return Mul(Mul(a, b.Args[0]), b.Args[1])
	}
	return nil
}

func simplifyPower(base, exponent *Node) *Node {
	p, ok := exponent.Uniform()
	switch {
	case !ok:
		return nil
	case p != math.Trunc(p) && base.Op == OpProd:
		// A geometric mean of 20 spots near 100 would overflow float32 on the way.
		v := base.Args[0]
		sign := Sqrt(Apply(OpProd, Sign(v))) // 1, 0 or NaN, as any fractional power of it is
		return Mul(sign, Exp(Scale(p, Sum(Log(Apply(OpAbs, v))))))
	case p == 0.5:
		return Sqrt(base)
	case p != math.Trunc(p) || math.Abs(p) > 64:
		return nil
	case p < 0:
		return Div(Const(1), simplifyPower(base, Const(-p)))
	}
	result := Const(1)
	for k := int(p); k > 0; k, base = k/2, Square(base) {
		if k%2 == 1 {
			result = Mul(result, base)
		}
	}
	return result
}
