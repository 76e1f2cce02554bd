package montecarlo

import (
	"math"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// pair walks a grid, and that with half as many steps, along the same Brownian paths.
type pair struct {
	fine, coarse          *walk
	dw, sum, root, shares kernel.Tile
	timed                 bool // whether the flows depend on t
}

func (s *Simulator) newPair(fine, coarse route) *pair {
	d := s.eq.Dim
	p := &pair{
		fine: s.newWalk(fine), coarse: s.newWalk(coarse), timed: s.timed(),
		dw: kernel.NewTile(d), sum: kernel.NewTile(d), root: kernel.NewTile(1), shares: kernel.NewTile(1),
	}
	p.shares.Fill(0, 0.5)
	return p
}

// timed reports whether the flows depend on t. If not, a random time would only add noise.
func (s *Simulator) timed() bool {
	eq := s.eq
	return eq.Discount.Uses(eq.T) || eq.DriverAt(eq.T, eq.X, eq.Y, eq.DU).Uses(eq.T)
}

// The results of a pair of paths.
const (
	onFine = iota
	onCoarse
	fineUnhedged // without the control variate
	coarseUnhedged
	paidOut
	pairResults
)

// results writes those of the last run.
func (p *pair) results(out []lanes) {
	for l := range kernel.Lanes {
		fine, coarse := &p.fine.paths[l], &p.coarse.paths[l]
		out[onFine][l], out[fineUnhedged][l] = fine.total, fine.total+fine.gains
		out[onCoarse][l], out[coarseUnhedged][l] = coarse.total, coarse.total+coarse.gains
		out[paidOut][l] = fine.paid
	}
}

// quieter picks the samples on both grids from those of each result. They have the control variate,
// unless the model is so poor that it doubles their noise.
func quieter(samples [][]float64, noise func([]float64) float64) (fine, coarse []float64) {
	if noise(samples[onFine]) > 2*noise(samples[fineUnhedged]) {
		return samples[fineUnhedged], samples[coarseUnhedged]
	}
	return samples[onFine], samples[onCoarse]
}

// run walks a tile of paths from x to their ends. Over plainEvery turns, each lane is plain once.
func (p *pair) run(x kernel.Tile, random noise, tile, turn int) {
	times, dim := p.fine.times, p.fine.eq.Dim
	p.fine.start(x, turn)
	p.coarse.start(x, turn)
	for k := 0; k < len(times)-1 && p.fine.live+p.coarse.live > 0; k++ {
		random.normal(p.dw, dim, k, tile, 0)
		p.root.Fill(0, float32(math.Sqrt(times[k+1]-times[k])))
		kernel.Apply2(kernel.Mul, dim, p.dw, p.dw, p.root.Repeat(0))
		if p.timed {
			random.uniform(p.shares, k, tile, 0)
		}
		p.fine.step(k, p.dw, p.shares.Row(0), random.luck(k, tile, 0))
		if k%2 == 0 {
			kernel.Apply1(kernel.Copy, dim, p.sum, p.dw)
			continue
		}
		kernel.Apply2(kernel.Add, dim, p.sum, p.sum, p.dw)
		p.coarse.step(k/2, p.sum, p.shares.Row(0), random.luck(k/2, tile, 1))
	}
}
