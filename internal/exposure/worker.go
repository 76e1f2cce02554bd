package exposure

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

// exposureJob keeps the luck of these paths apart from that of other jobs.
const exposureJob = 34

// worker takes one batch of paths at a time through all visits. It belongs to one goroutine.
type worker struct {
	*simulation
	walker  *paths.Walker
	players []*play.Player // by trade
	machine f.Machine
	shock   *f.Program // of normal numbers, the one that takes the place of their part along the direction, and √dt

	normals, along, now, from, to, dt kernel.Tile
	leaning                           bool // whether a step lies behind the turn at hand
	*tally
}

// holding is one trade on one tile of paths.
type holding struct {
	x        kernel.Tile
	ended    play.Lanes
	exponent [kernel.Lanes]float64 // of the discount factor
}

// tile is up to kernel.Lanes paths of a batch.
type tile struct {
	number       int // among those of all batches
	first, count int // of its paths, among all
	holdings     []holding
}

func (s *simulation) newWorker() *worker {
	eq, unit := s.leader.Eq, f.Const(s.direction...)
	along, one := f.Input("along", 1), func() kernel.Tile { return kernel.NewTile(1) }
	dw := f.Mul(f.Sqrt(eq.DT), f.Add(eq.DW, f.Mul(f.Sub(along, f.Dot(unit, eq.DW)), unit)))
	w := &worker{
		simulation: s, walker: s.process.NewWalker(), shock: f.Compile([]*f.Node{eq.DW, along, eq.DT}, dw),
		normals: kernel.NewTile(eq.Dim), along: one(), now: one(), from: one(), to: one(), dt: one(),
	}
	for _, t := range s.trades {
		w.players = append(w.players, t.rules.NewPlayer(w.newPolicy(t)))
	}
	return w
}

// newPolicy is the model's, with the correction for an American holder.
func (w *worker) newPolicy(t *trade) play.Policy {
	policy := t.decisions.NewPolicy()
	if t.lean == nil {
		return policy
	}
	return func(event int, time float64, x kernel.Tile) play.Lanes {
		if w.leaning && event == len(t.Eq.Events) {
			w.now.Fill(0, float32(time))
			x = w.machine.Run(t.lean, w.now, x, w.dt)[0]
		}
		return policy(event, time, x)
	}
}

// start lays out the paths of a batch, at x0.
func (w *worker) start(batch int) (tiles []tile) {
	first, end := w.span(batch)
	for path := first; path < end; path += kernel.Lanes {
		next := tile{number: batch*kernel.TilesFor(mostInBatch) + len(tiles), first: path, count: min(kernel.Lanes, end-path)}
		for _, t := range w.trades {
			h := holding{x: kernel.Tile{Data: kernel.Alloc(t.Eq.Dim * kernel.Lanes), Stride: kernel.Lanes}, ended: play.All << next.count}
			for j, v := range t.Eq.X0 {
				h.x.Fill(j, float32(v))
			}
			next.holdings = append(next.holdings, h)
		}
		tiles = append(tiles, next)
	}
	return tiles
}

func (w *worker) run(ctx context.Context, batch int) *tally {
	w.tally = &tally{dates: make([]sums, w.Dates+1)}
	first, end := w.span(batch)
	tiles, motion := w.start(batch), newSpread(w.Seed, batch, end-first)
	for i, v := range w.visits {
		if w.err = cmp.Or(w.err, ctx.Err()); w.err != nil {
			break
		}
		w.leaning = i > 0
		if i > 0 {
			motion.step(w.visits[i-1].t, v.t)
			w.dt.Fill(0, float32(v.t-w.visits[i-1].t))
		}
		for k := range tiles {
			if i > 0 {
				w.move(&tiles[k], i, motion.normals[tiles[k].first-first:])
			}
			w.visit(&tiles[k], i)
		}
	}
	return w.tally
}

