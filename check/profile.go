package check

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/report"
)

// String is the profile as dbdp exposure prints it.
func (p *Profile) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "Exposure of %s, worth %.7g at the start, over %d paths\n\n", printable(p.name()), p.Value, p.Paths)
	writeTable(&s, p.table(), tabwriter.AlignRight)
	fmt.Fprintf(&s, "%s\n%s of all values were taken where in_region is false.\n\n", p.legend(), percent(p.Outside))
	if p.CVA != nil {
		fmt.Fprintf(&s, "CVA  %s, %s\n\n", p.cvaText(), p.creditText())
	}
	writeNotes(&s, p.Notes)
	return strings.TrimSuffix(s.String(), "\n")
}

// name writes the positions as a sum.
func (p *Profile) name() string {
	const shown = 4
	if len(p.positions) > shown {
		return fmt.Sprint(len(p.positions), " positions")
	}
	var terms []string
	for _, position := range p.positions {
		term := position.Model.path
		if position.Quantity != 1 {
			term = fmt.Sprintf("%v × %s", position.Quantity, term)
		}
		terms = append(terms, term)
	}
	return strings.ReplaceAll(strings.Join(terms, " + "), " + -", " - ")
}

// level is the quantile as a percentage, with all its digits.
func (p *Profile) level() string { return fmt.Sprintf("%.10g%%", 100*p.Quantile) }

func (p *Profile) legend() string {
	return "EPE and ENE are discounted to time 0; EE and PFE, the " + p.level() + " quantile, are not. ± is one standard error."
}

func (p *Profile) cvaText() string { return fmt.Sprintf("%.6g ± %.1e", *p.CVA, *p.CVASE) }

func (p *Profile) creditText() string {
	return fmt.Sprintf("for a hazard rate of %v and a recovery of %v", p.Hazard, p.Recovery)
}

func (p *Profile) curves() []report.Curve {
	return []report.Curve{
		{Name: "EPE", Values: p.EPE, SE: p.EPESE}, {Name: "ENE", Values: p.ENE, SE: p.ENESE},
		{Name: "EE", Values: p.EE, SE: p.EESE}, {Name: "PFE", Values: p.PFE, SE: p.PFESE},
	}
}

func (p *Profile) table() [][]string {
	header := []string{"t"}
	for _, c := range p.curves() {
		header = append(header, c.Name, "±")
	}
	rows := [][]string{append(header, "ended", "outside")}
	for k, t := range p.Times {
		row := []string{fmt.Sprintf("%.5g", t)}
		for _, c := range p.curves() {
			row = append(row, fmt.Sprintf("%.5g", c.Values[k]), fmt.Sprintf("%.1e", c.SE[k]))
		}
		rows = append(rows, append(row, percent(p.Ended[k]), percent(p.OutsideByTime[k])))
	}
	return rows
}

// WriteHTML writes a profile that Exposure made as one self-contained page.
func (p *Profile) WriteHTML(w io.Writer) error {
	peak := func(values []float64) string {
		most := slices.Max(values)
		return fmt.Sprintf("%.5g at t = %.4g", most, p.Times[slices.Index(values, most)])
	}
	page := report.Page{
		Kind: "Counterparty exposure", Problem: p.name(), Notes: p.Notes, Commands: p.command(),
		Facts: [][2]string{
			{"Value at the start", fmt.Sprintf("%.7g", p.Value)}, {"Peak EPE", peak(p.EPE)}, {"Peak PFE, " + p.level(), peak(p.PFE)},
			{"Paths", fmt.Sprintf("%d, of %d steps", p.Paths, p.Steps)}, {"Values outside the region", percent(p.Outside)},
		},
	}
	if p.CVA != nil {
		page.Facts = append(page.Facts, [2]string{"CVA, " + p.creditText(), p.cvaText()})
	}
	if p.Failed != nil {
		page.Verdict, page.Summary = string(Failed), "training marked these models failed: "+strings.Join(p.Failed, ", ")
	}
	curves := p.curves()
	figures := report.ExposureFigures(p.Times, curves[:2], curves[2:])
	if slices.Max(p.Ended) > 0 {
		figures = append(figures, report.EndingFigures(p.Times, p.Ended)...)
	}
	page.Sections = []section{
		{Title: "Profiles", Text: "Each value is taken just before the events of its time. " + p.legend(), Figures: figures},
		{Title: "Positions", Table: p.positionTable()},
		{Title: "By date", Table: p.table(), Text: "The last columns are the share of paths on which no contract is left, " +
			"and the share of values that were taken where in_region is false."},
	}
	return page.Write(w)
}

func (p *Profile) positionTable() [][]string {
	rows := [][]string{{"model", "quantity", "maturity", "SHA-256 of " + modeldir.ModelFile}}
	for _, position := range p.positions {
		m := position.Model
		rows = append(rows, []string{m.path, fmt.Sprint(position.Quantity), fmt.Sprintf("%.6g", m.eq.Maturity),
			m.dir.Manifest.Files[modeldir.ModelFile]})
	}
	return rows
}

// command gives the profile again.
func (p *Profile) command() string {
	var dirs, quantities, flags []string
	for _, position := range p.positions {
		dir := position.Model.path
		if strings.ContainsAny(dir, " '\"") {
			dir = strconv.Quote(dir)
		}
		dirs, quantities = append(dirs, dir), append(quantities, fmt.Sprint(position.Quantity))
		for _, flag := range position.Model.setFlags() {
			if !slices.Contains(flags, flag) {
				flags = append(flags, flag)
			}
		}
	}
	command := fmt.Sprintf("dbdp exposure %s --quantity %s%s --paths %d --dates %d --quantile %v --seed %d", strings.Join(dirs, " "),
		strings.Join(quantities, ","), strings.Join(flags, ""), p.Paths, len(p.Times)-1, p.Quantile, p.seed)
	if p.CVA != nil {
		command += fmt.Sprintf(" --hazard %v --recovery %v", p.Hazard, p.Recovery)
	}
	return command + " --report exposure.html"
}
