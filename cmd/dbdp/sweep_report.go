package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/internal/sweep"
	"github.com/deepbackward/dbdp/internal/words"
)

// report writes the tables, prints the summary, and fails if any run did.
func (o *sweepFlags) report(cmd *cobra.Command, s *sweep.Sweep) error {
	summary, details := s.Summary(), filepath.Join(o.output, runsTable)
	if err := summary.Write(o.table); err != nil {
		return err
	}
	if err := s.Details().Write(details); err != nil {
		return err
	}
	failures := reportFailures(cmd.ErrOrStderr(), s.Runs)
	var err error
	if o.json {
		err = writeJSON(cmd, map[string]any{"table": o.table, "runs": len(s.Runs), "rows": tableObjects(summary),
			"failures": failures})
	} else {
		fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s, and each run to %s\n", o.table, details)
		err = printSummary(cmd.OutOrStdout(), summary)
	}
	if err == nil && len(failures) > 0 {
		err = fmt.Errorf("%d of %s failed, and %s lists them; the same command tries those again", len(failures),
			words.Plural(len(s.Runs), "run"), details)
	}
	return err
}

type runFailure struct {
	Run   string `json:"run"`
	Error string `json:"error"`
	Log   string `json:"log"`
}

func reportFailures(out io.Writer, runs []*sweep.Run) []runFailure {
	const quoted, lines = 5, 4
	failures := []runFailure{}
	for _, run := range runs {
		if run.Failure == "" {
			continue
		}
		failures = append(failures, runFailure{run.Label, run.Failure, run.Log()})
		fmt.Fprintf(out, "failed: %s: %s\n  log: %s\n", run.Label, run.Failure, run.Log())
		for _, line := range run.Tail(lines) {
			if len(failures) <= quoted && !strings.HasSuffix(line, run.Failure) {
				fmt.Fprintln(out, "  |", line)
			}
		}
	}
	return failures
}

func tableObjects(t *sweep.Table) (objects []map[string]any) {
	for _, row := range t.Rows {
		object := map[string]any{}
		for j, cell := range row {
			object[t.Columns[j].Name] = cell
		}
		objects = append(objects, object)
	}
	return objects
}

// printSummary leaves out the columns of delta and of the sensitivities.
func printSummary(out io.Writer, t *sweep.Table) error {
	formats := map[string]string{
		"value_mean": "%.7g", "known": "%.7g", "value_std": "%.2e", "rms_error": "%.2e", "seconds_mean": "%.1f",
		"uncertainty": "%.2g",
	}
	var names []string
	var shown []int
	for j, column := range t.Columns {
		if !strings.HasPrefix(column.Name, "delta") && !strings.HasPrefix(column.Name, "d_") {
			names, shown = append(names, column.Name), append(shown, j)
		}
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(names, "\t"))
	for _, row := range t.Rows {
		cells := make([]string, len(names))
		for k, j := range shown {
			format, rounded := formats[names[k]]
			switch {
			case row[j] == nil:
				cells[k] = "-"
			case rounded:
				cells[k] = fmt.Sprintf(format, row[j])
			default:
				cells[k] = fmt.Sprint(row[j])
			}
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}
