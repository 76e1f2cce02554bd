package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/internal/words"
)

type exposureFlags struct {
	options      check.ExposureOptions
	counterparty check.Counterparty
	quantities   []float64
	sets         []string
	report       string
	asJSON       bool
}

func exposureCommand() *cobra.Command {
	var e exposureFlags
	cmd := &cobra.Command{
		Use:   "exposure DIR...",
		Short: "Give the profiles of exposure to a counterparty, and the CVA",
		Long: `Follow the net value of one or more models along paths from x0, and give its profiles with their standard
errors: EPE and ENE, the discounted means of its positive and negative parts, and EE and PFE, the mean and a
quantile of the positive part. A contract that has been exercised, called or knocked out has no exposure.

The models may differ in maturity, events and memory. They must have the same x0, dynamics and discount.`,
		Example: `  dbdp exposure model
  dbdp exposure call put --quantity 1,-2 --hazard 0.02 --recovery 0.4 --report exposure.html
  dbdp exposure model --set params.vol=0.4 --quantile 0.99 --json`,
		ValidArgsFunction: completeFolder,
		RunE:              e.run,
	}
	flags := cmd.Flags()
	flags.Float64SliceVar(&e.quantities, "quantity", nil,
		"the quantity of each model, negative if it was sold, as a `list` such as 1,-2 (default: 1 each)")
	flags.Lookup("quantity").DefValue = ""
	flags.IntVar(&e.options.Dates, "dates", 50, "number of evenly spaced dates after time 0, up to the last maturity")
	flags.IntVar(&e.options.Paths, "paths", 65_536, "number of paths")
	flags.Float64Var(&e.options.Quantile, "quantile", 0.95, "the quantile that the PFE is")
	flags.Float64Var(&e.counterparty.Hazard, "hazard", 0, "the counterparty's rate of default, a year; adds the CVA")
	flags.Float64Var(&e.counterparty.Recovery, "recovery", 0.4, "the share of a claim that is paid after a default")
	flags.StringVar(&e.report, "report", "", "also write the profiles and their plots to this HTML `file`")
	addSetFlag(cmd, &e.sets)
	flags.Uint64Var(&e.options.Seed, "seed", 0, "seed of the paths")
	flags.IntVar(&e.options.Threads, "threads", 0, "threads to use (default: all cores)")
	flags.BoolVar(&e.asJSON, "json", false, "print one JSON object")
	return cmd
}

func (e *exposureFlags) run(cmd *cobra.Command, dirs []string) error {
	if err := e.validate(cmd, dirs); err != nil {
		return err
	}
	if cmd.Flags().Changed("hazard") {
		e.options.Counterparty = &e.counterparty
	}
	models, err := openModels(dirs, e.sets)
	if err != nil {
		return err
	}
	var positions []check.Position
	for k, m := range models {
		warnIfFailed(cmd, dirs[k], m.Failure())
		positions = append(positions, check.Position{Model: m, Quantity: 1})
		if e.quantities != nil {
			positions[k].Quantity = e.quantities[k]
		}
	}
	profile, err := check.Exposure(cmd.Context(), positions, e.options)
	if err != nil {
		return err
	}
	if err := printResult(cmd, profile, e.asJSON); err != nil {
		return err
	}
	return writeReport(cmd, e.report, profile.WriteHTML)
}

// validate refuses what the library would take for a default.
func (e *exposureFlags) validate(cmd *cobra.Command, dirs []string) error {
	switch {
	case len(dirs) == 0:
		return fmt.Errorf("exposure takes at least 1 argument, and got 0; write %s", cmd.UseLine())
	case e.quantities != nil && len(e.quantities) != len(dirs):
		return fmt.Errorf("--quantity has %s for %s; give one for each, in their order, as in --quantity 1,-2",
			words.Plural(len(e.quantities), "number"), words.Plural(len(dirs), "model"))
	case cmd.Flags().Changed("recovery") && !cmd.Flags().Changed("hazard"):
		return errors.New("--recovery is for the CVA, which needs the rate of default too; add one, such as --hazard 0.02")
	case e.options.Dates == 0:
		return errors.New("dates: got 0; give 1 for the start and the maturity alone")
	case e.options.Paths == 0:
		return errors.New("paths: got 0; give a number such as 65536")
	case e.options.Quantile == 0:
		return errors.New("quantile: got 0; give a share above 0 and below 1, such as 0.95 for 95%")
	}
	return checkReportPath(e.report)
}
