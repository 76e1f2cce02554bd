package check

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Status is the outcome of one check, or of all.
type Status string

// A finding is Passed, Failed or Skipped. A verdict is Verified, Consistent, Unverified or Failed.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Skipped Status = "skipped"

	Verified   Status = "verified"   // agrees with a known answer
	Consistent Status = "consistent" // no answer is known; agrees with a Monte Carlo estimate
	Unverified Status = "unverified" // the files are sound, and nothing confirms the values
)

// Finding is the outcome of one check, with its evidence or the reason why it was skipped.
type Finding struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"` // what to do about a failure
}

// The findings that bear on accuracy, beside those named after a quantity.
const (
	surfaceName = "u, z, delta"
	startName   = "u(0, x0)"
	forwardName = "forward"
	boundsName  = "bounds"

	martingaleName  = "martingale"
	uncertaintyName = "uncertainty"
	regionUName     = "sampled u"
	regionDeltaName = "sampled delta"
	cornersName     = "bounds at corners"
)

// Report is the result of Run.
type Report struct {
	Verdict Status `json:"verdict"`
	Summary string `json:"summary"` // what the verdict covers

	Problem   string  `json:"problem"`
	Dim       int     `json:"dim"`
	Scheme    string  `json:"scheme"`
	Steps     int     `json:"steps"`
	Tolerance float64 `json:"tolerance"`

	// Value and Delta are the model's at (0, x0), or NaN and nil if they are not finite.
	Value float64   `json:"value"`
	Delta []float64 `json:"delta"`
	Known *float64  `json:"known,omitempty"` // the true u(0, x0)

	// Params has the values that those which vary have in all that is said of (0, x0), and Sensitivities has the
	// model's d_NAME there. Both are nil if none varies.
	Params        map[string][]float64 `json:"params,omitempty"`
	Sensitivities map[string][]float64 `json:"sensitivities,omitempty"`

	// Uncertainty is training's own figure for the error of Value, if it gave one.
	Uncertainty *float64 `json:"uncertainty,omitempty"`

	Findings []Finding `json:"findings"`
	Errors   []Errors  `json:"errors,omitempty"`  // by time, if the problem has a solution
	Forward  *Forward  `json:"forward,omitempty"` // of a problem without bounds
	Bounds   *Interval `json:"bounds,omitempty"`  // of one with early exercise
	Notes    []string  `json:"notes,omitempty"`

	// SensitivityErrors has the error of each d_NAME, at the times of Errors.
	SensitivityErrors map[string][]*Deviation `json:"sensitivity_errors,omitempty"`

	// Sampled is the error over the region by time, as Monte Carlo estimates it if there is no solution.
	Sampled []SampledErrors `json:"sampled_errors,omitempty"`

	model   *Model
	options Options
	points  []float64 // row-major
	ended   []Ending  // from the backtest of WriteHTML
}

func (r *Report) pointCount() int { return len(r.points) / r.model.eq.Dim }

func (r *Report) add(name string, status Status, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{Name: name, Status: status, Detail: fmt.Sprintf(format, args...)})
}

// advise gives the finding that was added last its remedy, if it failed.
func (r *Report) advise(remedy string) {
	last := &r.Findings[len(r.Findings)-1]
	if last.Status == Failed {
		last.Remedy = remedy
	}
}

func passedIf(ok bool) Status {
	if ok {
		return Passed
	}
	return Failed
}

// finding returns the finding of that name, or one with no status.
func (r *Report) finding(name string) Finding {
	if i := slices.IndexFunc(r.Findings, func(f Finding) bool { return f.Name == name }); i >= 0 {
		return r.Findings[i]
	}
	return Finding{}
}

// names lists the findings that have a status.
func (r *Report) names(status Status) (names []string) {
	for _, finding := range r.Findings {
		if finding.Status == status {
			names = append(names, finding.Name)
		}
	}
	return names
}

func (r *Report) conclude() {
	passed := func(name string) bool { return r.finding(name).Status == Passed }
	switch failed := r.names(Failed); {
	case failed != nil:
		r.Verdict, r.Summary = Failed, "the model did not pass these checks: "+strings.Join(failed, "; ")
	case passed("u"):
		r.Verdict, r.Summary = Verified, fmt.Sprintf("the model agrees with the solution over %s, for t up to %.4g",
			r.model.domain(), r.Errors[len(r.Errors)-1].T)
	case passed(startName):
		r.Verdict, r.Summary = Verified, "the model agrees with the known value at (0, x0); "+r.elsewhere()
	case passed(forwardName) || passed(boundsName):
		r.Verdict, r.Summary = Consistent, "no answer is known; u(0, x0) agrees with a Monte Carlo estimate; "+r.elsewhere()
	default:
		r.Verdict, r.Summary = Unverified, "the files are sound, but there was nothing to compare the values with, or "+
			"nothing precise enough; give the problem a solution or a reference"
	}
}

// MarshalJSON writes a Value that is not finite as null.
func (r *Report) MarshalJSON() ([]byte, error) {
	type plain Report
	if finite(r.Value) {
		return json.Marshal((*plain)(r))
	}
	return json.Marshal(struct {
		*plain
		Value *float64 `json:"value"`
	}{plain: (*plain)(r)})
}

