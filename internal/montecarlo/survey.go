package montecarlo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/play"
)

const (
	surveyTiles = 64

	// rareShare is the effective share of plain paths that are paid, below which paths are steered.
	rareShare = 0.1

	// LeastPaid is the effective number of paid paths below which a standard error cannot be trusted.
	LeastPaid = 50
)

// payments returns the size of the discounted payments on plain paths from the given points, with
// the noise multiplied by a factor. Without events it makes no use of the model: a holder stops with hindsight.
// A path that is not finite pays nothing.
func (s *Simulator) payments(ctx context.Context, start float64, points []float64, factor float64) ([]float64, error) {
	eq, r, random := s.eq, s.newRoute(start, 0, false), s.noise(forSurvey)
	obstacle := f.Const(0)
	if eq.HasExercise() && s.rules == nil {
		obstacle = eq.Exercise().Pay
	}
	flows := f.Compile([]*f.Node{eq.T, eq.X}, eq.Discount, source(eq), obstacle)
	samples, err := s.simulate(ctx, 0, surveyTiles, 1, func() job {
		walker, scalar := s.process.NewWalker(), kernel.NewTile(1)
		var machine f.Machine
		player := s.newPlayer()
		return func(tile int, out []lanes) {
			var exponent, earned, best lanes
			kernel.Apply1(kernel.Copy, eq.Dim, walker.X, tileOf(points, eq.Dim, tile*kernel.Lanes))
			var ended play.Lanes
			collect := func(k int) { // what the events pay up to time k
				player.Play(walker.X, r.turns[k]...)
				for l, cash := range player.Cash {
					earned[l] += math.Exp(exponent[l]) * cash
				}
				player.Cash, ended = lanes{}, player.Ended
			}
			if player != nil {
				player.Begin()
				collect(0)
			}
			for k, t := range r.times[:len(r.times)-1] {
				dt := r.times[k+1] - t
				scalar.Fill(0, float32(t+dt/2))
				flow := machine.Run(flows, scalar, walker.X)
				for l := range earned {
					if ended.Has(l) {
						continue
					}
					discount := math.Exp(exponent[l])
					if r.stops[k] {
						best[l] = max(best[l], discount*float64(flow[2].Row(0)[l]))
					}
					earned[l] += discount * dt * float64(flow[1].Row(0)[l])
					exponent[l] -= dt * float64(flow[0].Row(0)[l])
				}
				random.normal(walker.DW, eq.Dim, k, tile, 0)
				scalar.Fill(0, float32(factor*math.Sqrt(dt)))
				kernel.Apply2(kernel.Mul, eq.Dim, walker.DW, walker.DW, scalar.Repeat(0))
				if player == nil {
					walker.Move(t, dt)
					continue
				}
				player.Step(walker.X, t, t+dt, func() { walker.Move(t, dt) }, random.luck(k, tile, 0), nil)
				collect(k + 1)
			}
			scalar.Fill(0, float32(eq.Maturity))
			for l, g := range machine.Run(s.maturity, scalar, walker.X)[quoteU].Row(0) {
				if ended.Has(l) {
					g = 0
				}
				out[0][l] = orZero(max(best[l], math.Abs(earned[l]+math.Exp(exponent[l])*float64(g))))
			}
		}
	})
	return samples[0], err
}

// rare reports whether few of the paths that gave these payments say anything of their mean.
func rare(payments []float64) bool {
	return effectiveCount(payments) < rareShare*float64(len(payments))
}

// TypicalPayment is the median size of what is paid, among paths from the given points at time 0
// that are paid at all. Where too few are, the noise is raised until some are. For an option it is of
// the order of the price at the money, wherever the strike lies. It is 0 if nothing was ever paid.
func (s *Simulator) TypicalPayment(ctx context.Context, points []float64) (float64, error) {
	const enough, mostFactor = 16, 20
	var paid []float64
	for factor := 1.0; factor < mostFactor && len(paid) < enough; factor *= 1.5 {
		payments, err := s.payments(ctx, 0, points, factor)
		if err != nil {
			return 0, err
		}
		paid = append(paid, slices.DeleteFunc(payments, func(p float64) bool { return p == 0 })...)
	}
	if len(paid) == 0 {
		return 0, nil
	}
	slices.Sort(paid)
	return stat.Quantile(0.5, stat.Empirical, paid, nil), nil
}

// unseen bounds the share of a typical payment that a mean over the given number of paths may lack,
// if so few were paid that its standard error means nothing. It is 0 if enough were.
func unseen(paid float64, count int, steered bool) float64 {
	const missed = 12 // paid paths that were due: the chance of seeing none of them is 6e-6
	if paid >= LeastPaid {
		return 0
	}
	if steered { // only the plain paths are sure to look everywhere
		count /= plainEvery
	}
	return (paid + missed) / float64(count)
}

// hidden is like unseen, for paths that were all paid the same. If paths with more noise are paid several
// times that, the plain ones have missed a rare payment on top of it, and their lack of noise means nothing.
func (s *Simulator) hidden(ctx context.Context, paid []float64) (float64, error) {
	const alike, several, mostFactor = 1e-4, 3, 4
	level := slices.Min(paid)
	if level == 0 || slices.Max(paid) > (1+alike)*level {
		return 0, nil
	}
	for factor := 1.5; factor < mostFactor; factor *= 1.5 {
		payments, err := s.payments(ctx, 0, s.eq.X0, factor)
		if err != nil {
			return 0, err
		}
		if times := slices.Max(payments) / level; times > several {
			return times * unseen(0, len(paid), false), nil
		}
	}
	return 0, nil
}
