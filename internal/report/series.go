package report

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Series is the error of one quantity, by time.
type Series struct {
	Name   string
	Points []Point
}

// Point is a relative error, with its range if it is an estimate.
type Point struct{ T, Error, Low, High float64 }

// ErrorFigures draws errors on a logarithmic scale, with the limit of u and that of its slopes. Label writes an error.
func (m *Subject) ErrorFigures(all []Series, limitOfU, limitOfSlopes float64, label func(float64) string) []Figure {
	out := newChart("t", "relative RMS error")
	for k, series := range all {
		var xy plotter.XYs
		for _, p := range series.Points {
			xy = append(xy, plotter.XY{X: p.T, Y: p.Error})
		}
		xy = positive(xy)
		if len(xy) > 0 {
			out.line(series.Name, xy, colours[k])
			out.marks("", xy, colours[k], draw.CircleGlyph{}, 1.6)
		}
	}
	limit := func(label string, level float64, colour color.Color) {
		l := out.line(label, plotter.XYs{{X: 0, Y: level}, {X: m.Eq.Maturity, Y: level}}, colour)
		l.Dashes, l.Width = dashes, 1
	}
	limit("limit of u", limitOfU, colours[0])
	limit("of z, delta", limitOfSlopes, ink)
	out.logY(label)
	const caption = "Error over the region, at grid times and midway between them."
	if m.Axes() != 1 { // else its one map stands beside it
		return []Figure{wideFigure(caption, out)}
	}
	return []Figure{newFigure(caption, out)}
}

// RangeFigures draws estimated errors with their ranges.
func RangeFigures(all []Series, maturity float64) []Figure {
	out := newChart("t", "relative RMS error")
	for k, series := range all {
		var marks plotter.XYs
		for _, p := range series.Points {
			t := p.T + 0.01*float64(k)*maturity // side by side
			out.line("", plotter.XYs{{X: t, Y: p.Low}, {X: t, Y: p.High}}, colours[k])
			marks = append(marks, plotter.XY{X: t, Y: p.Error})
		}
		if marks != nil {
			out.marks(series.Name, marks, colours[k], draw.CircleGlyph{}, 3.5)
		}
	}
	return []Figure{wideFigure("The error at each time, with its range.", out)}
}

// LossFigures draws the loss of each step of a grid. It is nil if there is none above 0.
func LossFigures(times, losses []float64) []Figure {
	n := min(len(losses), len(times))
	xy := positive(pairs(times[:n], losses[:n]))
	if len(xy) == 0 {
		return nil
	}
	out := newChart("t", "root of the loss")
	out.line("", xy, colours[0])
	out.marks("", xy, colours[0], draw.CircleGlyph{}, 1.6)
	out.X.Min, out.X.Max = 0, times[len(times)-1]
	out.logY(func(v float64) string { return fmt.Sprintf("%.0e", v) })
	return []Figure{wideFigure("The final loss of each time step, in the units of u. Training runs from right to left. "+
		"The loss is the residual on the very paths that the last layer was fitted to, and under auto outlying paths "+
		"count for less. "+
		"It includes the noise of a step, so it is not an error; a step far above its neighbours was fitted badly.", out)}
}

// EndingFigures draws the chance that a contract has ended by each of some times.
func EndingFigures(times, chances []float64) []Figure {
	out, xy := newChart("t", "chance"), pairs(times, chances)
	out.line("", xy, colours[0])
	out.marks("", xy, colours[0], draw.CircleGlyph{}, 2.4)
	out.X.Min, out.Y.Min = 0, 0
	return []Figure{wideFigure("The chance that the contract has ended by each time.", out)}
}
