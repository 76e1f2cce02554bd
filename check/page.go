package check

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/modeldir"
)

//go:embed page.html
var pageSource string

// page is what page.html shows.
type page struct {
	*Report
	Facts    [][2]string
	Sections []section
	Source   string // the problem, as a file
	Commands string
	Checksum string
}

// section is a heading and what is under it. Each part may be absent.
type section struct {
	Title, Text string
	Table       [][]string // with its header
	Figures     []figure
	Notes       []string
}

// WriteHTML writes a report that Run made as one self-contained page, with figures and a backtest
// of the hedge.
func (r *Report) WriteHTML(ctx context.Context, w io.Writer) error {
	m := r.model
	source, err := problemFile(m.dir.Manifest.Problem)
	if err != nil {
		return err
	}
	p := page{Report: r, Facts: r.facts(), Source: source, Commands: r.commands(), Checksum: m.dir.Manifest.Files[modeldir.ModelFile]}
	for _, build := range []func(context.Context) section{r.surfaceSection, r.errorSection, r.exerciseSection, r.sampledSection, r.hedgeSection, r.trainingSection} {
		if s := build(ctx); s.Title != "" {
			p.Sections = append(p.Sections, s)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return template.Must(template.New("page").Parse(pageSource)).Execute(w, p)
}

func (r *Report) facts() [][2]string {
	eq, exercise := r.model.eq, "European"
	if eq.Continuous() {
		exercise = "American"
	} else if eq.EventDates() != nil {
		exercise = fmt.Sprintf("Bermudan, %d dates", len(eq.EventDates()))
	}
	known := "none"
	if r.Known != nil {
		known = fmt.Sprintf("%.7g", *r.Known)
	}
	return [][2]string{
		{"u(0, x0)", r.valueText()}, {"Known value", known}, {"Tolerance of u", percent(r.Tolerance)},
		{"Scheme", fmt.Sprintf("%s, %d steps", r.Scheme, r.Steps)}, {"Dimension", fmt.Sprint(r.Dim)},
		{"Dynamics", cmp.Or(r.model.problem.Dynamics.Model, "general")}, {"Maturity", fmt.Sprintf("%.6g", eq.Maturity)}, {"Exercise", exercise},
	}
}

// undrawable says why the model has no surface to draw, or is empty.
func (r *Report) undrawable() string {
	if r.model.startOnly() {
		return "A deep-bsde model learns u at (0, x0) alone, so it has no surface to draw."
	}
	if _, axes := r.model.cuts(); axes == nil {
		return "The region is the point x0, so there is no surface to draw."
	}
	return ""
}

func (r *Report) surfaceSection(context.Context) section {
	eq, s := r.model.eq, section{Title: "Value and hedge", Text: r.undrawable()}
	if s.Text == "" {
		s.Text = fmt.Sprintf("The region runs from %s to %s. At x0 = %s the delta is %s.", equation.Brief(eq.Low), equation.Brief(eq.High), equation.Brief(eq.X0), equation.Brief(r.Delta))
		s.Figures = r.surfaceFigures()
	}
	return s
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
	s.Text = fmt.Sprintf("Over %d points of the region: half uniform in the box, a quarter drawn in towards x0, and a quarter about its diagonal. "+
		"For each quantity the table has the RMS error relative to the RMS of the true quantity, and the largest absolute error.", len(r.points)/r.Dim)
	if s.Table, s.Figures = r.errorTable(), r.timeFigure(ctx); r.undrawable() == "" {
		s.Figures = append(s.Figures, r.model.errorMaps()...)
	}
	return s
}

func (r *Report) exerciseSection(context.Context) section {
	if !r.model.eq.HasChoice() || r.undrawable() != "" {
		return section{}
	}
	return section{Title: "Exercise boundary", Figures: r.exerciseFigures()}
}

func (r *Report) hedgeSection(ctx context.Context) section {
	s := section{Title: "Hedging backtest"}
	b, err := Hedge(ctx, r.model, HedgeOptions{Paths: r.options.Paths, Seed: r.options.Seed, Threads: r.options.Threads})
	if err != nil {
		s.Text = fmt.Sprintf("Not run: %v.", err)
		return s
	}
	s.Text = b.title() + ". The hedge is self-financing, and the paths are fresh. The backtest is no part of the verdict."
	s.Table, s.Figures, s.Notes = b.table(), hedgeFigures(b), b.remarks()
	return s
}

func (r *Report) trainingSection(context.Context) section {
	if figures := r.lossFigures(); figures != nil {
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
	return train + "\n" + check + " --report report.html"
}

// problemFile turns a stored problem into the YAML that a person would write.
func problemFile(stored json.RawMessage) (string, error) {
	var root yaml.Node
	if err := yaml.Unmarshal(stored, &root); err != nil {
		return "", err
	}
	var unquote func(*yaml.Node)
	unquote = func(n *yaml.Node) {
		if n.Kind != yaml.SequenceNode || len(n.Content) > 0 && n.Content[0].Kind == yaml.SequenceNode {
			n.Style = 0
		}
		for _, child := range n.Content {
			unquote(child)
		}
	}
	unquote(&root)
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(&root), encoder.Close())
	return text.String(), err
}
