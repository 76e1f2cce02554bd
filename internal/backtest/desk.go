package backtest

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

// market is what the desks of one backtest share.
type market struct {
	eq                        *equation.Equation
	model                     *inference.Model
	process                   *paths.Process
	visits                    []visit
	premium                   float64
	flows, terminal, obstacle *f.Program
	exact                     *f.Program
	pnl                       [strategies][]float64 // by path

	// These are nil unless the contract has events.
	rules     *play.Rules
	decisions *play.Decisions
	turns     [][]play.Turn // at each visit
}

func newMarket(eq *equation.Statement, model *inference.Model, o Options, premium float64) *market {
	compile := func(outputs ...*f.Node) *f.Program { return f.Compile([]*f.Node{eq.T, eq.X}, outputs...) }
	// An asset pays r·x − μ a year. That is its dividend where the model has one, and in any model
	// it is what makes the drift risk-neutral.
	payout := f.Broadcast(f.Sub(f.Mul(eq.Discount, eq.X), eq.Drift), eq.Dim)
	k := &market{
		eq: eq.Equation, model: model, process: paths.NewProcess(eq.Equation), premium: premium,
		visits: schedule(eq.Equation, model.Times(), o.Rebalance),
		flows:  compile(eq.Discount, eq.Driver, payout), terminal: compile(eq.Terminal),
	}
	if eq.HasExercise() {
		k.obstacle = compile(eq.Exercise().Pay)
	}
	if eq.Solution != nil {
		k.exact = compile(f.Broadcast(eq.Solution.Gradient(eq.X), eq.Dim))
	}
	for s := range k.pnl {
		k.pnl[s] = make([]float64, o.Paths)
	}
	return k
}

// desk trades one tile of paths at a time. It belongs to one goroutine.
type desk struct {
	market  *market
	eq      *equation.Equation
	walker  *paths.Walker
	player  *play.Player // nil unless the contract has events
	luck    play.Luck    // of the step at hand
	machine f.Machine
	time    kernel.Tile
	books   [kernel.Lanes]book
	live    []int // the lanes whose contract has not ended
	t, x    []float64
	quotes  inference.Results
	tally
}

// book is the state of one path. Its amounts are discounted to time 0.
type book struct {
	rate, factor  float64   // the discount rate, and the discount factor
	coupon        float64   // the driver
	price, payout []float64 // of each asset
	held          [byNothing][]float64
	pnl           [strategies]float64
}

// tally is what a tile adds to a backtest beside its P&L.
type tally struct {
	exercised, hedges, outside int
	ended                      []int // at each visit, if the contract has events
	err                        error
}

func (k *market) newDesk() *desk {
	d := &desk{market: k, eq: k.eq, walker: k.process.NewWalker(), time: kernel.NewTile(1)}
	if k.rules != nil {
		d.player = k.rules.NewPlayer(k.decisions.NewPolicy())
	}
	assets := func() []float64 { return make([]float64, k.eq.Traded()) }
	for l := range d.books {
		d.books[l] = book{price: assets(), payout: assets(), held: [byNothing][]float64{assets(), assets()}}
	}
	return d
}

// trade follows a tile of paths to their ends, and writes their P&L into the market.
func (d *desk) trade(ctx context.Context, stream paths.Stream, tile int) tally {
	first := tile * kernel.Lanes
	books := d.books[:min(kernel.Lanes, len(d.market.pnl[0])-first)]
	d.tally, d.live = tally{}, d.live[:0]
	for l := range books {
		b := &books[l]
		b.factor, b.pnl, d.live = 1, [strategies]float64{d.market.premium, d.market.premium, d.market.premium}, append(d.live, l)
	}
	d.walker.StartAt(stream, tile, d.eq.X0)
	if d.player != nil {
		d.player.Begin()
		d.luck, d.ended = play.Luck{Seed: stream.Seed, Job: hedgingJob, Tile: tile}, make([]int, len(d.market.visits))
	}
	for i, e := range d.market.visits {
		if d.err = cmp.Or(d.err, ctx.Err()); d.err != nil || len(d.live) == 0 {
			break
		}
		if i > 0 {
			d.move(i-1, d.market.visits[i-1].t, e.t)
		}
		d.time.Fill(0, float32(d.eq.Instant(e.t)))
		switch {
		case d.player != nil:
			d.visitWithEvents(i)
		case i == len(d.market.visits)-1:
			d.settle(d.market.terminal, func(int) bool { return true })
		case e.rebalance || e.stop:
			d.decide(e)
		}
	}
	for l, b := range books {
		for s, pnl := range b.pnl {
			d.market.pnl[s][first+l] = pnl
		}
	}
	return d.tally
}

