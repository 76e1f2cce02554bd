package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/fit"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/pipeline"
	"github.com/deepbackward/dbdp/problem"
)

// choices are the values of the flags that train and sweep share.
var choices = map[string][]string{
	"scheme": catalog.Names(),
	"effort": {"quick", "normal", "high"},
	"engine": fit.Engines(),
}

type trainFlags struct {
	output, engine, paths      string
	threads                    int
	sets                       []string
	resume, force, check, json bool
}

func trainCommand() *cobra.Command {
	var o trainFlags
	cmd := &cobra.Command{
		Use:   "train PROBLEM -o DIR",
		Short: "Solve a problem, and export the solution as ONNX",
		Long: `Simulate paths, fit the networks backward in time, and write the model to a directory.
PROBLEM is a file, or a name that dbdp examples lists. Each finished step is kept in
DIR.checkpoints until the model is written, so a run that is stopped can be resumed.`,
		Example: `  dbdp train bounded -o model --check
  dbdp train my-option.yaml -o model --effort high --set params.strike=110
  dbdp train bounded -o model --scheme dbdp1 --steps 120 --resume`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeProblem,
		RunE:              func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "the model directory `DIR`")
	flags.String("scheme", "", words.Or(catalog.Names())+" (default train.scheme, or "+catalog.Default()+")")
	flags.String("effort", "", "quick, normal or high: trades time for accuracy (default train.effort, or normal)")
	flags.Int("steps", 0, "time steps (default train.steps, or the scheme's choice)")
	flags.Uint64("seed", 0, "random seed (default train.seed, or 0)")
	flags.StringArrayVar(&o.sets, "set", nil, "override a `key=value` of the problem, such as dim=20; repeatable")
	flags.IntVar(&o.threads, "threads", 0, "threads, on which the model does not depend (default one for each core)")
	flags.StringVar(&o.engine, "engine", fit.DefaultEngine, "what computes the gradients: native or gorgonia")
	flags.StringVar(&o.paths, "paths", "", "fit on the scenarios in `FILE`, laid out as simulate writes them")
	flags.BoolVar(&o.resume, "resume", false, "go on from the checkpoints of a run that was stopped")
	flags.BoolVar(&o.force, "force", false, "replace a model in DIR, and the checkpoints of a different run")
	flags.BoolVar(&o.check, "check", false, "then check the exported model, as dbdp check does")
	flags.BoolVar(&o.json, "json", false, "print one JSON object")
	completeChoices(cmd)
	return cmd
}

func completeChoices(cmd *cobra.Command) {
	for name, values := range choices {
		_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
	}
	_ = cmd.MarkFlagDirname("output")
}

// settings returns the overrides that those of the named flags which were given stand for.
func settings(cmd *cobra.Command, names ...string) (sets []string) {
	for _, name := range names {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			sets = append(sets, "train."+name+"="+flag.Value.String())
		}
	}
	return sets
}

// blameFlag points an error in one of the overrides from settings at the flag that the user wrote.
func blameFlag(err error, sets []string) error {
	if fault, ok := errors.AsType[*problem.Error](err); ok {
		if set := strings.TrimPrefix(fault.File, "--set "); slices.Contains(sets, set) {
			fault.File = "--" + strings.Replace(strings.TrimPrefix(set, "train."), "=", " ", 1)
		}
	}
	return err
}

func (o trainFlags) run(cmd *cobra.Command, arg string) error {
	start := time.Now()
	if o.output == "" {
		return errors.New("train needs a directory for the model; add -o model")
	}
	fromFlags := settings(cmd, "scheme", "effort", "steps", "seed")
	p, err := loadProblem(arg, slices.Concat(o.sets, fromFlags))
	if err != nil {
		return blameFlag(err, fromFlags)
	}
	if len(o.sets) > 0 && p.Reference == nil {
		if plain, err := loadProblem(arg, nil); err == nil && plain.Reference != nil {
			cmd.PrintErrf("--set changed the problem, so its reference %v is dropped; "+
				"if you know the new one, add --set reference=VALUE\n", *plain.Reference)
		}
	}
	options := pipeline.TrainOptions{Engine: o.engine, Threads: o.threads, Resume: o.resume, Force: o.force}
	if o.paths != "" {
		if options.Scenarios, err = (data.Layout{Dim: p.Dim, Names: p.Names}).ReadScenarios(o.paths); err != nil {
			return err
		}
	}
	result, err := trainShown(cmd.Context(), p, o.output, options, cmd.ErrOrStderr())
	if result == nil {
		return blameFlag(err, fromFlags)
	}
	result.Seconds = time.Since(start).Seconds()
	return cmp.Or(o.report(cmd, result), err)
}

