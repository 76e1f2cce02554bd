package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Forecast tells what a path that is at x at a time of the grid has ahead of it. Its formulas take x and
// the row of Tables for that time.
type Forecast struct {
	// End is about where the path will be at maturity: its mean, if the drift is affine. It is x itself
	// where the drift is lost in the noise.
	End *f.Node

	// Roots has the expected mean of each square-root coordinate over the time that is left, or is nil.
	Roots *f.Node

	Tables []map[string][]float32 // for each time, maturity included
}

// NewForecast prepares the forecast for a grid.
func NewForecast(eq *equation.Equation, times []float64) Forecast {
	fc := Forecast{End: eq.X}
	for range times {
		fc.Tables = append(fc.Tables, map[string][]float32{})
	}
	if eq.Drift.Is(0) && eq.Roots == nil || eq.Drift.Opaque() || eq.Step != nil && !driftShows(eq) {
		return fc
	}
	probed := probeTimes(&eq.Dynamics, eq.T, eq.Breaks, eq.Maturity)
	p := newProbe(&eq.Dynamics, eq.X, probed, usualSizes(&eq.Dynamics, eq.X0, probed[0], eq.Maturity))
	same := func(y *f.Node) *f.Node { return y }
	switch {
	case eq.Dim <= mostGaussian && p.affine(eq.Drift, p.all, false):
		flow := fc.affine(eq, times, eq.Drift, same, p.sizes)
		fc.End = eq.Admit(flow(eq.X))
	case eq.Dim <= mostGaussian && p.affine(eq.StateDrift, p.all, true):
		flow := fc.affine(eq, times, eq.StateDrift, eq.Point, stateUnits(&eq.Dynamics, p.sizes))
		fc.End = eq.Point(flow(eq.State(eq.X)))
	default:
		fc.accumulate(eq, times, p)
	}
	if eq.Roots != nil {
		fc.averageRoots(eq, times, p)
	}
	return fc
}

// driftShows reports whether constant coefficients carry some coordinate further than half its deviation.
func driftShows(eq *equation.Equation) bool {
	drift := eq.Drift.Eval(f.Values{"t": {0}, "x": eq.X0})
	for j, sd := range eq.Volatilities(eq.X0) {
		if math.Abs(drift[j])*math.Sqrt(eq.Maturity) > sd/2 {
			return true
		}
	}
	return false
}

// affine tabulates the solution of dy = drift dt from each time to maturity, and returns it as a function of y.
func (fc Forecast) affine(eq *equation.Equation, times []float64, drift *f.Node, point func(*f.Node) *f.Node, units []float64) func(y *f.Node) *f.Node {
	const matrix, shift = "forecast.matrix", "forecast.shift"
	d, last := eq.Dim, len(times)-1
	line := timeline{func(t float64) linear { return linearPart(drift, point, units, false, t) }, eq.Breaks, eq.Maturity}
	if !drift.Uses(eq.T) {
		fixed := line.at(0)
		line.at = func(float64) linear { return fixed }
	}
	laws, diagonal := make([]law, len(times)), true
	laws[last] = law{m: identity(d), shift: mat.NewDense(d, 1, nil)}
	for i := last - 1; i >= 0; i-- {
		laws[i] = line.solve(times[i], times[i+1]).then(laws[i+1])
		_, only := diagonalOf(laws[i].m)
		diagonal = diagonal && only
	}
	for i, l := range laws {
		values := l.m.RawMatrix().Data
		if diagonal {
			values, _ = diagonalOf(l.m)
		}
		fc.Tables[i][matrix], fc.Tables[i][shift] = f.Narrow(values), f.Narrow(l.shift.RawMatrix().Data)
	}
	return func(y *f.Node) *f.Node {
		if diagonal {
			return f.Add(f.Mul(f.Input(matrix, d), y), f.Input(shift, d))
		}
		return f.Add(f.MatVec(f.Input(matrix, d*d), y), f.Input(shift, d))
	}
}

// accumulate is for any other drift. A coordinate that only adds up a function of the others, as a running
// total does, goes on at the rate that it would have halfway to maturity; the others stay.
func (fc *Forecast) accumulate(eq *equation.Equation, times []float64, p *probe) {
	const middle, left = "forecast.middle", "forecast.left"
	totals := make([]bool, eq.Dim)
	for j := range totals {
		only := make([]bool, eq.Dim)
		only[j] = true
		drift := f.Slice(eq.StateDrift, j, 1)
		totals[j] = !eq.Floored[j] && p.always(func(t float64, a, b []float64) bool {
			return vanishes(p.eval(drift, t, a)[0], -p.eval(drift, t, mixed(a, b, only))[0])
		})
	}
	if !slices.Contains(totals, true) || eq.Breaks != nil && eq.StateDrift.Uses(eq.T) {
		return
	}
	for i, t := range times {
		fc.Tables[i][middle], fc.Tables[i][left] = []float32{float32((t + eq.Maturity) / 2)}, []float32{float32(eq.Maturity - t)}
	}
	rate := f.Where(f.Indicator(totals), equation.At(eq.StateDrift, f.Input(middle, 1), eq.X), f.Const(0))
	fc.End = eq.Point(f.Add(eq.State(eq.X), f.Mul(f.Input(left, 1), rate)))
}

func (fc *Forecast) averageRoots(eq *equation.Equation, times []float64, p *probe) {
	const level, slope = "forecast.level", "forecast.slope"
	for i, t := range times {
		left, row := max(eq.Maturity-t, equation.SameTime*eq.Maturity), fc.Tables[i]
		for _, r := range readRoots(p, f.Const(0), eq.Maturity-left/2) {
			moments := r.moments(left)
			row[level] = append(row[level], float32(moments.At(momentMeanIntegral, momentOne)/left))
			row[slope] = append(row[slope], float32(moments.At(momentMeanIntegral, momentMean)/left))
		}
	}
	n := len(eq.Roots)
	fc.Roots = f.Add(f.Input(level, n), f.Mul(f.Input(slope, n), f.Max(gather(eq.Roots, eq.X), f.Const(0))))
}
