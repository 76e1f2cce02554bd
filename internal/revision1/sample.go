package revision1

import (
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
)

const surveyTiles = 64

// The addresses of random numbers: their use, and the draw within a step.
const (
	useSurvey, usePool                   = 1, 8
	drawStart, drawIncrement, drawBridge = 0, 1, 2
)

// Rows of uniform numbers, after one for each coordinate, that place a start.
const (
	pickCommon = iota
	pickShare
	pickRadius
	pickAge
	picks
)

// sample is the paths of the last step, on which the release chose the form.
type sample struct {
	*model
	seed    uint64
	times   []float64
	last    int     // the index of the step
	t, dt   float64 // its start and length
	given   *f.Node // the end of the step, in given scenarios
	end     *f.Node // the end of the step
	tiles   []tile
	machine f.Machine
}

type tile struct{ x, dw, next kernel.Tile }

func (m *model) newSample(p plan.Plan, scenarios *paths.Scenarios) *sample {
	last := p.Training.Steps - 1
	s := &sample{
		model: m, seed: p.Training.Seed, times: p.Times, last: last, t: p.Times[last], dt: p.Times[last+1] - p.Times[last],
		given: f.Input("given", m.dim), tiles: make([]tile, max(surveyTiles, m.dim/2)),
	}
	for k := range s.tiles {
		x := kernel.NewTile(m.dim)
		s.tiles[k] = tile{x: x, dw: s.increments(useSurvey, last, k), next: x}
	}
	s.end = m.advance(f.Const(s.t), f.Const(s.dt), m.X, m.DW)
	switch {
	case scenarios != nil:
		s.end = s.given
		s.read(scenarios.Steps[last], scenarios.Steps[last+1])
	case m.exact:
		s.jump()
	default:
		s.walk()
	}
	return s
}

func (s *sample) random(fill func(kernel.Tile, int, *kernel.Key, uint32), rows, use, draw, step, k int) kernel.Tile {
	key := kernel.Key{uint32(s.seed), uint32(s.seed >> 32), uint32(use<<24 | draw<<20 | step), 0}
	out := kernel.NewTile(rows)
	fill(out, rows, &key, uint32(k*kernel.Lanes))
	return out
}

func (s *sample) increments(use, step, k int) kernel.Tile {
	dw := s.random(kernel.Normal, s.dim, use, drawIncrement, step, k)
	root := float32(math.Sqrt(s.times[step+1] - s.times[step]))
	for l := range dw.Data {
		dw.Data[l] *= root
	}
	return dw
}

// read takes the paths from scenarios, at a stride near the golden section of their number.
func (s *sample) read(now, after arrow.Record) {
	paths := int(now.NumRows())
	stride := max(int(0.618*float64(paths)), 1)
	for gcd(stride, paths) != 1 {
		stride++
	}
	value := func(r arrow.Record, column, path int) float32 { return r.Column(column).(*array.Float32).Value(path) }
	for k := range s.tiles {
		dst := &s.tiles[k]
		dst.next = kernel.NewTile(s.dim)
		for l := range kernel.Lanes {
			path := int(int64(k*kernel.Lanes+l) * int64(stride) % int64(paths))
			for j := range s.dim {
				dst.x.Row(j)[l], dst.next.Row(j)[l] = value(now, j, path), value(after, j, path)
				dst.dw.Row(j)[l] = value(after, s.dim+j, path)
			}
		}
	}
}

// jump draws X in one exact step from a start.
func (s *sample) jump() {
	uniform, t := f.Input("uniform", s.dim+picks), f.Const(s.t)
	from := s.restart(uniform, t)
	age := f.Sub(t, f.Mul(f.LessEq(from, t), from))
	program := f.Compile([]*f.Node{uniform, s.DW}, s.advance(t, age, s.start(uniform), f.Mul(f.Sqrt(age), s.DW)))
	for k, dst := range s.tiles {
		u := s.random(kernel.Uniform, uniform.Width, useSurvey, drawStart, s.last, k)
		normal := s.random(kernel.Normal, s.dim, useSurvey, drawBridge, s.last, k)
		kernel.Apply1(kernel.Copy, s.dim, dst.x, s.machine.Run(program, u, normal)[0])
	}
}

