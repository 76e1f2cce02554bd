package montecarlo

import (
	"cmp"
	"context"
	"math"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
)

// Bounds brackets u(0, x0) of a problem with choices, on a grid. The reading is what the model's policy earns. That is
// the lower bound unless the issuer chooses, and the upper bound unless the holder does.
type Bounds struct {
	Reading
	Lower, Upper Estimate

	// Lacks says, for a party, why there is no bound on what it could gain. Its side then has the reading.
	Lacks map[contract.Party]string

	// Plain is the mean of the stopped payoff on other paths, with no martingale. It has the mean of
	// the lower bound if the martingale has mean 0.
	Plain      Estimate
	PlainPaths int
	PlainPaid  float64 // the effective number of them that were paid

	Inner int
}

// BoundsOptions set the effort of the bounds.
type BoundsOptions struct {
	Paths int
	Inner int // antithetic pairs for each conditional expectation; 0 leaves it to Work
	Work  int // pairs over all steps of a path
}

// BoundsOnModel takes the bounds on the model's grid, with each step split into parts. If the length
// of a step does not matter, the paths go from one exercise date to the next.
func (s *Simulator) BoundsOnModel(ctx context.Context, parts int, o BoundsOptions) (*Bounds, error) {
	return s.bounderOnModel(parts)(ctx, s.eq.X0, o)
}

// BoundsFrom is BoundsOnModel, with no step split, from each of some points in place of x0.
func (s *Simulator) BoundsFrom(ctx context.Context, starts [][]float64, o BoundsOptions) (all []*Bounds, _ error) {
	bound := s.bounderOnModel(1)
	for _, start := range starts {
		b, err := bound(ctx, start, o)
		if err != nil {
			return nil, err
		}
		all = append(all, b)
	}
	return all, nil
}

func (s *Simulator) bounderOnModel(parts int) bounder {
	if s.jumps() {
		return s.newBounder(withKnots(s.eq, []float64{0, s.eq.Maturity}), false)
	}
	times := split(withKnots(s.eq, s.surface.Times), parts)
	return s.newBounder(times, s.eq.Continuous() && len(times) == len(s.surface.Times))
}

func (s *Simulator) jumps() bool { return !s.eq.HasTimeError() }

// BoundsOnOwnGrid takes the bounds on a grid that owes nothing to the model. It halves the steps until
// that changes the lower bound by little of the relative tolerance, or its budget is spent. It also
// stops at a grid on which the policy is sure to earn more than the model's value allows.
func (s *Simulator) BoundsOnOwnGrid(ctx context.Context, value, tolerance float64, o BoundsOptions) (*Bounds, error) {
	const (
		budget    = 3e10 // in the units of stepCost; a value alone costs far less than a step
		lastLevel = 4    // each step is compiled apart, which makes finer grids slow
		sure      = 4    // standard errors
	)
	if s.jumps() {
		return s.BoundsOnModel(ctx, 1, o)
	}
	var coarse *Bounds
	for level, spent := 0, 0.0; ; level++ {
		b, err := s.newBounder(grid(s.eq, 0, level), false)(ctx, s.eq.X0, o)
		if err != nil {
			return nil, err
		}
		// With exact steps, the policy on any grid is one that the holder may follow.
		if !s.eq.Discretised() && b.Value.Mean-sure*b.Value.SE > value+tolerance*b.Scale() {
			return b, nil
		}
		work := float64(2*b.Inner*b.Paths*b.Steps) * s.stepCost()
		spent += work
		if coarse != nil {
			b.Change = Estimate{b.Value.Mean - coarse.Value.Mean, math.Hypot(b.Value.SE, coarse.Value.SE)}
			if !b.unsettled(tolerance) || spent+2*work > budget || level == lastLevel {
				return b, nil
			}
		}
		coarse = b
	}
}

const (
	leastInner = 8
	mostPlain  = 32 // plain paths for each of the bounds', which cost about an eighth as much in all
)

// bounder takes the bounds on a grid that it has compiled, for paths from a start.
type bounder func(ctx context.Context, start []float64, o BoundsOptions) (*Bounds, error)

// newBounder compiles a grid. With sooner, the times are the model's own, and the holder of an American option allows
// for having no chance to stop between them.
func (s *Simulator) newBounder(times []float64, sooner bool) bounder {
	if s.rules != nil {
		steps, turns := s.eventSteps(times), s.turnsOn(times)
		return func(ctx context.Context, start []float64, o BoundsOptions) (*Bounds, error) {
			return s.eventBounds(ctx, steps, turns, start, o)
		}
	}
	steps := s.boundsSteps(times, sooner)
	return func(ctx context.Context, start []float64, o BoundsOptions) (*Bounds, error) {
		return s.bounds(ctx, steps, start, o)
	}
}

