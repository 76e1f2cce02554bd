package selftest

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// walk takes all the paths through one step at a time, so that only one step is compiled at once.
type walk struct {
	Test
	team    *parallel.Team
	tiles   []tile
	workers []worker

	// The first tiles are looked at closely. They get several draws of each residual, so that its mean can
	// go through the holder's choice, and they alone take the double steps.
	close, closeDraws int

	second bool // whether the step at hand is the second of a pair
}

// tile is the state of its paths.
type tile struct {
	x        kernel.Tile
	weight   lanes // the discount, and 0 once the holder has stopped
	steering *steering

	fit, choice, time lanes // sums so far
	pending           lanes // the weight of the second step of a pair in time

	size, added float64 // at the latest step: the sum of |u|, and of the changes in time
}

type worker struct {
	machine          f.Machine
	dw, noise, point kernel.Tile
	scalars          kernel.Tile
	dice             paths.Dice
}

// The rows of a worker's point, which end with the drift and then the tilt.
const (
	rowContinuation = iota
	rowHoldingCost
	rowValue
	rowShare // the derivative of the value by Continuation
	rowGrowth
	rowVectors
)

// programs are a step, compiled.
type programs struct {
	Step
	index                             int
	point, single, pair, choice, move *f.Program
	events                            *f.Program // nil if there are none
}

func newWalk(t Test, team *parallel.Team) *walk {
	const (
		mostNumbers = 1 << 24 // in all the paths
		leastTiles  = 8
	)
	eq, d := t.Equation, t.Equation.Dim
	w := &walk{Test: t, team: team, workers: make([]worker, team.Size()), closeDraws: 1}
	tiles := max(min(t.Paths, mostNumbers/d)/kernel.Lanes, leastTiles)
	if eq.HasExercise() {
		w.closeDraws = tuning.CloseDraws
	}
	if t.Order > 0 || eq.HasExercise() {
		extra := float64(w.closeDraws - 1) // on a close path, in draws
		if t.Order > 0 {
			extra += float64(w.closeDraws) / 2
		}
		spared := int(tuning.CloseShare * float64(tiles))
		tiles -= spared
		w.close = min(max(int(float64(spared)/extra), 2), tiles)
	}
	w.tiles = make([]tile, tiles)
	for k := range w.tiles {
		tile := &w.tiles[k]
		tile.x = kernel.Tile{Data: kernel.Alloc(d * kernel.Lanes), Stride: kernel.Lanes}
		for j, x := range eq.X0 {
			tile.x.Fill(j, float32(x))
		}
		tile.weight = lanes(slices.Repeat([]float64{1}, kernel.Lanes))
	}
	for k := range w.workers {
		w.workers[k] = worker{
			dw: kernel.NewTile(d), noise: kernel.NewTile(2*d + 2), point: kernel.NewTile(rowVectors + 2*d),
			scalars: kernel.NewTile(2), dice: paths.NewDice(eq),
		}
	}
	return w
}

func (w *walk) compile(i int, s Step) *programs {
	eq, p := w.Equation, &programs{Step: s, index: i}
	radial, spare := quadrature.Noise(eq)
	uniform, normal := eq.Dice()
	random := []*f.Node{eq.X, eq.DW, radial, spare, uniform, normal}
	chosen := f.Bindings{Continuation.Name: s.Continuation, HoldingCost.Name: s.HoldingCost}.Apply(s.Choice,
		s.Choice.Gradient(Continuation))
	point := []*f.Node{s.Continuation, s.HoldingCost, chosen[0], chosen[1], s.Growth, f.Broadcast(s.Drift, eq.Dim)}
	if s.Tilt != nil {
		point = append(point, s.Tilt)
	}
	p.point, p.single = f.Compile([]*f.Node{eq.X}, f.Concat(point...)), f.Compile(random, s.Residual)
	p.choice = f.Compile([]*f.Node{eq.X, Continuation, HoldingCost}, s.Choice)
	t, dt := w.Times[i], w.Times[i+1]-w.Times[i]
	if s.Pair != nil {
		longer := f.Bindings{"dw": f.Scale(math.Sqrt((w.Times[i+2]-t)/dt), eq.DW)}
		p.pair = f.Compile(random, s.Residual, s.Pair.First, s.Pair.Whole.With(longer))
	}
	end, drift := eq.Advance(f.Const(t), f.Const(dt), eq.X, eq.DW), f.Input("selftest.drift", eq.Dim)
	alive := f.Const(1)
	if s.Events != nil {
		p.events, end, alive = f.Compile([]*f.Node{eq.X}, s.Events.End, s.Events.Alive), s.Move.End, s.Move.Alive
	}
	discount := f.Mul(alive, eq.DiscountOver(f.Const(t), eq.X, f.Const(t+dt), end))
	if !s.Drift.Is(0) {
		end = eq.Moved(end, f.Scale(dt, f.Div(drift, eq.Stretch(eq.X))))
		end = f.Where(f.Mul(f.Indicator(eq.Marks(eq.Floored)), f.Less(end, f.Const(0))), f.Const(0), end)
	}
	p.move = f.Compile([]*f.Node{eq.X, eq.DW, drift, uniform, normal}, end, discount)
	return p
}

