package interpret

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// Tensor is a row-major array. Whatever its type, its elements are held as float64: that has room for
// every float32, for every integer that can be an index, and for false and true as 0 and 1.
// An operator never changes its inputs, so tensors may share their data.
type Tensor struct {
	Type  onnx.Type
	Shape []int
	Data  []float64
}

// maxElements keeps a faulty shape from taking all the memory. No file has room for a larger constant.
const maxElements = onnx.MaxSize / 4

func count(shape []int) int {
	n := 1
	for _, size := range shape {
		require(size == 0 || size > 0 && n <= maxElements/size, "the shape %v is negative or too large", shape)
		n *= size
	}
	return n
}

func newTensor(kind onnx.Type, shape []int) *Tensor {
	return &Tensor{kind, shape, make([]float64, count(shape))}
}

// integers returns an int64 vector.
func integers(values []int) *Tensor {
	out := newTensor(onnx.Int64, []int{len(values)})
	for k, v := range values {
		out.Data[k] = float64(v)
	}
	return out
}

// ints returns the elements of an int64 tensor.
func (t *Tensor) ints() []int {
	require(t.Type == onnx.Int64, "an index or a shape is not int64")
	out := make([]int, len(t.Data))
	for k, v := range t.Data {
		out[k] = int(max(min(v, math.MaxInt32), math.MinInt32))
	}
	return out
}

// convert rounds a number to a type.
func convert(v float64, kind onnx.Type) float64 {
	switch kind {
	case onnx.Float:
		return float64(float32(v))
	case onnx.Int32, onnx.Int64:
		return math.Trunc(v)
	}
	return truth(v != 0)
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// wrap checks an index or an axis, of which a negative one counts from the end.
func wrap(index, size int) int {
	if index < -size || index >= size {
		require(false, "%d is out of range for a size of %d", index, size)
	}
	return (index + size) % size
}

// around splits a shape at an axis, into the counts of elements before, along and after it.
func around(shape []int, axis int) (outer, along, inner int) {
	return count(shape[:axis]), shape[axis], count(shape[axis+1:])
}

// resized is a shape in which other sizes take the place of one axis.
func resized(shape []int, axis int, sizes ...int) []int {
	return slices.Concat(shape[:axis], sizes, shape[axis+1:])
}

func strides(shape []int) []int {
	out := make([]int, len(shape))
	for axis := range shape {
		out[axis] = count(shape[axis+1:])
	}
	return out
}

// strided copies out the tensor of the given shape whose element (i, j, …) is t's at i·steps[0] + j·steps[1] + ….
func (t *Tensor) strided(shape, steps []int) *Tensor {
	out := newTensor(t.Type, shape)
	index, from := make([]int, len(shape)), 0
	for k := range out.Data {
		out.Data[k] = t.Data[from]
		for axis := len(shape) - 1; axis >= 0; axis-- {
			index[axis]++
			from += steps[axis]
			if index[axis] < shape[axis] {
				break
			}
			from -= steps[axis] * shape[axis]
			index[axis] = 0
		}
	}
	return out
}

// padded gives a shape more axes, of size 1, in front.
func padded(shape []int, rank int) []int {
	return append(slices.Repeat([]int{1}, rank-len(shape)), shape...)
}

// common is the shape to which two shapes broadcast.
func common(a, b []int) []int {
	rank := max(len(a), len(b))
	out := padded(a, rank)
	for axis, size := range padded(b, rank) {
		if out[axis] == 1 {
			out[axis] = size
		}
		require(size == 1 || size == out[axis], "the shapes %v and %v do not broadcast", a, b)
	}
	return out
}

// broadcast repeats t to a shape that common gave.
func (t *Tensor) broadcast(shape []int) *Tensor {
	if slices.Equal(t.Shape, shape) {
		return t
	}
	own := padded(t.Shape, len(shape))
	steps := strides(own)
	for axis, size := range own {
		if size == 1 {
			steps[axis] = 0
		}
	}
	return t.strided(shape, steps)
}
