package scheme

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
	"github.com/deepbackward/dbdp/problem"
)

// Deep BSDE is the global scheme of E, Han and Jentzen. From a guess at u(0, x0) and a network Z_i for
// each step it walks Y forward along paths from x0, and minimises E|g(X_N) − Y_N|² over all at once.
func init() {
	register("deep-bsde", scheme{
		european: true, gradientNet: true, defaults: globalDefaults, solve: solveGlobal,
		refuse: func(job *Job, t problem.Training) string {
			if !job.NativeEngine || job.Scenarios != nil || t.WeightBound > 0 || job.Eq.Noise.Opaque() {
				return "needs the native engine, paths of its own, a σ that is a formula and no weight bound; use dbdp1"
			}
			return ""
		},
	})
}

func globalDefaults(eq *equation.Equation, p *plan.Plan) {
	t := &p.Training
	t.Iterations, t.Batch = cmp.Or(t.Iterations, int(tuning.GlobalIterations*p.Effort())), cmp.Or(t.Batch, tuning.Batch)
	t.FirstIterations = t.Iterations
	t.LearningRate = cmp.Or(t.LearningRate, tuning.LearningRate/slowdown(eq.Dim))
	paperDefaults(eq, p)
}

// slowdown divides the learning rate of the networks in high dimension. The guess has a unit that is as many times
// larger, and so keeps its pace.
func slowdown(dim int) float64 { return max(1, float64(dim)/tuning.CalmDim) }

func solveGlobal(ctx context.Context, r *run) (*Result, error) {
	type solution struct {
		Rows []surface.Row
		Loss float64
	}
	done, err := checkpoint.Remember(r.finished, "deep-bsde", func() (solution, error) {
		g, err := newGlobalFit(ctx, r)
		if err != nil {
			return solution{}, err
		}
		loss, err := g.minimise(ctx, r.job)
		if errors.Is(err, learn.ErrNotFinite) {
			err = r.diagnose(ctx, len(g.steps)-1, nil)
		}
		return solution{g.rows(r.model), loss}, err
	})
	if err != nil {
		return nil, err
	}
	result := &Result{
		Surface: model.Build(r.eq, r.model.StartStep(), r.plan.Times, r.schedule.Due, done.Rows),
		Losses:  slices.Repeat([]float64{done.Loss}, len(done.Rows)),
		Notes: []string{"deep-bsde learns u at (0, x0) alone: elsewhere u means nothing and in_region is false, " +
			"and z and delta hold only along paths from x0"},
	}
	return result, r.testStart(ctx, result)
}

// globalFit is the state of the fit. Its weights are those of each step's network in turn, and then the guess.
type globalFit struct {
	eq       *equation.Equation
	training problem.Training
	net      network.Net
	steps    []globalStep
	miss     *f.Program // of Y_N from g
	workers  []globalWorker

	level, spread float32 // the guess is level + spread·weight
	weights       []float32
}

type globalStep struct {
	over           equation.Transition
	params         *ansatz.Params
	input, advance *f.Program
}

type globalWorker struct {
	walker  *paths.Walker
	machine f.Machine
	passes  []*network.Pass
	slopes  []kernel.Tile // of Y_{i+1}: by Y_i, then by the network's output
	x, y    kernel.Tile
}

