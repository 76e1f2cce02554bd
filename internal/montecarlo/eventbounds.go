package montecarlo

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

// eventBounds is bounds for a contract with events.
//
// The reading has both parties follow the model. For a bound, one of them knows the whole path and makes its best
// choices, less the model's martingale, while the other still follows the model. No policy without hindsight can do
// better against that one, so the holder's best is an upper bound and the issuer's a lower one.
func (s *Simulator) eventBounds(ctx context.Context, steps []eventStep, turns [][]play.Turn, start []float64,
	o BoundsOptions) (*Bounds, error) {
	b := &Bounds{Inner: cmp.Or(o.Inner, max(o.Work/len(steps), leastInner)), Lacks: map[contract.Party]string{}}
	run := func(tiles, inner int, random noise, free contract.Party, r reach) ([][]float64, error) {
		return s.simulate(ctx, 0, tiles, eventResults, func() job {
			w := s.newEventWalk(steps, turns, free, r)
			w.start, w.inner, w.random = start, inner, random
			return w.run
		})
	}
	tiles, alone := tilesFor(o.Paths), reach{states: 1}
	nested, err := run(tiles, b.Inner, s.noise(forOuter), contract.Nobody, alone)
	if err != nil {
		return nil, err
	}
	plain, err := run(tiles*min(max(b.Inner/8, 1), mostPlain), 0, s.noise(forPlain), contract.Nobody, alone)
	if err != nil {
		return nil, err
	}
	b.Paths, b.Steps, b.Value = len(nested[eventValue]), len(steps), estimate(nested[eventValue])
	b.Unseen = unseen(effectiveCount(nested[eventPaid]), b.Paths, false)
	b.Plain, b.PlainPaths = estimate(plain[eventValue]), len(plain[eventValue])
	b.Gross, b.PlainPaid = estimate(plain[eventPaid]).Mean, effectiveCount(plain[eventPaid])

	b.Lower, b.Upper = b.Value, b.Value
	for party, side := range map[contract.Party]*Estimate{contract.Holder: &b.Upper, contract.Issuer: &b.Lower} {
		if !s.eq.Chooses(party) {
			continue
		}
		r, lack := reachOf(s.eq, party)
		if lack != "" {
			b.Lacks[party] = lack
			continue
		}

		// What hindsight gains has little noise, so with many states a part of the same paths will do.
		some := min(max(2*tiles/r.states, leastTiles/2), tiles)
		best, err := run(some, b.Inner, s.noise(forOuter), party, r)
		if err != nil {
			return nil, err
		}
		*side = estimate(best[eventValue])
		if some < tiles {
			gain := estimate(floats.SubTo(best[eventValue], best[eventValue], nested[eventValue][:some*kernel.Lanes]))
			*side = Estimate{b.Value.Mean + gain.Mean, math.Hypot(b.Value.SE, gain.SE)}
		}
	}
	return b, nil
}

// The results of a path.
const (
	eventValue = iota
	eventPaid
	eventResults
)

// eventStep is one step of the paths.
type eventStep struct {
	t0, t1 float64
	start  *f.Program // of x after the events: the model's value, and the unit vector along its z
	end    *f.Program // as boundsStep.outer
}

func (s *Simulator) eventSteps(times []float64) (steps []eventStep) {
	eq, next, share := s.eq, f.Input("next", s.eq.Dim), f.Input("share", 1)
	for i, t := range times[:len(times)-1] {
		dt, here := times[i+1]-t, s.modelAt(s.rules.After(t), s.surface.U, s.delta())
		direction := unitVector(f.Broadcast(eq.Exposure(f.Const(t+dt/2), eq.X, here[1]), eq.Dim))
		factor, reward, worth := s.stepFlows(t, dt, share, s.modelAt(times[i+1], s.surface.U)[0])(next)
		steps = append(steps, eventStep{
			t0: t, t1: times[i+1],
			start: f.Compile([]*f.Node{eq.X}, here[0], direction),
			end:   f.Compile([]*f.Node{eq.X, next, share}, factor, reward, worth),
		})
	}
	return steps
}

// branch is those paths of a tile on which the free party's choices so far can have led to one state, each by the best
// such choices.
type branch struct {
	x        kernel.Tile
	on       play.Lanes
	total    lanes // of the discounted payments, less the martingale
	discount lanes
}

