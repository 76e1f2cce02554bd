// Package sampler evaluates formulas on the paths of one time step, as a paths.Source yields them.
package sampler

import (
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Sampler stands at one step of a grid. Its formulas may use x, dw, End, and the inputs of quadrature.Noise and of
// the equation's Dice.
type Sampler struct {
	Eq    *equation.Equation
	Times []float64

	seed    uint64
	team    *parallel.Team
	open    Opener
	source  paths.Source
	step    int
	given   *f.Node // the end of the step, where the source has it
	workers []worker

	store, sampled []float32 // the memory of Stored and of Evaluate
}

// Opener makes a source of paths. One that has to keep its paths keeps at most the given number of tiles.
type Opener func(tiles int) paths.Source

type worker struct {
	noise   kernel.Tile
	dice    paths.Dice
	machine f.Machine
	_       [64]byte // keeps workers off each other's cache lines
}

// New opens a source for the given number of tiles. Seek must come next.
func New(eq *equation.Equation, times []float64, seed uint64, team *parallel.Team, open Opener, tiles int) *Sampler {
	s := &Sampler{Eq: eq, Times: times, seed: seed, team: team, open: open, source: open(tiles)}
	s.given, s.workers = f.Input("given", eq.Dim), make([]worker, team.Size())
	radial, spare := quadrature.Noise(eq)
	for w := range s.workers {
		s.workers[w].noise, s.workers[w].dice = kernel.NewTile(radial.Width+spare.Width), paths.NewDice(eq)
	}
	return s
}

// Another returns a sampler of the same process, for the given number of tiles, that moves by itself.
func (s *Sampler) Another(tiles int) *Sampler {
	return New(s.Eq, s.Times, s.seed, s.team, s.open, tiles)
}

// Seek moves to a step. It is cheapest when the steps come in falling order.
func (s *Sampler) Seek(step int) {
	s.step = step
	s.source.Seek(step)
}

// Steps is the number of steps in the grid.
func (s *Sampler) Steps() int { return len(s.Times) - 1 }

// Transition is that of the current step.
func (s *Sampler) Transition() equation.Transition {
	return s.Eq.Over(s.Times[s.step], s.Times[s.step+1])
}

// End is X at the end of the current step.
func (s *Sampler) End() *f.Node {
	if s.source.HasEnds() {
		return s.given
	}
	return s.Transition().Diffuse(s.Eq.DW)
}

// Feed returns the values of some formulas on a tile of paths. They are valid until the worker's next call.
type Feed = func(worker, tile int) []kernel.Tile

// Fresh draws each tile as it is asked for.
func (s *Sampler) Fresh(use paths.Use, formulas ...*f.Node) Feed {
	radial, spare := quadrature.Noise(s.Eq)
	uniform, normal := s.Eq.Dice()
	program := f.Compile([]*f.Node{s.Eq.X, s.Eq.DW, s.given, radial, spare, uniform, normal}, formulas...)
	noiseRows, rolls := quadrature.NoiseRows(s.Eq, program), program.Reads(uniform) || program.Reads(normal)
	return func(worker, tile int) []kernel.Tile {
		w := &s.workers[worker]
		sample := paths.View(s.source.Draw(worker, use, tile))
		if noiseRows > 0 {
			paths.Stream{Seed: s.seed, Use: use}.Normal(w.noise, noiseRows, s.step, tile)
		}
		if rolls {
			w.dice.Roll(paths.Stream{Seed: s.seed, Use: use}, s.step, tile)
		}
		return w.machine.Run(program, sample.X, sample.DW, sample.End, w.noise, w.noise.From(radial.Width), w.dice.Uniform, w.dice.Normal)
	}
}

// Survey is Evaluate on the sample that scales are estimated from.
func (s *Sampler) Survey(formulas ...*f.Node) [][]float32 {
	return s.Evaluate(paths.Survey, tuning.SurveyTiles, formulas...)
}

// Stored draws up to the given number of tiles once, and goes round them.
func (s *Sampler) Stored(use paths.Use, tiles int, formulas ...*f.Node) Feed {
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
	draw := s.Fresh(use, formulas...)
	s.team.Run(tiles, func(worker, tile int) {
		values := draw(worker, tile)
		for k, dst := range view(worker, tile) {
			kernel.Apply1(kernel.Copy, formulas[k].Width, dst, values[k])
		}
	})
	return view
}

// Evaluate returns, for each element of the formulas in turn, its value on each path. The result is
// valid until the next call.
func (s *Sampler) Evaluate(use paths.Use, tiles int, formulas ...*f.Node) [][]float32 {
	all := f.Concat(formulas...)
	out, draw := make([][]float32, all.Width), s.Fresh(use, all)
	size := tiles * kernel.Lanes
	if len(s.sampled) < all.Width*size {
		s.sampled = make([]float32, all.Width*size)
	}
	for j := range out {
		out[j] = s.sampled[j*size:][:size:size]
	}
	s.team.Run(tiles, func(worker, tile int) {
		values := draw(worker, tile)[0]
		for j := range out {
			copy(out[j][tile*kernel.Lanes:], values.Row(j))
		}
	})
	return out
}