// visit takes every path through step i. It returns the mean of |u| there, and what the step adds to Result.Time.
func (w *walk) visit(i int, s Step) (size, time float64) {
	p := w.compile(i, s)
	w.team.Run(len(w.tiles), func(worker, k int) { w.advance(&w.workers[worker], p, k) })
	w.second = s.Pair != nil
	for k := range w.tiles {
		size += w.tiles[k].size / float64(len(w.tiles)*kernel.Lanes)
		time += w.tiles[k].added / float64(max(w.close, 1)*kernel.Lanes)
	}
	return size, time
}

// draw fills dw with the increments of a step, and the rest of the noise that a residual may need.
func (w *walk) draw(worker *worker, step, tile, draw int) (dw, radial, spare kernel.Tile) {
	d := w.Equation.Dim
	rows := d + 2
	if !w.Equation.SecondOrder {
		rows += d
	}
	stream := paths.Stream{Seed: w.Seed, Use: paths.Testing}
	stream.Normal(worker.noise, rows, step, draw*len(w.tiles)+tile)
	worker.dice.Roll(stream, step, draw*len(w.tiles)+tile)
	worker.scalars.Fill(0, float32(math.Sqrt(w.Times[step+1]-w.Times[step])))
	kernel.Apply2(kernel.Mul, d, worker.dw, worker.noise, worker.scalars.Repeat(0))
	return worker.dw, worker.noise.From(d), worker.noise.From(d + 2)
}

// advance adds the residuals of one step on tile k, and moves its paths on.
func (w *walk) advance(worker *worker, p *programs, k int) {
	t, d := &w.tiles[k], w.Equation.Dim
	if p.events != nil {
		out := worker.machine.Run(p.events, t.x)
		for l, alive := range out[1].Row(0) {
			t.weight[l], t.pending[l] = weigh(float64(alive), t.weight[l]), weigh(float64(alive), t.pending[l])
		}
		kernel.Apply1(kernel.Copy, d, t.x, out[0])
	}
	rows := rowVectors + d
	if p.Tilt != nil {
		rows += d
	}
	kernel.Apply1(kernel.Copy, rows, worker.point, worker.machine.Run(p.point, t.x)[0])
	if w.Aims != nil && t.steering == nil {
		t.steering = newSteering(w.Aims, p.Tilt != nil, w.Seed, k)
	}

	program, draws := p.single, p.Draws
	if k < w.close {
		draws = max(draws, w.closeDraws)
		if p.pair != nil {
			program = p.pair
		}
	}
	var residuals [3]lanes
	for draw := range draws {
		dw, radial, spare := w.draw(worker, p.index, k, 1+draw)
		for n, out := range worker.machine.Run(program, t.x, dw, radial, spare, worker.dice.Uniform, worker.dice.Normal) {
			for l, v := range out.Row(0) {
				residuals[n][l] += float64(v) / float64(draws)
			}
		}
	}
	odds := t.steering.odds(w.Times[p.index])
	t.size, t.added = 0, 0
	share, value := worker.point.Row(rowShare), worker.point.Row(rowValue)
	for l, weight := range t.weight {
		t.fit[l] += weigh(odds[l]*weight*float64(share[l]), residuals[0][l])
		t.size += math.Abs(weigh(odds[l]*weight, float64(value[l])))
	}
	if k < w.close {
		w.lookClosely(worker, p, t, odds, &residuals)
	}
	w.move(worker, p, k)
}