// eventWalk is the memory of one worker.
type eventWalk struct {
	*Simulator
	steps  []eventStep
	turns  [][]play.Turn
	start  []float64
	inner  int // 0 for plain paths, with no martingale
	random noise
	timed  bool

	free  contract.Party // Nobody if all follow the model
	sign  float64        // 1 if the free party wants much, and −1 if little
	reach reach

	branches, spare []branch // by state
	taken           branch
	out             []lanes

	player  *play.Player
	walker  *paths.Walker
	machine f.Machine
	shock   *f.Program // of a unit vector, normal numbers, the one along it, and the root of the step with a sign

	unit, normals, along, root, shares kernel.Tile
}

func (s *Simulator) newEventWalk(steps []eventStep, turns [][]play.Turn, free contract.Party, r reach) *eventWalk {
	d := s.eq.Dim
	w := &eventWalk{
		Simulator: s, steps: steps, turns: turns, timed: s.timed(), free: free, sign: 1, reach: r, taken: branch{x: kernel.NewTile(d)},
		player: s.newPlayer(), walker: s.process.NewWalker(),
		unit: kernel.NewTile(d), normals: kernel.NewTile(d), along: kernel.NewTile(1), root: kernel.NewTile(1), shares: kernel.NewTile(1),
	}
	if free == contract.Issuer {
		w.sign = -1
	}
	for range r.states {
		w.branches, w.spare = append(w.branches, branch{x: kernel.NewTile(d)}), append(w.spare, branch{x: kernel.NewTile(d)})
	}
	unit, along, root, dw := f.Input("unit", d), f.Input("along", 1), f.Input("root", 1), s.eq.DW
	w.shock = f.Compile([]*f.Node{unit, dw, along, root}, f.Mul(root, f.Add(dw, f.Mul(f.Sub(along, f.Dot(unit, dw)), unit))))
	w.shares.Fill(0, 0.5)
	return w
}

func (w *eventWalk) run(tile int, out []lanes) {
	w.out = out
	for k := range w.branches {
		for j, v := range w.start { // paths that are in no state are computed too, and must be finite
			w.branches[k].x.Fill(j, float32(v))
			w.spare[k].x.Fill(j, float32(v))
		}
		w.branches[k].on = 0
	}
	first := &w.branches[w.reach.stateOf(w.branches[0].x, 0)]
	first.on, first.total = play.All, lanes{}
	for l := range kernel.Lanes {
		first.discount[l], out[eventValue][l] = 1, math.Inf(-int(w.sign))
	}
	for i, turns := range w.turns {
		for _, turn := range turns {
			w.each(func(b *branch) { w.turn(b, turn) })
		}
		if i < len(w.steps) {
			w.each(func(b *branch) { w.step(b, i, tile) })
		}
	}
	w.root.Fill(0, float32(w.eq.Maturity))
	w.each(func(b *branch) {
		w.player.Begin()
		for l, g := range w.machine.Run(w.maturity, w.root, b.x)[quoteU].Row(0) {
			w.player.Cash[l] = float64(g)
		}
		w.player.Ended = play.All
		w.collect(b)
	})
}

// each does something to every branch that has paths, and then sorts them into their states again.
func (w *eventWalk) each(do func(*branch)) {
	for k := range w.spare {
		w.spare[k].on = 0
	}
	for k := range w.branches {
		if b := &w.branches[k]; b.on != 0 {
			do(b)
			w.keep(b)
		}
	}
	w.branches, w.spare = w.spare, w.branches
}

// keep puts each path of a branch into the spare one of its state, unless better choices have led there.
func (w *eventWalk) keep(b *branch) {
	for l := range kernel.Lanes {
		if !b.on.Has(l) {
			continue
		}
		to := &w.spare[w.reach.stateOf(b.x, l)]
		if to.on.Has(l) && w.sign*to.total[l] >= w.sign*b.total[l] {
			continue
		}
		to.on, to.total[l], to.discount[l] = to.on|1<<l, b.total[l], b.discount[l]
		for j := range w.eq.Dim {
			to.x.Row(j)[l] = b.x.Row(j)[l]
		}
	}
}

func (w *eventWalk) turn(b *branch, turn play.Turn) {
	if turn.By == contract.Nobody || turn.By != w.free {
		w.begin(b)
		w.player.Play(b.x, turn)
		w.collect(b)
		return
	}
	taken := &w.taken
	kernel.Apply1(kernel.Copy, w.eq.Dim, taken.x, b.x)
	w.begin(b)
	taken.on, taken.total, taken.discount = w.player.Take(taken.x, turn, play.All), b.total, b.discount
	w.collect(taken)
	w.keep(taken)
}