// String is the report as dbdp check prints it.
func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", r.title())
	if r.Errors != nil {
		fmt.Fprintf(&b, "Error over %d points of %s: RMS relative to the solution's (or to a tenth "+
			"of its peak in t, if more), and the largest\n", r.pointCount(), r.model.domain())
		writeTable(&b, r.errorTable(), tabwriter.AlignRight)
	}
	if r.Sampled != nil {
		fmt.Fprintln(&b, r.sampledCaption())
		writeTable(&b, r.sampledTable(), tabwriter.AlignRight)
	}
	if table := r.sensitivityTable(); table != nil {
		fmt.Fprintln(&b, sensitivityCaption)
		writeTable(&b, table, tabwriter.AlignRight)
	}
	var rows [][]string
	for _, finding := range r.Findings {
		status := string(finding.Status)
		if finding.Status == Failed {
			status = "FAILED"
		}
		rows = append(rows, []string{status, finding.Name, printable(finding.Detail)})
		if finding.Remedy != "" {
			rows = append(rows, []string{"", "", "remedy: " + printable(finding.Remedy)})
		}
	}
	writeTable(&b, rows, 0)
	if covers := r.covers(); covers != "" {
		name := "Forward estimate"
		if r.Bounds != nil {
			name = "Bounds"
		}
		fmt.Fprintf(&b, "%s: %s\n\n", name, covers)
	}
	writeNotes(&b, r.Notes)
	fmt.Fprintf(&b, "%s: %s\n", strings.ToUpper(string(r.Verdict)), r.Summary)
	return b.String()
}

// valueText is the value, and its uncertainty if it has one.
func (r *Report) valueText() string {
	if r.Uncertainty == nil {
		return fmt.Sprintf("%.7g", r.Value)
	}
	return fmt.Sprintf("%.7g ± %.2g", r.Value, *r.Uncertainty)
}

func (r *Report) title() string {
	title := fmt.Sprintf("d = %d, scheme %s, %d steps: u(0, x0) = %s", r.Dim, r.Scheme, r.Steps, r.valueText())
	if r.Params != nil {
		title += ", at " + r.model.paramsText(r.model.eq.X0)
	}
	if r.Problem == "" {
		return title
	}
	return printable(r.Problem) + ", " + title
}

func (r *Report) errorTable() [][]string {
	rows := [][]string{{"t", "grid", "u", "largest", "z", "largest", "delta", "largest"}}
	for _, e := range r.Errors {
		row := []string{fmt.Sprintf("%.4g", e.T), map[bool]string{true: "on", false: "between"}[e.OnGrid]}
		for _, d := range []*Deviation{e.U, e.Z, e.Delta} {
			if d != nil {
				row = append(row, percent(d.Relative), fmt.Sprintf("%.1e", d.Max))
			} else {
				row = append(row, "-", "-")
			}
		}
		rows = append(rows, row)
	}
	return rows
}

const sensitivityCaption = "Relative RMS error of each sensitivity, at the same points"

// sensitivityTable has a row for each param that varies, and a column for each time. It is nil if nothing was measured.
func (r *Report) sensitivityTable() [][]string {
	if r.Params == nil || r.Errors == nil && r.Sampled == nil {
		return nil
	}
	rows := [][]string{{"t"}}
	for _, e := range r.Errors {
		rows[0] = append(rows[0], fmt.Sprintf("%.4g", e.T))
	}
	for _, e := range r.Sampled {
		rows[0] = append(rows[0], fmt.Sprintf("%.4g", e.T))
	}
	for _, p := range r.model.eq.Params {
		name := p.Sensitivity().Name
		row := []string{name}
		for _, d := range r.SensitivityErrors[name] {
			row = append(row, percent(d.Relative))
		}
		for _, e := range r.Sampled {
			d := e.Sensitivities[name]
			row = append(row, percent(d.Relative)+" ("+d.span()+")")
		}
		rows = append(rows, row)
	}
	return rows
}

func writeTable(b *strings.Builder, rows [][]string, flags uint) {
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', flags)
	for _, row := range rows {
		line := strings.Join(row, "\t")
		if flags&tabwriter.AlignRight != 0 {
			line += "\t"
		}
		fmt.Fprintln(table, line)
	}
	table.Flush()
	b.WriteByte('\n')
}

func writeNotes(b *strings.Builder, notes []string) {
	for _, note := range notes {
		fmt.Fprintf(b, "Note: %s\n", printable(note))
	}
	if len(notes) > 0 {
		b.WriteByte('\n')
	}
}

// printable keeps text from a manifest from posing as a line of the report.
func printable(s string) string {
	return strings.Map(func(c rune) rune {
		if !strconv.IsGraphic(c) {
			return ' '
		}
		return c
	}, s)
}

// percent writes a share with two digits, or with all those before the point.
func percent(share float64) string {
	switch p := 100 * share; {
	case p >= 99.5 && p < 1e6:
		return fmt.Sprintf("%.0f%%", p)
	case p > 0 && p < 1e-4:
		return fmt.Sprintf("%.0e%%", p)
	}
	return fmt.Sprintf("%.2g%%", 100*share)
}
