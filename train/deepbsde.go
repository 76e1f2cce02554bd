package train

import (
	"cmp"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

// deepBSDE is the global scheme of E, Han and Jentzen. From a guess at u(0, x0) and a network Z_i for
// each step it walks Y forward along paths from x0, and minimises E|g(X_N) − Y_N|² over all at once.
func deepBSDE() scheme {
	return scheme{european: true, hedgeNet: true, solve: solveForward, defaults: func(j *job, p *plan) {
		p.Iterations, p.Batch = cmp.Or(p.Iterations, int(2000*efforts[p.Effort])), cmp.Or(p.Batch, 256)
		p.FirstIterations = p.Iterations
		p.LearningRate = cmp.Or(p.LearningRate, 0.01/calming(j.eq.Dim))
		paperDefaults(j, p)
	}}
}

// calming divides the learning rate of the networks in high dimension, where their noise would feed
// a nonlinear driver. The guess keeps its pace.
func calming(dim int) float64 { return max(1, float64(dim)/8) }

// forward is the state of the global fit. Its weights are the networks' in turn, and then the guess.
type forward struct {
	*run
	rows    []surface.Row
	net     network.Net
	steps   []forwardStep
	target  *f.Program
	workers []forwardWorker
	level   float32 // the guess is level + spread·weight
	spread  float32
	weights []float32
	grads   [][]float32 // of each part of a minibatch
	losses  []float64
}

type forwardStep struct{ input, advance *f.Program }

type forwardWorker struct {
	walker  *paths.Walker
	machine f.Machine
	passes  []*network.Pass
	slopes  []kernel.Tile // of Y_{i+1}: by Y_i, then by the network's output
	x, y    kernel.Tile
}

func solveForward(j *job, p *plan, m *Model) (*assessment, error) {
	r, err := j.newRun(p)
	if err != nil {
		return nil, err
	}
	fw := &forward{run: r, net: r.ansatz.nets[1]}
	type result struct {
		Rows []surface.Row
		Loss float64
	}
	done, err := remember(r.finished, "deep-bsde", func() (result, error) {
		loss, err := fw.fit()
		return result{fw.rows, loss}, err
	})
	if err != nil {
		return nil, err
	}
	a, eq := r.ansatz, j.eq
	step := model.Step{Continuation: level, Delta: a.hedge(fw.net.Formula(a.input())).With(f.Bindings{"x": a.Admit})}
	step.Trained = f.Mul(f.Equal(eq.T, f.Const(0)), f.All(f.Equal(eq.X, f.Const(eq.X0...))))
	m.Surface, m.Losses = model.Build(eq, step, p.times, r.dates, done.Rows), slices.Repeat([]float64{done.Loss}, p.Steps)
	m.Notes = append(m.Notes, "deep-bsde learns u at (0, x0) alone: elsewhere u means nothing and in_region is false, "+
		"and z and delta hold only along paths from x0")
	return r.testStart(m)
}

// prepare scales each step by the paths and by g, and compiles it.
func (fw *forward) prepare() error {
	eq, n := fw.eq, fw.Steps
	fw.rows, fw.steps = make([]surface.Row, n), make([]forwardStep, n)
	for i := n - 1; i >= 0; i-- {
		s := fw.newStep(i, nil)
		if !s.survey() {
			return fw.diagnose(i, nil)
		}
		if i == n-1 {
			fw.level, fw.spread = s.row[level.Name][0], float32(s.size.value*calming(eq.Dim))
		} else {
			s.row[slope.Name] = fw.rows[n-1][slope.Name]
		}
		delete(s.row, "seen.low")
		delete(s.row, "seen.high")
		out, y := output(fw.net), eq.Y
		du := fw.ansatz.hedge(out).With(s.row.Bindings())
		from, _ := s.inside()
		next := f.Add(f.Sub(y, f.Scale(s.dt, eq.DriverAt(from, eq.X, y, du))), f.Dot(eq.Exposure(from, eq.X, du), eq.DW))
		next = f.Div(next, eq.DiscountOver(s.t, eq.X, s.end, fw.given))
		slopes := next.Gradients(y, out)
		fw.rows[i], fw.steps[i] = s.row, forwardStep{
			input:   f.Compile([]*f.Node{eq.X}, fw.ansatz.input().With(s.row.Bindings())),
			advance: f.Compile([]*f.Node{eq.X, eq.DW, fw.given, y, out}, next, f.Concat(slopes[0], f.Broadcast(slopes[1], eq.Dim))),
		}
	}
	fw.target = f.Compile([]*f.Node{eq.X, eq.Y}, f.Scale(1/float64(fw.spread), f.Sub(eq.Y, eq.Terminal)))
	fw.workers = make([]forwardWorker, fw.team.Size())
	for k := range fw.workers {
		w := forwardWorker{walker: fw.process.NewWalker(), x: kernel.NewTile(eq.Dim), y: kernel.NewTile(1)}
		for range n {
			w.passes, w.slopes = append(w.passes, fw.net.NewPass()), append(w.slopes, kernel.NewTile(1+eq.Dim))
		}
		fw.workers[k] = w
	}
	return nil
}

func (fw *forward) fit() (float64, error) {
	const reports, mostParts = 20, 8
	if err := fw.prepare(); err != nil {
		return 0, err
	}
	size, tiles := fw.net.Size(), tilesFor(fw.Batch)
	fw.weights = kernel.Alloc(fw.Steps*size + kernel.Lanes)
	first := networks{fw.net}.random(fw.Seed)
	for r := range fw.net.Out { // Z starts at 0, where a nonlinear driver is tame
		clear(fw.net.Layers()[len(fw.Layers)].Row(first, r))
	}
	for i := range fw.Steps {
		copy(fw.weights[i*size:], first)
	}
	parts := min(tiles, mostParts)
	for range parts {
		fw.grads, fw.losses = append(fw.grads, kernel.Alloc(len(fw.weights))), append(fw.losses, 0)
	}
	opt, progress, loss := newAdam(len(fw.weights), 0.99), fw.newMeter("fitting", min(reports, fw.Iterations)), 0.0
	for k := range fw.Iterations {
		fw.team.Run(parts, func(worker, part int) {
			fw.losses[part] = 0
			for tile := part; tile < tiles; tile += parts {
				fw.losses[part] += fw.walk(&fw.workers[worker], fw.grads[part], k*tiles+tile, tile == part)
			}
		})
		sum := asTile(fw.grads[0])
		for part := 1; part < parts; part++ {
			kernel.Apply2(kernel.Add, len(fw.weights)/kernel.Lanes, sum, sum, asTile(fw.grads[part]))
			fw.losses[0] += fw.losses[part]
		}
		if loss = float64(fw.spread) * math.Sqrt(fw.losses[0]/float64(tiles*kernel.Lanes)); !(loss < math.MaxFloat32) {
			return 0, fw.diagnose(fw.Steps-1, nil)
		}
		if err := fw.ctx.Err(); err != nil {
			return 0, err
		}
		opt.update(fw.weights, sum.Data, fw.LearningRate*schedule(k, fw.Iterations))
		if (k+1)*progress.state.Total/fw.Iterations > progress.state.Done {
			progress.step(loss, true)
		}
	}
	for i, row := range fw.rows {
		fw.net.Store(row, fw.weights[i*size:])
		row[level.Name] = []float32{fw.guess()}
	}
	return loss, nil
}

func (fw *forward) guess() float32 { return fw.level + fw.spread*fw.weights[fw.Steps*fw.net.Size()] }

// walk takes a tile of paths to maturity and the adjoint of Y back, and returns the sum of the losses.
func (fw *forward) walk(w *forwardWorker, grad []float32, tile int, fresh bool) (loss float64) {
	d, size := fw.eq.Dim, fw.net.Size()
	w.walker.StartAt(paths.Stream{Seed: fw.Seed, Use: paths.Training}, tile, fw.eq.X0)
	w.y.Fill(0, fw.guess())
	for i, s := range fw.steps {
		out := w.passes[i].Forward(fw.weights[i*size:], w.machine.Run(s.input, w.walker.X)[0])
		kernel.Apply1(kernel.Copy, d, w.x, w.walker.X)
		w.walker.Advance(i, fw.times[i], fw.times[i+1]-fw.times[i])
		next := w.machine.Run(s.advance, w.x, w.walker.DW, w.walker.X, w.y, out)
		kernel.Apply1(kernel.Copy, 1, w.y, next[0])
		kernel.Apply1(kernel.Copy, 1+d, w.slopes[i], next[1])
	}
	adjoint := w.y
	for l, miss := range w.machine.Run(fw.target, w.walker.X, w.y)[0].Row(0) {
		loss += float64(miss) * float64(miss)
		adjoint.Data[l] = miss / fw.spread
	}
	for i := fw.Steps - 1; i >= 0; i-- {
		kernel.Apply2(kernel.Mul, 1+d, w.slopes[i], w.slopes[i], adjoint.Repeat(0))
		adjoint = w.slopes[i]
		w.passes[i].Backward(grad[i*size:], fw.weights[i*size:], adjoint.From(1), kernel.Tile{}, fresh)
	}
	guess := &grad[fw.Steps*size]
	if fresh {
		*guess = 0
	}
	for _, a := range adjoint.Row(0) {
		*guess += a * fw.spread
	}
	return loss
}
