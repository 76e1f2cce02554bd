package learn

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// native takes each tile of points through the networks, the loss and back while it is in cache.
//
// A minibatch is cut into chunks that depend on its size alone. Each has its own gradient, and these
// are added in order, so the sum does not depend on which worker did what.
type native struct {
	team    *parallel.Team
	source  Feed
	program *f.Program // the loss, then the adjoint of each output, then that of the input gradient
	offsets []int
	slopes  bool // whether the loss uses the first network's input gradient
	batch   int
	masks   [2]kernel.Tile // the weight of each lane in a full tile, and in the last
	chunks  []chunk
	workers []nativeWorker

	grad, weights []float32
	first         int
	job, sum      func(worker, task int) // made once, since a method value allocates
}

type chunk struct {
	grad []float32
	loss kernel.Tile
}

type nativeWorker struct {
	passes  []*network.Pass
	machine f.Machine
	inputs  []kernel.Tile
	_       [64]byte
}

// Native is the engine that runs on this module's own kernels.
func Native(o *Objective, batch int, source Feed, team *parallel.Team) (Engine, error) {
	const tilesInChunk, mostChunks = 2, 64
	e := &native{team: team, source: source, batch: batch, slopes: o.Loss.Uses(InputGradient(o.Nets[0]))}
	e.job, e.sum = e.runChunk, e.sumStrip
	var computed []*f.Node
	for k, n := range o.Nets {
		computed, e.offsets = append(computed, Output(n)), append(e.offsets, o.Nets.Offset(k))
	}
	if e.slopes {
		computed = append(computed, InputGradient(o.Nets[0]))
	}
	mask := f.Input("mask", 1)
	loss := f.Mul(mask, o.Loss)
	outputs := []*f.Node{loss}
	for k, adjoint := range loss.Gradients(computed...) {
		outputs = append(outputs, f.Broadcast(adjoint, computed[k].Width))
	}
	e.program = f.Compile(append(append(computed, mask), o.Inputs...), outputs...)

	for k := range e.masks {
		e.masks[k] = kernel.NewTile(1)
		e.masks[k].Fill(0, 1/float32(batch))
	}
	clear(e.masks[1].Row(0)[(batch-1)%kernel.Lanes+1:])
	e.chunks = make([]chunk, min((kernel.TilesFor(batch)+tilesInChunk-1)/tilesInChunk, mostChunks))
	for c := range e.chunks {
		e.chunks[c] = chunk{kernel.Alloc(o.Nets.Size()), kernel.NewTile(1)}
	}
	e.workers = make([]nativeWorker, team.Size())
	for w := range e.workers {
		for _, n := range o.Nets {
			e.workers[w].passes = append(e.workers[w].passes, n.NewPass())
		}
	}
	return e, nil
}

func (e *native) Gradient(grad, weights []float32, tile int) (float64, error) {
	e.grad, e.weights, e.first = grad, weights, tile
	e.team.Run(len(e.chunks), e.job)
	e.team.Run(strips(len(grad)), e.sum)
	loss, total := e.chunks[0].loss, 0.0
	for _, c := range e.chunks[1:] {
		kernel.Apply2(kernel.Add, 1, loss, loss, c.loss)
	}
	for _, v := range loss.Row(0) {
		total += float64(v)
	}
	return total, nil
}

// strips is the number of pieces, each small enough to stay in cache, that a vector of weights is cut into.
func strips(size int) int { return max(size/2048, 1) }

// strip is the range of piece k, in whole rows of a tile.
func strip(k, size int) (first, end int) {
	rows, n := size/kernel.Lanes, strips(size)
	return k * rows / n * kernel.Lanes, (k + 1) * rows / n * kernel.Lanes
}

// sumStrip adds the chunks' gradients over one strip.
func (e *native) sumStrip(_, k int) {
	first, end := strip(k, len(e.grad))
	rows, dst, sum := (end-first)/kernel.Lanes, asTile(e.grad[first:]), asTile(e.chunks[0].grad[first:])
	if len(e.chunks) == 1 {
		kernel.Apply1(kernel.Copy, rows, dst, sum)
	}
	for _, c := range e.chunks[1:] {
		kernel.Apply2(kernel.Add, rows, dst, sum, asTile(c.grad[first:]))
		sum = dst
	}
}

func asTile(v []float32) kernel.Tile { return kernel.Tile{Data: v, Stride: kernel.Lanes} }

func (e *native) runChunk(worker, index int) {
	w, c, tiles := &e.workers[worker], e.chunks[index], kernel.TilesFor(e.batch)
	begin := index * tiles / len(e.chunks)
	clear(c.loss.Row(0))
	for tile := begin; tile < (index+1)*tiles/len(e.chunks); tile++ {
		fixed := e.source(worker, e.first+tile)
		w.inputs = w.inputs[:0]
		for k, p := range w.passes {
			w.inputs = append(w.inputs, p.Forward(e.weights[e.offsets[k]:], fixed[0]))
		}
		if e.slopes {
			w.inputs = append(w.inputs, w.passes[0].Gradient(e.weights))
		}
		w.inputs = append(append(w.inputs, e.masks[(tile+1)/tiles]), fixed...)
		out := w.machine.Run(e.program, w.inputs...)
		kernel.Apply2(kernel.Add, 1, c.loss, c.loss, out[0])
		for k, p := range w.passes {
			var slope kernel.Tile
			if k == 0 && e.slopes {
				slope = out[len(out)-1]
			}
			p.Backward(c.grad[e.offsets[k]:], e.weights[e.offsets[k]:], out[1+k], slope, tile == begin)
		}
	}
}

// Accumulate adds one gradient to another.
func Accumulate(sum, grad []float32) {
	kernel.Apply2(kernel.Add, len(sum)/kernel.Lanes, asTile(sum), asTile(sum), asTile(grad))
}
