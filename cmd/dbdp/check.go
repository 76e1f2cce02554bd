package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
)

// checkFlags are the settings of dbdp check. The zero value prints text, with the default options.
type checkFlags struct {
	options check.Options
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
if a check fails.`,
		Example: `  dbdp check model
  dbdp check model --tolerance 0.005 --report model.html`,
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
	flags.Float64Var(&c.options.Tolerance, "tolerance", 0.02, "relative error allowed in u; z and delta get five times as much")
	flags.StringVar(&c.report, "report", "", "also write a validation report to this HTML `file`")
	flags.IntVar(&c.options.Points, "points", 1000, "points of the region at each time")
	flags.IntVar(&c.options.Paths, "paths", 0, "paths of the Monte Carlo estimates (default: by the problem)")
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
	if err := c.checkReportPath(); err != nil {
		return err
	}
	m, err := check.Open(dir)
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
	if c.report != "" {
		var page bytes.Buffer
		if err := r.WriteHTML(cmd.Context(), &page); err != nil {
			return err
		}
		if err := os.WriteFile(c.report, page.Bytes(), 0o666); err != nil {
			return fmt.Errorf("--report: %w", err)
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "wrote", c.report)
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

// checkReportPath runs before the work. The extension keeps a slip from overwriting a problem or a model.
func (c checkFlags) checkReportPath() error {
	if c.report == "" {
		return nil
	}
	if ext := strings.ToLower(filepath.Ext(c.report)); ext != ".html" && ext != ".htm" {
		return fmt.Errorf("--report: %s is not an HTML file; give a name that ends in .html", c.report)
	}
	if info, err := os.Stat(filepath.Dir(c.report)); err != nil || !info.IsDir() {
		return fmt.Errorf("--report: there is no folder %s; create it first", filepath.Dir(c.report))
	}
	return nil
}

func printResult(cmd *cobra.Command, result fmt.Stringer, asJSON bool) error {
	if asJSON {
		return writeJSON(cmd, result)
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), result)
	return err
}
