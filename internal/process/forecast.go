package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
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

// forecaster is a process in its setting.
type forecaster struct {
	*Dynamics
	Setting
	kicks []*f.Node
}

// NewForecast prepares the forecast for a grid. Kicks is nil, or has for each time nil or where x is put then, as a
// formula of x. A forecast is from just after its own time's kick to just before that at maturity.
func NewForecast(dynamics *Dynamics, setting Setting, times []float64, kicks []*f.Node) Forecast {
	pr := forecaster{dynamics, setting, kicks}
	fc := Forecast{End: pr.X}
	for range times {
		fc.Tables = append(fc.Tables, map[string][]float32{})
	}
	varies := pr.UsesParams(pr.Drift)
	stays := pr.Drift.Is(0) && pr.Roots() == nil || pr.Step != nil && !varies && !driftShows(pr)
	if stays && kicks == nil || pr.Drift.Opaque() {
		return fc
	}
	probed := probeTimes(pr.Dynamics, pr.T, pr.Breaks, pr.Maturity)
	p := newProbe(pr.Dynamics, pr.X, probed, usualSizes(pr.Dynamics, pr.X0, probed[0], pr.Maturity))
	same := func(y *f.Node) *f.Node { return y }
	switch {
	case varies && kicks == nil && fc.followParams(pr, times, probed):
	case pr.X.Width <= mostGaussian && p.affine(pr.Drift, p.all, false):
		flow := fc.affine(pr, times, pr.withParams(pr.Drift, pr.X0), same, p.sizes)
		fc.End = pr.Admit(flow(pr.X))
	case pr.X.Width <= mostGaussian && p.affine(pr.StateDrift, p.all, true):
		flow := fc.affine(pr, times, pr.withParams(pr.StateDrift, pr.X0), pr.Point, stateUnits(pr.Dynamics, p.sizes))
		fc.End = pr.Point(flow(pr.State(pr.X)))
	default:
		fc.accumulate(pr, times, p)
	}
	if pr.Roots() != nil {
		fc.averageRoots(pr, times, p)
	}
	return fc
}

// driftShows reports whether constant coefficients carry some coordinate further than half its deviation.
func driftShows(pr forecaster) bool {
	drift := pr.Drift.Eval(f.Values{"t": {0}, "x": pr.X0})
	for j, sd := range pr.Volatilities(pr.X0) {
		if math.Abs(drift[j])*math.Sqrt(pr.Maturity) > sd/2 {
			return true
		}
	}
	return false
}

// timeLeft gives the tables the time to maturity, and returns what stands for it.
func (fc Forecast) timeLeft(pr forecaster, times []float64) *f.Node {
	left := f.Input("forecast.left", 1)
	for i, t := range times {
		fc.Tables[i][left.Name] = []float32{float32(pr.Maturity - t)}
	}
	return left
}

// followParams makes the forecast a formula of the params, if the drift of each coordinate is affine in that
// coordinate alone, and does not change with t. Any other forecast is for the params of x0.
func (fc *Forecast) followParams(pr forecaster, times, probed []float64) bool {
	plain := *pr.Dynamics // whose state is x itself
	plain.Coordinates, plain.Logs = slices.Clone(pr.Coordinates), 0
	for j := range plain.Coordinates {
		if pr.Logged(j) {
			plain.Coordinates[j].Domain = NonNegative
		}
	}
	p := newProbe(&plain, pr.X, probed, usualSizes(&plain, pr.X0, probed[0], pr.Maturity))
	if pr.Drift.Uses(pr.T) || slices.Contains(p.ownLines(pr.Drift), false) {
		return false
	}
	left := fc.timeLeft(pr, times)
	fc.End = pr.Admit(f.Add(pr.X, f.Mul(f.Mul(left, meanDecay(f.Mul(left, p.pulls(pr.Drift, 0, p.all)))), pr.Drift)))
	return true
}

