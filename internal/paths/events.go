package paths

import (
	"slices"
	"sync"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// eventful takes a pool's paths through a contract's events. Training needs them wherever u will be asked for, and not
// with their true law. So no path ends: one that would goes back to where it was, or to its start. Choices are made at
// random, some paths jump far more often than they should, and some keep changing their memory.
type eventful struct {
	*simulated
	totals   []bool // see SourceOptions
	schedule contract.Schedule
	programs []func() *f.Program // for each time: from x at the time before to x after this time's events

	start, temper, luck *f.Node
	hands               []hand // by worker
}

// The rows of temper, which are uniform numbers that a path keeps. Those of luck are new at each step: one for each
// coordinate, and then one for each action.
const (
	temperShuffles = iota
	temperJumps
	temperObeys
	temperChooses
	tempers
)

// hand is the random numbers of one worker.
type hand struct {
	dice         Dice
	temper, luck kernel.Tile
}

func newEventful(s *simulated, totals []bool) *eventful {
	eq := s.eq
	e := &eventful{
		simulated: s, totals: totals, schedule: eq.On(s.times),
		start: f.Input("start", eq.Dim), temper: f.Input("temper", tempers), luck: f.Input("luck", eq.Dim+2*len(eq.Events)),
	}
	for range s.walkers {
		e.hands = append(e.hands, hand{NewDice(eq), kernel.NewTile(tempers), kernel.NewTile(e.luck.Width)})
	}
	uniform, normal := eq.Dice()
	inputs := []*f.Node{eq.X, eq.DW, e.start, s.picks, e.temper, e.luck, uniform, normal}
	for i := range s.times[1:] {
		e.programs = append(e.programs, sync.OnceValue(func() *f.Program { return f.Compile(inputs, e.arrive(i)) }))
	}
	return e
}

// advance takes x to time i. The walker has the starts of its paths.
func (e *eventful) advance(worker, i int, x kernel.Tile) {
	w, h, step := e.walkers[worker], e.hands[worker], max(i-1, 0)
	w.increments(w.DW, step, e.times[step+1]-e.times[step])
	h.dice.Roll(w.stream, i, w.tile)
	w.stream.uniform(h.temper, tempers, drawTemper, 0, w.tile)
	w.stream.uniform(h.luck, e.luck.Width, drawLuck, i, w.tile)
	out := w.machine.Run(e.programs[i](), x, w.DW, w.X, w.uniform, h.temper, h.luck, h.dice.Uniform, h.dice.Normal)
	kernel.Apply1(kernel.Copy, e.eq.Dim, x, out[0])
}

// among is 1 on a share of the paths.
func (e *eventful) among(temper int, share float64) *f.Node {
	return f.Less(f.Slice(e.temper, temper, 1), f.Const(share))
}

// arrive is x after the events of time i.
func (e *eventful) arrive(i int) *f.Node {
	eq := e.eq
	x := e.shuffled(e.moved(i))
	actions := e.schedule.Actions(i)
	dated, watched := actions[:len(e.schedule.Events(i))], actions[len(e.schedule.Events(i)):]
	after, alive, _ := contract.Forward(eq.X, dated, e.choices(dated, 0))
	after = e.sentTo(e.start, f.Mul(f.Not(alive), e.among(temperObeys, tuning.PathsThatObeyStops)), after)
	x = e.withinBarriers(after.With(f.Bindings{"x": x}), watched)
	after, _, _ = contract.Forward(eq.X, watched, e.choices(watched, len(dated)))
	return after.With(f.Bindings{"x": x})
}

// sentTo is x with the coordinates of another point where a condition holds. The memory and the totals stay.
func (e *eventful) sentTo(point, condition, x *f.Node) *f.Node {
	goes := e.eq.Marks(func(j int) bool { return j < e.eq.Own() && (e.totals == nil || !e.totals[j]) })
	return f.Where(f.Mul(condition, f.Indicator(goes)), point, x)
}

// moved is x as it reaches time i.
func (e *eventful) moved(i int) *f.Node {
	eq, jumpy := e.eq, e.among(temperJumps, tuning.PathsThatJumpOften)
	draw := func(step int, jumps, time float64) *f.Node {
		factor := f.Where(jumpy, f.Const(max(jumps/(eq.UsualIntensity()*time), 1)), f.Const(1))
		end, _ := eq.Over(e.times[step], e.times[step+1]).Draw(factor, func(a contract.Action) *f.Node {
			return e.choices([]contract.Action{a}, 0)[0]
		})
		return end
	}
	if i == 0 {
		follows := eq.Marks(func(j int) bool {
			return j >= eq.Own() && !eq.IsParam(j) && (eq.IsHeld(j) || eq.Memory[j-eq.Own()].Ranged)
		})
		first := f.Where(f.Mul(f.Not(e.among(temperShuffles, tuning.PathsThatShuffle)), f.Indicator(follows)), f.Const(eq.X0...), e.start)
		if !eq.HasJumps() {
			return first
		}
		return f.Where(jumpy, draw(0, 1, e.times[1]).With(f.Bindings{"x": first}), first)
	}
	t, end := f.Const(e.times[i-1]), f.Const(e.times[i])
	from := e.restart(end)
	return e.sentTo(e.start, f.Mul(f.Less(t, from), f.LessEq(from, end)), draw(i-1, 1, eq.Maturity))
}

// shuffled draws afresh, on some paths, each held memory whose values or range the user has given.
func (e *eventful) shuffled(x *f.Node) *f.Node {
	eq := e.eq
	parts := contract.Parts(x, len(eq.Memory))
	for k, m := range eq.Memory {
		j := eq.Own() + k
		share := f.Slice(e.luck, j, 1)
		if m.Values != nil {
			parts[1+k] = equation.Pick(m.Values, share)
		} else if m.Ranged && !m.Drifts {
			parts[1+k] = f.Lerp(f.Const(eq.Low[j]), f.Const(eq.High[j]), share)
		}
	}
	return f.Where(e.among(temperShuffles, tuning.PathsThatShuffle), f.Concat(parts...), x)
}

// choices says where each action is taken. Paths differ in how often they take a choice, and none chooses to stop.
func (e *eventful) choices(actions []contract.Action, first int) []*f.Node {
	taken := contract.Forced(actions)
	for k, a := range actions {
		if a.By != contract.Nobody && a.Stop.Is(0) {
			often := f.Square(f.Slice(e.temper, temperChooses, 1))
			taken[k] = f.Mul(a.If, f.Less(f.Slice(e.luck, e.eq.Dim+first+k, 1), often))
		}
	}
	return taken
}

// withinBarriers replaces an x at which a watched event ends the contract. Staying where it was keeps the paths dense
// right up to the barrier. Failing that, a path goes to the first point between its start and x0 that will do.
func (e *eventful) withinBarriers(x *f.Node, watched []contract.Action) *f.Node {
	eq := e.eq
	stops := slices.DeleteFunc(slices.Clone(watched), func(a contract.Action) bool { return a.Stop.Is(0) })
	_, alive, _ := contract.Forward(eq.X, stops, contract.Forced(stops))
	if alive.Is(1) {
		return x
	}
	refuges := []*f.Node{eq.X}
	for _, share := range []float64{1, 0.6, 0.3, 0.1, 0} {
		refuges = append(refuges, f.Lerp(f.Const(eq.X0...), e.start, f.Const(share)))
	}
	for _, refuge := range refuges {
		x = e.sentTo(refuge, f.Not(alive.With(f.Bindings{"x": x})), x)
	}
	return x
}
