package check

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
)

// Forward is an estimate of u(0, x0) that needs no known answer: the mean of the discounted
// g + Σ f Δt − Σ Z·ΔW on fresh paths, with the model's u and z in f.
type Forward struct {
	Estimate float64 `json:"estimate"` // on the model's grid with its steps halved; extrapolated if they are Euler steps
	SE       float64 `json:"se"`       // its standard error
	Gap      float64 `json:"gap"`      // the model's value less the estimate
	Change   float64 `json:"change"`   // the estimate less that on the model's own grid
	ChangeSE float64 `json:"change_se"`

	// Unhedged is the share of the standard deviation of g + Σ f Δt that Σ Z·ΔW leaves.
	Unhedged float64 `json:"unhedged"`

	Paths  int    `json:"paths"`
	Covers string `json:"covers"` // which errors these figures cover
	Failed bool   `json:"failed"`
}

func (e *Forward) String() string {
	return fmt.Sprintf("%.7g ± %.1e on %d fresh paths; the model is off by %.1e; halving the steps changed the estimate by %.1e ± %.1e; the hedge leaves %s of the noise",
		e.Estimate, e.SE, e.Paths, e.Gap, e.Change, e.ChangeSE, percent(e.Unhedged))
}

// forwardGrid has, for each time, the program that gives f, r and Z·dw from x and the next increment;
// at maturity the last is g.
type forwardGrid struct {
	times    []float64
	programs []*f.Program
}

func (m *Model) newForwardGrid(times []float64) forwardGrid {
	eq, s, grid := m.eq, m.dir.Surface, forwardGrid{times: times}
	for k, t := range times {
		out := m.at(t, s.U, s.Z, s.Delta)
		driver := eq.Driver.With(f.Bindings{"t": f.Const(t), "y": out[0], "z": out[1], "du": out[2]})
		last := f.Dot(out[1], eq.DW)
		if k == len(times)-1 {
			last = eq.Terminal
		}
		grid.programs = append(grid.programs, f.Compile([]*f.Node{eq.X, eq.DW}, driver, equation.At(eq.Discount, f.Const(t), eq.X), last))
	}
	return grid
}

// forwardPath sums along a tile of paths, by the trapezoid rule.
type forwardPath struct {
	forwardGrid
	walker      *paths.Walker
	machine     f.Machine
	logDiscount lanes
	paid, gains lanes // g + Σ f Δt, and Σ Z·ΔW
}

// visit adds the terms of time k, and moves on by the increments that the walker holds.
func (p *forwardPath) visit(k int) {
	last := len(p.times) - 1
	before, after := (p.times[k]-p.times[max(k-1, 0)])/2, (p.times[min(k+1, last)]-p.times[k])/2
	out := p.machine.Run(p.programs[k], p.walker.X, p.walker.DW)
	driver, rate, term, sum := out[0].Row(0), out[1].Row(0), out[2].Row(0), &p.gains
	if k == last {
		sum = &p.paid
	}
	discount, exponent := 1.0, 0.0
	for l := range p.paid {
		if now := p.logDiscount[l] - before*float64(rate[l]); now != exponent {
			discount, exponent = math.Exp(now), now
		}
		p.logDiscount[l] = exponent - after*float64(rate[l])
		p.paid[l] += discount * (before + after) * float64(driver[l])
		sum[l] += discount * float64(term[l])
	}
	if k < last {
		p.walker.Move(p.times[k], 2*after)
	}
}

func (m *Model) forward(ctx context.Context, o Options) (*Forward, error) {
	const budget = 4e8 // paths × steps × (d + 30)
	eq, times, d := m.eq, m.model.Times(), m.eq.Dim
	grids, process := [2]forwardGrid{m.newForwardGrid(times), m.newForwardGrid(refine(times, 2))}, paths.NewProcess(eq.Equation)
	count := cmp.Or(o.Paths, min(max(budget/(len(times)*3*(d+30)), 4096), 1<<17))
	stream := paths.Stream{Seed: o.Seed, Use: paths.Checking}
	samples, err := simulate(ctx, o.Threads, count, 3, func() func(int, []lanes) {
		walkers := [2]*paths.Walker{process.NewWalker(), process.NewWalker()}
		return func(tile int, out []lanes) {
			coarse, fine := &forwardPath{forwardGrid: grids[0], walker: walkers[0]}, &forwardPath{forwardGrid: grids[1], walker: walkers[1]}
			for _, w := range walkers {
				w.StartAt(stream, tile, eq.X0)
			}
			for k := range len(fine.times) - 1 {
				fine.walker.Draw(k, fine.times[k+1]-fine.times[k])
				kernel.Apply2([2]kernel.Op{kernel.Copy, kernel.Add}[k%2], d, coarse.walker.DW, fine.walker.DW, coarse.walker.DW)
				if fine.visit(k); k%2 == 1 {
					coarse.visit(k / 2)
				}
			}
			fine.visit(len(fine.times) - 1)
			coarse.visit(len(times) - 1)
			floats.SubTo(out[0][:], fine.paid[:], fine.gains[:])
			floats.SubTo(out[1][:], out[0][:], floats.SubTo(out[1][:], coarse.paid[:], coarse.gains[:]))
			if out[2] = fine.paid; !eq.Exact { // Euler steps are of first order, so as much again is left
				floats.Add(out[0][:], out[1][:])
			}
		}
	})
	if err != nil {
		return nil, err
	}
	value, err := m.model.Value(0, eq.X0)
	e := &Forward{Paths: len(samples[0]), Covers: forwardCovers(eq.Equation)}
	e.Estimate, e.SE = estimate(samples[0])
	e.Change, e.ChangeSE = estimate(samples[1])
	e.Gap = value - e.Estimate
	noise := stat.StdDev(samples[2], nil)
	allowed := o.Tolerance * max(math.Abs(e.Estimate), leastScale*noise)
	if noise > 0 {
		e.Unhedged = stat.StdDev(samples[0], nil) / noise
	}
	// A hedge that explains nothing of a noisy payoff has not found the solution, whatever its mean.
	e.Failed = !(math.Abs(e.Gap) <= allowed+4*e.SE+math.Abs(e.Change)/3) || e.Unhedged > 0.9 && noise > allowed
	return e, err
}

func forwardCovers(eq *equation.Equation) string {
	text := "The standard error covers sampling. The change on halving the steps measures the time-step error of the estimate. "
	if eq.Driver.Uses(eq.Y, eq.Z, eq.DU) {
		return text + "The driver takes the model's own u or z, so the gap is the model's mean residual in the equation along the paths: " +
			"it is of the size of the model's error from fit and time step, but no bound on it."
	}
	return text + "The driver does not take u or z, so the estimate does not depend on the model being right, and the gap is the model's whole error."
}
