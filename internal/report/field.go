package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// field is a function on a grid, column by column.
type field struct {
	x, y []float64
	z    [][]float64
}

func (f field) Dims() (c, r int)   { return len(f.x), len(f.y) }
func (f field) X(c int) float64    { return f.x[c] }
func (f field) Y(r int) float64    { return f.y[r] }
func (f field) Z(c, r int) float64 { return f.z[c][r] }

func (f field) count(level float64) int {
	return len(slices.DeleteFunc(slices.Concat(f.z...), func(v float64) bool { return v != level }))
}

// heat draws a field on an even grid. A signed one has a scale that is symmetric about 0.
func (c *chart) heat(f field, signed bool) {
	values := slices.DeleteFunc(slices.Concat(f.z...), func(v float64) bool { return !finite(v) })
	if len(values) == 0 {
		return
	}
	low, high := slices.Min(values), slices.Max(values)
	scale, _ := moreland.NewLuminance(darkToLight) // which rise in luminance, as it needs
	if signed {
		low, high, scale = min(low, -high), max(-low, high), moreland.SmoothBlueRed()
	}
	if low == high {
		low, high = low-max(1, math.Abs(low)), high+max(1, math.Abs(low))
	}
	scale.SetMin(0)
	scale.SetMax(1)
	colours := scale.Palette(129)
	paint := func(p *plot.Plot, f field) {
		p.Add(&plotter.HeatMap{GridXYZ: f, Palette: colours, Min: low, Max: high, NaN: faint, Underflow: faint,
			Overflow: faint, Rasterized: true})
		p.X.Padding, p.Y.Padding = 0, 0
	}
	c.Plot, c.bar = newPlot(c.X.Label.Text, c.Y.Label.Text), newPlot("", "")
	levels := spaced(low, high, 129)
	paint(c.Plot, f)
	paint(c.bar, field{[]float64{0, 1}, levels, [][]float64{levels, levels}})
	c.bar.HideX()
}

// patches shades the cells of a field whose value is level. A cell reaches halfway to its
// neighbours or, in x, as far as reach if that is set.
type patches struct {
	field
	level, reach float64
	colour       color.Color
}

func cell(grid []float64, k int) (low, high float64) {
	return (grid[max(k-1, 0)] + grid[k]) / 2, (grid[k] + grid[min(k+1, len(grid)-1)]) / 2
}

// Plot fills one path, so that neighbours join without a seam.
func (p patches) Plot(c draw.Canvas, plt *plot.Plot) {
	x, y := plt.Transforms(&c)
	var path vg.Path
	for k, column := range p.z {
		left, right := cell(p.x, k)
		if p.reach > 0 {
			left, right = max(p.x[k]-p.reach, plt.X.Min), min(p.x[k]+p.reach, plt.X.Max)
		}
		for from, to := 0, 0; from < len(column); from = to {
			for to < len(column) && column[to] == column[from] {
				to++
			}
			if column[from] == p.level {
				bottom, _ := cell(p.y, from)
				_, top := cell(p.y, to-1)
				path = append(path, vg.Rectangle{Min: vg.Point{X: x(left), Y: y(bottom)},
					Max: vg.Point{X: x(right), Y: y(top)}}.Path()...)
			}
		}
	}
	c.SetColor(p.colour)
	c.Fill(path)
}

func (p patches) DataRange() (xmin, xmax, ymin, ymax float64) {
	return p.x[0], p.x[len(p.x)-1], p.y[0], p.y[len(p.y)-1]
}

func (p patches) Thumbnail(c *draw.Canvas) {
	c.SetColor(p.colour)
	c.Fill(c.Path())
}
