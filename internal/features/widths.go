package features

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// widths tells how far the argument of a kink may still move before maturity, in standard deviations.
// That is the distance over which u has rounded the kink off.
//
// For constant coefficients it is a speed times the root of the time left. Otherwise it is measured at
// every step, and kept in a table; where a square-root coordinate scales the noise, it scales the width too.
type widths struct {
	paths    *sampler.Sampler
	forecast process.Forecast
	steady   bool // whether no table is needed
	kinks    []kink
	kicks    []*f.Node // see equation.Kicks
}

// kink is one that has a table.
type kink struct {
	argument *f.Node // of x and the step's time
	table    *f.Node
	activity *f.Node // the variance of the argument relative to its usual one, of rootsAhead
	ahead    bool    // whether it lies at maturity, and not at the step's own time as an obstacle's does
	nearZero bool    // whether it lies where the argument is 0, and not everywhere as a maximum's does
}

func newWidths(s *sampler.Sampler) *widths {
	w := &widths{paths: s, kicks: s.Eq.Kicks(s.Times)}
	w.forecast = process.NewForecast(&s.Eq.Dynamics, s.Eq.Setting(), s.Times, w.kicks)
	w.steady = s.Eq.Step != nil && w.forecast.End == s.Eq.X
	return w
}

// rootsAhead stands for forecast.Roots until complete binds it.
func (w *widths) rootsAhead() *f.Node { return f.Input("roots", len(w.paths.Eq.Roots())) }

// left is the time to maturity, which is never quite 0.
func (w *widths) left() *f.Node { return f.Sub(f.Const(w.paths.Eq.Maturity*(1+1e-6)), surface.Time) }

// of returns the width of a kink as two factors, of which the first is constant if it can be.
func (w *widths) of(argument *f.Node, ahead, nearZero bool) (speed, clock *f.Node) {
	if w.steady {
		return w.speeds(argument, nearZero), f.Sqrt(w.left())
	}
	activity := f.Mul(w.activity(argument), w.byParams(argument))
	k := kink{argument, f.Input(fmt.Sprint("width", len(w.kinks)+1), argument.Width), activity, ahead, nearZero}
	w.kinks = append(w.kinks, k)
	return k.table, f.Sqrt(k.activity)
}

// speeds has the deviation of each element of an argument in a unit of time, on the sampler's step.
func (w *widths) speeds(argument *f.Node, nearZero bool) *f.Node {
	s := w.paths
	t, dt := s.Transition().Start, s.Transition().Length
	argument = argument.With(w.bindings(s.Steps() - 1))
	scale := f.Sqrt(w.byParams(argument))
	rows := surveyAt(s, t, argument, f.Div(f.Sub(argument.With(f.Bindings{"x": s.End()}), argument), scale))
	speeds := make([]float64, argument.Width)
	for j := range speeds {
		speeds[j] = max(stats.RMS(nearest(rows[j], nearZero, rows[argument.Width+j]))/math.Sqrt(dt), 1e-12)
	}
	return f.Mul(f.Const(speeds...), scale)
}

// byParams is the variance of an argument near x0, as a formula of the params that vary, over that at x0 itself.
func (w *widths) byParams(argument *f.Node) *f.Node {
	const least = 1e-4 // keeps a width above 0
	eq := w.paths.Eq
	if eq.Params == nil || eq.Noise.Opaque() {
		return f.Const(1)
	}
	gradient := f.Broadcast(f.Sum(argument).With(w.bindings(0)).Gradient(eq.X), eq.Dim)
	z := eq.Exposure(f.Const(eq.Maturity/2), eq.X, gradient)
	variance := f.Dot(z, z).With(f.Bindings{"x": eq.StandingAt(eq.X, eq.X0)})
	usual := variance.Eval(f.Values{"x": eq.X0})[0]
	if !(usual > 0 && usual <= math.MaxFloat32) {
		return f.Const(1)
	}
	return f.Add(f.Scale(1/usual, variance), f.Const(least))
}

// nearest keeps the values of the fifth of the paths whose distance is nearest 0, or all unless that is asked.
func nearest(distances []float32, asked bool, values []float32) []float32 {
	if !asked {
		return values
	}
	sizes := make([]float32, len(distances))
	for l, v := range distances {
		sizes[l] = max(v, -v)
	}
	limit := slices.Sorted(slices.Values(sizes))[len(sizes)/5]
	var near []float32
	for l, size := range sizes {
		if !(size > limit) {
			near = append(near, values[l])
		}
	}
	return near
}

