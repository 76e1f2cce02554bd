package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
)

// BoundsOptions adjust Bounds. Zero values are the defaults.
type BoundsOptions struct {
	Paths   int // from x0; the default is 4096
	Inner   int // draws for each conditional expectation; the default is 2048 over all steps of a path, and at least 16
	Refine  int // parts that each step is split into; the default is 1, or enough for 200 steps if their length matters
	Seed    uint64
	Threads int // the default is one for each core; no result depends on it
}

// Interval brackets u(0, x0) of a stopping problem, however good or bad the model is.
type Interval struct {
	Lower   float64 `json:"lower"` // what the model's exercise policy earns
	LowerSE float64 `json:"lower_se"`
	Upper   float64 `json:"upper"` // the dual bound from the model's martingale
	UpperSE float64 `json:"upper_se"`

	Value  float64 `json:"value"` // the model's own
	Dates  int     `json:"dates"` // on which the holder may stop
	Paths  int     `json:"paths"`
	Inner  int     `json:"inner"`
	Covers string  `json:"covers"` // which problem is bounded
}

func (b *Interval) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "lower  %.7g ± %.1e\nupper  %.7g ± %.1e\nmodel  %.7g\n", b.Lower, b.LowerSE, b.Upper, b.UpperSE, b.Value)
	if b.Lower != 0 {
		fmt.Fprintf(&s, "gap    %s\n", percent((b.Upper-b.Lower)/math.Abs(b.Lower)))
	}
	fmt.Fprintf(&s, "\n± is one standard error, on %d paths with %d inner draws a step.\n%s\n", b.Paths, b.Inner, b.Covers)
	return s.String()
}

// boundsStep is one step of the paths.
type boundsStep struct {
	t, dt float64
	date  bool

	// Of x: the obstacle, the decision, and the gradient that the inner rule follows.
	start *f.Program

	// Of x, dw, and for the second also the gradient and radial noise. The outer gives the discount
	// factor and the discounted value at the step's end. The inner estimates the expectation of that
	// value plus the step's running reward.
	outer, inner *f.Program
}

// Bounds estimates a lower and an upper bound of a stopping problem by Monte Carlo.
//
// Both use the martingale M whose increments are the model's discounted value less its conditional
// expectation, which inner draws estimate without bias. The lower bound is the mean of the reward less
// M where the model stops, and the upper that of its maximum over the exercise dates.
func Bounds(ctx context.Context, m *Model, o BoundsOptions) (*Interval, error) {
	if err := cmp.Or(m.unbounded(), within("paths", o.Paths, 2, maxPaths), within("inner", o.Inner, 1, 1<<16),
		within("refine", o.Refine, 1, max(20_000/len(m.model.Times()), 1)), within("threads", o.Threads, 1, maxThreads)); err != nil {
		return nil, err
	}
	if n := len(m.model.Times()) - 1; o.Refine == 0 && m.eq.Discretised() {
		o.Refine = (200 + n - 1) / n
	}
	steps, b := m.boundsSteps(max(o.Refine, 1)), &Interval{Dates: len(m.eq.Dates)}
	b.Inner = cmp.Or(o.Inner, max(2048/len(steps), 16))
	process := paths.NewProcess(m.eq.Equation)
	terminal := f.Compile([]*f.Node{m.eq.X}, m.eq.Terminal)
	samples, err := simulate(ctx, o.Threads, cmp.Or(o.Paths, 4096), 2, func() func(int, []lanes) {
		d := m.eq.Dim
		w := &boundsWalker{
			eq: m.eq.Equation, steps: steps, terminal: terminal, inner: b.Inner, stream: paths.Stream{Seed: o.Seed, Use: paths.Bounding},
			walker: process.NewWalker(), gradient: kernel.NewTile(d), noise: kernel.NewTile(d + 2), root: kernel.NewTile(1),
		}
		return w.walk
	})
	if err != nil {
		return nil, err
	}
	b.Lower, b.LowerSE = estimate(samples[0])
	b.Upper, b.UpperSE = estimate(samples[1])
	b.Paths, b.Covers = len(samples[0]), fmt.Sprintf("They bound the problem on its exercise grid of %d dates.", b.Dates)
	if m.eq.American {
		b.Dates = len(steps) + 1
		b.Covers = fmt.Sprintf("They bound the problem on its exercise grid, here of %d dates. Exercise at any time is worth a little more, "+
			"so only the lower bound holds for it; --refine adds dates.", b.Dates)
	}
	if m.eq.Discretised() {
		b.Covers += fmt.Sprintf(" The paths, the discount and any running reward are taken in %d steps, whose error the bounds do not cover; --refine reduces it.", len(steps))
	}
	b.Value, err = m.model.Value(0, m.eq.X0)
	return b, err
}

// unbounded says why there are no bounds for the model's problem, or is nil.
func (m *Model) unbounded() error {
	switch eq := m.eq; {
	case eq.Obstacle == nil:
		return errors.New("this problem has no early exercise, so there is no policy to bound; dbdp check estimates its error")
	case eq.Driver.Uses(eq.Y, eq.Z, eq.DU):
		return errors.New("the driver takes y, z or du, so the value is no expectation over stopping times and these would not be bounds; " +
			"if the driver is -r*y, give r as discount instead")
	}
	return m.missing()
}

