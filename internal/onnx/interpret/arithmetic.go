package interpret

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
)

func add(a, b float64) float64      { return a + b }
func multiply(a, b float64) float64 { return a * b }

func unary(apply func(float64) float64) operator {
	return single(func(c call) *Tensor {
		require(len(c.in) == 1 && c.in[0].Type == onnx.Float, "it takes one float32 tensor")
		out := newTensor(onnx.Float, c.in[0].Shape)
		for k, v := range c.in[0].Data {
			out.Data[k] = convert(apply(v), onnx.Float)
		}
		return out
	})
}

func arithmetic(apply func(a, b float64) float64) operator {
	return single(func(c call) *Tensor { return pairwise(c, c.in[0].Type, apply) })
}

func comparison(holds func(a, b float64) bool) operator {
	apply := func(a, b float64) float64 { return truth(holds(a, b)) }
	return single(func(c call) *Tensor { return pairwise(c, onnx.Bool, apply) })
}

func pairwise(c call, result onnx.Type, apply func(a, b float64) float64) *Tensor {
	require(len(c.in) == 2 && c.in[0].Type == c.in[1].Type && c.in[0].Type != onnx.Bool,
		"it takes two tensors of one numeric type")
	out := newTensor(result, common(c.in[0].Shape, c.in[1].Shape))
	a, b := c.in[0].broadcast(out.Shape), c.in[1].broadcast(out.Shape)
	for k := range out.Data {
		out.Data[k] = convert(apply(a.Data[k], b.Data[k]), result)
	}
	return out
}

func cast(c call) *Tensor {
	out := newTensor(onnx.Type(c.number("to")), c.in[0].Shape)
	require(slices.Contains([]onnx.Type{onnx.Float, onnx.Int32, onnx.Int64, onnx.Bool}, out.Type),
		"the type %d is not known", out.Type)
	for k, v := range c.in[0].Data {
		out.Data[k] = convert(v, out.Type)
	}
	return out
}

func where(c call) *Tensor {
	condition, yes, no := c.in[0], c.in[1], c.in[2]
	require(condition.Type == onnx.Bool && yes.Type == no.Type, "it takes a bool tensor, and two of one type")
	out := newTensor(yes.Type, common(condition.Shape, common(yes.Shape, no.Shape)))
	yes, no = yes.broadcast(out.Shape), no.broadcast(out.Shape)
	for k, chosen := range condition.broadcast(out.Shape).Data {
		out.Data[k] = no.Data[k]
		if chosen != 0 {
			out.Data[k] = yes.Data[k]
		}
	}
	return out
}

// matMul multiplies the matrices in the last two axes, and broadcasts the other axes.
func matMul(c call) *Tensor {
	a, b := c.in[0], c.in[1]
	stackA, stackB := len(a.Shape)-2, len(b.Shape)-2
	require(a.Type == onnx.Float && b.Type == onnx.Float && stackA >= 0 && stackB >= 0, "it takes float32 matrices")
	rows, depth, cols := a.Shape[stackA], a.Shape[stackA+1], b.Shape[stackB+1]
	require(b.Shape[stackB] == depth, "the shapes %v and %v do not multiply", a.Shape, b.Shape)
	stack := common(a.Shape[:stackA], b.Shape[:stackB])
	whichA, whichB := positions(a.Shape[:stackA]).broadcast(stack), positions(b.Shape[:stackB]).broadcast(stack)
	out := newTensor(onnx.Float, slices.Concat(stack, []int{rows, cols}))
	for s := range count(stack) {
		left, right := a.Data[int(whichA.Data[s])*rows*depth:], b.Data[int(whichB.Data[s])*depth*cols:]
		for i := range rows {
			sums := out.Data[(s*rows+i)*cols:][:cols]
			for k, factor := range left[i*depth:][:depth] {
				for j, v := range right[k*cols:][:cols] {
					sums[j] = convert(sums[j]+factor*v, onnx.Float)
				}
			}
		}
	}
	return out
}

// positions is the tensor whose elements are 0, 1, 2, ….
func positions(shape []int) *Tensor {
	out := newTensor(onnx.Int64, shape)
	for k := range out.Data {
		out.Data[k] = float64(k)
	}
	return out
}

// reduce folds each of the axes to a size of 1.
func reduce(t *Tensor, axes []int, fold func(a, b float64) float64) *Tensor {
	require(len(axes) > 0, "it names no axis")
	for _, axis := range axes {
		axis = wrap(axis, len(t.Shape))
		_, along, inner := around(t.Shape, axis)
		out := newTensor(t.Type, resized(t.Shape, axis, 1))
		for k := range out.Data {
			first := k/inner*along*inner + k%inner
			out.Data[k] = t.Data[first]
			for j := 1; j < along; j++ {
				out.Data[k] = convert(fold(out.Data[k], t.Data[first+j*inner]), t.Type)
			}
		}
		t = out
	}
	return t
}

func cumSum(c call) *Tensor {
	t := c.in[0]
	_, along, inner := around(t.Shape, wrap(c.in[1].ints()[0], len(t.Shape)))
	out := &Tensor{t.Type, t.Shape, slices.Clone(t.Data)}
	for k := range out.Data {
		if k/inner%along > 0 {
			out.Data[k] = convert(out.Data[k]+out.Data[k-inner], t.Type)
		}
	}
	return out
}