// move takes a tile through the step that ends at visit i.
func (w *worker) move(on *tile, i int, along []float32) {
	dim, t0, t1 := w.leader.Eq.Dim, w.visits[i-1].t, w.visits[i].t
	paths.Stream{Seed: w.Seed, Use: paths.Checking}.Normal(w.normals, dim, i, on.number)
	copy(w.along.Row(0), along[:on.count])
	clear(w.along.Row(0)[on.count:])
	kernel.Apply1(kernel.Copy, dim, w.walker.DW, w.machine.Run(w.shock, w.normals, w.along, w.dt)[0])
	for k, t := range w.trades {
		h, player := &on.holdings[k], w.players[k]
		if h.ended == play.All {
			continue
		}
		from, to := t.Eq.Inside(t0, t1)
		w.from.Fill(0, float32(from))
		w.to.Fill(0, float32(to))
		diffuse := func() {
			kernel.Apply1(kernel.Copy, dim, w.walker.X, w.machine.Run(t.toLeader, h.x)[0])
			w.walker.Move(t0, t1-t0)
			kernel.Apply1(kernel.Copy, t.Eq.Dim, h.x, w.machine.Run(t.arrive, h.x, w.walker.X, w.from, w.to, w.dt)[0])
		}
		w.discount(t, h, w.from, (t1-t0)/2)
		player.Ended = h.ended
		player.Step(h.x, t0, t1, diffuse, play.Luck{Seed: w.Seed, Job: exposureJob, Step: i, Tile: on.number}, nil)
		h.ended = player.Ended
		w.discount(t, h, w.to, (t1-t0)/2)
	}
}

// discount books one end of a step, by the trapezoid rule.
func (w *worker) discount(t *trade, h *holding, time kernel.Tile, span float64) {
	for l, rate := range w.machine.Run(t.rate, time, h.x)[0].Row(0) {
		h.exponent[l] -= span * float64(rate)
	}
}

// visit plays the turns of visit i on a tile, and books the net value if that time needs it.
func (w *worker) visit(on *tile, i int) {
	v := w.visits[i]
	var net quote
	for k, t := range w.trades {
		h, player := &on.holdings[k], w.players[k]
		if h.ended == play.All {
			continue
		}
		c := t.calls[i]
		player.Ended = h.ended
		player.Play(h.x, c.before...)
		h.ended = player.Ended
		if v.date != noDate || v.defaults > 0 {
			w.add(&net, t, h, c.t)
		}
		if i+1 == len(t.calls) {
			player.Ended = play.All
		}
		player.Play(h.x, c.after...)
		h.ended = player.Ended
	}
	if v.date != noDate {
		w.dates[v.date].add(&net, w.positive[v.date][on.first:][:on.count])
	}
	for l := 0; l < on.count && v.defaults > 0; l++ {
		w.loss += v.defaults * math.Exp(net.exponent[l]) * max(net.value[l], 0)
	}
}

// quote is the net value on a tile of paths.
type quote struct {
	value           [kernel.Lanes]float64
	exponent        [kernel.Lanes]float64 // of the discount factor, which all trades that live agree on
	lives           play.Lanes
	valued, outside int
}

// add asks a trade's model on the paths where it lives.
func (w *worker) add(net *quote, t *trade, h *holding, time float64) {
	w.now.Fill(0, float32(time))
	out := w.machine.Run(t.quoteAt(time), w.now, h.x)
	inRegion := out[1].Row(0)
	for l, u := range out[0].Row(0) {
		if h.ended.Has(l) {
			continue
		}
		net.value[l] += t.Quantity * float64(u)
		net.exponent[l] = h.exponent[l]
		net.valued++
		if inRegion[l] == 0 {
			net.outside++
		}
		if w.err == nil && !(math.Abs(net.value[l])+math.Abs(h.exponent[l]) <= math.MaxFloat32) {
			w.err = t.notFinite(time, h.x, l)
		}
	}
	net.lives |= ^h.ended
}

func (t *trade) notFinite(time float64, x kernel.Tile, lane int) error {
	var point []float64
	for j := range t.Eq.Dim {
		point = append(point, float64(x.Row(j)[lane]))
	}
	if err := t.Eq.Blame(f.Values{"t": {time}, "x": point}); err != nil {
		return fmt.Errorf("%s: %w", t.Name, err)
	}
	return fmt.Errorf("%s: the value is not finite on the path that reaches x = %s at t = %.4g; see what dbdp check says of the model",
		t.Name, equation.Brief(point), time)
}
