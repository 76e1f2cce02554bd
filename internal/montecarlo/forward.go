package montecarlo

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/kernel"
)

const (
	// forwardBudget is the work, in the units of stepCost, after which an estimate is no longer
	// improved. It is about two seconds of one core.
	forwardBudget = 1e10

	firstTiles = 64 // of the first try, if the budget allows
	leastTiles = 16

	// The aims for the standard error and for the change on halving, as shares of the tolerance.
	noiseAim  = 0.03
	changeAim = 0.1

	// Noise between these shares of the tolerance may be all that keeps an estimate from confirming a
	// value, so it earns the budget a second time.
	leastDeciding, mostDeciding = 0.12, 0.4

	// Noise may hide the error of inexact steps until the budget is gone. So a noisy estimate first
	// takes this many, which also lets the control variate follow the paths more closely.
	noisySteps = 150

	// CancelShare is the least scale of a value, as a share of the mean size of the payments. It
	// matters only where they cancel.
	CancelShare = 0.1
)

// Reading is an estimate of u(0, x0), with what is known of its errors.
type Reading struct {
	Value  Estimate
	Change Estimate // the value less that on a grid with half as many steps

	// Gross is the mean size of the payments, which is far above the value's where they cancel.
	Gross float64

	// Unseen is 0 if enough paths were paid. If not, the standard errors mean nothing, and the value
	// may lack up to this share of a typical payment.
	Unseen float64

	Paths, Steps int
}

// Scale is the size that an error of the value should be compared with.
func (r *Reading) Scale() float64 { return max(math.Abs(r.Value.Mean), CancelShare*r.Gross) }

// unsettled reports whether the change is neither small nor due to chance.
func (r *Reading) unsettled(tolerance float64) bool {
	return math.Abs(r.Change.Mean) > max(changeAim*tolerance*r.Scale(), 2.5*r.Change.SE)
}

// Forward is the estimate of u(0, x0) from paths that start there.
type Forward struct {
	Reading
	Steered      bool    // whether the paths were sampled by importance
	Extrapolated bool    // whether the value has the change added, as an error of first order calls for
	Noise        float64 // the standard deviation of a path's result without the control variate
	Unhedged     float64 // the share of that which the control variate leaves
}

// Forward estimates u(0, x0), under the model's policy if the holder may stop. It halves the steps
// and adds paths until the errors are well within the relative tolerance, or its budget is spent. A
// count above 0 fixes the number of paths.
func (s *Simulator) Forward(ctx context.Context, tolerance float64, count int) (*Forward, error) {
	payments, err := s.payments(ctx, 0, s.eq.X0, 1)
	if err != nil {
		return nil, err
	}
	steer := rare(payments) && !s.options.StartOnly && s.rules == nil
	perTile := func(level int) float64 {
		return 1.5 * kernel.Lanes * s.stepCost() * float64(len(grid(s.eq, 0, level)))
	}
	level, left, reserve := 1, forwardBudget, forwardBudget
	first := min(max(int(left/8/perTile(level)), leastTiles), firstTiles)
	if count > 0 {
		first = tilesFor(count)
	}
	samples, done, tiles := make([][]float64, pairResults), 0, first
	for {
		more, err := s.forwardTiles(ctx, level, steer, done, tiles)
		if err != nil {
			return nil, err
		}
		for k := range samples {
			samples[k] = append(samples[k], more[k]...)
		}
		left -= float64(tiles-done) * perTile(level)
		done = tiles
		e := s.summarise(samples, level, steer)
		e.Gross = stat.Mean(payments, nil)
		if steer { // too few plain paths were paid to tell
			e.Gross = stat.Mean(samples[paidOut], nil)
		}

		noise := max(e.Value.SE, e.Change.SE) / (tolerance * e.Scale())
		if left < float64(done)*perTile(level)/2 && leastDeciding < noise && noise < mostDeciding {
			left, reserve = left+reserve, 0
		}
		canHalve := 2*e.Steps <= mostSteps && float64(first)*perTile(level+1) <= max(left, 0)
		canAdd := count == 0 && left >= float64(done)*perTile(level)/2
		hidden := !s.eq.Exact && noise > leastDeciding && e.Steps < noisySteps
		switch {
		case (e.unsettled(tolerance) || hidden) && canHalve:
			samples, done, tiles = make([][]float64, pairResults), 0, first
			level++
		case (noise > noiseAim || e.Unseen > 0) && canAdd:
			tiles = min(3*done, done+int(left/perTile(level)))
		default:
			if e.Unseen == 0 {
				e.Unseen, err = s.hidden(ctx, samples[paidOut])
			}
			return e, err
		}
	}
}

// forwardTiles walks the tiles from first up to end.
func (s *Simulator) forwardTiles(ctx context.Context, level int, steer bool, first, end int) ([][]float64, error) {
	fine, coarse := s.newRoute(0, level, steer), s.newRoute(0, level-1, steer)
	x0 := tileOf(s.eq.X0, s.eq.Dim, 0)
	return s.simulate(ctx, first, end, pairResults, func() job {
		walks := s.newPair(fine, coarse)
		return func(tile int, out []lanes) {
			walks.run(x0, s.noise(forForward), tile, 0)
			walks.results(out)
		}
	})
}

func (s *Simulator) summarise(samples [][]float64, level int, steer bool) *Forward {
	noise := func(sample []float64) float64 { return stat.StdDev(sample, nil) }
	fine, coarse := quieter(samples, noise)
	count := len(fine)
	change := floats.SubTo(make([]float64, count), fine, coarse)
	e := &Forward{Steered: steer, Extrapolated: firstOrder(s.eq), Noise: noise(samples[fineUnhedged])}
	e.Reading = Reading{
		Value: estimate(fine), Change: estimate(change), Paths: count, Steps: len(grid(s.eq, 0, level)) - 1,
		Unseen: unseen(effectiveCount(samples[paidOut]), count, steer),
	}
	if e.Extrapolated {
		e.Value = estimate(floats.AddTo(change, change, fine))
	}
	if e.Noise > 0 {
		e.Unhedged = noise(samples[onFine]) / e.Noise
	}
	return e
}
