// Package montecarlo estimates the solution of an equation by simulation, in order to judge a model of it.
//
// It has its own time grids and its own ways to reduce variance, and uses nothing of training's. The
// model enters only where it cannot bias an estimate (as a control variate, and to steer paths whose
// weights are exact), where it is the thing under test (the exercise policy), and inside a nonlinear
// driver.
package montecarlo

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
	"github.com/deepbackward/dbdp/internal/surface"
)

// ErrNotFinite is the error of an estimate that met a number which is not finite.
var ErrNotFinite = errors.New("the model or a formula of the problem is not finite on some paths; " +
	"train again with more steps, or make the formula finite")

// Options hold for every estimate of a Simulator.
type Options struct {
	Seed    uint64
	Threads int // 0 means one for each core; no result depends on it

	// StartOnly says that the model has u at (0, x0) alone, and only its gradient elsewhere.
	StartOnly bool
}

// Simulator makes estimates for one equation and one model of it.
type Simulator struct {
	eq      *equation.Equation
	surface *surface.Surface
	options Options
	process *paths.Process

	thresholds []float32
	quotes     []func() *f.Program // for each interval of the model: u, its gradient, z and the decision
	maturity   *f.Program          // the same at maturity
	obstacle   *f.Program
	flows      *f.Program
	slopes     *f.Program // nil unless residuals are weighted by the linearised driver
	drifts     bool       // whether that has a drift
	push       *f.Program // nil unless the driver takes du

	// Both are nil unless the contract has events. They then play exercise too.
	rules     *play.Rules
	decisions *play.Decisions
}

// New compiles an equation and a model of it.
func New(eq *equation.Equation, model *surface.Surface, o Options) *Simulator {
	s := &Simulator{eq: eq, surface: model, options: o, process: paths.NewProcess(eq), thresholds: model.Thresholds()}
	for i := range model.Rows {
		s.quotes = append(s.quotes, sync.OnceValue(func() *f.Program { return s.compileQuote(i) }))
	}
	if eq.HasEvents() {
		s.rules, s.decisions = play.NewRules(eq), play.NewDecisions(model)
	}
	s.compileEquation()
	return s
}

// Nonlinear reports whether the driver takes the solution or its gradient.
func Nonlinear(eq *equation.Equation) bool { return eq.Driver.Uses(eq.Y, eq.Z, eq.DU) }

// Estimate is a mean and its standard error.
type Estimate struct{ Mean, SE float64 }

func estimate(sample []float64) Estimate {
	mean, sd := stat.MeanStdDev(sample, nil)
	return Estimate{mean, stat.StdErr(sd, float64(len(sample)))}
}

// effectiveCount is (Σp)²/Σp², the number of equal payments that would say as much as the given ones.
func effectiveCount(payments []float64) float64 {
	sum, squares := 0.0, 0.0
	for _, p := range payments {
		sum += p
		squares += p * p
	}
	if squares == 0 {
		return 0
	}
	return sum * sum / squares
}

// The jobs that draw random numbers, each independently of the others.
const (
	forForward = iota
	forRegion
	forSurvey
	forOuter
	forInner
	forPlain
)

// noise is the random numbers of one job. Each is a function of the step and the path.
type noise struct {
	seed uint64
	job  uint32
}

func (s *Simulator) noise(job uint32) noise { return noise{s.options.Seed, job} }

// luck is the random numbers for the events of a step.
func (n noise) luck(step, tile, draw int) play.Luck {
	return play.Luck{Seed: n.seed, Job: n.job, Step: step, Tile: tile, Draw: draw}
}

// newPlayer follows the model's decisions. It is nil if the contract has no events.
func (s *Simulator) newPlayer() *play.Player {
	if s.rules == nil {
		return nil
	}
	return s.rules.NewPlayer(s.decisions.NewPolicy())
}

// key lies apart from those of paths.Stream, whose last word is 0 for any feasible number of paths.
func (n noise) key(step, draw int) kernel.Key {
	return kernel.Key{uint32(n.seed), uint32(n.seed >> 32), uint32(step), 1<<31 | n.job<<24 | uint32(draw)}
}

// normal fills rows of dst with standard normal numbers. Draw tells several calls in one step apart.
func (n noise) normal(dst kernel.Tile, rows, step, tile, draw int) {
	key := n.key(step, 2*draw)
	kernel.Normal(dst, rows, &key, uint32(tile*kernel.Lanes))
}

// uniform fills the first row of dst with numbers in (0, 1), and overwrites three more.
func (n noise) uniform(dst kernel.Tile, step, tile, draw int) {
	key := n.key(step, 2*draw+1)
	kernel.Uniform(dst, 1, &key, uint32(tile*kernel.Lanes))
}

// lanes holds a number for each path of a tile.
type lanes = [kernel.Lanes]float64

// job fills in the results of one tile of paths.
type job func(tile int, out []lanes)

func tilesFor(count int) int { return (count + kernel.Lanes - 1) / kernel.Lanes }

// simulate runs the tiles from first up to end, with one job for each worker. It returns each result
// on every path.
func (s *Simulator) simulate(ctx context.Context, first, end, results int, newJob func() job) ([][]float64, error) {
	team := parallel.New(s.options.Threads)
	defer team.Close()
	samples, jobs := make([][]float64, results), make([]job, team.Size())
	for k := range samples {
		samples[k] = make([]float64, (end-first)*kernel.Lanes)
	}
	team.Run(end-first, func(worker, task int) {
		if ctx.Err() != nil {
			return
		}
		if jobs[worker] == nil {
			jobs[worker] = newJob()
		}
		out := make([]lanes, results)
		jobs[worker](first+task, out)
		for k := range out {
			copy(samples[k][task*kernel.Lanes:], out[k][:])
		}
	})
	var err error
	for _, sample := range samples {
		for _, v := range sample {
			if !finite(v) {
				err = ErrNotFinite
			}
		}
	}
	return samples, cmp.Or(ctx.Err(), err)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// tileOf lays row-major points out as a tile. The lanes take them in turn, from the given one on.
func tileOf(points []float64, dim, first int) kernel.Tile {
	tile, count := kernel.NewTile(dim), len(points)/dim
	for l := range kernel.Lanes {
		for j, v := range points[(first+l)%count*dim:][:dim] {
			tile.Row(j)[l] = float32(v)
		}
	}
	return tile
}

// stepCost is the work of one step of one path, in multiplications by a weight of the model.
func (s *Simulator) stepCost() float64 {
	const perPath, perCoordinate = 500, 60 // of the bookkeeping, the random numbers and the dynamics
	cost := perPath + perCoordinate*s.eq.Dim
	for _, values := range s.surface.Rows[0] {
		cost += len(values)
	}
	if s.slopes != nil || s.rules != nil {
		cost *= 2
	}
	return float64(cost)
}
