package main

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

var tableMarks = regexp.MustCompile(`(?s)<!-- table: (\S+) -->\n.*?<!-- end -->`)

// fillTables replaces what stands between each pair of marks in the page.
func fillTables(page []byte, rows []row, done map[string][]result) []byte {
	return tableMarks.ReplaceAllFunc(page, func(old []byte) []byte {
		name := string(tableMarks.FindSubmatch(old)[1])
		header, line := "Problem | Exact | Scheme | Steps | Mean ± s.d. | RMS error | CPU seconds | Seeds | The paper", valueLine
		switch name {
		case "max-call":
			header, line = "Problem | Published | Model | Lower | Upper | Gap | CPU seconds | Seeds", boundsLine
		case "gaps":
			header, line = "Problem | Model | Lower | Upper | Gap | CPU seconds | Seeds", gapLine
		case "contracts", "sheets":
			header, line = "Problem | Reference | Steps | Error | Uncertainty | CPU seconds | Seeds", contractLine
		case "surfaces", "contract-surfaces":
			header, line = "Problem | Steps | u(0, x0) | u | Delta | CPU seconds | Seeds", surfaceLine
		case "american", "options", "benchmarks":
			header = strings.TrimSuffix(header, " | The paper")
		}
		columns := strings.Count(header, "|") + 1
		text := fmt.Sprintf("<!-- table: %s -->\n| %s |\n|%s\n", name, header, strings.Repeat("---|", columns))
		for _, r := range rows {
			for _, scheme := range r.schemes {
				if runs := done[r.fitName(scheme)]; r.table == name && len(runs) > 0 {
					text += "| " + strings.Join(line(r, scheme, runs)[:columns], " | ") + " |\n"
				}
			}
		}
		return []byte(text + "<!-- end -->")
	})
}

func collect(runs []result, figure func(result) float64) []float64 {
	values := make([]float64, len(runs))
	for k, r := range runs {
		values[k] = figure(r)
	}
	return values
}

func mean(runs []result, figure func(result) float64) float64 {
	return stat.Mean(collect(runs, figure), nil)
}

func rmsError(runs []result, at string, exact float64) float64 {
	return math.Sqrt(mean(runs, func(r result) float64 { return (r.Values[at] - exact) * (r.Values[at] - exact) }))
}

// short writes 0.00012 as 1.2e-4.
func short(v float64) string { return strings.Replace(fmt.Sprintf("%.1e", v), "e-0", "e-", 1) }

func percent(v float64) string { return fmt.Sprintf("%.3f%%", 100*v) }

func (r row) label() string {
	label := strings.NewReplacer("dim=", "d=", "exercise.", "", "params.", "").Replace(strings.TrimSpace(r.problem + " " + r.set))
	if r.at != "" {
		label += " at " + strings.Fields(r.at)[0]
	}
	return label
}

// holdTo logs a row that exceeds its tolerance. The page has only the figures.
func (r row) holdTo(tolerance string, met bool, figure string) {
	if !met {
		log.Printf("%s: %s, and the tolerance is %s", r.label(), figure, tolerance)
	}
}

func steps(runs []result) string {
	return fmt.Sprintf("%.0f", mean(runs, func(r result) float64 { return float64(r.Steps) }))
}

func effort(runs []result) []string {
	cells := []string{"", fmt.Sprint(len(runs))}
	if timed := slices.DeleteFunc(slices.Clone(runs), func(r result) bool { return r.Seconds == 0 }); len(timed) > 0 {
		cells[0] = fmt.Sprintf("%.1f", mean(timed, func(r result) float64 { return r.Seconds }))
	}
	if failed := len(slices.DeleteFunc(slices.Clone(runs), func(r result) bool { return !r.Failed })); failed > 0 {
		cells[1] += fmt.Sprintf(", %d reported as failed", failed)
	}
	return cells
}

func valueLine(r row, scheme string, runs []result) []string {
	exact := numbers(r.exact)[0]
	average, sd := stat.MeanStdDev(collect(runs, func(x result) float64 { return x.Values[r.at] }), nil)
	rms := rmsError(runs, r.at, exact)
	cells := []string{"", "", strings.Replace(scheme, "plain", "auto without g", 1), steps(runs), fmt.Sprintf("%.6f", average), short(rms)}
	if len(runs) > 1 {
		cells[4] += " ± " + short(sd)
	}
	if strings.HasSuffix(r.target, "%") {
		cells[5] = percent(rms / math.Abs(exact))
	}
	if scheme == "auto" {
		cells[0], cells[1] = r.label(), r.exact
		r.holdTo(r.target, rms <= r.allowed(), "the error is "+cells[5])
	}
	return append(append(cells, effort(runs)...), r.paper[scheme])
}

// contractLine has the error and the stated uncertainty as shares of the reference.
func contractLine(r row, _ string, runs []result) []string {
	exact := numbers(r.exact)[0]
	rms := rmsError(runs, r.at, exact)
	r.holdTo(r.target, rms <= r.allowed(), "the error is "+percent(rms/math.Abs(exact)))
	stated := mean(runs, func(x result) float64 { return *cmp.Or(x.Uncertainty, new(math.NaN())) })
	cells := []string{r.label(), r.exact, steps(runs), percent(rms / math.Abs(exact)), percent(stated / math.Abs(exact))}
	return append(cells, effort(runs)...)
}

// gapLine meets its target if the mean gap between the bounds does.
func gapLine(r row, _ string, runs []result) []string {
	bound := func(k int) float64 { return mean(runs, func(x result) float64 { return x.Bounds[k] }) }
	gap := bound(2)/bound(0) - 1
	r.holdTo(r.target, 100*gap <= numbers(r.target)[0], "the gap is "+percent(gap))
	return append([]string{
		r.label(), fmt.Sprintf("%.3f", mean(runs, func(x result) float64 { return x.Values[""] })),
		fmt.Sprintf("%.3f ± %.3f", bound(0), bound(1)), fmt.Sprintf("%.3f ± %.3f", bound(2), bound(3)), percent(gap),
	}, effort(runs)...)
}

// boundsLine is gapLine beside a published interval, which every seed's 95% interval must overlap.
func boundsLine(r row, scheme string, runs []result) []string {
	published := numbers(r.exact)
	apart := slices.ContainsFunc(runs, func(x result) bool {
		return x.Bounds[0]-1.96*x.Bounds[1] > published[len(published)-1] || x.Bounds[2]+1.96*x.Bounds[3] < published[0]
	})
	r.holdTo("an overlap", !apart, "the bounds miss the published figure")
	return slices.Insert(gapLine(r, scheme, runs), 1, strings.Replace(r.exact, "..", " to ", 1))
}

func surfaceLine(r row, _ string, runs []result) []string {
	worst := func(target float64, figure func(result) float64) string {
		v := slices.Max(collect(runs, figure))
		r.holdTo(percent(target), v <= target, "an error over the region is "+percent(v))
		return percent(v)
	}
	return append([]string{
		r.label(), steps(runs), percent(rmsError(runs, "", runs[0].Known) / math.Abs(runs[0].Known)),
		worst(0.005, func(x result) float64 { return x.ValueError }), worst(0.02, func(x result) float64 { return x.DeltaError }),
	}, effort(runs)...)
}