// bounds uses the martingale M whose increments are the model's discounted value less its conditional
// expectation, which inner draws estimate without bias. The lower bound is the mean of the reward less
// M where the model stops, and the upper that of its maximum over the exercise dates.
func (s *Simulator) bounds(ctx context.Context, steps []boundsStep, start []float64, o BoundsOptions) (*Bounds, error) {
	b := &Bounds{Inner: cmp.Or(o.Inner, max(o.Work/len(steps), leastInner))}
	run := func(tiles, inner int, random noise) ([][]float64, error) {
		return s.simulate(ctx, 0, tiles, boundsResults, func() job { return s.newBoundsWalk(steps, start, inner, random).run })
	}
	tiles := tilesFor(o.Paths)
	nested, err := run(tiles, b.Inner, s.noise(forOuter))
	if err != nil {
		return nil, err
	}
	plain, err := run(tiles*min(max(b.Inner/8, 1), mostPlain), 0, s.noise(forPlain))
	if err != nil {
		return nil, err
	}
	b.Paths, b.Steps = len(nested[lowerBound]), len(steps)
	b.Value, b.Upper = estimate(nested[lowerBound]), estimate(nested[upperBound])
	b.Lower = b.Value
	b.Unseen = unseen(effectiveCount(nested[boundsPaid]), b.Paths, false)
	b.Plain, b.PlainPaths = estimate(plain[lowerBound]), len(plain[lowerBound])
	b.Gross, b.PlainPaid = estimate(plain[boundsPaid]).Mean, effectiveCount(plain[boundsPaid])
	return b, nil
}

// The results of a path of the bounds.
const (
	lowerBound = iota
	upperBound
	boundsPaid
	boundsResults
)

// boundsStep is one step of the paths.
type boundsStep struct {
	t, dt float64
	date  bool

	// Of x: the obstacle, the decision, and the unit vector along the model's z.
	start *f.Program

	// Of x, the next x, and how far into the step the flows are taken: the discount factor, the
	// running reward, and the discounted value at the step's end.
	outer *f.Program

	// Of x, that share, the unit vector, standard normal numbers, and one to take the place of their
	// part along the vector: the mean of reward and value over an antithetic pair of steps.
	inner *f.Program
}

func (s *Simulator) boundsSteps(times []float64, sooner bool) []boundsStep {
	eq, model := s.eq, s.surface
	dates := eq.On(times).Due
	next, unit := f.Input("next", eq.Dim), f.Input("unit", eq.Dim)
	share, along := f.Input("share", 1), f.Input("along", 1)
	var steps []boundsStep
	for i, t := range times[:len(times)-1] {
		now, dt := f.Const(t), times[i+1]-t
		here, value := s.modelAt(t, model.Exercise, s.delta(), model.StepU), eq.Terminal
		if i+2 < len(times) {
			value = s.modelAt(times[i+1], model.U)[0]
		}
		obstacle, stop := equation.At(eq.Exercise().Pay, f.Const(eq.Instant(t)), eq.X), here[0]
		if sooner {
			stop = f.Max(stop, f.Mul(f.Less(f.Const(0), obstacle), f.LessEq(here[2], obstacle)))
		}

		flows := s.stepFlows(t, dt, share, value)
		dw := f.Add(eq.DW, f.Mul(f.Sub(along, f.Dot(unit, eq.DW)), unit))
		total := func(sign float64) *f.Node {
			_, reward, worth := flows(eq.Advance(now, f.Const(dt), eq.X, f.Scale(sign*math.Sqrt(dt), dw)))
			return f.Add(reward, worth)
		}
		factor, reward, worth := flows(next)
		direction := unitVector(f.Broadcast(eq.Exposure(f.Const(t+dt/2), eq.X, here[1]), eq.Dim))
		steps = append(steps, boundsStep{
			t: t, dt: dt, date: dates[i],
			start: f.Compile([]*f.Node{eq.X}, obstacle, stop, direction),
			outer: f.Compile([]*f.Node{eq.X, next, share}, factor, reward, worth),
			inner: f.Compile([]*f.Node{eq.X, share, unit, eq.DW, along}, f.Scale(0.5, f.Add(total(1), total(-1)))),
		})
	}
	return steps
}

// stepFlows returns, for the end of a step, the discount factor, the running reward and a discounted value. The flows
// are taken a share of the way into the step.
func (s *Simulator) stepFlows(t, dt float64, share, value *f.Node) func(end *f.Node) (factor, reward, worth *f.Node) {
	eq, instant := s.eq, f.Add(f.Const(t), f.Scale(dt, share))
	return func(x *f.Node) (factor, reward, worth *f.Node) {
		rate := f.Lerp(equation.At(eq.Discount, instant, eq.X), equation.At(eq.Discount, instant, x), share)
		factor = f.Exp(f.Scale(-dt, rate))
		late := f.Mul(factor, equation.At(eq.Driver, instant, x))
		reward = f.Scale(dt, f.Lerp(equation.At(eq.Driver, instant, eq.X), late, share))
		return factor, reward, f.Mul(factor, value.With(f.Bindings{"x": x}))
	}
}

