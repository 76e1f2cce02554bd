package report

import (
	"image/color"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"
)

// Curve is an estimate at each of some times, with its standard error.
type Curve struct {
	Name       string
	Values, SE []float64
}

// ExposureFigures draws the profiles that are discounted beside those that are not.
func ExposureFigures(times []float64, discounted, plain []Curve) []Figure {
	draw := func(axis string, curves []Curve, colours []color.Color) *chart {
		out := newChart("t", axis)
		for k, c := range curves {
			out.band(times, c, colours[k])
		}
		for k, c := range curves { // over all bands
			out.line(c.Name, pairs(times, c.Values), colours[k])
		}
		out.Y.Min = 0
		return out
	}
	return []Figure{newFigure("The exposure over time. Bands reach two standard errors to each side, and may be thinner than the lines.",
		draw("discounted exposure", discounted, colours), draw("exposure", plain, colours[len(discounted):]))}
}

// band shades two standard errors about a curve.
func (c *chart) band(times []float64, curve Curve, colour color.Color) {
	edge := func(errors float64) plotter.XYs {
		return pairs(times, floats.AddScaledTo(make([]float64, len(times)), curve.Values, errors, curve.SE))
	}
	back := edge(-2)
	slices.Reverse(back)
	r, g, b, _ := colour.RGBA()
	pale := func(v uint32) uint8 { return uint8(0xc0 + v>>10) } // a quarter of the way from white
	shade := color.RGBA{pale(r), pale(g), pale(b), 0xff}
	c.Add(&plotter.Polygon{XYs: []plotter.XYs{append(edge(2), back...)}, Color: shade})
}
