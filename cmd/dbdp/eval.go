package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/pipeline"
)

type evalFlags struct {
	output string
	greeks string
	json   bool
}

var greekChoices = map[string]pipeline.Greeks{
	"none": pipeline.NoGreeks, "diagonal": pipeline.DiagonalGreeks, "full": pipeline.FullGreeks,
}

func evalCommand() *cobra.Command {
	var o evalFlags
	cmd := &cobra.Command{
		Use:   "eval DIR POINTS",
		Short: "Evaluate a model's values and hedges at a table of points",
		Long: `Evaluate a model at the points of a table: CSV, which may be compressed, Parquet, Arrow, a folder
of part files, or an .xlsx workbook. FILE#NAME is one sheet, and - is stdin.
The table has the columns t and x1…xd, or the problem's names for them, in any order and letter
case. It also has one for each memory, and may have one for each param that varies.
The output has all of its columns, and then u, z1…zd, delta1…deltad, exercise, in_region, and d_NAME
for each param that varies.`,
		Example: `  dbdp eval model points.csv
  dbdp eval model points.csv --greeks
  dbdp eval model book.parquet -o priced.parquet
  dbdp eval model book.xlsx#Trades -o priced.csv.gz`,
		Args: exactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0], args[1]) },
	}
	cmd.Flags().StringVarP(&o.output, "output", "o", "-", "the `FILE` to write: .csv, .csv.gz, .csv.zst, .parquet, .arrow or .arrows; - is CSV on stdout")
	cmd.Flags().StringVar(&o.greeks, "greeks", "none", "add theta and gamma1…gammad; --greeks=full adds gamma1_2 and so on")
	cmd.Flags().Lookup("greeks").NoOptDefVal = "diagonal"
	cmd.Flags().BoolVar(&o.json, "json", false, "with -o, print the counts of rows as one JSON object")
	return cmd
}

func (o evalFlags) run(cmd *cobra.Command, dir, name string) error {
	if o.json && o.output == "-" {
		return errors.New("--json and the table both want stdout; add -o FILE")
	}
	greeks, known := greekChoices[strings.ToLower(o.greeks)]
	if !known {
		return fmt.Errorf("--greeks=%s is not known; write --greeks for theta and the diagonal of gamma, or --greeks=full", o.greeks)
	}
	options := pipeline.EvalOptions{Stdout: cmd.OutOrStdout(), Log: cmd.ErrOrStderr(), Greeks: greeks}
	result, err := pipeline.Eval(cmd.Context(), dir, name, o.output, options)
	if err != nil || !o.json {
		return err
	}
	return writeJSON(cmd, map[string]any{"file": o.output, "rows": result.Rows, "outside": result.Outside})
}

// warnIfFailed is for the commands that go on to use a model. The reason is empty for a sound one.
func warnIfFailed(cmd *cobra.Command, dir, reason string) {
	cmd.PrintErr(modeldir.FailureWarning(dir, reason))
}
