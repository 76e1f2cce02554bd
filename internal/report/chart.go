package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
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
	darkToLight = []color.Color{
		color.RGBA{0x25, 0x24, 0x6b, 0xff}, color.RGBA{0x1f, 0x86, 0xa3, 0xff},
		color.RGBA{0x86, 0xcf, 0x9a, 0xff}, color.RGBA{0xf8, 0xf3, 0xb0, 0xff},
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

// newChart may be given names from a problem file, since the canvas escapes all text.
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

func finite(v float64) bool { return v-v == 0 }

// pairs leaves out the points that are not finite.
func pairs(x, y []float64) (xy plotter.XYs) {
	for k := range x {
		if finite(x[k]) && finite(y[k]) {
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

// svg draws charts side by side, over the width of the given number of panels.
func svg(panels int, charts ...*chart) template.HTML {
	canvas := vgsvg.New(panelWidth*vg.Length(panels), panelHeight)
	canvas.SetColor(color.White)
	page := draw.New(canvas)
	canvas.Fill(page.Path())
	for k, c := range charts {
		c.draw(draw.Tiles{Rows: 1, Cols: len(charts)}.At(page, k, 0))
	}
	var out bytes.Buffer
	_, _ = canvas.WriteTo(&out) // a buffer takes all
	element := out.String()[bytes.Index(out.Bytes(), []byte("<svg")):]
	return template.HTML(strings.NewReplacer(
		"<image ", `<image preserveAspectRatio="none" `, // else a browser keeps a map's cells square, and off the axes
		"font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif", // Arial has the same widths
	).Replace(element))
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
		icon := draw.Canvas{Canvas: area.Canvas, Rectangle: vg.Rectangle{Min: at.Add(vg.Point{X: -16, Y: -4}),
			Max: at.Add(vg.Point{X: -3, Y: 4})}}
		k.Thumbnail(&icon)
		at.X -= 24
	}
}

// spaced returns n even numbers from low to high.
func spaced(low, high float64, n int) []float64 {
	out := make([]float64, n)
	for k := range out {
		out[k] = min(low+(high-low)*float64(k)/float64(n-1), high)
	}
	return out
}
