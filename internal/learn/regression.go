package learn

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// Workspace is the threads and the memory that regressions share, one after another.
type Workspace struct {
	team    *parallel.Team
	sums    []float64
	scratch []gramScratch // of each worker
}

// NewWorkspace makes one for a team.
func NewWorkspace(team *parallel.Team) *Workspace {
	return &Workspace{team: team, scratch: make([]gramScratch, team.Size())}
}

// Regression is linear least squares on a sample that can grow.
type Regression struct {
	space  *Workspace
	source Feed
	width  int
	tiles  int
	gram   []float64
}

// NewRegression takes a feed of one vector of the given width: the regressors, the last of which is the
// intercept's, and then the target.
func (w *Workspace) NewRegression(source Feed, width int) *Regression {
	return &Regression{space: w, source: source, width: width, gram: make([]float64, width*width)}
}

// Points is the size of the sample so far.
func (r *Regression) Points() int { return r.tiles * kernel.Lanes }

// Extend adds points, up to the given number of tiles in all. If ctx ends, the regression is of no use.
func (r *Regression) Extend(ctx context.Context, tiles int) {
	const parts, run = 16, 4 // sums in float32 go over run tiles at most
	n, first := r.width, r.tiles
	if tiles <= first {
		return
	}
	r.space.sums = slices.Grow(r.space.sums[:0], parts*n*n)[:parts*n*n]
	r.space.team.Run(parts, func(worker, part int) {
		rows, transposed, partial := r.space.scratch[worker].ofWidth(n)
		sum, end := r.space.sums[part*n*n:][:n*n], first+(tiles-first)*(part+1)/parts
		clear(sum)
		for tile, k := first+(tiles-first)*part/parts, 0; tile < end && ctx.Err() == nil; tile, k = tile+1, (k+1)%run {
			kernel.Apply1(kernel.Copy, n, rows, r.source(worker, tile)[0])
			kernel.Transpose(transposed, rows, n)
			kernel.Gemm(partial, asMatrix(rows), transposed, n, n, kernel.Lanes, k > 0)
			for i := 0; i < n && (k == run-1 || tile == end-1); i++ {
				for j, v := range partial.Data[i*partial.Stride:][:i+1] {
					sum[i*n+j] += float64(v)
				}
			}
		}
	})
	for sum := range slices.Chunk(r.space.sums, n*n) {
		floats.Add(r.gram, sum)
	}
	r.tiles = tiles
}

// gramScratch is the memory in which one worker multiplies a tile by its transpose.
type gramScratch struct {
	width                     int
	rows, transposed, product kernel.Tile
	_                         [64]byte // keeps workers off each other's cache lines
}

func (g *gramScratch) ofWidth(n int) (rows, transposed, product kernel.Tile) {
	if g.width != n {
		*g = gramScratch{width: n, rows: kernel.NewTile(n), transposed: newMatrix(kernel.Lanes, n), product: newMatrix(n, n)}
	}
	return g.rows, g.transposed, g.product
}

// MeanSquare is that of the target.
func (r *Regression) MeanSquare() float64 {
	return r.gram[len(r.gram)-1] / float64(r.Points())
}

// MeanSquareAfter is what is left of MeanSquare by coefficients from Solve, or a little more.
func (r *Regression) MeanSquareAfter(coefficients []float64) float64 {
	n := r.width - 1
	return max(r.MeanSquare()-floats.Dot(coefficients, r.gram[n*r.width:][:n])/float64(r.Points()), 0)
}

// LikeliestPrior is the argument of Solve, up to the given one, under which the data are likeliest. It is small if
// they show only noise, which Solve then leaves out.
func (r *Regression) LikeliestPrior(most float64) float64 {
	const trials, ratio = 6, 3
	n, points := r.width-2, float64(r.Points())
	if total := floats.Sum(r.gram); total-total != 0 || r.MeanSquare() == 0 {
		return most
	}

	// The intercept is free, so the rest is taken about its share.
	at := func(i, j int) float64 { return r.gram[max(i, j)*r.width+min(i, j)] }
	centred := func(i, j int) float64 { return at(i, j) - at(i, n)*at(j, n)/at(n, n) }
	normal, target := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i := range n {
		target.SetVec(i, centred(i, n+1))
		for j := range i + 1 {
			normal.SetSym(i, j, centred(i, j))
		}
	}
	best, bestScore := most, math.Inf(1)
	for k, prior := 0, most; k < trials; k, prior = k+1, prior/ratio {
		ridge, damped := r.MeanSquare()/(prior*prior)+1e-7*mat.Trace(normal)/float64(n), mat.NewSymDense(n, nil)
		damped.CopySym(normal)
		for i := range n {
			damped.SetSym(i, i, normal.At(i, i)+ridge)
		}
		var c mat.Cholesky
		var coefficients mat.VecDense
		if !c.Factorize(damped) || c.SolveVecTo(&coefficients, target) != nil {
			continue
		}
		unexplained := centred(n+1, n+1) - mat.Dot(&coefficients, target)
		if score := points*math.Log(unexplained) + c.LogDet() - float64(n)*math.Log(ridge); score < bestScore {
			best, bestScore = prior, score
		}
	}
	return best
}

// Solve returns the most likely coefficients if all but the intercept are normal around 0 with the
// standard deviation prior. It reports whether the data were finite.
func (r *Regression) Solve(prior float64) ([]float64, bool) {
	n := r.width - 1
	if total := floats.Sum(r.gram); total-total != 0 {
		return nil, false
	}
	normal, target := mat.NewSymDense(n, nil), mat.NewVecDense(n, r.gram[n*r.width:][:n])
	for i := range n {
		for j := range i + 1 {
			normal.SetSym(i, j, r.gram[i*r.width+j])
		}
	}
	// The second term covers the rounding of the sums.
	ridge := min(r.MeanSquare()/(prior*prior+1e-30), 1e30) + 1e-7*mat.Trace(normal)/float64(n) + 1e-30
	var coefficients mat.VecDense
	for range 8 {
		damped := mat.NewSymDense(n, nil)
		damped.CopySym(normal)
		for i := range n - 1 {
			damped.SetSym(i, i, normal.At(i, i)+ridge)
		}
		var c mat.Cholesky
		if c.Factorize(damped) {
			_ = c.SolveVecTo(&coefficients, target) // an error only warns of the condition number
			return coefficients.RawVector().Data, true
		}
		ridge *= 10
	}
	return make([]float64, n), true
}
