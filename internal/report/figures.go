package report

import (
	"fmt"
	"html/template"
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg/draw"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/contract"
)

// Figure is one or two charts and what they show.
type Figure struct {
	SVG     template.HTML
	Wide    bool
	Caption string
}

func newFigure(caption string, charts ...*chart) Figure {
	return Figure{svg(len(charts), charts...), len(charts) > 1, caption}
}

// wideFigure gives one chart the width of two.
func wideFigure(caption string, c *chart) Figure { return Figure{svg(2, c), true, caption} }

// column picks coordinate j out of row-major values, which for u have one coordinate.
func column(values []float64, rows, j int) []float64 {
	out, width := make([]float64, rows), len(values)/rows
	for k := range out {
		out[k] = values[k*width+min(j, width-1)]
	}
	return out
}

// quantity is one output of a model.
type quantity struct {
	name string
	of   func(*inference.Results) []float64
}

var quantities = []quantity{
	{"u", func(r *inference.Results) []float64 { return r.U }},
	{"z", func(r *inference.Results) []float64 { return r.Z }},
	{"delta", func(r *inference.Results) []float64 { return r.Delta }},
}

// profile draws a quantity along a cut of x. Of a vector it takes the element of the cut's axis.
func (c cut) profile(q quantity) *chart {
	axis := c.moving[0]
	if c.Eq.Own() > 1 && q.name != "u" {
		q.name += fmt.Sprint(axis + 1)
	}
	return c.curves(q, axis)
}

// curves draws one element of a quantity along a cut at several times, with the solution as rings.
func (c cut) curves(q quantity, element int) *chart {
	const samples, rings = 97, 17
	out, fine, coarse := newChart(c.label(), q.name), c.positions(samples), c.positions(rings)
	for k, share := range []float64{0, 0.4, 0.7, 0.9} {
		t := share * c.Eq.Maturity
		out.line(fmt.Sprintf("t = %.3g", t), pairs(fine, column(q.of(c.draft(t, c.from(c.Eq.X0, fine))), samples, element)),
			colours[k])
		if c.Eq.Solution == nil {
			continue
		}
		if exact := q.of(c.Exact(t, c.from(c.Eq.X0, coarse))); exact != nil {
			out.marks("", pairs(coarse, column(exact, rings, element)), colours[k], draw.RingGlyph{}, 2.6)
		}
	}
	if c.Eq.Solution != nil {
		out.marks("exact", nil, ink, draw.RingGlyph{}, 2.6)
	}
	return out
}

// SurfaceFigures draws the value and the hedge.
func (m *Subject) SurfaceFigures() []Figure {
	c, _ := m.cuts()
	legend := "Lines are the model; the problem has no solution to set beside them."
	if m.Eq.Solution != nil {
		legend = "Lines are the model, and rings the exact solution."
	}
	return []Figure{
		newFigure(fmt.Sprintf("The value u and z = σᵀ∇u, %s. %s", c.describe(), legend), c.profile(quantities[0]),
			c.profile(quantities[1])),
		newFigure("The hedge, delta = ∇u, on the same line.", c.profile(quantities[2])),
		c.timeMap(m.valueProbe, "The value u", false),
	}
}

// ParamFigures draws u and its sensitivity along each of the first params that vary.
func (m *Subject) ParamFigures(most int) (figures []Figure) {
	next := m.Eq.States()
	for _, p := range m.Eq.Params[:min(most, len(m.Eq.Params))] {
		c, caption := cut{Subject: m}, "over its range"
		for range p.Value {
			c.moving, next = append(c.moving, next), next+1
		}
		if len(c.moving) > 1 {
			caption = "with all its elements moving together from the low ends of their ranges to the high ends"
		}
		slope := quantity{"d_" + m.nameOf(c.moving[0]), func(r *inference.Results) []float64 { return r.Sensitivity }}
		figures = append(figures, newFigure(fmt.Sprintf("The value u at x0 and its sensitivity to %s, %s.", p.Name, caption),
			c.curves(quantities[0], 0), c.curves(slope, c.moving[0]-m.Eq.States())))
	}
	return figures
}

// mapCells is the resolution of a map.
const mapCells = 64

func (c cut) timeMap(p probe, what string, signed bool) Figure {
	out := newChart("t", c.label())
	out.heat(c.overTime(p, spaced(0, c.Eq.Maturity, mapCells), c.positions(mapCells)), signed)
	return newFigure(fmt.Sprintf("%s over time, %s.", what, c.describe()), out)
}

// ErrorMaps draws the model less the solution.
func (m *Subject) ErrorMaps() []Figure {
	const what = "The model's u minus the solution"
	c, axes := m.cuts()
	figures := []Figure{c.timeMap(m.errorProbe, what, true)}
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

func decisionChart(x, y string, decisions field, reach float64) *chart {
	out := newChart(x, y)
	out.add("hold", patches{decisions, holding, reach, color.RGBA{0xcf, 0xe5, 0xf3, 0xff}})
	out.add("exercise", patches{decisions, exercising, reach, color.RGBA{0xe6, 0x8a, 0x45, 0xff}})
	out.add("not trained", patches{decisions, untrained, reach, color.Gray{0xd0}})
	out.X.Padding, out.Y.Padding = 0, 0
	return out
}

// ExerciseFigures draws where the holder stops.
func (m *Subject) ExerciseFigures() []Figure {
	const columns, rows = 120, 240
	c, axes := m.cuts()
	times, reach, when := spaced(0, m.Eq.Maturity, columns), 0.0, "over time"
	if dates := m.choiceDates(); dates != nil {
		times, when = nil, "on each exercise date"
		for group := range slices.Chunk(dates, (len(dates)+columns-1)/columns) {
			times = append(times, group[len(group)-1])
		}
		reach = m.Eq.Maturity * min(0.02, 0.4/float64(len(times)))
	}
	// A basket is exercised along the diagonal, and a call on the best asset only off it.
	along := func(c cut) field { return c.overTime(m.decisionProbe, times, c.widePositions(rows)) }
	decisions := along(c)
	if other := along(axes[0]); other.count(exercising) > decisions.count(exercising) {
		c, decisions = axes[0], other
	}
	first := decisionChart("t", c.label(), decisions, reach)
	first.X.Min, first.X.Max = 0, m.Eq.Maturity+reach
	caption := fmt.Sprintf("The %s decision %s, %s. The axis goes beyond the region, to where paths often do.", m.chooser(), when,
		c.describe())
	if len(axes) < 2 {
		return []Figure{wideFigure(caption, first)}
	}
	t, rest := times[(len(times)-1)/2], ""
	if m.Eq.Own() > 2 {
		rest = ", with the other coordinates at x0"
	}
	decisions = plane(m.decisionProbe, t, axes, axes[0].widePositions(columns), axes[1].widePositions(columns))
	second := decisionChart(axes[0].label(), axes[1].label(), decisions, 0)
	return []Figure{newFigure(caption, first), newFigure(fmt.Sprintf("The decision at t = %.3g%s.", t, rest), second)}
}

// choiceDates lists the dates on which a party chooses. It is nil if one may do so at other times too.
func (m *Subject) choiceDates() (dates []float64) {
	for _, e := range m.Eq.All() {
		if e.By != contract.Nobody && e.During {
			return nil
		} else if e.By != contract.Nobody {
			dates = append(dates, e.Dates...)
		}
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

func (m *Subject) chooser() string {
	switch {
	case !m.Eq.Chooses(contract.Issuer):
		return "holder's"
	case !m.Eq.Chooses(contract.Holder):
		return "issuer's"
	}
	return "parties'"
}
