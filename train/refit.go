package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
)

// refitTarget is what a refit takes to 0 on each path. Its formulas may use the outputs of the networks.
type refitTarget struct {
	miss *f.Node // has no units

	// The slope of miss by the weights is taken to be weight times that of residual.
	residual, weight *f.Node
}

// refitValue takes a Gauss–Newton step on the last layer of U, on fresh increments. The
// residual then has mean 0 against every unit, so the optimiser's noise does not add up over the
// time steps. It returns the root mean square of the weighted residual, and the number of paths.
func (s *step) refitValue(target refitTarget, weights []float32) (float64, int, error) {
	nets := s.ansatz.nets
	nets.store(s.row, weights)
	value, in := nets[0], f.Input("in", nets[0].In)
	out, grad := output(value), inputGradient(value)
	slopes := target.residual.Gradients(out, grad)
	jacobian := f.Mul(slopes[0], f.Concat(value.Basis(in), f.Const(1)))
	if !slopes[1].Is(0) {
		// The derivative of the basis along a direction is the adjoint of an adjoint.
		v, direction := f.Input("v", jacobian.Width-1), f.Input("direction", in.Width)
		tangent := f.Dot(direction, f.Dot(v, value.Basis(in)).Gradient(in)).Gradient(v)
		tangent = tangent.With(f.Bindings{v.Name: f.Const(1), direction.Name: slopes[1]})
		jacobian = f.Add(jacobian, f.Concat(f.Broadcast(tangent, v.Width), f.Const(0)))
	}
	computed := f.Bindings{grad.Name: value.Formula(in).Gradient(in)}
	for _, n := range nets {
		computed[output(n).Name] = n.Formula(in)
	}
	rows := f.Concat(f.Mul(target.weight, jacobian), f.Scale(-1, target.miss))
	if s.Scheme == "auto" && s.ansatz.Tail == nil {
		// A path far out in some input has a large residual and a large say, and would pass its error on.
		// For a rare payoff such paths are the ones that matter.
		rows = f.Mul(f.Div(f.Const(6), f.Add(f.Const(6), f.Apply(f.OpLargest, f.Square(in)))), rows)
	}
	bound := s.row.Bindings() // all at once, since the labels in rows are large
	bound[in.Name] = s.ansatz.input().With(bound)
	for name, n := range computed {
		bound[name] = n.With(bound)
	}
	rows = rows.With(bound)

	fit := s.newRegression(rows)
	fit.extend(min(tilesFor(s.refit), 2*surveyTiles))
	enough := float64(s.refit)
	if s.noise > 0 {
		allowed := s.noise * s.size.value / s.size.spread
		if s.ansatz.Tail != nil {
			allowed = tailTolerance * s.noise
		}
		enough = min(enough, float64(s.Steps)*fit.meanSquare()/(allowed*allowed))
	}
	if math.IsNaN(enough) {
		return 0, 0, s.diagnose(s.index, s.later)
	}
	fit.extend(tilesFor(int(enough)))

	// The optimiser has left each weight within a few hundredths of its best.
	prior := 0.05
	if s.WeightBound > 0 {
		prior = 0
	}
	change, ok := fit.solve(prior)
	if !ok {
		return 0, 0, s.diagnose(s.index, s.later)
	}
	last := value.Layers()[len(value.Hidden)].Row(weights, 0)
	for j, c := range change {
		last[j] += float32(c)
	}
	nets.store(s.row, weights)
	return math.Sqrt(fit.meanSquareAfter(change)), fit.tiles * kernel.Lanes, s.ctx.Err()
}

// regression is linear least squares on paths. Its formula gives the regressors, the last of which
// is the intercept's, and then the target.
type regression struct {
	*step
	source feed
	width  int
	tiles  int
	gram   []float64
}

func (s *step) newRegression(rows *f.Node) *regression {
	return &regression{step: s, source: s.fresh(paths.Refit, rows), width: rows.Width, gram: make([]float64, rows.Width*rows.Width)}
}

// extend adds paths, up to the given number of tiles in all.
func (r *regression) extend(tiles int) {
	const parts, run = 16, 4 // sums in float32 go over run tiles at most
	n, first := r.width, r.tiles
	if tiles <= first {
		return
	}
	r.sums = slices.Grow(r.sums[:0], parts*n*n)[:parts*n*n]
	r.team.Run(parts, func(worker, part int) {
		rows, transposed, partial := r.workers[worker].gram.ofWidth(n)
		sum, end := r.sums[part*n*n:][:n*n], first+(tiles-first)*(part+1)/parts
		clear(sum)
		for tile, k := first+(tiles-first)*part/parts, 0; tile < end && r.ctx.Err() == nil; tile, k = tile+1, (k+1)%run {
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
	for sum := range slices.Chunk(r.sums, n*n) {
		floats.Add(r.gram, sum)
	}
	r.tiles = tiles
}

// gramScratch is the memory in which one worker multiplies a tile by its transpose.
type gramScratch struct {
	width                     int
	rows, transposed, product kernel.Tile
}

func (g *gramScratch) ofWidth(n int) (rows, transposed, product kernel.Tile) {
	if g.width != n {
		*g = gramScratch{n, kernel.NewTile(n), newMatrix(kernel.Lanes, n), newMatrix(n, n)}
	}
	return g.rows, g.transposed, g.product
}

func (r *regression) meanSquare() float64 {
	return r.gram[len(r.gram)-1] / float64(r.tiles*kernel.Lanes)
}

// meanSquareAfter is what is left of meanSquare by coefficients from solve, or a little more.
func (r *regression) meanSquareAfter(coefficients []float64) float64 {
	n := r.width - 1
	return max(r.meanSquare()-floats.Dot(coefficients, r.gram[n*r.width:][:n])/float64(r.tiles*kernel.Lanes), 0)
}

// solve returns the most likely coefficients if all but the intercept are normal around 0 with the
// standard deviation prior. It reports whether the data were finite.
func (r *regression) solve(prior float64) ([]float64, bool) {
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
	ridge := min(r.meanSquare()/(prior*prior+1e-30), 1e30) + 1e-7*mat.Trace(normal)/float64(n) + 1e-30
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
