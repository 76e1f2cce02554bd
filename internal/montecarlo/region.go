package montecarlo

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/process"
)

const (
	// BumpShare is the length of a bump in each coordinate, as a share of the region's width. A longer
	// one has less noise, and averages the error of delta over more of the region.
	BumpShare = 0.1

	bumpNodes = 16 // of the midpoint rule that averages the model's delta along a bump

	// sliceBudget is the work of a slice, in the units of stepCost, that sets its default repeats.
	sliceBudget = 1.6e9
)

// Slice is the error of a model at points of the region, at one time.
type Slice struct {
	U     Misfit
	Delta Slope

	// Sensitivities has one for each of the Params of the options.
	Sensitivities []Slope

	// Unseen is 0 if enough paths were paid. If not, the standard errors mean nothing, and u may lack
	// an RMS of up to this share of a typical payment.
	Unseen float64

	Paths, Steps int // from each point, and of each path
}

// Slope is the error of the derivative of u along a bump from each point.
type Slope struct {
	Misfit
	Bump float64 // the length of a bump; it is 0, and nothing else is set, if the region has no width there
}

// Misfit compares a model with estimates at many points. Each figure is a mean square over the
// points, less what sampling adds to it, and so may be below 0.
type Misfit struct {
	Error  Estimate // the model less the estimate
	Change Estimate // the estimate less that on a grid with half as many steps
	Truth  Estimate // the estimate
	Model  float64  // the model
}

// SliceOptions set the effort of a slice.
type SliceOptions struct {
	Repeats int // paths from each point; it is rounded up so that the share of plain paths is exact
	Halve   int // times that the steps are halved beyond the default

	// Round tells apart slices of the same time that must have independent paths.
	Round int

	// Params numbers those of the params that vary whose sensitivities are to be judged.
	Params []int
}

// Repeats is the number of paths from each of so many points that a slice can afford.
func (s *Simulator) Repeats(points int) int {
	const least, most = 8, 64
	const walks = 3 // two starts, each on a grid and on one of half the steps
	work := walks * float64(points*len(grid(s.eq, 0, 1))) * s.stepCost()
	return min(max(int(sliceBudget/work), least), most)
}

// Slice estimates u at row-major points and time t, under the model's policy if the holder may stop.
// The number of points is a multiple of kernel.Lanes.
//
// Delta is judged along a bump from each point, with a random sign in each coordinate. The difference
// of the estimates at its ends, on common random numbers, is the integral of the true delta along it,
// even if the payoff jumps. That is compared with the integral of the model's. A sensitivity is judged in
// the same way, along a bump of its param.
func (s *Simulator) Slice(ctx context.Context, t float64, points []float64, o SliceOptions) (*Slice, error) {
	payments, err := s.payments(ctx, t, points, 1)
	if err != nil {
		return nil, err
	}
	dim, steer := s.eq.Dim, rare(payments) && s.rules == nil
	count := len(points) / dim
	o.Repeats = (o.Repeats + plainEvery - 1) / plainEvery * plainEvery
	starts, bumps := tilesOf(points, dim), []bump{s.bump(points, 0, s.eq.Own())}
	for _, k := range o.Params {
		first := s.eq.States()
		for _, earlier := range s.eq.Params[:k] {
			first += len(earlier.Value)
		}
		bumps = append(bumps, s.bump(points, first, first+len(s.eq.Params[k].Value)))
	}

	fine, coarse := s.newRoute(t, 1+o.Halve, steer), s.newRoute(t, o.Halve, steer)
	random := s.noise(forRegion)
	random.seed += uint64(o.Round) << 40
	samples, err := s.simulate(ctx, 0, o.Repeats*len(starts), (1+len(bumps))*pairResults, func() job {
		walks := s.newPair(fine, coarse)
		return func(tile int, out []lanes) {
			group, turn := tile%len(starts), tile/len(starts)
			walks.run(starts[group], random, tile, turn)
			walks.results(out)
			for n, b := range bumps {
				slopes := out[(1+n)*pairResults:]
				walks.run(b.ends[group], random, tile, turn)
				walks.results(slopes)
				for k := range pairResults { // from the value at the end to the slope
					floats.Sub(slopes[k][:], out[k][:])
					floats.Scale(orZero(1/b.length), slopes[k][:])
				}
			}
		}
	})
	if err != nil {
		return nil, err
	}

	var values []float64
	var slopes []Slope
	program := s.compileClaims(t)
	for n, b := range bumps {
		var claimed []float64
		values = nil
		for k := range starts {
			u, rise := s.claims(program, starts[k], b.ends[k])
			floats.Scale(orZero(1/b.length), rise[:])
			values, claimed = append(values, u[:]...), append(claimed, rise[:]...)
		}
		if !finite(floats.Sum(values) + floats.Sum(claimed)) {
			return nil, ErrNotFinite
		}
		slopes = append(slopes, Slope{misfit(claimed, samples[(1+n)*pairResults:]), b.length})
	}
	missed := unseen(effectiveCount(samples[paidOut]), o.Repeats*count, steer)
	if missed == 0 {
		if missed, err = s.hidden(ctx, samples[paidOut]); err != nil {
			return nil, err
		}
	}
	return &Slice{
		U: misfit(values, samples), Delta: slopes[0], Sensitivities: slopes[1:],
		Paths: o.Repeats, Steps: len(fine.times) - 1,

		// At worst, all that was missed belongs to one point.
		Unseen: missed * math.Sqrt(float64(count)),
	}, nil
}

