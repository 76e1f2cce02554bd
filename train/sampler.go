package train

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

// sampler evaluates formulas on the paths of one step. They may use x, dw, radial, spare and given.
type sampler struct {
	owner          *job
	seed           uint64
	grid           []float64
	source         paths.Source
	current        int
	radial, spare  *f.Node // normal numbers that are independent of the path
	given          *f.Node // the end of the step, in given scenarios
	workers        []samplerWorker
	store, sampled []float32 // the memory of stored and of evaluate
}

// samplerWorker draws into an Arrow batch that is small enough to stay in its core's cache.
type samplerWorker struct {
	batch   *paths.Batch
	noise   kernel.Tile
	gram    gramScratch
	machine f.Machine
	_       [64]byte
}

// newSampler draws paths that follow the aims. Where it has to keep them, it keeps at most the given tiles.
func (j *job) newSampler(p *plan, aims [][]float64, tiles int) *sampler {
	s := &sampler{owner: j, seed: p.Seed, grid: p.times, given: f.Input("given", j.eq.Dim)}
	s.radial, s.spare = quadrature.Noise(j.eq)
	if j.Scenarios != nil {
		s.source = paths.NewGiven(j.eq.Dim, j.Scenarios.Steps)
	} else {
		s.source = j.process.NewSource(p.times, paths.SourceOptions{Seed: p.Seed, Aims: aims, Tiles: tiles}, j.team)
	}
	s.workers = make([]samplerWorker, j.team.Size())
	for w := range s.workers {
		s.workers[w].batch, s.workers[w].noise = paths.NewBatch(j.eq.Dim, 1, j.Scenarios != nil), kernel.NewTile(2+j.eq.Dim)
	}
	return s
}

func (s *sampler) seek(step int) {
	s.current = step
	s.source.Seek(step)
}

// stepEnd is X at the end of the current step.
func (s *sampler) stepEnd() *f.Node {
	if s.owner.Scenarios != nil {
		return s.given
	}
	eq, t := s.owner.eq, s.grid[s.current]
	return eq.Advance(f.Const(t), f.Const(s.grid[s.current+1]-t), eq.X, eq.DW)
}

// feed returns the values of some formulas on a tile of paths. They are valid until the worker's next call.
type feed func(worker, tile int) []kernel.Tile

// fresh draws each tile as it is asked for.
func (s *sampler) fresh(use paths.Use, formulas ...*f.Node) feed {
	eq := s.owner.eq
	program := f.Compile([]*f.Node{eq.X, eq.DW, s.given, s.radial, s.spare}, formulas...)
	noise := quadrature.NoiseRows(eq, program)
	return func(worker, tile int) []kernel.Tile {
		w := &s.workers[worker]
		sample := w.batch.Tile(0)
		s.source.Draw(worker, sample, use, tile)
		if noise > 0 {
			paths.Stream{Seed: s.seed, Use: use}.Normal(w.noise, noise, s.current, tile)
		}
		return w.machine.Run(program, sample.X, sample.DW, sample.Next, w.noise, w.noise.From(2))
	}
}

// stored draws up to the given number of tiles once, and goes round them.
func (s *sampler) stored(use paths.Use, tiles int, formulas ...*f.Node) feed {
	const mostNumbers = 1 << 26
	size := f.Concat(formulas...).Width * kernel.Lanes
	tiles = max(min(tiles, mostNumbers/size), 1) | 1 // odd, so that minibatches differ from round to round
	if len(s.store) < tiles*size {
		s.store = kernel.Alloc(tiles * size)
	}
	views := make([][]kernel.Tile, len(s.workers))
	for w := range views {
		views[w] = make([]kernel.Tile, len(formulas), len(formulas)+2)
	}
	view := func(worker, tile int) []kernel.Tile {
		rest := kernel.Tile{Data: s.store[tile%tiles*size:], Stride: kernel.Lanes}
		for k, n := range formulas {
			views[worker][k], rest = rest, rest.From(n.Width)
		}
		return views[worker]
	}
	draw := s.fresh(use, formulas...)
	s.owner.team.Run(tiles, func(worker, tile int) {
		values := draw(worker, tile)
		for k, dst := range view(worker, tile) {
			kernel.Apply1(kernel.Copy, formulas[k].Width, dst, values[k])
		}
	})
	return view
}

// evaluate returns, for each element of the formulas in turn, its value on each path. The result is
// valid until the next call.
func (s *sampler) evaluate(use paths.Use, tiles int, formulas ...*f.Node) [][]float32 {
	all := f.Concat(formulas...)
	out, draw := make([][]float32, all.Width), s.fresh(use, all)
	size := tiles * kernel.Lanes
	if len(s.sampled) < all.Width*size {
		s.sampled = make([]float32, all.Width*size)
	}
	for j := range out {
		out[j] = s.sampled[j*size:][:size:size]
	}
	s.owner.team.Run(tiles, func(worker, tile int) {
		values := draw(worker, tile)[0]
		for j := range out {
			copy(out[j][tile*kernel.Lanes:], values.Row(j))
		}
	})
	return out
}

func finite(rows [][]float32) bool {
	for _, row := range rows {
		for _, v := range row {
			if v-v != 0 {
				return false
			}
		}
	}
	return true
}

// moments returns the mean and the standard deviation.
func moments(values []float32) (mean, sd float64) {
	first, sum, squares := float64(values[0]), 0.0, 0.0
	for _, v := range values {
		sum += float64(v) - first
		squares += (float64(v) - first) * (float64(v) - first)
	}
	n := float64(len(values))
	return first + sum/n, math.Sqrt(max(squares/n-sum*sum/n/n, 0))
}

// extremes takes finite values, and so needs one pass and none of the tests for NaN in slices.Min.
func extremes(values []float32) (low, high float32) {
	low, high = values[0], values[0]
	for _, v := range values {
		if v < low {
			low = v
		} else if v > high {
			high = v
		}
	}
	return low, high
}

func rootMeanSquare(values []float32) float64 { return math.Hypot(moments(values)) }

func tilesFor(paths int) int { return (paths + kernel.Lanes - 1) / kernel.Lanes }