// newGlobalFit scales each step by the paths and by g, and compiles it.
func newGlobalFit(ctx context.Context, r *run) (*globalFit, error) {
	eq, n := r.eq, r.plan.Training.Steps
	g := &globalFit{eq: eq, training: r.plan.Training, net: r.model.Net(ansatz.Gradient), steps: make([]globalStep, n)}
	for i := range slices.Backward(g.steps) {
		r.paths.Seek(i)
		s := r.span(i, i+1, nil)
		c := s.newCandidate(r.paths)
		if c == nil {
			return nil, r.diagnose(ctx, i, nil)
		}
		if i == n-1 {
			g.level, g.spread = c.params.Level, float32(c.size.value*slowdown(eq.Dim))
		} else {
			c.params.Slope = g.steps[n-1].params.Slope
		}
		c.params.SeenLow, c.params.SeenHigh = nil, nil
		g.steps[i] = compileGlobalStep(s, c)
	}
	g.miss = f.Compile([]*f.Node{eq.X, eq.Y}, f.Scale(1/float64(g.spread), f.Sub(eq.Y, eq.Terminal)))
	for range r.job.Team.Size() {
		w := globalWorker{walker: r.job.place(r.scheme).Process.NewWalker(), x: kernel.NewTile(eq.Dim), y: kernel.NewTile(1)}
		for range n {
			w.passes, w.slopes = append(w.passes, g.net.NewPass()), append(w.slopes, kernel.NewTile(1+eq.Dim))
		}
		g.workers = append(g.workers, w)
	}

	first, size := learn.Networks{g.net}.Random(g.training.Seed), g.net.Size()
	for unit := range g.net.Out { // Z starts at 0, where a nonlinear driver is tame
		clear(g.net.Layers()[len(g.net.Hidden)].Row(first, unit))
	}
	g.weights = kernel.Alloc(n*size + kernel.Lanes)
	for i := range n {
		copy(g.weights[i*size:], first)
	}
	return g, nil
}

// compileGlobalStep takes Y_i to Y_{i+1} = Y_i − f Δt + Z_i·ΔW, with the discount undone.
func compileGlobalStep(s *span, c *candidate) globalStep {
	eq, y, end := s.eq, s.eq.Y, f.Input("end of the step", s.eq.Dim)
	out := learn.Output(s.model.Net(ansatz.Gradient))
	du := s.model.GradientFrom(out).With(s.model.Bindings(c.params))
	next := f.Sub(y, f.Scale(s.over.Length, eq.DriverAt(s.over.From, eq.X, y, du)))
	next = f.Div(f.Add(next, f.Dot(eq.Exposure(s.over.From, eq.X, du), eq.DW)), s.over.Discount(end))
	slopes := next.Gradients(y, out)
	return globalStep{
		over: s.over, params: c.params,
		input:   f.Compile([]*f.Node{eq.X}, s.inputOf(c)),
		advance: f.Compile([]*f.Node{eq.X, eq.DW, end, y, out}, next, f.Concat(slopes[0], f.Broadcast(slopes[1], eq.Dim))),
	}
}

