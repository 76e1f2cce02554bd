package check

import (
	"context"
	"fmt"

	"github.com/deepbackward/dbdp/internal/report"
)

func (r *Report) sampledSection(context.Context) section {
	s, readings := section{Text: r.covers()}, []report.Reading{{Name: "model", Value: r.Value}}
	if r.Known != nil {
		readings = append(readings, report.Reading{Name: "known value", Value: *r.Known})
	}
	switch b, e := r.Bounds, r.Forward; {
	case b != nil:
		s.Title, s.Text = "Bounds", "The lower bound is what the model's exercise policy earns, and the upper is the "+
			"dual bound. "+s.Text
		if r.model.eq.HasEvents() {
			s.Text = r.covers()
		}
		readings = append(readings,
			report.Reading{Name: "lower bound", Value: b.Lower, SE: b.LowerSE},
			report.Reading{Name: "upper bound", Value: b.Upper, SE: b.UpperSE})
		s.Notes = []string{fmt.Sprintf("without the martingale, the model's policy earns %.7g ± %.1e", b.Plain, b.PlainSE)}
	case e != nil:
		s.Title, s.Text = "Forward estimate", "The mean of the discounted g + Σ f Δt − Σ Z·ΔW on fresh paths, on a grid "+
			"of its own. "+s.Text
		readings = append(readings, report.Reading{Name: "estimate", Value: e.Estimate, SE: e.SE})
	default:
		return section{}
	}
	s.Table = [][]string{{"", "u(0, x0)", "standard error", "minus the model's"}}
	for k, v := range readings {
		row := []string{v.Name, fmt.Sprintf("%.7g", v.Value), "", ""}
		if k > 0 {
			row[3] = fmt.Sprintf("%.1e", v.Value-r.Value)
		}
		if v.SE > 0 {
			row[2] = fmt.Sprintf("%.1e", v.SE)
		}
		s.Table = append(s.Table, row)
	}
	s.Figures = report.ReadingFigures(readings)
	return s
}