func tilesOf(points []float64, dim int) (tiles []kernel.Tile) {
	for first := 0; first < len(points)/dim; first += kernel.Lanes {
		tiles = append(tiles, tileOf(points, dim, first))
	}
	return tiles
}

// bump is a move from each of some points. Every move has the same length.
type bump struct {
	ends   []kernel.Tile
	length float64
}

// bump moves the coordinates from first up to end, within the region.
func (s *Simulator) bump(points []float64, first, end int) bump {
	eq, random := s.eq, rand.New(rand.NewPCG(s.options.Seed, forRegion+uint64(first)))
	var bumped []float64
	for k, x := range points {
		j := k % eq.Dim
		if j < first || j >= end {
			bumped = append(bumped, x)
			continue
		}
		step := BumpShare * (eq.High[j] - eq.Low[j])
		if x+step > eq.High[j] || x-step >= eq.Low[j] && random.IntN(2) == 0 {
			step = -step
		}
		bumped = append(bumped, x+step)
	}
	return bump{tilesOf(bumped, eq.Dim), BumpShare * floats.Distance(eq.High[first:end], eq.Low[first:end], 2)}
}

// compileClaims gives, of x, the model's u at time t and its gradient. That has the sensitivities, and zeros for the memory.
func (s *Simulator) compileClaims(t float64) *f.Program {
	gradient := append([]*f.Node{process.Padded(s.surface.Delta, s.eq.States())}, s.surface.Sensitivities...)
	return f.Compile([]*f.Node{s.eq.X}, s.modelAt(t, s.surface.U, f.Concat(gradient...))...)
}

// claims returns the model's u at the starts, and the integral of its gradient from there to the ends.
func (s *Simulator) claims(program *f.Program, starts, ends kernel.Tile) (u, rise lanes) {
	var machine f.Machine
	dim := s.eq.Dim
	share, move, x := kernel.NewTile(1), kernel.NewTile(dim), kernel.NewTile(dim)
	for l, v := range machine.Run(program, starts)[quoteU].Row(0) {
		u[l] = float64(v)
	}
	kernel.Apply2(kernel.Sub, dim, move, ends, starts)
	var parts [bumpNodes]lanes
	for k := range bumpNodes {
		share.Fill(0, (float32(k)+0.5)/bumpNodes)
		kernel.Apply3(kernel.MulAdd, dim, x, move, share.Repeat(0), starts)
		delta := machine.Run(program, x)[quoteDelta]
		for j := range dim {
			for l, v := range delta.Row(j) {
				part := float64(v) * float64(move.Row(j)[l]) / bumpNodes
				rise[l], parts[k][l] = rise[l]+part, parts[k][l]+part
			}
		}
	}
	if s.rules == nil {
		return u, rise
	}

	// An event may make u jump in x, which no delta shows. So on the piece where the two differ most, the rise is that of u.
	var jump lanes
	last := u
	for k := range bumpNodes {
		share.Fill(0, float32(k+1)/bumpNodes)
		kernel.Apply3(kernel.MulAdd, dim, x, move, share.Repeat(0), starts)
		for l, v := range machine.Run(program, x)[quoteU].Row(0) {
			if miss := float64(v) - last[l] - parts[k][l]; math.Abs(miss) > math.Abs(jump[l]) {
				jump[l] = miss
			}
			last[l] = float64(v)
		}
	}
	floats.Add(rise[:], jump[:])
	return u, rise
}

// misfit compares what the model claims at each point with samples, which go through the points in turn.
func misfit(claimed []float64, samples [][]float64) Misfit {
	none := make([]float64, len(claimed))
	fine, coarse := quieter(samples, func(sample []float64) float64 {
		n := len(claimed) // the distance between two paths from the same point
		return floats.Distance(sample[n:], sample[:len(sample)-n], 2)
	})
	change := floats.SubTo(make([]float64, len(fine)), fine, coarse)
	return Misfit{
		Error: meanSquare(fine, claimed), Change: meanSquare(change, none), Truth: meanSquare(fine, none),
		Model: floats.Dot(claimed, claimed) / float64(len(claimed)),
	}
}

// meanSquare estimates the mean over points of (E sample − centre)² without bias.
//
// With m the distance of a point's mean from its centre and v the variance of that mean, m² − v is
// unbiased. Its variance is 4 v (E m)² + 2 v², for which the estimate errs on the high side.
func meanSquare(samples, centres []float64) Estimate {
	points := len(centres)
	own := make([]float64, len(samples)/points)
	sum, variance := 0.0, 0.0
	for i, centre := range centres {
		for k := range own {
			own[k] = samples[k*points+i]
		}
		mean, spread := stat.MeanVariance(own, nil)
		v := spread / float64(len(own))
		square := (mean-centre)*(mean-centre) - v
		sum += square
		variance += 4*v*max(square, 0) + 2*v*v
	}
	return Estimate{sum / float64(points), math.Sqrt(variance) / float64(points)}
}