// trainShown is pipeline.Train, with its progress shown on log.
func trainShown(ctx context.Context, p *problem.Problem, dir string, o pipeline.TrainOptions,
	log io.Writer) (*pipeline.Result, error) {
	// A small fit's heap is a few megabytes, and collecting it that often would take a core from the
	// workers. This block is never touched, so it only delays the collector.
	const ballast = 32 << 20
	defer runtime.KeepAlive(make([]byte, ballast))
	askForHugePages(ballast + 16<<20)

	meter := newProgress(log)
	defer meter.clear()
	o.Progress, o.Log = meter.update, meter
	return pipeline.Train(ctx, p, dir, o)
}

func (o trainFlags) report(cmd *cobra.Command, result *pipeline.Result) error {
	if !o.json {
		if _, err := io.WriteString(cmd.OutOrStdout(), resultText(result)); err != nil || !o.check {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout())
		return runCheck(cmd, o.output)
	}
	out := struct {
		*pipeline.Result
		Check json.RawMessage `json:"check,omitempty"`
	}{Result: result}
	var failed error
	if o.check {
		var report bytes.Buffer
		stdout := cmd.OutOrStdout()
		cmd.SetOut(&report)
		failed = checkFlags{asJSON: true}.run(cmd, o.output)
		cmd.SetOut(stdout)
		out.Check = report.Bytes()
	}
	return cmp.Or(writeJSON(cmd, out), failed)
}

// plusMinus writes a value, and its uncertainty if it has one.
func plusMinus(value float64, uncertainty *float64) string {
	if uncertainty == nil {
		return fmt.Sprintf("%.7g", value)
	}
	return fmt.Sprintf("%.7g ± %.2g", value, *uncertainty)
}

func resultText(r *pipeline.Result) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s, d = %d: %s with %s in %.1f s, written to %s\n", r.Problem, len(r.Delta), r.Scheme,
		words.Plural(r.Steps, "step"), r.Seconds, r.Model)
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	line := func(label, text string) { fmt.Fprintf(table, "%s\t%s\n", label, text) }
	var params []string
	for _, name := range slices.Sorted(maps.Keys(r.Params)) {
		params = append(params, name+" = "+describe.Numbers(r.Params[name]))
	}
	if params != nil {
		line("at", strings.Join(params, ", "))
	}
	line("value", plusMinus(r.Value, r.Uncertainty))
	line("delta", slopesText(r.Delta))
	for _, name := range slices.Sorted(maps.Keys(r.Sensitivities)) {
		line(name, slopesText(r.Sensitivities[name]))
	}
	if r.Known != nil {
		miss := fmt.Sprintf("%.2e", *r.Error)
		if *r.Known != 0 {
			miss += fmt.Sprintf(" (%.3g%%)", 100*math.Abs(*r.Error / *r.Known))
		}
		line("known", fmt.Sprintf("%.7g", *r.Known))
		line("error", miss)
	}
	for _, note := range r.Notes {
		line("note", note)
	}
	table.Flush()
	return b.String()
}

func slopesText(slopes []float64) string {
	const shown = 10
	text := strings.Trim(fmt.Sprintf("%.4g", slopes[:min(len(slopes), shown)]), "[]")
	if more := len(slopes) - shown; more > 0 {
		text += fmt.Sprintf(" and %d more, which --json lists", more)
	}
	return text
}
