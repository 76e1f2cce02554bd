package check

import (
	"context"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// figure is one or two charts and what they show.
type figure struct {
	SVG     template.HTML
	Wide    bool
	Caption string
}

func newFigure(caption string, charts ...*chart) figure {
	return figure{svg(len(charts), charts...), len(charts) > 1, caption}
}

// wideFigure gives one chart the width of two.
func wideFigure(caption string, c *chart) figure { return figure{svg(2, c), true, caption} }

// column picks coordinate j out of row-major values, which for u have one coordinate.
func column(values []float64, rows, j int) []float64 {
	out, width := make([]float64, rows), len(values)/rows
	for k := range out {
		out[k] = values[k*width+min(j, width-1)]
	}
	return out
}

// profile draws a quantity along a cut at several times, with the solution as rings.
func (c cut) profile(q quantity) *chart {
	const samples, rings = 97, 17
	axis, name := c.moving[0], q.name
	if c.eq.Dim > 1 && name != "u" {
		name += fmt.Sprint(axis + 1)
	}
	out, fine, coarse := newChart(c.label(), name), c.positions(samples), c.positions(rings)
	for k, share := range []float64{0, 0.4, 0.7, 0.9} {
		t := share * c.eq.Maturity
		out.line(fmt.Sprintf("t = %.3g", t), pairs(fine, column(q.of(c.draft(t, c.from(c.eq.X0, fine))), samples, axis)), colours[k])
		if c.eq.Solution == nil {
			continue
		}
		if exact := q.of(c.exactAt(t, c.from(c.eq.X0, coarse), 1)); exact != nil {
			out.marks("", pairs(coarse, column(exact, rings, axis)), colours[k], draw.RingGlyph{}, 2.6)
		}
	}
	if c.eq.Solution != nil {
		out.marks("exact", nil, ink, draw.RingGlyph{}, 2.6)
	}
	return out
}

func (r *Report) surfaceFigures() []figure {
	m := r.model
	c, _ := m.cuts()
	legend := "Lines are the model; the problem has no solution to set beside them."
	if m.eq.Solution != nil {
		legend = "Lines are the model, and rings the exact solution."
	}
	return []figure{
		newFigure(fmt.Sprintf("The value u and z = σᵀ∇u, %s. %s", c.describe(), legend), c.profile(quantities[0]), c.profile(quantities[1])),
		newFigure("The hedge, delta = ∇u, on the same line.", c.profile(quantities[2])),
		c.timeMap(m.valueProbe, "The value u", false),
	}
}

// timeFigure measures as the verdict does, at more times.
func (r *Report) timeFigure(ctx context.Context) []figure {
	rows, err := r.measure(ctx, r.model.checkTimes(5*shownTimes))
	if err != nil {
		rows = r.Errors
	}
	out, end := newChart("t", "relative RMS error"), r.model.eq.Maturity
	for k, q := range quantities {
		var xy plotter.XYs
		for _, row := range rows {
			if d := *q.in(&row); d != nil {
				xy = append(xy, plotter.XY{X: row.T, Y: d.Relative})
			}
		}
		if xy = positive(xy); len(xy) > 0 {
			out.line(q.name, xy, colours[k])
			out.marks("", xy, colours[k], draw.CircleGlyph{}, 1.6)
		}
	}
	limit := func(label string, level float64, colour color.Color) {
		l := out.line(label, plotter.XYs{{X: 0, Y: level}, {X: end, Y: level}}, colour)
		l.Dashes, l.Width = dashes, 1
	}
	limit("limit of u", r.Tolerance, colours[0])
	limit("of z, delta", slopeAllowance*r.Tolerance, ink)
	out.logY(percent)
	const caption = "Error over the region, at grid times and midway between them."
	if _, axes := r.model.cuts(); len(axes) != 1 { // else its one map stands beside it
		return []figure{wideFigure(caption, out)}
	}
	return []figure{newFigure(caption, out)}
}

// mapCells is the resolution of a map.
const mapCells = 64

func (c cut) timeMap(p probe, what string, signed bool) figure {
	out := newChart("t", c.label())
	out.heat(c.overTime(p, spaced(0, c.eq.Maturity, mapCells), c.positions(mapCells)), signed)
	return newFigure(fmt.Sprintf("%s over time, %s.", what, c.describe()), out)
}

func (m *Model) errorMaps() []figure {
	const what = "The model's u minus the solution"
	c, axes := m.cuts()
	figures := []figure{c.timeMap(m.errorProbe, what, true)}
	if len(c.moving) > 2 { // two of many coordinates would hardly move u
		axes = c.halves()
	}
	if len(axes) == 2 {
		out := newChart(axes[0].label(), axes[1].label())
		out.heat(plane(m.errorProbe, 0, axes, axes[0].positions(mapCells), axes[1].positions(mapCells)), true)
		figures = append(figures, newFigure(what+" at t = 0.", out))
	}
	return figures
}

func (r *Report) lossFigures() []figure {
	losses, times := r.model.dir.Manifest.Losses, r.model.model.Times()
	n := min(len(losses), len(times))
	xy := positive(pairs(times[:n], losses[:n]))
	if len(xy) == 0 {
		return nil
	}
	out := newChart("t", "root of the loss")
	out.line("", xy, colours[0])
	out.marks("", xy, colours[0], draw.CircleGlyph{}, 1.6)
	out.X.Min, out.X.Max = 0, r.model.eq.Maturity
	out.logY(func(v float64) string { return fmt.Sprintf("%.0e", v) })
	return []figure{wideFigure("The final loss of each time step, in the units of u. Training runs from right to left. "+
		"The loss is the residual on the very paths that the last layer was fitted to, and under auto outlying paths count for less. "+
		"It includes the noise of a step, so it is not an error; a step far above its neighbours was fitted badly.", out)}
}

func decisionChart(x, y string, decisions field, reach float64) *chart {
	out := newChart(x, y)
	out.add("hold", patches{decisions, holding, reach, color.RGBA{0xcf, 0xe5, 0xf3, 0xff}})
	out.add("exercise", patches{decisions, exercising, reach, color.RGBA{0xe6, 0x8a, 0x45, 0xff}})
	out.add("not trained", patches{decisions, untrained, reach, color.Gray{0xd0}})
	out.X.Padding, out.Y.Padding = 0, 0
	return out
}

func (r *Report) exerciseFigures() []figure {
	const columns, rows = 120, 240
	m := r.model
	c, axes := m.cuts()
	times, reach, when := spaced(0, m.eq.Maturity, columns), 0.0, "over time"
	if dates := m.eq.EventDates(); dates != nil {
		times, when = nil, "on each exercise date"
		for group := range slices.Chunk(dates, (len(dates)+columns-1)/columns) {
			times = append(times, group[len(group)-1])
		}
		reach = m.eq.Maturity * min(0.02, 0.4/float64(len(times)))
	}
	// A basket is exercised along the diagonal, and a call on the best asset only off it.
	along := func(c cut) field { return c.overTime(m.decisionProbe, times, c.widePositions(rows)) }
	decisions := along(c)
	if other := along(axes[0]); other.count(exercising) > decisions.count(exercising) {
		c, decisions = axes[0], other
	}
	first := decisionChart("t", c.label(), decisions, reach)
	first.X.Min, first.X.Max = 0, m.eq.Maturity+reach
	caption := fmt.Sprintf("The holder's decision %s, %s. The axis goes beyond the region, to where paths often do.", when, c.describe())
	if len(axes) < 2 {
		return []figure{wideFigure(caption, first)}
	}
	t, rest := times[(len(times)-1)/2], ""
	if m.eq.Dim > 2 {
		rest = ", with the other coordinates at x0"
	}
	decisions = plane(m.decisionProbe, t, axes, axes[0].widePositions(columns), axes[1].widePositions(columns))
	second := decisionChart(axes[0].label(), axes[1].label(), decisions, 0)
	return []figure{newFigure(caption, first), newFigure(fmt.Sprintf("The decision at t = %.3g%s.", t, rest), second)}
}

// histogram draws the strategies' densities over the range in which most of their paths end.
func histogram(strategies []strategy) *chart {
	const bins = 60
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range strategies {
		low, high = min(low, s.Q01), max(high, s.Q99)
	}
	margin := 0.15 * (high - low)
	if margin <= 1e-9*math.Abs(high) {
		margin = max(1, math.Abs(high))
	}
	out, edges := newChart("discounted P&L", "share of paths"), spaced(low-margin, high+margin, bins+1)
	for _, s := range strategies {
		shares := make([]float64, len(edges))
		for k := range bins {
			from, _ := slices.BinarySearch(s.sorted, edges[k])
			to, _ := slices.BinarySearch(s.sorted, edges[k+1])
			shares[k] = float64(to-from) / float64(len(s.sorted))
		}
		l := out.line(s.name, pairs(edges, shares), colours[s.index])
		if l.StepStyle = plotter.PostStep; s.index == bySolution {
			l.Width, l.Dashes = 1, dashes // the model's line may lie under it
		}
	}
	return out
}

func hedgeFigures(b *Backtest) []figure {
	all := b.strategies()
	return []figure{newFigure("The distribution of P&L beside that of no hedge, and of the hedged P&L on a scale of its own.",
		histogram([]strategy{all[0], all[len(all)-1]}), histogram(all[:len(all)-1]))}
}