// minimise returns the root of the last minibatch's loss. A minibatch is cut into parts that depend on its size
// alone, so the result does not depend on the threads.
func (g *globalFit) minimise(ctx context.Context, job *Job) (loss float64, err error) {
	const reports, mostParts = 20, 8
	t := g.training
	tiles := kernel.TilesFor(t.Batch)
	parts := min(tiles, mostParts)
	grads, losses := make([][]float32, parts), make([]float64, parts)
	for part := range grads {
		grads[part] = kernel.Alloc(len(g.weights))
	}
	adam, progress := learn.NewAdam(len(g.weights), tuning.AdamBeta2), job.newMeter("fitting", min(reports, t.Iterations))
	for k := range t.Iterations {
		job.Team.Run(parts, func(worker, part int) {
			losses[part] = 0
			for tile := part; tile < tiles; tile += parts {
				losses[part] += g.walk(&g.workers[worker], grads[part], k*tiles+tile, tile == part)
			}
		})
		for part := 1; part < parts; part++ {
			learn.Accumulate(grads[0], grads[part])
			losses[0] += losses[part]
		}
		loss = float64(g.spread) * math.Sqrt(losses[0]/float64(tiles*kernel.Lanes))
		if !(loss < math.MaxFloat32) {
			return 0, learn.ErrNotFinite
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		adam.Update(g.weights, grads[0], t.LearningRate*learn.Schedule(k, t.Iterations))
		if (k+1)*progress.state.Total/t.Iterations > progress.state.Done {
			progress.step(loss, true)
		}
	}
	return loss, nil
}

func (g *globalFit) guessIndex() int { return len(g.steps) * g.net.Size() }
func (g *globalFit) guess() float32  { return g.level + g.spread*g.weights[g.guessIndex()] }

// rows has each step's network, and the guess as its level.
func (g *globalFit) rows(a *ansatz.Ansatz) (rows []surface.Row) {
	for i, s := range g.steps {
		a.SetWeights(s.params, []ansatz.Head{ansatz.Gradient}, g.weights[i*g.net.Size():])
		s.params.Level = g.guess()
		rows = append(rows, a.Row(s.params))
	}
	return rows
}

// walk takes a tile of paths to maturity and the adjoint of Y back, and returns the sum of the losses. It adds
// to grad, or replaces that if fresh is set.
func (g *globalFit) walk(w *globalWorker, grad []float32, tile int, fresh bool) (loss float64) {
	d, size := g.eq.Dim, g.net.Size()
	w.walker.StartAt(paths.Stream{Seed: g.training.Seed, Use: paths.Training}, tile, g.eq.X0)
	w.y.Fill(0, g.guess())
	for i, s := range g.steps {
		out := w.passes[i].Forward(g.weights[i*size:], w.machine.Run(s.input, w.walker.X)[0])
		kernel.Apply1(kernel.Copy, d, w.x, w.walker.X)
		w.walker.Advance(i, s.over.Start, s.over.Length)
		next := w.machine.Run(s.advance, w.x, w.walker.DW, w.walker.X, w.y, out)
		kernel.Apply1(kernel.Copy, 1, w.y, next[0])
		kernel.Apply1(kernel.Copy, 1+d, w.slopes[i], next[1])
	}
	adjoint := w.y
	for l, miss := range w.machine.Run(g.miss, w.walker.X, w.y)[0].Row(0) {
		loss += float64(miss) * float64(miss)
		adjoint.Data[l] = miss / g.spread
	}
	for i := range slices.Backward(g.steps) {
		kernel.Apply2(kernel.Mul, 1+d, w.slopes[i], w.slopes[i], adjoint.Repeat(0))
		adjoint = w.slopes[i]
		w.passes[i].Backward(grad[i*size:], g.weights[i*size:], adjoint.From(1), kernel.Tile{}, fresh)
	}
	guess := &grad[g.guessIndex()]
	if fresh {
		*guess = 0
	}
	for _, a := range adjoint.Row(0) {
		*guess += a * g.spread
	}
	return loss
}

// testStart tests a model that has u at (0, x0) alone. It simulates from there, with the model's gradient in the
// driver and as a control variate.
func (r *run) testStart(ctx context.Context, result *Result) error {
	const tolerance, count = 0.02, 4096
	if r.eq.Driver.Uses(r.eq.Y) {
		result.Notes = append(result.Notes, "the value has no uncertainty, since the driver takes u along the paths, "+
			"which a deep-bsde model does not give; use train.scheme auto")
		return nil
	}
	options := montecarlo.Options{Seed: r.plan.Training.Seed, Threads: r.job.Team.Size(), StartOnly: true}
	e, err := montecarlo.New(r.eq, result.Surface, options).Forward(ctx, tolerance, count)
	if errors.Is(err, montecarlo.ErrNotFinite) || err == nil && e.Unseen > 0 {
		result.Notes = append(result.Notes, "the value has no uncertainty, since a simulation from x0 gave no usable estimate; "+
			"use train.scheme auto")
		return nil
	}
	if err != nil {
		return err
	}
	value := startValue(r.eq, result.Surface)
	result.Test = &selftest.Assessment{Exported: value, Result: selftest.Result{
		Value: value, Fit: e.Value.Mean - value, FitSE: math.Hypot(e.Value.SE, e.Change.Mean/2), Size: e.Scale(),
	}}
	return nil
}
