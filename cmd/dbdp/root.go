package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/buildinfo"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/problem"
)

// version is set by release builds, with -ldflags "-X main.version=…".
var version string

func init() { buildinfo.Release = version }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dbdp",
		Short: "Solve high-dimensional PDEs and optimal stopping problems, and export them as ONNX",
		Example: `  dbdp train bounded -o model    solve a built-in problem, or a YAML file
  dbdp check model               compare the exported files with the known answer
  dbdp eval model points.csv     get values and hedges`,
		Version:       buildinfo.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(
		evalCommand(),
		checkCommand(),
		boundsCommand(),
		hedgeCommand(),
		exposureCommand(),
		simulateCommand(),
		examplesCommand(),
		inspectCommand(),
		trainCommand(),
		sweepCommand(),
		sweepTaskCommand(),
	)
	return root
}

// exactArgs is cobra.ExactArgs with an error that shows the usage.
func exactArgs(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("%s takes %s, and got %d; write %s", cmd.Name(), words.Plural(n, "argument"), len(args),
				cmd.UseLine())
		}
		return nil
	}
}

// loadProblem reads a problem file or, if no file has that name, a built-in example. A folder does
// not hide an example, since a model is often named after its problem.
func loadProblem(arg string, sets []string) (*problem.Problem, error) {
	info, err := os.Stat(arg)
	if err == nil && !info.IsDir() {
		return problem.Load(arg, sets...)
	}
	switch _, builtIn := examples.Source(arg); {
	case builtIn:
		return examples.Load(arg, sets...)
	case err == nil:
		return nil, fmt.Errorf("%s is a folder; give a problem file, or a name that dbdp examples lists", arg)
	case errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(arg, `./\`):
		return nil, fmt.Errorf("%s does not exist; give a problem file, or a name that dbdp examples lists", arg)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%q is neither a file nor a built-in example; %s", arg, suggest.Remedy(arg, examples.Names()))
	}
	return nil, err
}

// completeProblem offers the built-in examples, and files, for a command's first argument.
func completeProblem(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	var names []string
	for _, name := range examples.Names() {
		if strings.HasPrefix(name, typed) {
			names = append(names, name)
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}

// writeJSON prints v as the command's one object on stdout.
func writeJSON(cmd *cobra.Command, v any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}