func (w *eventWalk) begin(b *branch) {
	w.player.Begin()
	w.player.Ended = ^b.on
}

// collect books what the player has paid, and closes the paths that have ended.
func (w *eventWalk) collect(b *branch) {
	for l, cash := range w.player.Cash {
		if !b.on.Has(l) {
			continue
		}
		b.total[l] += b.discount[l] * cash
		w.out[eventPaid][l] += b.discount[l] * math.Abs(cash)
		if w.player.Ended.Has(l) {
			w.out[eventValue][l] = w.sign * max(w.sign*w.out[eventValue][l], w.sign*b.total[l])
		}
	}
	b.on &^= w.player.Ended
}

// advance takes the paths of a branch through a step, with the walker's increments, and leaves them in the walker.
// It returns what they are paid and what the model says that they are then worth, both as of the start.
func (w *eventWalk) advance(b *branch, s eventStep, luck play.Luck, odds *play.Odds) (paid, worth lanes, factor []float32) {
	x := w.walker.X
	kernel.Apply1(kernel.Copy, w.eq.Dim, x, b.x)
	w.begin(b)
	w.player.Step(x, s.t0, s.t1, func() { w.walker.Move(s.t0, s.t1-s.t0) }, luck, odds)
	out := w.machine.Run(s.end, b.x, x, w.shares)
	factor, rewards, values := out[0].Row(0), out[1].Row(0), out[2].Row(0)
	for l, cash := range w.player.Cash {
		paid[l], worth[l] = float64(rewards[l]), float64(values[l])
		if w.player.Ended.Has(l) { // in the middle of the step, on average
			paid[l], worth[l] = paid[l]/2, 0
		}
		if cash != 0 {
			paid[l] += math.Sqrt(float64(factor[l])) * cash
		}
	}
	return paid, worth, factor
}

func (w *eventWalk) step(b *branch, i, tile int) {
	s, dim := w.steps[i], w.eq.Dim
	if w.timed {
		w.random.uniform(w.shares, i, tile, 0)
	}
	expected := w.expect(b, i, tile)
	w.random.normal(w.walker.DW, dim, i, tile, 0)
	w.root.Fill(0, float32(math.Sqrt(s.t1-s.t0)))
	kernel.Apply2(kernel.Mul, dim, w.walker.DW, w.walker.DW, w.root.Repeat(0))
	paid, worth, factor := w.advance(b, s, w.random.luck(i, tile, 0), nil)
	kernel.Apply1(kernel.Copy, dim, b.x, w.walker.X)
	for l := range kernel.Lanes {
		if !b.on.Has(l) {
			continue
		}
		w.out[eventPaid][l] += b.discount[l] * math.Abs(paid[l])
		if w.inner > 0 {
			paid[l] = expected[l] - worth[l]
		}
		b.total[l] += b.discount[l] * paid[l]
		b.discount[l] *= float64(factor[l])
	}
	w.player.Cash = lanes{}
	w.collect(b)
}

// expect estimates the mean of what advance returns, as boundsWalk's does. Jumps are drawn often, and weighted back.
func (w *eventWalk) expect(b *branch, i, tile int) (mean lanes) {
	const leastJumps = 0.2
	if w.inner == 0 {
		return mean
	}
	s, dim, random := w.steps[i], w.eq.Dim, w.noise(forInner)
	var level lanes // what the weights multiply is taken from here, so that their own noise counts for little
	start := w.machine.Run(s.start, b.x)
	for l, u := range start[0].Row(0) {
		level[l] = orZero(float64(u))
	}
	kernel.Apply1(kernel.Copy, dim, w.unit, start[1])
	mean = level
	for k := range w.inner {
		random.stratified(w.normals, w.along, dim, i, tile, k, w.inner)
		for _, sign := range []float64{1, -1} {
			w.root.Fill(0, float32(sign*math.Sqrt(s.t1-s.t0)))
			kernel.Apply1(kernel.Copy, dim, w.walker.DW, w.machine.Run(w.shock, w.unit, w.normals, w.along, w.root)[0])
			odds := play.NewOdds(leastJumps)
			paid, worth, _ := w.advance(b, s, random.luck(i, tile, k), &odds)
			for l, weight := range odds.Weights {
				mean[l] += weight * (paid[l] + worth[l] - level[l]) / float64(2*w.inner)
			}
		}
	}
	return mean
}