// move takes the paths through a step, and books it. Where a formula jumps, the step has the rates of
// its own side of the jump.
func (d *desk) move(step int, t0, t1 float64) {
	from, to := d.eq.Inside(t0, t1)
	d.luck.Step = step
	if step == 0 || d.eq.JumpsAt(t0) || d.player != nil { // what an event takes off a spot is paid out to its owner
		d.time.Fill(0, float32(from))
		d.mark(0)
	}
	if d.player != nil {
		d.player.Step(d.walker.X, t0, t1, func() { d.walker.Advance(step, t0, t1-t0) }, d.luck, nil)
	} else {
		d.walker.Advance(step, t0, t1-t0)
	}
	d.time.Fill(0, float32(to))
	d.mark(t1 - t0)
}

func (d *desk) run(p *f.Program) []kernel.Tile { return d.machine.Run(p, d.time, d.walker.X) }

func at(t kernel.Tile, row, lane int) float64 { return float64(t.Data[row*t.Stride+lane]) }

// mark books a step of length dt. In discounted terms cash earns nothing, so a self-financing hedge
// gains what its assets gain and pay out.
func (d *desk) mark(dt float64) {
	flows := d.run(d.market.flows)
	var jumpDrift kernel.Tile
	if d.eq.HasJumps() {
		jumpDrift = d.player.JumpDrift(d.walker.X, at(d.time, 0, 0), d.luck)
	}
	for _, l := range d.live {
		b, rate := &d.books[l], at(flows[0], 0, l)
		b.rate, b.factor = rate, b.factor*math.Exp(-(b.rate+rate)/2*dt)
		coupon := b.factor * at(flows[1], 0, l)
		for s := range b.pnl {
			b.pnl[s] -= (b.coupon + coupon) / 2 * dt
		}
		b.coupon = coupon
		for j := range b.price {
			price, payout := b.factor*at(d.walker.X, j, l), b.factor*at(flows[2], j, l)
			if jumpDrift.Data != nil {
				payout -= b.factor * at(jumpDrift, j, l)
			}
			if gain := price - b.price[j] + (b.payout[j]+payout)/2*dt; dt > 0 {
				b.pnl[byModel] += b.held[byModel][j] * gain
				b.pnl[bySolution] += b.held[bySolution][j] * gain
			}
			b.price[j], b.payout[j] = price, payout
		}
		d.verify(l)
	}
}

// decide asks the model for the hedge and for the holder's decision.
func (d *desk) decide(e visit) {
	dim := d.eq.Own()
	d.t, d.x = d.t[:0], d.x[:0]
	for _, l := range d.live {
		d.t, d.x = append(d.t, e.t), d.appendPoint(d.x, l)
	}
	if d.err = cmp.Or(d.err, d.market.model.EvalBatch(d.t, d.x, &d.quotes)); d.err != nil {
		return
	}
	if e.rebalance {
		for row, l := range d.live {
			copy(d.books[l].held[byModel], d.quotes.Delta[row*dim:])
			d.hedges++
			if !d.quotes.InRegion[row] {
				d.outside++
			}
		}
	}
	if e.rebalance && d.market.exact != nil {
		delta := d.run(d.market.exact)[0]
		for _, l := range d.live {
			for j := range d.books[l].held[bySolution] {
				d.books[l].held[bySolution][j] = at(delta, j, l)
			}
		}
	}
	if before := len(d.live); e.stop {
		d.settle(d.market.obstacle, func(row int) bool { return d.quotes.Exercise[row] })
		d.exercised += before - len(d.live)
	}
}

// settle pays the holder on the live paths that end, which count by their place among the live.
func (d *desk) settle(payoff *f.Program, ends func(row int) bool) {
	amounts, kept := d.run(payoff)[0], d.live[:0]
	for row, l := range d.live {
		if !ends(row) {
			kept = append(kept, l)
			continue
		}
		b := &d.books[l]
		for s := range b.pnl {
			b.pnl[s] -= b.factor * at(amounts, 0, l)
		}
		d.verify(l)
	}
	d.live = kept
}

func (d *desk) appendPoint(x []float64, lane int) []float64 {
	for j := range d.eq.Dim {
		x = append(x, at(d.walker.X, j, lane))
	}
	return x
}

// verify stops the backtest where a path's P&L ceases to be finite.
func (d *desk) verify(lane int) {
	if d.err != nil || math.Abs(d.books[lane].pnl[byModel]) <= math.MaxFloat64 {
		return
	}
	t, x := at(d.time, 0, lane), d.appendPoint(nil, lane)
	d.err = cmp.Or(d.eq.Blame(f.Values{"t": {t}, "x": x}), d.eq.Blame(f.Values{"t": {d.eq.Maturity}, "x": x}),
		fmt.Errorf("the hedge is not finite on the path that reaches x = %s at t = %.4g; "+
			"see what dbdp check says of the model", equation.Brief(x), t))
}
