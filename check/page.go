package check

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/report"
	"github.com/deepbackward/dbdp/internal/words"
)

type section = report.Section

// subject is the model as package report draws it.
func (m *Model) subject() *report.Subject {
	s := &report.Subject{Eq: m.eq, Names: m.eq.Names}
	s.Eval = func(t float64, x []float64) (*inference.Results, error) { return m.evalAt(t, m.eq.RegionAt(t, x)) }
	s.Exact = func(t float64, x []float64) *inference.Results { return m.exactAt(t, m.eq.RegionAt(t, x), 1) }
	if m.problem.Dynamics.Model == "heston" && s.Names == nil {
		s.Names = []string{"spot", "variance"}
	}
	return s
}

// WriteHTML writes a report that Run made as one self-contained page, with figures and a backtest
// of the hedge.
func (r *Report) WriteHTML(ctx context.Context, w io.Writer) error {
	m := r.model
	source, err := report.ProblemFile(m.dir.Manifest.Problem)
	if err != nil {
		return err
	}
	p := report.Page{
		Kind: "Model validation report", Problem: r.Problem, Verdict: string(r.Verdict), Summary: r.Summary, Facts: r.facts(), Notes: r.Notes,
		Source: source, Commands: r.commands(), Checksum: m.dir.Manifest.Files[modeldir.ModelFile],
	}
	for _, found := range r.Findings {
		p.Findings = append(p.Findings,
			report.Finding{Name: found.Name, Status: string(found.Status), Detail: found.Detail, Remedy: found.Remedy})
	}
	for _, build := range []func(context.Context) section{
		r.surfaceSection, r.paramsSection, r.errorSection, r.sensitivitySection, r.exerciseSection, r.sampledSection,
		r.hedgeSection, r.endingSection, r.trainingSection,
	} {
		if s := build(ctx); s.Title != "" {
			p.Sections = append(p.Sections, s)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return p.Write(w)
}

func (r *Report) facts() [][2]string {
	eq, exercise := r.model.eq, "European"
	if eq.Continuous() {
		exercise = "American"
	} else if eq.HasExercise() {
		exercise = fmt.Sprintf("Bermudan, %d dates", len(eq.Exercise().Dates))
	}
	if n := len(r.model.problem.Events); n > 0 {
		exercise += ", with " + words.Plural(n, "event")
	}
	known := "none"
	if r.Known != nil {
		known = fmt.Sprintf("%.7g", *r.Known)
	}
	return [][2]string{
		{"u(0, x0)", r.valueText()}, {"Known value", known}, {"Tolerance of u", percent(r.Tolerance)},
		{"Scheme", fmt.Sprintf("%s, %d steps", r.Scheme, r.Steps)}, {"Dimension", fmt.Sprint(r.Dim)},
		{"Dynamics", cmp.Or(r.model.problem.Dynamics.Model, "general")}, {"Maturity", fmt.Sprintf("%.6g", eq.Maturity)},
		{"Exercise", exercise},
	}
}

// undrawable says why the model has no surface to draw, or is empty.
func (r *Report) undrawable() string {
	if r.model.startOnly() {
		return "A " + r.model.scheme() + " model learns u at (0, x0) alone, so it has no surface to draw."
	}
	if r.model.subject().Axes() == 0 {
		return "The region is the point x0, so there is no surface to draw."
	}
	return ""
}

func (r *Report) surfaceSection(context.Context) section {
	eq, s := r.model.eq, section{Title: "Value and hedge", Text: r.undrawable()}
	if s.Text == "" {
		s.Text = fmt.Sprintf("The region runs from %s to %s. At x0 = %s the delta is %s.", equation.Brief(eq.Low[:r.Dim]),
			equation.Brief(eq.High[:r.Dim]), equation.Brief(eq.X0[:r.Dim]), equation.Brief(r.Delta))
		if eq.Totals() != nil {
			s.Text += " A running total is drawn by where it starts, and at a later time has what its drift has added."
		}
		if eq.Params != nil {
			s.Text += " Unless a figure moves them, the params are " + r.model.paramsText(eq.X0) + "."
		}
		if len(eq.Remembered()) > 0 {
			s.Text += " The memory is that of the start, with what its drift and the dates would add if x stood still."
		}
		s.Figures = r.model.subject().SurfaceFigures()
	}
	return s
}

func (r *Report) paramsSection(context.Context) section {
	const mostDrawn = 32
	params := r.model.eq.Params
	if params == nil {
		return section{}
	}
	s := section{Title: "Params that vary", Table: [][]string{{"param", "value", "low", "high", "sensitivity at (0, x0)"}}}
	for _, p := range params {
		s.Table = append(s.Table, []string{p.Name, describe.Numbers(r.Params[p.Name]), describe.Numbers(p.Low), describe.Numbers(p.High),
			describe.Numbers(r.Sensitivities[p.Sensitivity().Name])})
	}
	s.Figures = r.model.subject().ParamFigures(mostDrawn)
	if len(params) > mostDrawn {
		s.Notes = []string{fmt.Sprintf("only the first %d params are drawn", mostDrawn)}
	}
	return s
}

func (r *Report) sensitivitySection(context.Context) section {
	table := r.sensitivityTable()
	if table == nil {
		return section{}
	}
	return section{Title: "Error of the sensitivities", Text: sensitivityCaption + ".", Table: table}
}

func (r *Report) errorSection(ctx context.Context) section {
	s := section{Title: "Error against the solution"}
	if r.Sampled != nil {
		return r.sampledErrorSection()
	}
	if r.Errors == nil {
		s.Text = "Not measured: " + r.finding(surfaceName).Detail + "."
		return s
	}
	s.Text = fmt.Sprintf("Over %d points of %s: "+
		"half uniform in the box, a quarter drawn in towards x0, and a quarter about its diagonal. "+
		"For each quantity the table has the RMS error relative to the RMS of the true quantity, and the largest "+
		"absolute error.", r.pointCount(), r.model.domain())
	s.Table, s.Figures = r.errorTable(), r.errorFigures(ctx)
	if r.undrawable() == "" {
		s.Figures = append(s.Figures, r.model.subject().ErrorMaps()...)
	}
	return s
}

// errorFigures measures as the verdict does, at more times.
func (r *Report) errorFigures(ctx context.Context) []report.Figure {
	rows, times := r.Errors, r.model.checkTimes(5*shownTimes)
	if found, err := r.measure(ctx, times); err == nil {
		rows = r.model.errorRows(times, found)
	}
	all := []report.Series{{Name: "u"}, {Name: "z"}, {Name: "delta"}}
	for _, row := range rows {
		for k, d := range []*Deviation{row.U, row.Z, row.Delta} {
			if d != nil {
				all[k].Points = append(all[k].Points, report.Point{T: row.T, Error: d.Relative})
			}
		}
	}
	return r.model.subject().ErrorFigures(all, r.Tolerance, slopeAllowance*r.Tolerance, percent)
}

func (r *Report) sampledErrorSection() section {
	s := section{Title: "Error against Monte Carlo estimates", Table: r.sampledTable()}
	s.Text = r.sampledCaption() + ". The noise of sampling is taken out of each figure, and the range allows for " +
		"two standard errors and for the estimates' own grid. Delta is judged along a short random move from each point."
	if r.model.eq.HasChoice() {
		s.Text += " Choices are made as the model says."
	}
	var all []report.Series
	for _, q := range sampledUAndDelta {
		series := report.Series{Name: q.name}
		for _, e := range r.Sampled {
			if d := q.in(e); d != nil {
				series.Points = append(series.Points,
					report.Point{T: e.T, Error: d.Relative, Low: d.Low / d.Scale, High: d.High / d.Scale})
			}
		}
		all = append(all, series)
	}
	s.Figures = report.RangeFigures(all, r.model.eq.Maturity)
	return s
}

func (r *Report) exerciseSection(context.Context) section {
	if !r.model.eq.HasChoice() || r.undrawable() != "" {
		return section{}
	}
	return section{Title: "Exercise boundary", Figures: r.model.subject().ExerciseFigures()}
}

func (r *Report) hedgeSection(ctx context.Context) section {
	s := section{Title: "Hedging backtest"}
	b, err := Hedge(ctx, r.model, HedgeOptions{Paths: r.options.Paths, Seed: r.options.Seed, Threads: r.options.Threads})
	if err != nil {
		s.Text = fmt.Sprintf("Not run: %v.", err)
		return s
	}
	r.ended = b.Ended
	s.Text = b.title() + ". The hedge is self-financing, and the paths are fresh. The backtest is no part of the verdict."
	s.Table, s.Figures, s.Notes = b.table(), report.HedgeFigures(b.Hedged.distribution(), b.Exact.distribution(),
		b.Unhedged.distribution()), b.remarks()
	return s
}

// endingSection must come after hedgeSection, whose paths it uses.
func (r *Report) endingSection(context.Context) section {
	if n := len(r.ended); n == 0 || r.ended[n-1].Chance == 0 {
		return section{}
	}
	s := section{Title: "When the contract ends", Table: [][]string{{"t", "chance that it has ended"}}}
	s.Text = "The chance that an event or exercise has stopped the contract by each time, on the paths of the backtest."
	var times, chances []float64
	for _, e := range r.ended {
		s.Table = append(s.Table, []string{fmt.Sprintf("%.4g", e.T), percent(e.Chance)})
		times, chances = append(times, e.T), append(chances, e.Chance)
	}
	s.Figures = report.EndingFigures(times, chances)
	return s
}

func (p *PnL) distribution() *report.Distribution {
	if p == nil {
		return nil
	}
	return &report.Distribution{Sorted: p.sorted, Low: p.Q01, High: p.Q99}
}

func (r *Report) trainingSection(context.Context) section {
	if figures := report.LossFigures(r.model.model.Times(), r.model.dir.Manifest.Losses); figures != nil {
		return section{Title: "Training loss", Figures: figures}
	}
	return section{}
}

// commands train and check the model again.
func (r *Report) commands() string {
	manifest, o := r.model.dir.Manifest, r.options
	train := "dbdp train problem.yaml -o model"
	if manifest.Engine == "gorgonia" {
		train += " --engine gorgonia"
	}
	if manifest.Scenarios != "" {
		train += " --paths FILE  # whose SHA-256 is " + printable(manifest.Scenarios)
	}
	check := fmt.Sprintf("dbdp check model --tolerance %v --points %d --seed %d", o.Tolerance, o.Points, o.Seed)
	if o.Paths > 0 {
		check += fmt.Sprint(" --paths ", o.Paths)
	}
	return train + "\n" + check + strings.Join(r.model.setFlags(), "") + " --report report.html"
}
