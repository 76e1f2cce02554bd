package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/problem"
)

func inspectCommand() *cobra.Command {
	var asJSON, onlyProblem bool
	cmd := &cobra.Command{
		Use:   "inspect DIR",
		Short: "Verify a model's files, and describe it",
		Example: `  dbdp inspect model
  dbdp inspect model --problem > again.yaml`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			d, err := describe.Model(args[0])
			switch {
			case err != nil:
				return err
			case onlyProblem:
				return writeJSON(cmd, d.Problem)
			case asJSON:
				return writeJSON(cmd, d)
			}
			return printDescription(cmd.OutOrStdout(), d)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().BoolVar(&onlyProblem, "problem", false,
		"print only the problem with all its settings, as a file that train takes")
	return cmd
}

func printDescription(w io.Writer, d *describe.Description) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(label, format string, args ...any) {
		// Quoting keeps line breaks and terminal codes in a problem's text from acting.
		text := strconv.QuoteToGraphic(strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " "))
		fmt.Fprintf(table, "%s\t%s\n", label, strings.ReplaceAll(text[1:len(text)-1], `\"`, `"`))
	}
	p, t := d.Problem, d.Problem.Train
	line("problem", "%s, %s dynamics in %s, maturity %g", d.Name, cmp.Or(p.Dynamics.Model, "general"),
		words.Plural(d.Dim, "dimension"), d.Maturity)
	if d.Names != nil {
		line("names", "%.200s", strings.Join(d.Names, ", "))
	}
	line("terminal", "%.200s", p.Terminal)
	line("exercise", "%s", describeExercise(p.Exercise))
	if p.Events != nil {
		line("events", "%d", len(p.Events))
	}
	for _, m := range p.Memory {
		if m.Values != nil {
			line("memory", "%s, from %g, one of %s", m.Name, m.Start, equation.Brief(m.Values))
		} else {
			line("memory", "%s, from %g", m.Name, m.Start)
		}
	}
	for _, v := range d.Vary {
		line("varies", "%s, from %s to %s", v.Name, describe.Numbers(v.Low), describe.Numbers(v.High))
	}
	line("region", "%s to %s", equation.Brief(d.Region.Low), equation.Brief(d.Region.High))
	line("training", "%s, %s, seed %d, %s engine", d.Scheme, words.Plural(d.Steps, "step"), t.Seed, d.Engine)
	line("networks", "hidden layers %v, %s", t.Layers, t.Activation)
	if d.Scenarios != "" {
		line("paths", "given, with SHA-256 %s", d.Scenarios)
	}
	if len(d.Losses) > 0 {
		worst := slices.Max(d.Losses)
		line("losses", "%.3g to %.3g, largest at step %d", slices.Min(d.Losses), worst, slices.Index(d.Losses, worst))
	}
	start := "t = 0, x = " + equation.Brief(p.X0)
	for _, v := range d.Vary {
		start += ", " + v.Name + " = " + describe.Numbers(v.Value)
	}
	if d.Value != nil {
		line("value", "%s at %s", plusMinus(*d.Value, d.Uncertainty), start)
		line("delta", "%s", equation.Brief(d.Delta))
		for _, v := range d.Vary {
			name := v.Sensitivity().Name
			line(name, "%s", describe.Numbers(d.Sensitivities[name]))
		}
	} else {
		line("value", "not finite at %s", start)
	}
	line("files", "%d verified, format version %d", d.Files, d.Version)
	line(modeldir.ModelFile, "SHA-256 %s", d.Checksum)
	if d.Program != "" {
		line("written", "by dbdp %s, with revision %d of its numerical methods", d.Program, d.Revision)
	}
	if d.Failed {
		line("FAILED", "do not use this model: %s", d.Failure)
	}
	for _, note := range d.Notes {
		line("note", "%s", note)
	}
	return table.Flush()
}

func describeExercise(e problem.Exercise) string {
	switch {
	case e.American:
		return "American"
	case e.Dates > 0:
		return "Bermudan, on " + words.Plural(e.Dates, "equally spaced date")
	case len(e.At) > 0:
		return "Bermudan, at " + equation.Brief(e.At)
	}
	return "European"
}
