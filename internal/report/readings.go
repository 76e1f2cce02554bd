package report

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Reading is one figure for u(0, x0), with its standard error if it is an estimate.
type Reading struct {
	Name      string
	Value, SE float64
}

// ReadingFigures draws readings on one scale. The first is the model's own.
func ReadingFigures(readings []Reading) []Figure {
	out, names := newChart("u(0, x0)", ""), plot.ConstantTicks{}
	for k, v := range readings {
		y := -float64(k)
		if v.SE > 0 {
			out.line("", plotter.XYs{{X: v.Value - 2*v.SE, Y: y}, {X: v.Value + 2*v.SE, Y: y}}, colours[k])
		}
		out.marks("", plotter.XYs{{X: v.Value, Y: y}}, colours[k], draw.CircleGlyph{}, 3.5)
		names = append(names, plot.Tick{Value: y, Label: v.Name})
	}
	margin := 0.1*(out.X.Max-out.X.Min) + 1e-6*math.Abs(readings[0].Value)
	out.X.Min, out.X.Max = out.X.Min-margin, out.X.Max+margin
	out.Y.Min, out.Y.Max, out.Y.Tick.Marker = out.Y.Min-0.5, 0.5, names
	return []Figure{wideFigure("Bars reach two standard errors to each side.", out)}
}