// walk takes, step by step, those paths of the release's pool that the survey drew.
func (s *sample) walk() {
	uniform, start := f.Input("uniform", s.dim+picks), f.Input("start", s.dim)
	end := f.Add(s.T, s.DT)
	from := s.restart(uniform, end)
	next := f.Where(f.Mul(f.Less(s.T, from), f.LessEq(from, end)), start, s.step)
	begin := f.Compile([]*f.Node{uniform}, s.start(uniform))
	advance := f.Compile([]*f.Node{s.T, s.DT, s.X, s.DW, start, uniform}, next)
	pool := min((1<<23)/s.dim, 1<<17) / kernel.Lanes
	first, time := kernel.NewTile(s.dim), kernel.NewTile(2)
	for k, dst := range s.tiles {
		place := (k + useSurvey*pool*5/8) % pool
		u := s.random(kernel.Uniform, uniform.Width, usePool, drawStart, 0, place)
		kernel.Apply1(kernel.Copy, s.dim, first, s.machine.Run(begin, u)[0])
		kernel.Apply1(kernel.Copy, s.dim, dst.x, first)
		for i, t := range s.times[:s.last] {
			time.Fill(0, float32(t))
			time.Fill(1, float32(s.times[i+1]-t))
			moved := s.machine.Run(advance, time, time.From(1), dst.x, s.increments(usePool, i, place), first, u)
			kernel.Apply1(kernel.Copy, s.dim, dst.x, moved[0])
		}
	}
}

// restart is the time at which a path goes back to its start: 0 for one that never does, and t for
// one that stays there.
func (s *sample) restart(uniform, t *f.Node) *f.Node {
	const stay, late = 0.08, 0.22
	u := f.Slice(uniform, s.dim+pickAge, 1)
	once := f.Mul(f.Less(u, f.Const(stay+late)), f.Scale(s.maturity/late, f.Sub(u, f.Const(stay))))
	return f.Where(f.Less(u, f.Const(stay)), t, once)
}

// start spreads points over the region and a little beyond it.
func (s *sample) start(uniform *f.Node) *f.Node {
	state := func(x []float64) []float64 { return s.state(f.Const(x...)).Eval(nil) }
	low, high := state(s.low), state(s.high)
	for j := range low {
		extra := 0.06 * (high[j] - low[j])
		high[j] += extra
		if j >= s.logs && low[j] >= 0 {
			extra = min(extra, low[j]/4)
		}
		low[j] -= extra
	}
	one := f.Const(1)
	pick := func(k int) *f.Node { return f.Scale(2, f.Slice(uniform, s.dim+k, 1)) }
	share := f.Min(f.Max(f.Scale(1.5, f.Sub(pick(pickShare), one)), f.Const(0)), one)
	common := f.Mul(share, f.Sub(pick(pickCommon), one))
	radius := pick(pickRadius)
	if s.dim < 4 {
		radius = f.Scale(4/float64(s.dim), radius)
	}
	radius = f.Min(radius, one)
	centre, corner := f.Const(state(s.x0)...), f.Const(low...)
	own := f.Mul(f.Mul(radius, f.Sub(one, f.Apply(f.OpAbs, common))), f.Slice(uniform, 0, s.dim))
	inBox := f.Mul(f.Sub(f.Const(high...), corner), f.Add(own, f.Mul(radius, f.Max(common, f.Const(0)))))
	return s.onLogs(f.Add(inBox, f.Lerp(centre, corner, radius)), f.Exp, same)
}

// evaluate returns, for each element of the formulas in turn, its value on each path of the first tiles.
func (s *sample) evaluate(tiles int, formulas ...*f.Node) [][]float32 {
	all := f.Concat(formulas...)
	program, out := f.Compile([]*f.Node{s.X, s.DW, s.given}, all), make([][]float32, all.Width)
	for _, in := range s.tiles[:tiles] {
		values := s.machine.Run(program, in.x, in.dw, in.next)[0]
		for j := range out {
			out[j] = append(out[j], values.Row(j)...)
		}
	}
	return out
}

// at evaluates formulas that may use the step's time, as it is at time t.
func (s *sample) at(t float64, formulas ...*f.Node) [][]float32 {
	return s.evaluate(surveyTiles, f.Bindings{stepTime.Name: f.Const(t)}.Apply(formulas...)...)
}
