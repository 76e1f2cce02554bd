package paths

import (
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// pool walks a fixed set of paths step by step, and gives each a fresh increment whenever it is
// drawn. It keeps the paths at about log₂ N times, and walks again from the nearest.
type pool struct {
	simulated
	team   *parallel.Team
	tiles  int
	goBack *f.Program // puts the paths that restart during a step at their start
	events *eventful  // nil unless the contract has some, and then it moves the paths
	kept   []snapshot // by rising step; the last is the current one
	spare  [][]float32
}

type snapshot struct {
	step int
	x    []float32
}

func (p *pool) tile(x []float32, k int) kernel.Tile {
	return kernel.Tile{Data: x[k*p.eq.Dim*kernel.Lanes:], Stride: kernel.Lanes}
}

func (p *pool) Seek(step int) {
	p.step = step
	setStep(p.drafts, p.times, step)
	for n := len(p.kept); n > 0 && p.kept[n-1].step > step; n-- {
		p.spare, p.kept = append(p.spare, p.kept[n-1].x), p.kept[:n-1]
	}
	for {
		var from snapshot
		if n := len(p.kept); n > 0 {
			from = p.kept[n-1]
		}
		if from.x != nil && from.step == step {
			return
		}
		to := snapshot{step: from.step + 1<<bits.Len(uint(step-from.step))/2}
		if n := len(p.spare); n > 0 {
			to.x, p.spare = p.spare[n-1], p.spare[:n-1]
		} else {
			to.x = kernel.Alloc(p.tiles * p.eq.Dim * kernel.Lanes)
		}
		p.team.Run(p.tiles, func(worker, k int) { p.walk(worker, k, from, to) })
		p.kept = append(p.kept, to)
	}
}

// walk takes tile k from one snapshot, or from the start, to another.
func (p *pool) walk(worker, k int, from, to snapshot) {
	w := p.walker(worker, pooling, k)
	d, x := p.eq.Dim, p.tile(to.x, w.tile)
	kernel.Apply1(kernel.Copy, d, w.X, w.starts(0))
	if from.x == nil {
		kernel.Apply1(kernel.Copy, d, x, w.X)
	} else {
		kernel.Apply1(kernel.Copy, d, x, p.tile(from.x, w.tile))
	}
	if p.events != nil && from.x == nil {
		p.events.advance(worker, 0, x)
	}
	for i := from.step; i < to.step; i++ {
		if p.events != nil {
			p.events.advance(worker, i+1, x)
			continue
		}
		t, next := p.times[i], p.times[i+1]
		w.increments(w.DW, i, next-t)
		w.time.Fill(0, float32(t))
		w.time.Fill(1, float32(next-t))
		if p.drifts != nil {
			kernel.Apply3(kernel.MulAdd, d, w.DW, p.drift(w.tile), w.time.Repeat(1), w.DW)
		}
		kernel.Apply1(kernel.Copy, d, x, w.machine.Run(p.stepAt(t, next-t), w.time.From(1), x, w.DW)[0])
		kernel.Apply1(kernel.Copy, d, x, w.machine.Run(p.goBack, w.time, w.time.From(1), x, w.X, w.uniform)[0])
	}
}

func (p *pool) Draw(worker int, use Use, tile int) arrow.Record {
	d := &p.drafts[worker]

	// Each use begins at its own place, so that a validation is not on the first training points.
	k := (tile + int(use)*p.tiles*5/8) % p.tiles
	kernel.Apply1(kernel.Copy, p.eq.Dim, d.sample.X, p.tile(p.kept[len(p.kept)-1].x, k))
	p.walker(worker, use, tile).increments(d.sample.DW, p.step, p.times[p.step+1]-p.times[p.step])
	d.setPaths(k)
	return d.record
}
