package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/fit"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/sweep"
)

type sweepFlags struct {
	output, table, seeds, engine string
	sets, sbatch                 []string
	workers                      sweep.Workers
	slurm, json                  bool
}

// sbatchFlags are passed to sbatch under their own names.
var sbatchFlags = [][2]string{
	{"partition", "Slurm partition"},
	{"time", "Slurm time limit of each run, such as 30 (minutes) or 2:00:00"},
	{"mem", "Slurm memory of each run, such as 2G"},
	{"account", "Slurm account"},
}

func sweepCommand() *cobra.Command {
	var o sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep PROBLEM... -o DIR",
		Short: "Train many problems, settings and seeds, and gather one table",
		Long: `Train every combination of problems, --set values and seeds, on local cores or on Slurm, and
write one table with the mean and standard deviation over seeds. A PROBLEM is a file, a built-in
example or a folder of YAML files. Running the command again does only what is missing.`,
		Example: `  dbdp sweep bounded -o study --set dim=5,10,20 --seeds 5
  dbdp sweep trades/ -o book --table book.parquet
  dbdp sweep trades/ -o book --slurm --partition short --time 30 --mem 2G`,
		ValidArgsFunction: func(cmd *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
			return completeProblem(cmd, nil, typed)
		},
		RunE: o.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "the directory `DIR` for models, logs and tables")
	flags.StringVar(&o.table, "table", "", "the `FILE` for the table: .csv or .parquet (default DIR/results.csv)")
	flags.StringVar(&o.seeds, "seeds", "", "a count N, for the seeds 1 to N, or a list such as 3,7,10-20 (default train.seed)")
	flags.StringArrayVar(&o.sets, "set", nil, "try each value of `key=a,b,c`, such as dim=5,10; repeatable")
	for _, name := range []string{"scheme", "effort", "steps"} {
		flags.String(name, "", "short for --set train."+name+"=`a,b,c`")
	}
	flags.StringVar(&o.engine, "engine", fit.DefaultEngine, "what computes the gradients: native or gorgonia")
	flags.IntVarP(&o.workers.Jobs, "jobs", "j", 0, "runs at once (default one for each core; on Slurm, no limit)")
	flags.IntVar(&o.workers.Threads, "threads", 0, "threads of each run (default the cores shared out; on Slurm, 1)")
	flags.BoolVar(&o.slurm, "slurm", false, "submit the runs as a Slurm job array, and wait for them")
	for _, flag := range sbatchFlags {
		flags.String(flag[0], "", flag[1])
	}
	flags.StringArrayVar(&o.sbatch, "sbatch", nil, "another `option` for sbatch, as in --sbatch=--qos=low; repeatable")
	flags.BoolVar(&o.json, "json", false, "print one JSON object")
	completeChoices(cmd)
	return cmd
}

func (o *sweepFlags) validate(cmd *cobra.Command, args []string) error {
	for _, flag := range sbatchFlags {
		if value, _ := cmd.Flags().GetString(flag[0]); value != "" {
			o.sbatch = append(o.sbatch, "--"+flag[0]+"="+value)
		}
	}
	switch {
	case len(args) == 0:
		return errors.New("sweep needs a problem, or a folder of them; write " + cmd.UseLine())
	case o.output == "":
		return errors.New("sweep needs a directory for its runs; add -o study")
	case len(o.sbatch) > 0 && !o.slurm:
		return fmt.Errorf("%s is for Slurm; add --slurm", o.sbatch[0])
	case o.workers.Jobs < 0 || o.workers.Threads < 0:
		return errors.New("--jobs and --threads cannot be negative; leave them out for the defaults")
	case !slices.Contains(choices["engine"], o.engine):
		return fmt.Errorf("engine %q is not known; %s", o.engine, suggest.Remedy(o.engine, choices["engine"]))
	case strings.EqualFold(filepath.Clean(o.table), filepath.Join(o.output, runsTable)):
		return fmt.Errorf("%s is where the sweep lists its runs; give --table another name", o.table)
	}
	o.table = cmp.Or(o.table, filepath.Join(o.output, "results.csv"))
	return nil
}

const runsTable = "runs.csv"

func (o *sweepFlags) run(cmd *cobra.Command, args []string) error {
	if err := o.validate(cmd, args); err != nil {
		return err
	}
	sbatch, err := sweep.ParseSbatch(o.sbatch)
	if err != nil && o.slurm { // a local sweep does not mind Slurm's variables
		return err
	}
	fromFlags := settings(cmd, "scheme", "effort", "steps")
	grid, err := sweep.ParseGrid(slices.Concat(o.sets, fromFlags), o.seeds)
	if err != nil {
		return err
	}
	problems, err := listProblems(args)
	if err != nil {
		return err
	}
	s, err := sweep.Plan(problems, grid, o.engine, loadProblem)
	if err != nil {
		return blameFlag(err, fromFlags)
	}
	if o.workers.Program, err = os.Executable(); err != nil {
		return err
	}
	if err := s.Open(o.output, cmd.ErrOrStderr()); err != nil {
		return err
	}
	defer s.Close()
	probe, err := data.Create(o.table, arrow.NewSchema([]arrow.Field{{Name: "value", Type: arrow.PrimitiveTypes.Float64}}, nil))
	if err != nil {
		return err
	}
	probe.Abort()

	if o.slurm {
		err = s.Slurm(cmd.Context(), o.workers, sbatch)
	} else {
		err = s.Local(cmd.Context(), o.workers)
	}
	if err != nil {
		return err
	}
	return o.report(cmd, s)
}

// listProblems replaces each folder by the problem files in it.
func listProblems(args []string) (problems []string, _ error) {
	for _, arg := range args {
		info, err := os.Stat(arg)
		_, builtIn := examples.Source(arg)
		if err != nil && !builtIn {
			_, err := loadProblem(arg, nil) // for its advice
			return nil, err
		}
		var files []string
		if err == nil && info.IsDir() {
			entries, err := os.ReadDir(arg)
			if err != nil {
				return nil, err
			}
			for _, entry := range entries {
				name := entry.Name()
				if kind := strings.ToLower(filepath.Ext(name)); (kind == ".yaml" || kind == ".yml") && name[0] != '.' &&
					!entry.IsDir() {
					files = append(files, filepath.Join(arg, name))
				}
			}
			if files == nil && !builtIn {
				return nil, fmt.Errorf("the folder %s has no .yaml or .yml file; give one that holds problem files", arg)
			}
		}
		if files == nil {
			files = []string{arg}
		}
		problems = append(problems, files...)
	}
	return problems, nil
}
