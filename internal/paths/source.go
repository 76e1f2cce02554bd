package paths

import (
	"cmp"
	"math/bits"
	"math/rand/v2"

	f "github.com/deepbackward/dbdp/internal/formula"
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

// SourceOptions say which paths a source simulates.
type SourceOptions struct {
	Seed uint64

	// Aims are drifts of the Brownian motion. Most paths follow one of them, in whole or in part, on their
	// way to a step. The increment of the step itself has none.
	Aims [][]float64

	// Tiles bounds the paths that are kept, where X cannot be drawn directly. 0 leaves that to memory.
	Tiles int
}

// spreadAims returns tiles with a drift in each lane, or nil.
func spreadAims(aims [][]float64, seed uint64) (drifts []kernel.Tile) {
	const (
		tiles          = 31
		unaimed        = 0.2
		weakest, reach = 0.4, 0.8 // the share of its aim that a path follows is up to reach above the weakest
	)
	random := rand.New(rand.NewPCG(seed, 1))
	for k := 0; k < tiles && aims != nil; k++ {
		tile := kernel.NewTile(len(aims[0]))
		for l := range kernel.Lanes {
			if random.Float64() < unaimed {
				continue
			}
			share := weakest + reach*random.Float64()
			for j, v := range aims[random.IntN(len(aims))] {
				tile.Row(j)[l] = float32(share * v)
			}
		}
		drifts = append(drifts, tile)
	}
	return drifts
}

// NewSource simulates the process on a grid, from starts across the region.
//
// The region must be covered at every t, wherever the drift takes the paths. So a few paths stay at
// their start, and some go back to it once.
func (p *Process) NewSource(times []float64, o SourceOptions, team *parallel.Team) Source {
	s := simulated{Process: p, times: times, seed: o.Seed, drifts: spreadAims(o.Aims, o.Seed)}
	for range team.Size() {
		s.walkers = append(s.walkers, p.NewWalker())
	}
	if p.eq.Step != nil {
		return &s
	}
	const numbers, mostPaths = 1 << 23, 1 << 17 // in one copy of the pool
	eq, start := p.eq, f.Input("start", p.eq.Dim)
	end := f.Add(eq.T, eq.DT)
	from := s.restart(end)
	next := f.Where(f.Mul(f.Less(eq.T, from), f.LessEq(from, end)), start, eq.X)
	return &pool{
		simulated: s, team: team, tiles: min(numbers/eq.Dim, mostPaths, cmp.Or(o.Tiles, mostPaths)*kernel.Lanes) / kernel.Lanes,
		goBack: f.Compile([]*f.Node{eq.T, eq.DT, eq.X, start, p.picks}, next),
	}
}

// simulated draws X at any time in one exact step.
type simulated struct {
	*Process
	times   []float64
	seed    uint64
	step    int
	jump    *f.Program // from a start to the step's time
	walkers []*Walker
	drifts  []kernel.Tile // of W, for tiles in turn; nil if there are none
}

// restart is the time at which a path goes back to its start: 0 for one that never does, and t for
// one that stays there.
func (s *simulated) restart(t *f.Node) *f.Node {
	const stay, late = 0.08, 0.22
	u := f.Slice(s.picks, s.eq.Dim+pickAge, 1)
	once := f.Mul(f.Less(u, f.Const(stay+late)), f.Scale(s.eq.Maturity/late, f.Sub(u, f.Const(stay))))
	return f.Where(f.Less(u, f.Const(stay)), t, once)
}

func (s *simulated) Seek(step int) {
	eq, t := s.eq, f.Const(s.times[step])
	from := s.restart(t)
	age := f.Sub(t, f.Mul(f.LessEq(from, t), from))
	w, drift := f.Mul(f.Sqrt(age), eq.DW), f.Input("drift", eq.Dim)
	if s.drifts != nil {
		w = f.Add(w, f.Mul(age, drift))
	}
	s.step, s.jump = step, f.Compile([]*f.Node{s.picks, eq.DW, drift}, eq.Advance(t, age, s.origin, w))
}

func (s *simulated) drift(tile int) kernel.Tile {
	if s.drifts == nil {
		return kernel.Tile{}
	}
	return s.drifts[tile%len(s.drifts)]
}

func (s *simulated) Draw(worker int, dst Sample, use Use, tile int) {
	w := s.walker(worker, use, tile)
	w.pick(s.step)
	key, first := w.stream.address(drawBridge, s.step, tile)
	kernel.Normal(w.DW, s.eq.Dim, &key, first)
	kernel.Apply1(kernel.Copy, s.eq.Dim, dst.X, w.machine.Run(s.jump, w.uniform, w.DW, s.drift(tile))[0])
	w.increments(dst.DW, s.step, s.times[s.step+1]-s.times[s.step])
}

func (s *simulated) walker(worker int, use Use, tile int) *Walker {
	w := s.walkers[worker]
	w.stream, w.tile = Stream{s.seed, use}, tile
	return w
}

// pool walks a fixed set of paths step by step, and gives each a fresh increment whenever it is
// drawn. It keeps the paths at about log₂ N times, and walks again from the nearest.
type pool struct {
	simulated
	team   *parallel.Team
	tiles  int
	goBack *f.Program // puts the paths that restart during a step at their start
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
		if p.drifts != nil {
			kernel.Apply3(kernel.MulAdd, d, w.DW, p.drift(w.tile), w.time.Repeat(1), w.DW)
		}
		kernel.Apply1(kernel.Copy, d, x, w.machine.Run(p.stepAt(t, next-t), w.time.From(1), x, w.DW)[0])
		kernel.Apply1(kernel.Copy, d, x, w.machine.Run(p.goBack, w.time, w.time.From(1), x, w.X, w.uniform)[0])
	}
}

func (p *pool) Draw(worker int, dst Sample, use Use, tile int) {
	// Each use begins at its own place, so that a validation is not on the first training points.
	k := (tile + int(use)*p.tiles*5/8) % p.tiles
	kernel.Apply1(kernel.Copy, p.eq.Dim, dst.X, p.tile(p.kept[len(p.kept)-1].x, k))
	p.walker(worker, use, tile).increments(dst.DW, p.step, p.times[p.step+1]-p.times[p.step])
}
