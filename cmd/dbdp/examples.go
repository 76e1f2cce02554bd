package main

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/examples"
)

func examplesCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "examples [NAME]",
		Short: "List the built-in problems, or print one",
		Long:  "List the built-in problems, or print the file of one. A name works wherever a problem file does.",
		Example: `  dbdp examples
  dbdp examples max-call > my-option.yaml`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: examples.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listExamples(cmd, asJSON)
			}
			p, err := examples.Load(args[0])
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(cmd, p)
			}
			source, _ := examples.Source(args[0])
			_, err = cmd.OutOrStdout().Write(source)
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func listExamples(cmd *cobra.Command, asJSON bool) error {
	type entry struct {
		Name        string `json:"name"`
		Dim         int    `json:"dim"`
		Description string `json:"description"`
	}
	var entries []entry
	for _, name := range examples.Names() {
		p, err := examples.Load(name)
		if err != nil {
			return err
		}
		source, _ := examples.Source(name)
		comment, _, _ := strings.Cut(string(source), "\n")
		entries = append(entries, entry{name, p.Dim, strings.Trim(comment, "#. \r")})
	}
	if asJSON {
		return writeJSON(cmd, map[string]any{"examples": entries})
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tDIM\tPROBLEM")
	for _, e := range entries {
		fmt.Fprintf(table, "%s\t%d\t%s\n", e.Name, e.Dim, e.Description)
	}
	return table.Flush()
}