// activity is the affine function of the square-root coordinates that gives an argument's variance near x0.
func (w *widths) activity(argument *f.Node) *f.Node {
	const least = 1e-4 // keeps a width above 0
	eq := w.paths.Eq
	if w.forecast.Roots == nil {
		return f.Const(1)
	}
	start := w.bindings(0)
	gradient := f.Sum(argument.With(f.Bindings{"x": w.forecast.End})).With(start).Gradient(eq.X)
	z := eq.Exposure(f.Const(eq.Maturity/2), eq.X, f.Const(gradient.Eval(f.Values{"x": eq.X0})...))
	variance := func(roots []float64) float64 {
		x := slices.Clone(eq.X0)
		for k, j := range eq.Roots() {
			x[j] = roots[k]
		}
		return f.Dot(z, z).Eval(f.Values{"x": x})[0]
	}
	usual := w.forecast.Roots.With(start).Eval(f.Values{"x": eq.X0})
	total, base, slopes := variance(usual), variance(make([]float64, len(usual))), make([]float64, len(usual))
	if !(total > base) {
		return f.Const(1)
	}
	for k, v := range usual {
		alone := make([]float64, len(usual))
		alone[k] = v
		slopes[k] = max(variance(alone)-base, 0) / total / max(v, 1e-30)
	}
	return f.Add(f.Const(base/total+least), f.Dot(f.Const(slopes...), w.rootsAhead()))
}

// complete makes a smoothed payoff a formula of x and a row. One that lies ahead is taken at the forecast.
func (w *widths) complete(ahead bool, formulas ...*f.Node) []*f.Node {
	bound := f.Bindings{"roots": w.forecast.Roots}
	if ahead && w.forecast.End != w.paths.Eq.X {
		bound["x"] = w.forecast.End
	}
	return bound.Apply(formulas...)
}

// bindings are the time of step i and its tables so far.
func (w *widths) bindings(i int) f.Bindings {
	b := surface.Row(w.forecast.Tables[i]).Bindings()
	b[surface.Time.Name] = f.Const(w.paths.Times[i])
	return b
}

// measure fills in the tables. The argument's forecast is about a martingale, so the variance that it
// has left is the sum of those of its steps.
func (w *widths) measure(ctx context.Context) {
	s := w.paths
	if len(w.kinks) == 0 {
		return
	}
	own := s.Another(tuning.SurveyTiles)
	variances := make([][]float64, len(w.kinks))
	for i := s.Steps() - 1; i >= 0 && ctx.Err() == nil; i-- {
		own.Seek(i)
		var formulas []*f.Node
		for _, k := range w.kinks {
			formulas = append(formulas, w.observe(k, i, own.End())...)
		}
		rows := own.Evaluate(paths.Survey, tuning.SurveyTiles/2, formulas...)
		for n, k := range w.kinks {
			d := k.argument.Width
			if variances[n] == nil {
				variances[n] = make([]float64, d)
			}
			table := make([]float32, d)
			for j := range table {
				distances := rows[j]
				activity, _ := stats.Moments(nearest(distances, k.nearZero, rows[3*d]))
				_, move := stats.Moments(nearest(distances, k.nearZero, rows[d+j]))
				if move <= math.MaxFloat32 {
					variances[n][j] += move * move / activity
				}

				// A drift that leads away from an obstacle leaves a layer of about variance/drift beside it.
				drift, _ := stats.Moments(nearest(distances, k.nearZero, rows[2*d+j]))
				table[j] = float32(max(variances[n][j]/math.Sqrt(variances[n][j]+drift*drift+1e-60), 1e-12))
			}
			w.forecast.Tables[i][k.table.Name], rows = table, rows[3*d+1:]
		}
	}
}

// observe lists what measure needs of a kink at step i: the distance to it, the step of the argument's
// forecast, how far the drift has yet to carry the argument, and the activity.
func (w *widths) observe(k kink, i int, end *f.Node) []*f.Node {
	eq, now, later := w.paths.Eq, w.bindings(i), w.bindings(i+1)
	later[surface.Time.Name] = now[surface.Time.Name]
	forecast := k.argument.With(f.Bindings{"x": w.forecast.End})
	expected, distance := forecast.With(now), k.argument.With(now)
	if k.ahead {
		distance = expected
	}
	activity := k.activity
	if eq.Roots() != nil {
		var roots []*f.Node
		for _, j := range eq.Roots() {
			roots = append(roots, f.Scale(0.5, f.Slice(f.Add(eq.X, end), j, 1)))
		}
		activity = activity.With(f.Bindings{"roots": f.Concat(roots...)})
	}
	if w.kicks != nil && w.kicks[i+1] != nil && i+1 < w.paths.Steps() {
		end = w.kicks[i+1].With(f.Bindings{"x": end})
	}
	move := f.Sub(forecast.With(later).With(f.Bindings{"x": end}), expected)
	return []*f.Node{distance, move, f.Broadcast(f.Sub(expected, distance), distance.Width), activity}
}

// tables returns, for each step, the tables that raw uses. It is nil if there are none.
func (w *widths) tables(raw *f.Node) []surface.Row {
	var rows []surface.Row
	for _, all := range w.forecast.Tables[:w.paths.Steps()] {
		row := maps.Clone(all)
		maps.DeleteFunc(row, func(name string, _ []float32) bool { return !raw.Uses(f.Input(name, 1)) })
		if len(row) == 0 {
			return nil
		}
		rows = append(rows, row)
	}
	return rows
}
