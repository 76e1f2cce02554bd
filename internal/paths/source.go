package paths

import (
	"math/bits"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// Source gives samples of X at a grid time, each with the Brownian increment that follows it.
type Source interface {
	// Seek moves to a step. It is cheapest when the steps come in falling order.
	Seek(step int)

	// Draw fills dst with the given tile of a sequence that has no end. Workers may call it at once.
	Draw(worker int, dst Sample, use Use, tile int)
}

// NewSource simulates the process on a grid, from starts across the region.
//
// The region must be covered at every t, wherever the drift takes the paths. So a few paths stay at
// their start, and some go back to it once.
func (p *Process) NewSource(times []float64, seed uint64, team *parallel.Team) Source {
	s := simulated{Process: p, times: times, seed: seed}
	for range team.Size() {
		s.walkers = append(s.walkers, p.NewWalker())
	}
	if p.eq.Exact {
		return &s
	}
	const numbers, mostPaths = 1 << 23, 1 << 17 // in one copy of the pool
	return &pool{simulated: s, team: team, tiles: min(numbers/p.eq.Dim, mostPaths) / kernel.Lanes}
}

// simulated draws X at any time in one exact step.
type simulated struct {
	*Process
	times   []float64
	seed    uint64
	step    int
	walkers []*Walker
}

// restart is the time at which a path goes back to its start, from a uniform number. It is 0 for a
// path that never does, and beyond maturity for one that does so at every step.
func (s *simulated) restart(u float32) float32 {
	const stay, late = 0.08, 0.22
	switch maturity := float32(s.eq.Maturity); {
	case u < stay:
		return 2 * maturity
	case u < stay+late:
		return maturity * (u - stay) / late
	}
	return 0
}

func (s *simulated) Seek(step int) { s.step = step }

func (s *simulated) Draw(worker int, dst Sample, use Use, tile int) {
	w := s.walker(worker, use, tile)
	starts := w.starts(s.step)
	kernel.Apply1(kernel.Copy, s.eq.Dim, dst.X, starts)
	if t := float32(s.times[s.step]); t > 0 {
		ages := w.time.Row(1)
		for l, u := range w.uniform.Row(s.eq.Dim + pickAge) {
			if from := s.restart(u); from <= t {
				ages[l] = t - from
			} else if ages[l] = t; from > float32(s.eq.Maturity) {
				ages[l] = 0
			}
		}
		kernel.Apply1(kernel.Sqrt, 1, w.time.From(2), w.time.From(1))
		w.scaledNormal(w.DW, drawBridge, s.step)
		w.move(dst.X, dst.X)
	}
	w.increments(dst.DW, s.step, s.times[s.step+1]-s.times[s.step])
}

func (s *simulated) walker(worker int, use Use, tile int) *Walker {
	w := s.walkers[worker]
	w.stream, w.tile = Stream{s.seed, use}, tile
	return w
}

// pool walks a fixed set of paths in Euler steps, and gives each a fresh increment whenever it is
// drawn. It keeps the paths at about log₂ N times, and walks again from the nearest.
type pool struct {
	simulated
	team  *parallel.Team
	tiles int
	kept  []snapshot // by rising step; the last is the current one
	spare [][]float32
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
		p.team.Run(p.tiles, func(worker, k int) { p.walk(p.walker(worker, pooling, k), from, to) })
		p.kept = append(p.kept, to)
	}
}

// walk takes the walker's tile from one snapshot, or from the start, to another.
func (p *pool) walk(w *Walker, from, to snapshot) {
	d, x := p.eq.Dim, p.tile(to.x, w.tile)
	kernel.Apply1(kernel.Copy, d, w.X, w.starts(0))
	if from.x == nil {
		kernel.Apply1(kernel.Copy, d, x, w.X)
	} else {
		kernel.Apply1(kernel.Copy, d, x, p.tile(from.x, w.tile))
	}
	for i := from.step; i < to.step; i++ {
		t, next := p.times[i], p.times[i+1]
		w.increments(w.DW, i, next-t)
		w.time.Fill(0, float32(t))
		w.time.Fill(1, float32(next-t))
		w.move(x, x)
		back := w.time.Row(2)
		for l, u := range w.uniform.Row(d + pickAge) {
			back[l] = 0
			if at := float64(p.restart(u)); at > t && at <= next || at > 1.5*p.eq.Maturity {
				back[l] = 1
			}
		}
		kernel.Apply3(kernel.Select, d, x, w.time.Repeat(2), w.X, x)
	}
}

func (p *pool) Draw(worker int, dst Sample, use Use, tile int) {
	// Each use begins at its own place, so that a validation is not on the first training points.
	k := (tile + int(use)*p.tiles*5/8) % p.tiles
	kernel.Apply1(kernel.Copy, p.eq.Dim, dst.X, p.tile(p.kept[len(p.kept)-1].x, k))
	p.walker(worker, use, tile).increments(dst.DW, p.step, p.times[p.step+1]-p.times[p.step])
}