// weigh is a product in which a path that has ended counts for nothing, whatever has become of it.
func weigh(weight, value float64) float64 {
	if weight == 0 {
		return 0
	}
	return weight * value
}

// lookClosely adds what the holder would gain by choosing on the corrected value, and the effect of the double step.
func (w *walk) lookClosely(worker *worker, p *programs, t *tile, odds *lanes, residuals *[3]lanes) {
	point := worker.point
	gain := func(residual *lanes, stretch float64) (out lanes) {
		if p.Choice == Continuation {
			return *residual
		}
		for l, r := range residual {
			worker.scalars.Row(0)[l] = point.Row(rowContinuation)[l] + float32(r)
			worker.scalars.Row(1)[l] = point.Row(rowHoldingCost)[l] * float32(stretch)
		}
		for l, v := range worker.machine.Run(p.choice, t.x, worker.scalars, worker.scalars.From(1))[0].Row(0) {
			out[l] = float64(v) - float64(point.Row(rowValue)[l])
		}
		return out
	}
	own, share, before := gain(&residuals[0], 1), point.Row(rowShare), t.time
	for l, weight := range t.weight {
		t.choice[l] += weigh(odds[l]*weight, own[l]-float64(share[l])*residuals[0][l])
	}
	if w.second {
		if !w.Equation.Continuous() { // the first step left out any date here
			own = residuals[0]
		}
		for l, weight := range t.pending {
			t.time[l] -= weigh(odds[l]*weight, own[l])
		}
	}
	if p.pair != nil {
		a, b := w.Times[p.index+1]-w.Times[p.index], w.Times[p.index+2]-w.Times[p.index+1]
		factor, first, whole := extrapolation(a, b, w.Order), gain(&residuals[1], 1), gain(&residuals[2], (a+b)/a)
		for l, weight := range t.weight {
			t.time[l] += weigh(odds[l]*weight*factor, whole[l]-first[l])
			t.pending[l] = factor * weight
		}
	}
	for l, v := range t.time {
		t.added += v - before[l]
	}
}

// move takes the paths of tile k to the end of the step.
func (w *walk) move(worker *worker, p *programs, k int) {
	t, d := &w.tiles[k], w.Equation.Dim
	dt := w.Times[p.index+1] - w.Times[p.index]
	dw, _, _ := w.draw(worker, p.index, k, 0)
	t.steering.steer(dw, worker.point.From(rowVectors+d), dt)
	out := worker.machine.Run(p.move, t.x, dw, worker.point.From(rowVectors), worker.dice.Uniform, worker.dice.Normal)
	share, growth := worker.point.Row(rowShare), worker.point.Row(rowGrowth)
	for l, discount := range out[1].Row(0) {
		factor := weigh(float64(share[l]), float64(discount))
		if growth[l] != 0 {
			factor *= math.Exp(float64(growth[l]) * dt)
		}
		t.weight[l], t.pending[l] = weigh(t.weight[l], factor), weigh(t.pending[l], factor)
	}
	kernel.Apply1(kernel.Copy, d, t.x, out[0])
}

// rounding is the mean of what g has in float64 beyond its value in float32, at the ends of some paths.
// It matters where large terms cancel, as in a very narrow spread.
func (w *walk) rounding() float64 {
	const tiles = 8
	eq := w.Equation
	program, x := f.Compile([]*f.Node{eq.X}, eq.Terminal), make([]float64, eq.Dim)
	sum, count := 0.0, min(tiles, len(w.tiles))
	for k := range count {
		t := &w.tiles[k]
		odds := t.steering.odds(eq.Maturity)
		for l, rounded := range w.workers[0].machine.Run(program, t.x)[0].Row(0) {
			for j := range x {
				x[j] = float64(t.x.Row(j)[l])
			}
			sum += weigh(odds[l]*t.weight[l], eq.Terminal.Eval(f.Values{"x": x})[0]-float64(rounded))
		}
	}
	return sum / float64(count*kernel.Lanes)
}
