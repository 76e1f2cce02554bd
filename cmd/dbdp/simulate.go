package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/tablefile"
	"github.com/deepbackward/dbdp/internal/words"
)

type simulateFlags struct {
	output, start string
	paths, steps  int
	seed          uint64
	sets          []string
	json, names   bool
}

func simulateCommand() *cobra.Command {
	var o simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate PROBLEM -o FILE",
		Short: "Write paths of a problem's dynamics as Parquet, Arrow or CSV",
		Long: `Write paths of a problem's dynamics, with a row for each path and time and the columns
path, step, t, x1…xd and dw1…dwd. dw is the Brownian increment that led to the row.
train --paths reads the same layout. A contract's memory, the params that vary and events
add columns after these.`,
		Example: `  dbdp simulate max-call -o paths.parquet
  dbdp simulate heston-put -o paths.arrow --paths 500 --steps 20 --start x0`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeProblem,
		RunE:              func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "the `FILE` to write: .parquet, .arrow, .arrows, .csv, .csv.gz or .csv.zst; - is CSV on stdout")
	flags.IntVar(&o.paths, "paths", 10_000, "number of paths")
	flags.IntVar(&o.steps, "steps", 0, "time steps, and at least one for each exercise date (default train.steps, or 50)")
	flags.Uint64Var(&o.seed, "seed", 0, "random seed (default train.seed)")
	flags.StringVar(&o.start, "start", "region", "where paths start: region, which spreads any params that vary too, or x0")
	flags.BoolVar(&o.names, "names", false, "call the columns x1…xd by the problem's names")
	flags.StringArrayVar(&o.sets, "set", nil, "override a `key=value` of the problem, such as dim=20; repeatable")
	flags.BoolVar(&o.json, "json", false, "print one JSON object")
	_ = cmd.RegisterFlagCompletionFunc("start", cobra.FixedCompletions([]string{"region", "x0"},
		cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (o simulateFlags) run(cmd *cobra.Command, arg string) error {
	switch {
	case o.output == "":
		return errors.New("simulate needs a file to write; add -o paths.parquet")
	case o.output == "-" && o.json:
		return errors.New("--json and -o - both want stdout; write the paths to a file")
	case o.start != "region" && o.start != "x0":
		return fmt.Errorf("--start %s is not known; write region or x0", o.start)
	}
	if cmd.Flags().Changed("steps") {
		o.sets = append(o.sets, fmt.Sprint("train.steps=", o.steps))
	}
	p, err := loadProblem(arg, o.sets)
	if err != nil {
		return err
	}
	if cmd.Flags().Changed("steps") {
		p.Train.Times = nil
	}
	if cmd.Flags().Changed("seed") {
		p.Train.Seed = o.seed
	}
	simulation, err := data.Simulate(p, data.SimulateOptions{Paths: o.paths, FromX0: o.start == "x0", Names: o.names})
	if err != nil {
		return err
	}
	input, _ := os.Stat(arg) // nil for a built-in example
	if err := tablefile.Write(cmd.Context(), o.output, cmd.OutOrStdout(), input, simulation); err != nil || o.output == "-" {
		return err
	}
	steps := len(simulation.Times()) - 1
	if o.json {
		return writeJSON(cmd, map[string]any{"file": o.output, "paths": o.paths, "steps": steps, "dim": p.Dim,
			"seed": p.Train.Seed})
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "wrote %s of %s to %s\n", words.Plural(o.paths, "path"),
		words.Plural(steps, "step"), o.output)
	return err
}
