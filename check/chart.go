package check

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The size of a panel, two of which fill the width of the page.
const panelWidth, panelHeight = 360, 250

var (
	ink, faint = color.Gray{0x30}, color.Gray{0xe4}

	// colours can be told apart with any common colour blindness.
	colours = []color.Color{
		color.RGBA{0x00, 0x72, 0xb2, 0xff}, color.RGBA{0xd5, 0x5e, 0x00, 0xff},
		color.RGBA{0x00, 0x9e, 0x73, 0xff}, color.RGBA{0xcc, 0x79, 0xa7, 0xff},
	}
	dashes = []vg.Length{4, 3}
)

// chart is a plot with its legend in a row above it, where it hides nothing.
type chart struct {
	*plot.Plot
	keys []key
	bar  *plot.Plot // the colour scale of a map
}

type key struct {
	label string
	plot.Thumbnailer
}

func restyle(s *text.Style, size vg.Length) {
	s.Font, s.Color = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, ink
}

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		restyle(&axis.Label.TextStyle, 10)
		restyle(&axis.Tick.Label, 9)
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Label.Padding = ink, ink, 4, 4
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return p
}

// newChart takes no text from a problem file, and nor does any other function that draws.
func newChart(x, y string) *chart {
	c, grid := &chart{Plot: newPlot(x, y)}, plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, faint
	c.Add(grid)
	return c
}

// roundTicks puts about five ticks at multiples of 1, 2 or 5, for an axis of any scale.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	for k := range 9 {
		if v := (math.Ceil(low/step) + float64(k)) * step; v <= high+1e-9*step {
			ticks = append(ticks, plot.Tick{Value: min(v, high), Label: fmt.Sprintf("%.8g", v)})
		}
	}
	return ticks
}

// logY makes the y axis logarithmic, over whole decades. It comes after the lines, which must be above 0.
func (c *chart) logY(label func(float64) string) {
	if !(c.Y.Min <= c.Y.Max) {
		return
	}
	low, high := math.Floor(math.Log10(c.Y.Min)), math.Floor(math.Log10(c.Y.Max))+1
	var ticks plot.ConstantTicks
	for power := low; power <= high; power += math.Ceil((high - low) / 8) {
		ticks = append(ticks, plot.Tick{Value: math.Pow(10, power), Label: label(math.Pow(10, power))})
	}
	c.Y.Min, c.Y.Max, c.Y.Scale, c.Y.Tick.Marker = math.Pow(10, low), math.Pow(10, high), plot.LogScale{}, ticks
}

// pairs leaves out the points that are not finite.
func pairs(x, y []float64) (xy plotter.XYs) {
	for k := range x {
		if finite(x[k], y[k]) {
			xy = append(xy, plotter.XY{X: x[k], Y: y[k]})
		}
	}
	return xy
}

func positive(xy plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(xy, func(p plotter.XY) bool { return p.Y <= 0 })
}

func (c *chart) add(label string, p interface {
	plot.Plotter
	plot.Thumbnailer
},
) {
	c.Add(p)
	if label != "" {
		c.keys = append(c.keys, key{label, p})
	}
}

func (c *chart) line(label string, xy plotter.XYs, colour color.Color) *plotter.Line {
	l := &plotter.Line{XYs: xy, LineStyle: draw.LineStyle{Color: colour, Width: 1.4}}
	c.add(label, l)
	return l
}

func (c *chart) marks(label string, xy plotter.XYs, colour color.Color, shape draw.GlyphDrawer, radius vg.Length) {
	c.add(label, &plotter.Scatter{XYs: xy, GlyphStyle: draw.GlyphStyle{Color: colour, Shape: shape, Radius: radius}})
}

// svg draws charts side by side.
func svg(charts ...*chart) template.HTML {
	canvas := vgsvg.New(panelWidth*vg.Length(len(charts)), panelHeight)
	canvas.SetColor(color.White)
	page := draw.New(canvas)
	canvas.Fill(page.Path())
	for k, c := range charts {
		c.draw(draw.Tiles{Rows: 1, Cols: len(charts)}.At(page, k, 0))
	}
	var out bytes.Buffer
	_, _ = canvas.WriteTo(&out) // a buffer takes all
	return template.HTML(out.Bytes()[bytes.Index(out.Bytes(), []byte("<svg")):])
}

func (c *chart) draw(area draw.Canvas) {
	const legendHeight, barWidth = 22, 62
	body := draw.Crop(area, 4, -14, 4, -legendHeight)
	if c.bar != nil {
		body = draw.Crop(body, 0, -barWidth, 0, 0)
		side := body
		side.Min.X, side.Max.X, side.Min.Y = body.Max.X+10, body.Max.X+barWidth, c.DataCanvas(body).Min.Y
		c.bar.Draw(side)
	}
	c.Draw(body)
	style := c.X.Tick.Label
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	at := vg.Point{X: area.Max.X - 14, Y: area.Max.Y - legendHeight/2}
	for _, k := range slices.Backward(c.keys) {
		at.X -= style.Width(k.label)
		area.FillText(style, at, k.label)
		icon := draw.Canvas{Canvas: area.Canvas, Rectangle: vg.Rectangle{Min: at.Add(vg.Point{X: -16, Y: -4}), Max: at.Add(vg.Point{X: -3, Y: 4})}}
		k.Thumbnail(&icon)
		at.X -= 24
	}
}

// field is a function on a grid, column by column.
type field struct {
	x, y []float64
	z    [][]float64
}

func (f field) Dims() (c, r int)   { return len(f.x), len(f.y) }
func (f field) X(c int) float64    { return f.x[c] }
func (f field) Y(r int) float64    { return f.y[r] }
func (f field) Z(c, r int) float64 { return f.z[c][r] }

// heat draws a field on an even grid. A signed one has a scale that is symmetric about 0.
func (c *chart) heat(f field, signed bool) {
	values := slices.DeleteFunc(slices.Concat(f.z...), func(v float64) bool { return !finite(v) })
	if len(values) == 0 {
		return
	}
	low, high := slices.Min(values), slices.Max(values)
	scale := palette.Reverse(moreland.ExtendedKindlmann())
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
		p.Add(&plotter.HeatMap{GridXYZ: f, Palette: colours, Min: low, Max: high, NaN: faint, Underflow: faint, Overflow: faint, Rasterized: true})
		p.X.Padding, p.Y.Padding = 0, 0
	}
	c.Plot, c.bar = newPlot(c.X.Label.Text, c.Y.Label.Text), newPlot("", "")
	levels := spaced(low, high, 129)
	paint(c.Plot, f)
	paint(c.bar, field{[]float64{0, 1}, levels, [][]float64{levels, levels}})
	c.bar.HideX()
}

// spaced returns n even numbers from low to high.
func spaced(low, high float64, n int) []float64 {
	out := make([]float64, n)
	for k := range out {
		out[k] = min(low+(high-low)*float64(k)/float64(n-1), high)
	}
	return out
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
				path = append(path, vg.Rectangle{Min: vg.Point{X: x(left), Y: y(bottom)}, Max: vg.Point{X: x(right), Y: y(top)}}.Path()...)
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
