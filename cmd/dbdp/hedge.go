package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
)

func hedgeCommand() *cobra.Command {
	var o check.HedgeOptions
	var sets []string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "hedge DIR",
		Short: "Backtest a model's delta hedge",
		Long: `Sell the contract at the model's value, and follow a self-financing delta hedge along fresh paths from
x0, with financing, dividends and early exercise. The result is the discounted profit and loss, beside
that of no hedge and, where the problem has a solution, of the exact delta.`,
		Example: `  dbdp hedge model
  dbdp hedge model --rebalance 252 --json
  dbdp hedge model --set params.vol=0.4`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			if o.Rebalance == 0 {
				return errors.New("rebalance: got 0; give 1 to set the hedge once and hold it")
			}
			m, err := openModel(args[0], sets)
			if err != nil {
				return err
			}
			warnIfFailed(cmd, args[0], m.Failure())
			backtest, err := check.Hedge(cmd.Context(), m, o)
			if err != nil {
				return err
			}
			return printResult(cmd, backtest, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&o.Rebalance, "rebalance", 50, "number of evenly spaced dates, from time 0, on which the hedge is set")
	flags.IntVar(&o.Paths, "paths", 20_000, "number of paths")
	addSetFlag(cmd, &sets)
	flags.Uint64Var(&o.Seed, "seed", 0, "seed of the paths")
	flags.IntVar(&o.Threads, "threads", 0, "threads to use (default: all cores)")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}