func (m *Model) boundsSteps(parts int) []boundsStep {
	// The inner draws must follow the very step that the paths take, so the rule may not improve on it.
	eq, s := *m.eq.Equation, m.dir.Surface
	jump := !m.eq.Discretised() && !eq.American
	eq.Exact = true
	times := refine(m.model.Times(), parts)
	if jump { // from date to date
		times = paths.Grid(&eq, 1, 1)
	}
	dates, _ := paths.Dates(&eq, times)
	gradient := f.Input("gradient", eq.Dim)
	radial, _ := quadrature.Noise(&eq)
	var steps []boundsStep
	for i, t := range times[:len(times)-1] {
		now, end, dt := f.Const(t), f.Const(times[i+1]), times[i+1]-t
		here, value := m.at(t, s.Exercise, s.Delta, s.StepU), m.at(times[i+1], s.U)[0]
		obstacle, stop := equation.At(eq.Obstacle, now, eq.X), here[0]
		if eq.American && parts == 1 { // with no later chance before the next date, it pays to stop sooner
			stop = f.Max(stop, f.Mul(f.Less(f.Const(0), obstacle), f.LessEq(here[2], obstacle)))
		}
		discounted := func(x *f.Node) *f.Node { return f.Mul(eq.DiscountOver(now, eq.X, end, x), equation.At(value, end, x)) }
		reward := func(x *f.Node) *f.Node {
			return f.Scale(dt/2, f.Add(equation.At(eq.Driver, now, eq.X), f.Mul(eq.DiscountOver(now, eq.X, end, x), equation.At(eq.Driver, end, x))))
		}
		total := func(x *f.Node) *f.Node { return f.Add(reward(x), discounted(x)) }
		next, rule := eq.Advance(now, f.Const(dt), eq.X, eq.DW), quadrature.New(&eq, t, dt, gradient, gradient)
		steps = append(steps, boundsStep{
			t: t, dt: dt, date: dates[i],
			start: f.Compile([]*f.Node{eq.X}, obstacle, stop, here[1]),
			outer: f.Compile([]*f.Node{eq.X, eq.DW}, eq.DiscountOver(now, eq.X, end, next), discounted(next)),
			inner: f.Compile([]*f.Node{eq.X, eq.DW, gradient, radial}, rule.Bind(rule.Mean(total))...),
		})
	}
	return steps
}

// boundsWalker is the memory of one worker.
type boundsWalker struct {
	eq                    *equation.Equation
	steps                 []boundsStep
	terminal              *f.Program
	inner                 int
	stream                paths.Stream
	walker                *paths.Walker
	machine               f.Machine
	gradient, noise, root kernel.Tile
}

// walk gives the lower and the upper estimate on each path of a tile.
func (w *boundsWalker) walk(tile int, out []lanes) {
	var discount, earned lanes // earned is the running reward less the martingale
	var stopped [kernel.Lanes]bool
	lower, upper, x := &out[0], &out[1], w.walker.X
	for l := range discount {
		discount[l], upper[l] = 1, math.Inf(-1)
	}
	offer := func(pays, stop []float32) {
		for l, h := range pays {
			total := earned[l] + discount[l]*float64(h)
			if upper[l] = max(upper[l], total); !stopped[l] && (stop == nil || stop[l] != 0) {
				lower[l], stopped[l] = total, true
			}
		}
	}
	w.walker.StartAt(w.stream, tile, w.eq.X0)
	for i, s := range w.steps {
		start := w.machine.Run(s.start, x)
		if s.date {
			offer(start[0].Row(0), start[1].Row(0))
		}
		kernel.Apply1(kernel.Copy, w.eq.Dim, w.gradient, start[2])
		expected := w.expect(i, tile)
		w.walker.Draw(i, s.dt)
		outer := w.machine.Run(s.outer, x, w.walker.DW)
		for l, factor := range outer[0].Row(0) {
			earned[l] += discount[l] * (expected[l] - float64(outer[1].Row(0)[l]))
			discount[l] *= float64(factor)
		}
		w.walker.Move(s.t, s.dt)
	}
	offer(w.machine.Run(w.terminal, x)[0].Row(0), nil)
}

// expect averages the inner program of step i.
func (w *boundsWalker) expect(i, tile int) (mean lanes) {
	s, dw := w.steps[i], w.noise.From(2)
	w.root.Fill(0, float32(math.Sqrt(s.dt)))
	for k := range w.inner {
		w.stream.Normal(w.noise, w.eq.Dim+2, i, tile*w.inner+k)
		kernel.Apply2(kernel.Mul, w.eq.Dim, dw, dw, w.root.Repeat(0))
		for l, v := range w.machine.Run(s.inner, w.walker.X, dw, w.gradient, w.noise)[0].Row(0) {
			mean[l] += float64(v) / float64(w.inner)
		}
	}
	return mean
}
