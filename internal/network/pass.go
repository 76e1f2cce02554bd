package network

import "github.com/deepbackward/dbdp/internal/kernel"

// Pass is the memory in which one goroutine takes one tile through a network and back.
//
// With a₀ the input, aₖ₊₁ = φ(Wₖaₖ) and a last linear layer, the gradient of a scalar output by the
// input is the backward recursion δₖ = φ′·Wₖ₊₁ᵀδₖ₊₁. A loss that depends on that gradient with
// adjoint v depends on the output's derivative along v, which is the forward recursion t₀ = v,
// tₖ₊₁ = φ′·Wₖtₖ. Backward differentiates both recursions by the weights.
type Pass struct {
	net    Net
	layers []Layer
	phi    activation

	// Indexed by the layer that reads them. Row Cols−1 is 1 in inputs and 0 in tangents.
	inputs, tangents []kernel.Tile

	deltas, curves []kernel.Tile // indexed by hidden layer
	out, gradient  kernel.Tile
	adjoints       [2]kernel.Tile
	transposed     []float32
	ones           kernel.Tile
}

// NewPass allocates a pass.
func (n Net) NewPass() *Pass {
	p := &Pass{net: n, layers: n.Layers(), phi: activations[n.Activation], ones: kernel.NewTile(1)}
	p.ones.Fill(0, 1)
	widest := 0
	for _, l := range p.layers {
		in := kernel.NewTile(l.Cols)
		in.Fill(l.Cols-1, 1)
		p.inputs, p.tangents = append(p.inputs, in), append(p.tangents, kernel.NewTile(l.Cols))
		p.deltas, p.curves = append(p.deltas, kernel.NewTile(l.Rows)), append(p.curves, kernel.NewTile(l.Rows))
		widest = max(widest, l.Stride)
	}
	p.out, p.gradient = kernel.NewTile(n.Out), kernel.NewTile(n.In)
	p.adjoints = [2]kernel.Tile{kernel.NewTile(widest), kernel.NewTile(widest)}
	p.transposed = kernel.Alloc(kernel.Lanes * widest)
	return p
}

// enter copies the input of a forward recursion to the layers that read it.
func (p *Pass) enter(to []kernel.Tile, in kernel.Tile) {
	kernel.Apply1(kernel.Copy, p.net.In, to[0], in)
	if last := len(p.net.Hidden); p.net.Skip {
		kernel.Apply1(kernel.Copy, p.net.In, to[last].From(p.net.Hidden[last-1]), in)
	}
}

// Forward returns the output, which is valid until the next call.
func (p *Pass) Forward(weights []float32, in kernel.Tile) kernel.Tile {
	p.enter(p.inputs, in)
	for k, width := range p.net.Hidden {
		l, next := p.layers[k], p.inputs[k+1]
		kernel.Gemm(next, l.matrix(weights), p.inputs[k], width, kernel.Lanes, l.Cols, false)
		kernel.Apply1(p.phi.apply, width, next, next)
	}
	last := len(p.net.Hidden)
	kernel.Gemm(p.out, p.layers[last].matrix(weights), p.inputs[last], p.net.Out, kernel.Lanes, p.layers[last].Cols, false)
	return p.out
}

// pull takes the adjoint of layer k's result to the first rows of its input.
func (p *Pass) pull(dst kernel.Tile, weights []float32, k, rows int, adjoint kernel.Tile) {
	kernel.Gemm(dst, p.layers[k].matrix(weights).T(), adjoint, rows, kernel.Lanes, p.layers[k].Rows, false)
}

// Gradient follows Forward on a network with one output, and returns its gradient by the input.
func (p *Pass) Gradient(weights []float32) kernel.Tile {
	last, above := len(p.net.Hidden), p.ones
	for k := last - 1; k >= 0; k-- {
		p.pull(p.deltas[k], weights, k+1, p.net.Hidden[k], above)
		kernel.Apply2(p.phi.slope, p.net.Hidden[k], p.deltas[k], p.deltas[k], p.inputs[k+1])
		above = p.deltas[k]
	}
	p.pull(p.gradient, weights, 0, p.net.In, above)
	if p.net.Skip {
		direct := kernel.Matrix{Data: p.layers[last].Row(weights, 0)[p.net.Hidden[last-1]:], Row: 1}
		kernel.Gemm(p.gradient, direct, p.ones, p.net.In, kernel.Lanes, 1, true)
	}
	return p.gradient
}

// Backward follows Forward, and adds to grad the gradient by the weights, summed over the lanes,
// given the adjoint of the output. If Gradient ran, slope is the adjoint of its result; if not,
// slope is the zero Tile. With fresh set, grad's old content is replaced.
func (p *Pass) Backward(grad, weights []float32, adjoint, slope kernel.Tile, fresh bool) {
	last, second := len(p.net.Hidden), slope.Data != nil
	if second {
		p.enter(p.tangents, slope)
		for k, width := range p.net.Hidden {
			l, t := p.layers[k], p.tangents[k+1]
			kernel.Gemm(t, l.matrix(weights), p.tangents[k], width, kernel.Lanes, l.Cols-1, false)
			kernel.Apply3(p.phi.curve, width, p.curves[k], p.deltas[k], t, p.inputs[k+1])
			kernel.Apply2(p.phi.slope, width, t, t, p.inputs[k+1])
		}
		p.deltas[last] = p.ones
	}
	for k := last; ; k-- {
		p.outer(grad, k, adjoint, p.inputs[k], !fresh)
		if second {
			p.outer(grad, k, p.deltas[k], p.tangents[k], true)
		}
		if k == 0 {
			return
		}
		below, width := p.adjoints[k%2], p.net.Hidden[k-1]
		p.pull(below, weights, k, width, adjoint)
		kernel.Apply2(p.phi.slope, width, below, below, p.inputs[k])
		if second {
			kernel.Apply2(kernel.Add, width, below, below, p.curves[k-1])
		}
		adjoint = below
	}
}

// outer sets layer k of grad to left·rightᵀ, or adds that.
func (p *Pass) outer(grad []float32, k int, left, right kernel.Tile, add bool) {
	l := p.layers[k]
	transposed := kernel.Tile{Data: p.transposed, Stride: l.Stride}
	kernel.Transpose(transposed, right, l.Cols)
	kernel.Gemm(l.Tile(grad), kernel.Matrix{Data: left.Data, Row: left.Stride, Col: 1}, transposed, l.Rows, l.Cols,
		kernel.Lanes, add)
}
