package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

const defaultEngine = "native"

// choices are the values of the flags that train and sweep share.
var choices = map[string][]string{
	"scheme": {"auto", "dbdp1", "dbdp2", "rdbdp", "rdbdp-bis", "deep-bsde"},
	"effort": {"quick", "normal", "high"},
	"engine": {defaultEngine, "gorgonia"},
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
	flags.String("scheme", "", "auto, dbdp1, dbdp2, rdbdp, rdbdp-bis or deep-bsde (default train.scheme, or auto)")
	flags.String("effort", "", "quick, normal or high: trades time for accuracy (default train.effort, or normal)")
	flags.Int("steps", 0, "time steps (default train.steps, or the scheme's choice)")
	flags.Uint64("seed", 0, "random seed (default train.seed, or 0)")
	flags.StringArrayVar(&o.sets, "set", nil, "override a `key=value` of the problem, such as dim=20; repeatable")
	flags.IntVar(&o.threads, "threads", 0, "threads, on which the model does not depend (default one for each core)")
	flags.StringVar(&o.engine, "engine", defaultEngine, "what computes the gradients: native or gorgonia")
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
	t := training{p, o.output, train.Options{Engine: o.engine, Threads: o.threads}, o.resume, o.force, cmd.ErrOrStderr()}
	if len(o.sets) > 0 && p.Reference == nil {
		if plain, err := loadProblem(arg, nil); err == nil && plain.Reference != nil {
			fmt.Fprintf(t.log, "--set changed the problem, so its reference %v is dropped; if you know the new one, add --set reference=VALUE\n", *plain.Reference)
		}
	}
	if o.paths != "" {
		if t.options.Scenarios, err = data.ReadScenarios(o.paths, p.Dim); err != nil {
			return err
		}
	}
	if err := t.run(cmd.Context()); err != nil {
		return blameFlag(err, fromFlags)
	}
	result, err := summarise(o.output, start)
	if err != nil {
		return err
	}
	if err := o.report(cmd, result); err != nil || !result.Failed {
		return err
	}
	return failedFit(result.Failure)
}

func (o trainFlags) report(cmd *cobra.Command, result *trainResult) error {
	if !o.json {
		if _, err := io.WriteString(cmd.OutOrStdout(), result.String()); err != nil || !o.check {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout())
		return runCheck(cmd, o.output)
	}
	var failed error
	if o.check {
		var report bytes.Buffer
		out := cmd.OutOrStdout()
		cmd.SetOut(&report)
		failed = checkFlags{asJSON: true}.run(cmd, o.output)
		cmd.SetOut(out)
		result.Check = report.Bytes()
	}
	return cmp.Or(writeJSON(cmd, result), failed)
}

// trainResult is what the exported model gives at (0, x0).
type trainResult struct {
	Value   float64   `json:"value"`
	Delta   []float64 `json:"delta"`
	Known   *float64  `json:"known,omitempty"`
	Error   *float64  `json:"error,omitempty"`
	Problem string    `json:"problem"`
	Scheme  string    `json:"scheme"`
	Steps   int       `json:"steps"`
	Seed    uint64    `json:"seed"`
	Engine  string    `json:"engine"`
	Seconds float64   `json:"seconds"`
	Model   string    `json:"model"`
	Failed  bool      `json:"failed,omitempty"`
	Notes   []string  `json:"notes,omitempty"`

	Uncertainty *float64 `json:"uncertainty,omitempty"`
	Failure     string   `json:"failure,omitempty"`

	Check json.RawMessage `json:"check,omitempty"`
}

// summarise reads the files, and not the fit in memory, so that it reports what a consumer will get.
func summarise(dir string, start time.Time) (*trainResult, error) {
	seconds := time.Since(start).Seconds()
	d, err := modeldir.OpenPath(dir)
	if err != nil {
		return nil, err
	}
	var p problem.Problem
	if err := p.UnmarshalJSON(d.Manifest.Problem); err != nil {
		return nil, err
	}
	eq, err := p.Compile()
	if err != nil {
		return nil, err
	}
	model, err := inference.LoadFS(d)
	if err != nil {
		return nil, err
	}
	var at inference.Result
	if err := model.Eval(0, eq.X0, &at); err != nil {
		return nil, err
	}
	r := &trainResult{
		Value: at.U, Delta: at.Delta, Problem: p.Name, Scheme: p.Train.Scheme, Steps: len(d.Manifest.Times) - 1, Seed: p.Train.Seed,
		Engine: d.Manifest.Engine, Seconds: seconds, Model: dir, Failed: d.Manifest.Failed, Notes: d.Manifest.Notes,
		Uncertainty: d.Manifest.Uncertainty, Failure: d.Manifest.Failure,
	}
	if slices.ContainsFunc(append([]float64{at.U}, at.Delta...), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return nil, fmt.Errorf("the model in %s gives the value %v and the delta %.4g at (0, x0); see whether the formulas have a slope at x0", dir, at.U, at.Delta)
	}
	if known, ok := eq.Known(p.Reference); ok {
		r.Known, r.Error = &known, new(r.Value-known)
	}
	return r, nil
}

// plusMinus writes a value, and its uncertainty if it has one.
func plusMinus(value float64, uncertainty *float64) string {
	if uncertainty == nil {
		return fmt.Sprintf("%.7g", value)
	}
	return fmt.Sprintf("%.7g ± %.2g", value, *uncertainty)
}

func (r *trainResult) String() string {
	const shown = 10
	var b strings.Builder
	fmt.Fprintf(&b, "%s, d = %d: %s with %s in %.1f s, written to %s\n", r.Problem, len(r.Delta), r.Scheme, plural(r.Steps, "step"), r.Seconds, r.Model)
	fmt.Fprintf(&b, "value  %s\n", plusMinus(r.Value, r.Uncertainty))
	fmt.Fprintf(&b, "delta  %s", strings.Trim(fmt.Sprintf("%.4g", r.Delta[:min(len(r.Delta), shown)]), "[]"))
	if more := len(r.Delta) - shown; more > 0 {
		fmt.Fprintf(&b, " and %d more, which --json lists", more)
	}
	if r.Known != nil {
		fmt.Fprintf(&b, "\nknown  %.7g\nerror  %.2e", *r.Known, *r.Error)
		if *r.Known != 0 {
			fmt.Fprintf(&b, " (%.3g%%)", 100*math.Abs(*r.Error / *r.Known))
		}
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&b, "\nnote   %s", note)
	}
	return b.String() + "\n"
}