// affine tabulates the solution of dy = drift dt from each time to maturity, and returns it as a function of y.
func (fc Forecast) affine(pr forecaster, times []float64, drift *f.Node, point func(*f.Node) *f.Node,
	units []float64) func(y *f.Node) *f.Node {
	const matrix, shift = "forecast.matrix", "forecast.shift"
	d, last := pr.X.Width, len(times)-1
	line := timeline{func(t float64) linear { return linearPart(drift, point, units, false, t) }, pr.Breaks, pr.Maturity}
	if !drift.Uses(pr.T) {
		fixed := line.at(0)
		line.at = func(float64) linear { return fixed }
	}
	laws, diagonal := make([]law, len(times)), true
	laws[last] = law{m: identity(d), shift: mat.NewDense(d, 1, nil)}
	for i := last - 1; i >= 0; i-- {
		laws[i] = line.solve(times[i], times[i+1])
		if pr.kicks != nil && pr.kicks[i+1] != nil && i+1 < last {
			laws[i] = laws[i].then(pr.kick(i+1, point))
		}
		laws[i] = laws[i].then(laws[i+1])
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

// kick is the tangent at x0 of the kick at time i, in the y for which x is point(y).
func (pr forecaster) kick(i int, point func(*f.Node) *f.Node) law {
	d, inverse := pr.X.Width, same
	if point(pr.X) != pr.X {
		inverse = pr.State
	}
	start, kicked := inverse(f.Const(pr.X0...)).Data, inverse(pr.kicks[i].With(f.Bindings{"x": point(pr.X)}))
	at, l := f.Values{"x": start}, law{m: mat.NewDense(d, d, nil)}
	shift := kicked.Eval(at)
	for j := range d {
		row := f.Slice(kicked, j, 1).Gradient(pr.X).Eval(at)
		l.m.SetRow(j, row)
		shift[j] -= floats.Dot(row, start)
	}
	l.shift = mat.NewDense(d, 1, shift)
	return l
}

// accumulate is for any other drift. A coordinate that only adds up a function of the others, as a running
// total does, goes on at the rate that it would have halfway to maturity; the others stay.
func (fc *Forecast) accumulate(pr forecaster, times []float64, p *probe) {
	const middle = "forecast.middle"
	totals := make([]bool, pr.X.Width)
	for j := range totals {
		only := make([]bool, pr.X.Width)
		only[j] = true
		drift := f.Slice(pr.StateDrift, j, 1)
		totals[j] = !pr.Floored(j) && !pr.IsParam(j) && p.always(func(t float64, a, b []float64) bool {
			return vanishes(p.eval(drift, t, a)[0], -p.eval(drift, t, mixed(a, b, only))[0])
		})
	}
	if !slices.Contains(totals, true) || pr.Breaks != nil && pr.StateDrift.Uses(pr.T) {
		return
	}
	for i, t := range times {
		fc.Tables[i][middle] = []float32{float32((t + pr.Maturity) / 2)}
	}
	rate := f.Where(f.Indicator(totals), at(pr.StateDrift, f.Input(middle, 1), pr.X), f.Const(0))
	fc.End = pr.Point(f.Add(pr.State(pr.X), f.Mul(fc.timeLeft(pr, times), rate)))
}

func (fc *Forecast) averageRoots(pr forecaster, times []float64, p *probe) {
	n := len(pr.Roots())
	average := moment{f.Input("forecast.level", n), f.Input("forecast.slope", n)}
	if roots := readRoots(p, f.Const(0), pr.Maturity/2); pr.UsesParams(f.Concat(roots.inflow, roots.kappa)) {
		average = roots.moments(fc.timeLeft(pr, times)).meanAverage
	} else {
		for i, t := range times {
			left := max(pr.Maturity-t, timing.SameTime*pr.Maturity)
			m := readRoots(p, f.Const(0), pr.Maturity-left/2).moments(f.Const(left)).meanAverage
			numbers := f.Narrow(f.Concat(m.level, m.slope).Eval(f.Values{"x": pr.X0}))
			fc.Tables[i][average.level.Name], fc.Tables[i][average.slope.Name] = numbers[:n], numbers[n:]
		}
	}
	fc.Roots = f.Add(average.level, f.Mul(average.slope, f.Max(gather(pr.Roots(), pr.X), f.Const(0))))
}
