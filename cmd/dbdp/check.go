package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
)

// checkFlags are the settings of dbdp check. The zero value prints text, with the default options.
type checkFlags struct {
	options check.Options
	sets    []string
	report  string
	asJSON  bool
}

func checkCommand() *cobra.Command {
	var c checkFlags
	cmd := &cobra.Command{
		Use:   "check DIR",
		Short: "Judge an exported model",
		Long: `Judge an exported model: against the problem's solution or reference, against onnx-go, and against
a Monte Carlo estimate. The result says what was checked and what could not be. The exit status is 1
if a check fails. Params that vary are judged over their whole ranges; --set moves the point at
which u(0, x0) is judged.`,
		Example: `  dbdp check model
  dbdp check model --tolerance 0.005 --report model.html
  dbdp check model --set params.vol=0.4`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			if c.options.Tolerance == 0 {
				return errors.New("tolerance: got 0; give a relative error above 0, such as 0.02 for 2%")
			}
			return c.run(cmd, args[0])
		},
	}
	flags := cmd.Flags()
	flags.Float64Var(&c.options.Tolerance, "tolerance", 0.02, "relative error allowed in u; its slopes get five times as much")
	flags.StringVar(&c.report, "report", "", "also write a validation report to this HTML `file`")
	flags.IntVar(&c.options.Points, "points", 1000, "points of the region at each time")
	flags.IntVar(&c.options.Paths, "paths", 0, "paths of the Monte Carlo estimates (default: by the problem)")
	addSetFlag(cmd, &c.sets)
	flags.Uint64Var(&c.options.Seed, "seed", 0, "seed of the points and the paths")
	flags.IntVar(&c.options.Threads, "threads", 0, "threads to use (default: all cores)")
	flags.BoolVar(&c.asJSON, "json", false, "print one JSON object")
	return cmd
}

func completeFolder(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

// runCheck does what dbdp check DIR does.
func runCheck(cmd *cobra.Command, dir string) error { return checkFlags{}.run(cmd, dir) }

func (c checkFlags) run(cmd *cobra.Command, dir string) error {
	if err := checkReportPath(c.report); err != nil {
		return err
	}
	m, err := openModel(dir, c.sets)
	if err != nil {
		return err
	}
	r, err := check.Run(cmd.Context(), m, c.options)
	if err != nil {
		return err
	}
	if err := printResult(cmd, r, c.asJSON); err != nil {
		return err
	}
	if err := writeReport(cmd, c.report, func(w io.Writer) error { return r.WriteHTML(cmd.Context(), w) }); err != nil {
		return err
	}
	if r.Verdict == check.Failed {
		return failedCheck(dir, r)
	}
	return nil
}

// failedCheck names the checks that failed, and gives the remedy of the first that has one: they run
// from the files up to the accuracy, so it is the nearest to the cause.
func failedCheck(dir string, r *check.Report) error {
	var names []string
	var remedy string
	for _, finding := range r.Findings {
		if finding.Status == check.Failed {
			names = append(names, finding.Name)
			remedy = cmp.Or(remedy, finding.Remedy)
		}
	}
	remedy = cmp.Or(remedy, "the lines marked FAILED say why")
	return fmt.Errorf("%s failed the check (%s); %s", dir, strings.Join(names, "; "), remedy)
}

func printResult(cmd *cobra.Command, result fmt.Stringer, asJSON bool) error {
	if asJSON {
		return writeJSON(cmd, result)
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), result)
	return err
}