// unitVector is v over its length, or the first axis if that cannot be had in float32.
func unitVector(v *f.Node) *f.Node {
	axis := make([]float64, v.Width)
	axis[0] = 1
	square := f.Dot(v, v)
	sound := f.Mul(f.Less(f.Const(1e-30), square), f.Less(square, f.Const(1e30)))
	return f.Where(sound, f.Div(v, f.Sqrt(square)), f.Const(axis...))
}

// boundsWalk is the memory of one worker.
type boundsWalk struct {
	*Simulator
	steps   []boundsStep
	start   []float64
	inner   int // 0 for plain paths, with no martingale
	random  noise
	timed   bool
	walker  *paths.Walker
	machine f.Machine

	from, unit, normals, shares, scalar kernel.Tile
}

func (s *Simulator) newBoundsWalk(steps []boundsStep, start []float64, inner int, random noise) *boundsWalk {
	d := s.eq.Dim
	w := &boundsWalk{
		Simulator: s, steps: steps, start: start, inner: inner, random: random, timed: s.timed(), walker: s.process.NewWalker(),
		from: kernel.NewTile(d), unit: kernel.NewTile(d), normals: kernel.NewTile(d),
		shares: kernel.NewTile(1), scalar: kernel.NewTile(1),
	}
	w.shares.Fill(0, 0.5)
	return w
}

// run gives the lower and the upper estimate on each path of a tile.
func (w *boundsWalk) run(tile int, out []lanes) {
	var discount, earned, martingale lanes
	var stopped [kernel.Lanes]bool
	x, dim := w.walker.X, w.eq.Dim
	for l := range discount {
		discount[l], out[upperBound][l] = 1, math.Inf(-1)
	}
	offer := func(pays, stop []float32) {
		for l, h := range pays {
			payoff := earned[l] + discount[l]*float64(h)
			out[upperBound][l] = max(out[upperBound][l], payoff-martingale[l])
			if !stopped[l] && (stop == nil || stop[l] != 0) {
				out[lowerBound][l], out[boundsPaid][l], stopped[l] = payoff-martingale[l], math.Abs(payoff), true
			}
		}
	}
	for j, v := range w.start {
		x.Fill(j, float32(v))
	}
	for i, s := range w.steps {
		start := w.machine.Run(s.start, x)
		if s.date {
			offer(start[0].Row(0), start[1].Row(0))
		}
		kernel.Apply1(kernel.Copy, dim, w.unit, start[2])
		if w.timed {
			w.random.uniform(w.shares, i, tile, 0)
		}
		expected := w.expect(i, tile)

		kernel.Apply1(kernel.Copy, dim, w.from, x)
		w.random.normal(w.walker.DW, dim, i, tile, 0)
		w.scalar.Fill(0, float32(math.Sqrt(s.dt)))
		kernel.Apply2(kernel.Mul, dim, w.walker.DW, w.walker.DW, w.scalar.Repeat(0))
		w.walker.Move(s.t, s.dt)
		outer := w.machine.Run(s.outer, w.from, x, w.shares)
		for l, factor := range outer[0].Row(0) {
			reward, worth := float64(outer[1].Row(0)[l]), float64(outer[2].Row(0)[l])
			earned[l] += discount[l] * reward
			if w.inner > 0 {
				martingale[l] += discount[l] * (reward + worth - expected[l])
			}
			discount[l] *= float64(factor)
		}
	}
	w.scalar.Fill(0, float32(w.eq.Maturity))
	offer(w.machine.Run(w.maturity, w.scalar, x)[quoteU].Row(0), nil)
}

// expect estimates the expectation of step i's reward and value, without bias.
//
// Antithetic pairs remove the odd part of the function. Most of what is left varies along the model's
// z, so the normal number in that direction is stratified: pair k has it in the kth of equally likely
// intervals of the positive half line.
func (w *boundsWalk) expect(i, tile int) (mean lanes) {
	for k := range w.inner {
		w.noise(forInner).stratified(w.normals, w.scalar, w.eq.Dim, i, tile, k, w.inner)
		for l, v := range w.machine.Run(w.steps[i].inner, w.walker.X, w.shares, w.unit, w.normals, w.scalar)[0].Row(0) {
			mean[l] += float64(v) / float64(w.inner)
		}
	}
	return mean
}

// stratified draws the normal numbers of pair k of so many, and the one that takes the place of their part along z.
func (n noise) stratified(normals, along kernel.Tile, dim, step, tile, k, pairs int) {
	n.normal(normals, dim, step, tile, k)
	n.uniform(along, step, tile, k)
	for l, u := range along.Row(0) {
		along.Row(0)[l] = float32(math.Sqrt2 * math.Erfinv((float64(k)+float64(u))/float64(pairs)))
	}
}
