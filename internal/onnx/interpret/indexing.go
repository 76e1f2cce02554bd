package interpret

import (
	"cmp"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
)

func concat(c call) *Tensor {
	first := c.in[0]
	axis, total := wrap(c.number("axis"), len(first.Shape)), 0
	for _, t := range c.in {
		require(t.Type == first.Type && slices.Equal(resized(t.Shape, axis), resized(first.Shape, axis)),
			"its inputs differ in type, or in shape off the axis")
		total += t.Shape[axis]
	}
	out := newTensor(first.Type, resized(first.Shape, axis, total))
	outer, _, inner := around(out.Shape, axis)
	rest := out.Data
	for i := range outer {
		for _, t := range c.in {
			size := t.Shape[axis] * inner
			rest = rest[copy(rest, t.Data[i*size:][:size]):]
		}
	}
	return out
}

func expand(c call) *Tensor { return c.in[0].broadcast(common(c.in[0].Shape, c.in[1].ints())) }

// gather picks along the first axis, which is the default.
func gather(c call) *Tensor {
	t, indices := c.in[0], c.in[1]
	_, along, inner := around(t.Shape, 0)
	out := newTensor(t.Type, resized(t.Shape, 0, indices.Shape...))
	for k, index := range indices.ints() {
		copy(out.Data[k*inner:], t.Data[wrap(index, along)*inner:][:inner])
	}
	return out
}

// nonZero gives a row for each axis, and a column for each element that is not 0, in row-major order.
func nonZero(c call) *Tensor {
	t := c.in[0]
	var found []int
	for k, v := range t.Data {
		if v != 0 {
			found = append(found, k)
		}
	}
	out := newTensor(onnx.Int64, []int{len(t.Shape), len(found)})
	for axis, stride := range strides(t.Shape) {
		for j, k := range found {
			out.Data[axis*len(found)+j] = float64(k / stride % t.Shape[axis])
		}
	}
	return out
}

// sequence is the operator Range.
func sequence(c call) *Tensor {
	for _, t := range c.in {
		require(len(t.Shape) == 0 && t.Type == c.in[0].Type, "it takes scalars of one type")
	}
	start, limit, step := c.in[0].Data[0], c.in[1].Data[0], c.in[2].Data[0]
	require(step != 0, "its step is 0")
	out := newTensor(c.in[0].Type, []int{int(max(math.Ceil((limit-start)/step), 0))})
	for k := range out.Data {
		out.Data[k] = convert(start+float64(k)*step, out.Type)
	}
	return out
}

// reshape takes a size of 0 from the input, and works out one of −1.
func reshape(c call) *Tensor {
	t, shape := c.in[0], c.in[1].ints()
	for axis, size := range shape {
		if size == 0 {
			shape[axis] = t.Shape[axis]
		}
	}
	if open := slices.Index(shape, -1); open >= 0 {
		shape[open] = len(t.Data) / count(resized(shape, open))
	}
	require(count(shape) == len(t.Data), "the shape %v cannot become %v", t.Shape, shape)
	return &Tensor{t.Type, shape, t.Data}
}

func scatterElements(c call) *Tensor {
	t, indices, updates := c.in[0], c.in[1], c.in[2]
	require(len(t.Shape) == 1 && len(indices.Shape) == 1, "dbdp applies it to vectors only")
	require(slices.Equal(indices.Shape, updates.Shape) && updates.Type == t.Type, "its updates do not fit")
	out := &Tensor{t.Type, t.Shape, slices.Clone(t.Data)}
	for k, index := range indices.ints() {
		out.Data[wrap(index, len(out.Data))] = updates.Data[k]
	}
	return out
}

// slice takes the starts, the ends and perhaps the axes. A bound past either end is moved to it.
func slice(c call) *Tensor {
	require(len(c.in) <= 4, "dbdp gives it no steps")
	t, starts, ends := c.in[0], c.in[1].ints(), c.in[2].ints()
	axes := positions([]int{len(starts)}).ints()
	if len(c.in) == 4 {
		axes = c.in[3].ints()
	}
	shape, steps, first := slices.Clone(t.Shape), strides(t.Shape), 0
	for k, axis := range axes {
		axis = wrap(axis, len(shape))
		start, end := bound(starts[k], t.Shape[axis]), bound(ends[k], t.Shape[axis])
		shape[axis] = max(end-start, 0)
		first += start * steps[axis]
	}
	rest := Tensor{Type: t.Type, Data: t.Data[min(first, len(t.Data)):]}
	return rest.strided(shape, steps)
}

func bound(index, size int) int {
	if index < 0 {
		index += size
	}
	return min(max(index, 0), size)
}

// topK returns the values and their indices. Of equal values, that of the lower index comes first.
func topK(c call) []*Tensor {
	t, k := c.in[0], c.in[1].ints()[0]
	require(len(t.Shape) == 1, "dbdp applies it to vectors only")
	direction := 1
	if c.number("largest") != 0 {
		direction = -1
	}
	order := positions(t.Shape).ints()
	slices.SortStableFunc(order, func(i, j int) int { return direction * cmp.Compare(t.Data[i], t.Data[j]) })
	indices := integers(order[:k])
	return []*Tensor{gather(call{in: []*Tensor{t, indices}}), indices}
}

func transpose(c call) *Tensor {
	t, order := c.in[0], c.list("perm")
	every := positions([]int{len(t.Shape)}).ints()
	require(slices.Equal(slices.Sorted(slices.Values(order)), every), "%v is not an order of its axes", order)
	var shape, steps []int
	for _, axis := range order {
		shape, steps = append(shape, t.Shape[axis]), append(steps, strides(t.Shape)[axis])
	}
	return t.strided(shape, steps)
}
