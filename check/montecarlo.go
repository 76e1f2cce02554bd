package check

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/surface"
)

// at returns outputs of the exported surface at a fixed time, as formulas of x.
func (m *Model) at(t float64, outputs ...*f.Node) []*f.Node {
	s := m.dir.Surface
	bound := s.Bindings(surface.Interval(s.Thresholds(), float32(t)))
	bound["t"] = f.Const(float64(float32(t)))
	return bound.Apply(outputs...)
}

// refine splits each step of a grid into equal parts.
func refine(times []float64, parts int) []float64 {
	out := []float64{times[0]}
	for i, end := range times[1:] {
		for k := parts - 1; k >= 0; k-- {
			out = append(out, end-(end-times[i])*float64(k)/float64(parts))
		}
	}
	return out
}

// lanes holds a number for each path of a tile.
type lanes = [kernel.Lanes]float64

// simulate runs whole tiles of at least the given number of paths. For each worker, newJob makes the
// function that fills in a tile's results. It returns each result on every path.
func simulate(ctx context.Context, threads, paths, results int, newJob func() func(tile int, out []lanes)) ([][]float64, error) {
	team := parallel.New(threads)
	defer team.Close()
	tiles := (paths + kernel.Lanes - 1) / kernel.Lanes
	samples, jobs := make([][]float64, results), make([]func(int, []lanes), team.Size())
	for k := range samples {
		samples[k] = make([]float64, tiles*kernel.Lanes)
	}
	team.Run(tiles, func(worker, tile int) {
		if ctx.Err() != nil {
			return
		}
		if jobs[worker] == nil {
			jobs[worker] = newJob()
		}
		out := make([]lanes, results)
		jobs[worker](tile, out)
		for k := range out {
			copy(samples[k][tile*kernel.Lanes:], out[k][:])
		}
	})
	var err error
	for _, sample := range samples {
		if !finite(sample...) {
			err = errNotFinite
		}
	}
	return samples, cmp.Or(ctx.Err(), err)
}

var errNotFinite = errors.New("the model or a formula of the problem is not finite on some paths from x0; train again with more steps, or make the formula finite")

// estimate returns the mean of a sample and its standard error.
func estimate(sample []float64) (mean, se float64) {
	mean, sd := stat.MeanStdDev(sample, nil)
	return mean, sd / math.Sqrt(float64(len(sample)))
}
