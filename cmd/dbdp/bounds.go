package main

import (
	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
)

func boundsCommand() *cobra.Command {
	var o check.BoundsOptions
	var sets []string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "bounds DIR",
		Short: "Bound the value of a stopping problem from below and above",
		Long: `Estimate by Monte Carlo what the model's exercise policy earns, which is a lower bound, and the dual
upper bound that its martingale gives. Both hold however good the model is, and they meet as it improves.
They bound the problem on its exercise grid, so for American exercise only the lower bound is strict. The
plain mean of the stopped payoff, which needs no martingale, stands beside them.

With events, each party that chooses gives one side: the holder the upper bound, and the issuer the lower.`,
		Example: `  dbdp bounds model
  dbdp bounds model --paths 20000 --json
  dbdp bounds model --set params.vol=0.4`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			m, err := openModel(args[0], sets)
			if err != nil {
				return err
			}
			warnIfFailed(cmd, args[0], m.Failure())
			interval, err := check.Bounds(cmd.Context(), m, o)
			if err != nil {
				return err
			}
			return printResult(cmd, interval, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&o.Paths, "paths", 4096, "number of paths")
	flags.IntVar(&o.Inner, "inner", 0, "antithetic pairs for each conditional expectation (default: "+
		"4096 over all steps, and at least 8)")
	flags.IntVar(&o.Refine, "refine", 0, "parts to split each time step into (default: "+
		"1, or enough for 200 steps if their length matters)")
	addSetFlag(cmd, &sets)
	flags.Uint64Var(&o.Seed, "seed", 0, "seed of the paths")
	flags.IntVar(&o.Threads, "threads", 0, "threads to use (default: all cores)")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}
