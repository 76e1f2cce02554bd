package check

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// reading is one figure for u(0, x0).
type reading struct {
	name      string
	value, se float64
}

func (r *Report) sampledSection(context.Context) section {
	s, readings := section{Text: r.covers()}, []reading{{"model", r.Value, 0}}
	if r.Known != nil {
		readings = append(readings, reading{"known value", *r.Known, 0})
	}
	switch b, e := r.Bounds, r.Forward; {
	case b != nil:
		s.Title, s.Text = "Bounds", "The lower bound is what the model's exercise policy earns, and the upper is the dual bound. "+s.Text
		readings = append(readings, reading{"lower bound", b.Lower, b.LowerSE}, reading{"upper bound", b.Upper, b.UpperSE})
		s.Notes = []string{fmt.Sprintf("without the martingale, the lower bound is %.7g ± %.1e", b.Plain, b.PlainSE)}
	case e != nil:
		s.Title, s.Text = "Forward estimate", "The mean of the discounted g + Σ f Δt − Σ Z·ΔW on fresh paths, on a grid of its own. "+s.Text
		readings = append(readings, reading{"estimate", e.Estimate, e.SE})
	default:
		return section{}
	}
	s.Table = [][]string{{"", "u(0, x0)", "standard error", "minus the model's"}}
	out, names := newChart("u(0, x0)", ""), plot.ConstantTicks{}
	for k, v := range readings {
		row, y := []string{v.name, fmt.Sprintf("%.7g", v.value), "", ""}, -float64(k)
		if k > 0 {
			row[3] = fmt.Sprintf("%.1e", v.value-r.Value)
		}
		if v.se > 0 {
			row[2] = fmt.Sprintf("%.1e", v.se)
			out.line("", plotter.XYs{{X: v.value - 2*v.se, Y: y}, {X: v.value + 2*v.se, Y: y}}, colours[k])
		}
		out.marks("", plotter.XYs{{X: v.value, Y: y}}, colours[k], draw.CircleGlyph{}, 3.5)
		s.Table, names = append(s.Table, row), append(names, plot.Tick{Value: y, Label: v.name})
	}
	margin := 0.1*(out.X.Max-out.X.Min) + 1e-6*math.Abs(r.Value)
	out.X.Min, out.X.Max = out.X.Min-margin, out.X.Max+margin
	out.Y.Min, out.Y.Max, out.Y.Tick.Marker = out.Y.Min-0.5, 0.5, names
	s.Figures = []figure{wideFigure("Bars reach two standard errors to each side.", out)}
	return s
}
