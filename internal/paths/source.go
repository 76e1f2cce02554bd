package paths

import (
	"cmp"
	"math/rand/v2"

	"github.com/apache/arrow/go/v15/arrow"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Source is how paths reach training, whether they are drawn directly, walked in a pool, or given by the user.
type Source interface {
	// Seek moves to a step. It is cheapest when the steps come in falling order.
	Seek(step int)

	// Draw returns the given tile of a sequence that has no end, as a record with the columns of Schema: 64 paths
	// at the start of the step, and then at its end. Workers may call it at once. The record is valid until the
	// same worker's next call, and needs no Release. View gives its numbers to the kernels.
	Draw(worker int, use Use, tile int) arrow.Record

	// HasEnds reports whether x is there at the end of the step. If it is null, a scheme takes its own steps
	// from the start, with the increment dw.
	HasEnds() bool
}

// SourceOptions say which paths a source simulates.
type SourceOptions struct {
	Seed uint64

	// Aims are drifts of the Brownian motion. Most paths follow one of them, in whole or in part, on their
	// way to a step. The increment of the step itself has none.
	Aims [][]float64

	// Totals is nil, or marks the coordinates that keep their value when a path goes back to its start.
	Totals []bool

	// Tiles bounds the paths that are kept, where X cannot be drawn directly. 0 leaves that to memory.
	Tiles int
}

// spreadAims returns tiles with a drift in each lane, or nil.
func spreadAims(aims [][]float64, seed uint64) (drifts []kernel.Tile) {
	const tiles = 31
	random := rand.New(rand.NewPCG(seed, 1))
	for k := 0; k < tiles && aims != nil; k++ {
		tile := kernel.NewTile(len(aims[0]))
		for l := range kernel.Lanes {
			if random.Float64() < tuning.UnaimedPaths {
				continue
			}
			share := tuning.WeakestAim + tuning.AimReach*random.Float64()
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
	s.drafts = newDrafts(p.eq.Dim, team.Size(), false)
	for range team.Size() {
		s.walkers = append(s.walkers, p.NewWalker())
	}
	if p.eq.Step != nil && !p.eq.HasEvents() {
		return &s
	}
	const numbers, mostPaths = 1 << 23, 1 << 17 // in one copy of the pool
	eq, start := p.eq, f.Input("start", p.eq.Dim)
	end := f.Add(eq.T, eq.DT)
	from := s.restart(end)
	next := f.Where(f.Mul(f.Less(eq.T, from), f.LessEq(from, end)), start, eq.X)
	if o.Totals != nil {
		next = f.Where(f.Indicator(o.Totals), eq.X, next)
	}
	walked := &pool{
		simulated: s, team: team, tiles: min(numbers/eq.Dim, mostPaths, cmp.Or(o.Tiles, mostPaths)*kernel.Lanes) / kernel.Lanes,
		goBack: f.Compile([]*f.Node{eq.T, eq.DT, eq.X, start, p.picks}, next),
	}
	if eq.HasEvents() {
		walked.events = newEventful(&walked.simulated, o.Totals)
	}
	return walked
}

// simulated draws X at any time in one exact step.
type simulated struct {
	*Process
	times   []float64
	seed    uint64
	step    int
	jump    *f.Program // from a start to the step's time
	walkers []*Walker
	drafts  []draft
	drifts  []kernel.Tile // of W, for tiles in turn; nil if there are none
}

// restart is the time at which a path goes back to its start: 0 for one that never does, and t for
// one that stays there.
func (s *simulated) restart(t *f.Node) *f.Node {
	const stay, late = tuning.PathsThatStay, tuning.PathsThatRestart
	u := f.Slice(s.picks, s.eq.Dim+pickAge, 1)
	once := f.Mul(f.Less(u, f.Const(stay+late)), f.Scale(s.eq.Maturity/late, f.Sub(u, f.Const(stay))))
	return f.Where(f.Less(u, f.Const(stay)), t, once)
}

func (s *simulated) HasEnds() bool { return false }

func (s *simulated) Seek(step int) {
	setStep(s.drafts, s.times, step)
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

func (s *simulated) Draw(worker int, use Use, tile int) arrow.Record {
	w, d := s.walker(worker, use, tile), &s.drafts[worker]
	w.pick(s.step)
	key, first := w.stream.address(drawBridge, s.step, tile)
	kernel.Normal(w.DW, s.eq.Dim, &key, first)
	kernel.Apply1(kernel.Copy, s.eq.Dim, d.sample.X, w.machine.Run(s.jump, w.uniform, w.DW, s.drift(tile))[0])
	w.increments(d.sample.DW, s.step, s.times[s.step+1]-s.times[s.step])
	d.setPaths(tile)
	return d.record
}

func (s *simulated) walker(worker int, use Use, tile int) *Walker {
	w := s.walkers[worker]
	w.stream, w.tile = Stream{s.seed, use}, tile
	return w
}
