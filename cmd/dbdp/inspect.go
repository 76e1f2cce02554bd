package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/modeldir"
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
			d, err := describeModel(args[0])
			switch {
			case err != nil:
				return err
			case onlyProblem:
				return writeJSON(cmd, d.Problem)
			case asJSON:
				return writeJSON(cmd, d)
			}
			return d.print(cmd.OutOrStdout())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().BoolVar(&onlyProblem, "problem", false, "print only the problem with all its settings, as a file that train takes")
	return cmd
}

// description is what inspect prints.
type description struct {
	Name      string           `json:"name"`
	Version   int              `json:"format_version"`
	Dim       int              `json:"dim"`
	Maturity  float64          `json:"maturity"`
	Scheme    string           `json:"scheme"`
	Steps     int              `json:"steps"`
	Engine    string           `json:"engine"`
	Scenarios string           `json:"scenarios_sha256,omitempty"`
	Value     *float64         `json:"value"` // at (0, x0); like Delta, nil if it is not finite
	Delta     []float64        `json:"delta"`
	Region    modeldir.Region  `json:"region"`
	Times     []float64        `json:"times"`
	Losses    []float64        `json:"losses"`
	Notes     []string         `json:"notes,omitempty"`
	Files     int              `json:"files"`
	Checksum  string           `json:"model_sha256"`
	Problem   *problem.Problem `json:"problem"`

	Uncertainty *float64 `json:"uncertainty,omitempty"` // of Value
	Failed      bool     `json:"failed,omitempty"`
	Failure     string   `json:"failure,omitempty"`
	Revision    int      `json:"revision,omitempty"`
	Program     string   `json:"dbdp_version,omitempty"`
}

func describeModel(path string) (*description, error) {
	dir, err := modeldir.OpenPath(path)
	if err != nil {
		return nil, err
	}
	model, err := inference.LoadFS(dir)
	if err != nil {
		return nil, err
	}
	m, p := dir.Manifest, new(problem.Problem)
	if err := json.Unmarshal(m.Problem, p); err != nil {
		return nil, fmt.Errorf("%s: %s: %w", path, modeldir.ManifestFile, err)
	}
	d := &description{
		Name: p.Name, Version: m.Version, Dim: m.Dim, Maturity: model.Maturity(), Scheme: p.Train.Scheme, Steps: len(m.Times) - 1,
		Engine: m.Engine, Scenarios: m.Scenarios, Region: m.Region, Times: m.Times, Losses: m.Losses, Notes: m.Notes,
		Files: len(m.Files) + 1, Checksum: m.Files[modeldir.ModelFile], Problem: p,
		Uncertainty: m.Uncertainty, Failed: m.Failed, Failure: model.Failure(), Revision: m.Revision, Program: m.Program,
	}
	var start inference.Result
	if err := model.Eval(0, slices.Repeat(p.X0, m.Dim/len(p.X0)), &start); err != nil {
		return nil, fmt.Errorf("%s: x0: %w", path, err)
	}
	if !slices.ContainsFunc(append(start.Delta, start.U), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		d.Value, d.Delta = &start.U, start.Delta
	}
	return d, nil
}

func (d *description) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(label, format string, args ...any) {
		// Quoting keeps line breaks and terminal codes in a problem's text from acting.
		text := strconv.QuoteToGraphic(strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " "))
		fmt.Fprintf(table, "%s\t%s\n", label, strings.ReplaceAll(text[1:len(text)-1], `\"`, `"`))
	}
	p, t := d.Problem, d.Problem.Train
	line("problem", "%s, %s dynamics in %s, maturity %g", d.Name, cmp.Or(p.Dynamics.Model, "general"), plural(d.Dim, "dimension"), d.Maturity)
	line("terminal", "%.200s", p.Terminal)
	line("exercise", "%s", describeExercise(p.Exercise))
	line("region", "%s to %s", equation.Brief(d.Region.Low), equation.Brief(d.Region.High))
	line("training", "%s, %s, seed %d, %s engine", d.Scheme, plural(d.Steps, "step"), t.Seed, d.Engine)
	line("networks", "hidden layers %v, %s", t.Layers, t.Activation)
	if d.Scenarios != "" {
		line("paths", "from a file with SHA-256 %s", d.Scenarios)
	}
	if len(d.Losses) > 0 {
		worst := slices.Max(d.Losses)
		line("losses", "%.3g to %.3g, largest at step %d", slices.Min(d.Losses), worst, slices.Index(d.Losses, worst))
	}
	if d.Value != nil {
		line("value", "%s at t = 0, x = %s", plusMinus(*d.Value, d.Uncertainty), equation.Brief(p.X0))
		line("delta", "%s", equation.Brief(d.Delta))
	} else {
		line("value", "not finite at t = 0, x = %s", equation.Brief(p.X0))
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
		return "Bermudan, on " + plural(e.Dates, "equally spaced date")
	case len(e.At) > 0:
		return "Bermudan, at " + equation.Brief(e.At)
	}
	return "European"
}
