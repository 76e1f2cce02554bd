// Package network is the feed-forward network: its formula, which defines it, and the fused passes
// that train it.
package network

import (
	"fmt"
	"math"
	"math/rand/v2"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// Net is the shape of a network. Its weights lie in one vector, as Layers describes.
type Net struct {
	Name       string // the prefix of its parameters in formulas
	In, Out    int
	Hidden     []int
	Activation string
	Skip       bool // whether the last layer sees the input as well as the last hidden layer
}

// Layer is a row-major matrix in the vector of weights. Its last column is the bias.
type Layer struct{ Offset, Rows, Cols, Stride int }

// Tile views the layer in weights, or in a gradient.
func (l Layer) Tile(weights []float32) kernel.Tile {
	return kernel.Tile{Data: weights[l.Offset:][:l.Rows*l.Stride], Stride: l.Stride}
}

// Row is the weights and the bias of unit r.
func (l Layer) Row(weights []float32, r int) []float32 { return weights[l.Offset+r*l.Stride:][:l.Cols] }

func (l Layer) matrix(weights []float32) kernel.Matrix {
	return kernel.Matrix{Data: weights[l.Offset:], Row: l.Stride, Col: 1}
}

// Layers lists the hidden layers and then the last one.
func (n Net) Layers() []Layer {
	var layers []Layer
	offset, in := 0, n.In
	add := func(rows int) {
		layers = append(layers, Layer{offset, rows, in + 1, kernel.Pad(in + 1)})
		offset, in = offset+rows*kernel.Pad(in+1), rows
	}
	for _, width := range n.Hidden {
		add(width)
	}
	if n.Skip {
		in += n.In
	}
	add(n.Out)
	return layers
}

// Size is the length of the vector of weights, padded for kernel.Adam.
func (n Net) Size() int {
	last := n.Layers()[len(n.Hidden)]
	return (last.Offset + last.Rows*last.Stride + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes
}

// Randomise draws weights of Glorot's variance, and small biases in the hidden layers.
func (n Net) Randomise(weights []float32, random *rand.Rand) {
	for k, l := range n.Layers() {
		sd := math.Sqrt(2 / float64(l.Rows+l.Cols-1))
		for r := range l.Rows {
			row := l.Row(weights, r)
			for j := range row {
				row[j] = float32(sd * random.NormFloat64())
			}
			if k == len(n.Hidden) {
				clear(row[n.Hidden[k-1]:])
			}
		}
	}
}

type activation struct {
	apply, slope, curve kernel.Op
	formula             func(*f.Node) *f.Node
}

var activations = map[string]activation{
	"tanh": {kernel.Tanh, kernel.TanhSlope, kernel.TanhCurve, func(a *f.Node) *f.Node { return f.Apply(f.OpTanh, a) }},
	"sigmoid": {kernel.Sigmoid, kernel.SigmoidSlope, kernel.SigmoidCurve,
		func(a *f.Node) *f.Node { return f.Apply(f.OpSigmoid, a) }},
	"relu": {kernel.ReLU, kernel.ReLUSlope, kernel.ReLUCurve, func(a *f.Node) *f.Node { return f.Max(a, f.Const(0)) }},
	"elu": {kernel.ELU, kernel.ELUSlope, kernel.ELUCurve, func(a *f.Node) *f.Node {
		negative := f.Min(a, f.Const(0))
		return f.Add(f.Sub(a, negative), f.Sub(f.Exp(negative), f.Const(1)))
	}},
}

// Parameters returns the inputs that stand for layer k's matrix and bias in formulas.
func (n Net) Parameters(k int) (matrix, bias *f.Node) {
	l := n.Layers()[k]
	return f.Input(fmt.Sprintf("%s.w%d", n.Name, k+1), l.Rows*(l.Cols-1)), f.Input(fmt.Sprintf("%s.b%d", n.Name, k+1), l.Rows)
}

func (n Net) affine(k int, in *f.Node) *f.Node {
	matrix, bias := n.Parameters(k)
	return f.Add(f.MatVec(matrix, in), bias)
}

// Basis is what the last layer sees.
func (n Net) Basis(in *f.Node) *f.Node {
	out := in
	for k := range n.Hidden {
		out = activations[n.Activation].formula(n.affine(k, out))
	}
	if n.Skip {
		return f.Concat(out, in)
	}
	return out
}

// Formula is the network's output.
func (n Net) Formula(in *f.Node) *f.Node { return n.affine(len(n.Hidden), n.Basis(in)) }

// Store copies weights into the values of the network's parameters.
func (n Net) Store(values map[string][]float32, weights []float32) {
	for k, l := range n.Layers() {
		var w, b []float32
		for r := range l.Rows {
			row := l.Row(weights, r)
			w, b = append(w, row[:l.Cols-1]...), append(b, row[l.Cols-1])
		}
		matrix, bias := n.Parameters(k)
		values[matrix.Name], values[bias.Name] = w, b
	}
}

// Load is the inverse of Store.
func (n Net) Load(weights []float32, values map[string][]float32) {
	for k, l := range n.Layers() {
		matrix, bias := n.Parameters(k)
		for r := range l.Rows {
			row := l.Row(weights, r)
			copy(row, values[matrix.Name][r*(l.Cols-1):][:l.Cols-1])
			row[l.Cols-1] = values[bias.Name][r]
		}
	}
}
