// Package paths simulates the forward process, a tile of paths at a time. Every random number is a
// function of the seed, its use, the time step and the path's index, so no result depends on the
// number of threads, and paths can be drawn again instead of kept.
package paths

import (
	"math"
	"sync"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Use separates the random numbers that one seed gives to different jobs.
type Use uint32

// The uses. Their values are part of every seeded result.
const (
	Simulation Use = iota
	Survey
	Training
	Refit
	Validation
	Checking
	Hedging
	Bounding
	pooling
	Testing
)

// Stream is a sequence of independent paths.
type Stream struct {
	Seed uint64
	Use  Use
}

// The independent draws that a path makes at one step.
const (
	drawStart = iota
	drawIncrement
	drawBridge
	drawExtra
	drawUniformDice
	drawNormalDice
	drawLuck
	drawTemper
)

// address finds the numbers of the given tile of paths.
func (s Stream) address(draw, step, tile int) (key kernel.Key, first uint32) {
	path := uint64(tile) * kernel.Lanes
	return kernel.Key{uint32(s.Seed), uint32(s.Seed >> 32), uint32(s.Use)<<24 | uint32(draw)<<20 | uint32(step),
		uint32(path >> 32)}, uint32(path)
}

// Normal fills dst with standard normal numbers that are independent of the paths themselves. It
// overwrites kernel.RandomRows(rows) rows.
func (s Stream) Normal(dst kernel.Tile, rows, step, tile int) {
	key, first := s.address(drawExtra, step, tile)
	kernel.Normal(dst, rows, &key, first)
}

// Process holds the compiled dynamics. Goroutines may share one.
type Process struct {
	eq            *equation.Equation
	picks, origin *f.Node    // uniform numbers, and the start that they give
	start, step   *f.Program // the second is nil unless one formula takes every step

	timeless bool // whether the coefficients do not depend on t
	mutex    sync.Mutex
	steps    map[[2]float64]*f.Program // by start and length
}

// Rows of uniform numbers, after one for each coordinate, that place a start. Two more follow for each param that varies.
const (
	pickCommon = iota
	pickShare
	pickRadius
	pickAge
	picks
)

// NewProcess compiles the dynamics of eq.
func NewProcess(eq *equation.Equation) *Process {
	uniform := f.Input("uniform", eq.Dim+picks+2*len(eq.Params))
	origin := startPoint(eq, uniform, 0)
	p := &Process{eq: eq, picks: uniform, origin: origin, start: f.Compile([]*f.Node{uniform}, origin),
		steps: map[[2]float64]*f.Program{}}
	p.timeless = !eq.Drift.Uses(eq.T) && !eq.Noise.Uses(eq.T)
	if eq.Step != nil {
		p.step = f.Compile([]*f.Node{eq.DT, eq.X, eq.DW}, eq.Step)
	}
	return p
}

// stepAt is the program of dt, x and dw that takes the step from t to t+dt.
func (p *Process) stepAt(t, dt float64) *f.Program {
	if p.step != nil {
		return p.step
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	eq, key := p.eq, [2]float64{t, dt}
	if p.timeless {
		key = [2]float64{0, float64(float32(dt))} // so that an even grid needs one program
	}
	if p.steps[key] == nil {
		p.steps[key] = f.Compile([]*f.Node{eq.DT, eq.X, eq.DW}, eq.MoveOver(key[0], key[1]).End)
	}
	return p.steps[key]
}

// startPoint spreads starts over the region and a little beyond it.
//
// Uniform points in a box of high dimension lie on a thin shell, which misses x0 and misses the
// coordinates moving together. So half of the points get a common shift along the diagonal, and
// half are drawn in towards x0. If nearest is above 0, they are drawn in by a factor between that
// and 1 whose logarithm is uniform.
func startPoint(eq *equation.Equation, uniform *f.Node, nearest float64) *f.Node {
	state := func(x []float64) []float64 { return eq.State(f.Const(x...)).Eval(nil) }
	low, high := state(eq.Low), state(eq.High)
	for j := range low {
		extra := tuning.RegionMargin * (high[j] - low[j])
		high[j] += extra
		if !eq.Logged(j) && low[j] >= 0 {
			extra = min(extra, low[j]/4) // 0 may be a boundary of the process
		}
		low[j] -= extra
	}
	one := f.Const(1)
	pick := func(k int) *f.Node { return f.Scale(2, f.Slice(uniform, eq.Dim+k, 1)) }
	share := f.Min(f.Max(f.Scale(1.5, f.Sub(pick(pickShare), one)), f.Const(0)), one)
	common := f.Mul(share, f.Sub(pick(pickCommon), one))
	radius := pick(pickRadius)
	switch {
	case nearest > 0:
		radius = f.Exp(f.Scale(math.Log(nearest), f.Sub(one, radius)))
	case eq.States() < 4: // the box has no hole to fill, and its edges need the points
		radius = f.Scale(4/float64(eq.States()), radius)
	}
	radius = f.Min(radius, one)

	// The point in the box is low + width·(max(common, 0) + (1 − |common|)·uniform). The scalar factors
	// are gathered first, which leaves three operations on vectors.
	centre, corner := f.Const(state(eq.X0)...), f.Const(low...)
	own := f.Mul(f.Mul(radius, f.Sub(one, f.Apply(f.OpAbs, common))), f.Slice(uniform, 0, eq.Dim))
	inBox := f.Mul(f.Sub(f.Const(high...), corner), f.Add(own, f.Mul(radius, f.Max(common, f.Const(0)))))
	return withMemory(eq, eq.Point(f.Add(inBox, f.Lerp(centre, corner, radius))), uniform)
}

// withMemory gives a start one of the values of each listed memory, and keeps any other held one in the region.
func withMemory(eq *equation.Equation, point, uniform *f.Node) *f.Node {
	parts := contract.Parts(point, len(eq.Memory))[:1+len(eq.Remembered())]
	for k, m := range eq.Remembered() {
		switch j := eq.Own() + k; {
		case m.Values != nil:
			parts[1+k] = equation.Pick(m.Values, f.Slice(uniform, j, 1))
		case !m.Drifts:
			parts[1+k] = f.Min(f.Max(parts[1+k], f.Const(eq.Low[j])), f.Const(eq.High[j]))
		}
	}
	return f.Concat(append(parts, startParams(eq, uniform)...)...)
}

// startParams spreads each param that varies over its range, by itself. None may go beyond it, so in place of
// a margin more lie near its ends. The elements of a list also move together on some paths, as volatilities do.
func startParams(eq *equation.Equation, uniform *f.Node) (params []*f.Node) {
	first, one := eq.States(), f.Const(1)
	for k, p := range eq.Params {
		share := f.Slice(uniform, first, len(p.Value))
		if len(p.Value) > 1 {
			own := f.Slice(uniform, eq.Dim+picks+2*k, 2)
			together := f.Max(f.Sub(one, f.Scale(1/tuning.ParamsTogether, f.Slice(own, 0, 1))), f.Const(0))
			share = f.Lerp(share, f.Slice(own, 1, 1), together)
		}
		share = f.Lerp(share, f.Mul(f.Square(share), f.Sub(f.Const(3), f.Scale(2, share))), f.Const(tuning.ParamsToEnds))
		low, high := f.Const(p.Low...), f.Const(p.High...)
		params, first = append(params, f.Min(f.Max(f.Lerp(low, high, share), low), high)), first+len(p.Value)
	}
	return params
}

// Walker moves one tile of paths. It belongs to one goroutine.
type Walker struct {
	X, DW kernel.Tile // the points, and the Brownian increment that led to them

	*Process
	machine       f.Machine
	uniform, time kernel.Tile // the rows of time are t, dt and √dt
	stream        Stream
	tile          int
}

// NewWalker allocates a walker.
func (p *Process) NewWalker() *Walker {
	d := p.eq.Dim
	return &Walker{Process: p, X: kernel.NewTile(d), DW: kernel.NewTile(d), uniform: kernel.NewTile(p.picks.Width),
		time: kernel.NewTile(3)}
}

// StartAt begins the given tile of a stream's paths at one point.
func (w *Walker) StartAt(s Stream, tile int, x []float64) {
	w.stream, w.tile = s, tile
	for j, v := range x {
		w.X.Fill(j, float32(v))
		w.DW.Fill(j, 0)
	}
}

// Start begins the given tile of a stream's paths across the region.
func (w *Walker) Start(s Stream, tile int) {
	w.stream, w.tile = s, tile
	kernel.Apply1(kernel.Copy, w.eq.Dim, w.X, w.starts(0))
	clear(w.DW.Data)
}

func (w *Walker) starts(step int) kernel.Tile {
	w.pick(step)
	return w.machine.Run(w.start, w.uniform)[0]
}

func (w *Walker) pick(step int) {
	key, first := w.stream.address(drawStart, step, w.tile)
	kernel.Uniform(w.uniform, w.picks.Width, &key, first)
}

// Advance moves the paths from t to t+dt. The step's index selects the random numbers.
func (w *Walker) Advance(step int, t, dt float64) {
	w.Draw(step, dt)
	w.Move(t, dt)
}

// Draw is the first half of Advance: it sets DW.
func (w *Walker) Draw(step int, dt float64) { w.increments(w.DW, step, dt) }

// Move is Advance with the increments that DW holds.
func (w *Walker) Move(t, dt float64) {
	w.time.Fill(1, float32(dt))
	kernel.Apply1(kernel.Copy, w.eq.Dim, w.X, w.machine.Run(w.stepAt(t, dt), w.time.From(1), w.X, w.DW)[0])
}

func (w *Walker) increments(dst kernel.Tile, step int, dt float64) {
	if root := float32(math.Sqrt(dt)); w.time.Row(2)[0] != root {
		w.time.Fill(2, root)
	}
	key, first := w.stream.address(drawIncrement, step, w.tile)
	kernel.Normal(dst, w.eq.Dim, &key, first)
	kernel.Apply2(kernel.Mul, w.eq.Dim, dst, dst, w.time.Repeat(2))
}
