package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/header"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/table"
)

type evalFlags struct {
	output string
	json   bool
}

func evalCommand() *cobra.Command {
	var o evalFlags
	cmd := &cobra.Command{
		Use:   "eval DIR POINTS",
		Short: "Evaluate a model's values and hedges at a table of points",
		Long: `Evaluate a model at the points of a table: CSV, which may be compressed, Parquet, Arrow, a folder
of part files, or an .xlsx workbook. FILE#NAME is one sheet, and - is stdin.
The table has the columns t and x1…xd, in any order and letter case. The output has all of its
columns, and then u, z1…zd, delta1…deltad, exercise and in_region.`,
		Example: `  dbdp eval model points.csv
  dbdp eval model book.parquet -o priced.parquet
  dbdp eval model book.xlsx#Trades -o priced.csv.gz`,
		Args: exactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0], args[1]) },
	}
	cmd.Flags().StringVarP(&o.output, "output", "o", "-", "the `FILE` to write: .csv, .csv.gz, .csv.zst, .parquet, .arrow or .arrows; - is CSV on stdout")
	cmd.Flags().BoolVar(&o.json, "json", false, "with -o, print the counts of rows as one JSON object")
	return cmd
}

func (o evalFlags) run(cmd *cobra.Command, dir, name string) error {
	if o.json && o.output == "-" {
		return errors.New("--json and the table both want stdout; add -o FILE")
	}
	model, err := inference.Load(dir)
	if err != nil {
		return err
	}
	vectors, _ := os.Stat(filepath.Join(dir, modeldir.VectorsFile))
	if target, _ := os.Stat(o.output); os.SameFile(target, vectors) {
		return fmt.Errorf("%s is part of the model; write to another file", o.output)
	}
	points, input, err := openPoints(cmd.Context(), name, model.Dim())
	if err != nil {
		return err
	}
	if name == "-" {
		name = "stdin"
	}
	defer points.Close()
	warnIfFailed(cmd, dir, model.Failure())
	for _, note := range model.Notes() {
		if note != model.Failure() {
			cmd.PrintErrln("note:", note)
		}
	}
	e := &evaluation{model: model, points: points, schema: o.schema(cmd, name, points.Schema(), model.Dim())}
	if err := writeTable(cmd, o.output, input, e.schema, e.read); err != nil {
		return err
	}
	for _, note := range points.Notes() {
		cmd.PrintErrf("note: %s: %s\n", name, note)
	}
	if points.Legacy() {
		cmd.PrintErrf("note: %s is not Unicode, so its text was read as Windows-1252; if that is wrong, save it as UTF-8\n", name)
	}
	if e.outside > 0 {
		cmd.PrintErrf("warning: %s of %d outside the region that the model was trained on (in_region is false), the first at %s\n",
			plural(e.outside, "row"), e.rows, e.firstOutside)
	}
	if o.json {
		return writeJSON(cmd, map[string]any{"file": o.output, "rows": e.rows, "outside": e.outside})
	}
	return nil
}

// openPoints also returns the file or the folder that the points come from.
func openPoints(ctx context.Context, name string, dim int) (*data.Points, os.FileInfo, error) {
	file := os.Stdin
	if name == "-" {
		name = "stdin"
	} else {
		path, _ := table.SplitSheet(name)
		info, err := os.Stat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil, nil, fmt.Errorf("%s does not exist; give a table of points, or - for stdin", name)
		case err != nil:
			return nil, nil, err
		case info.IsDir() || info.Mode().IsRegular():
			points, err := data.OpenPoints(name, dim)
			return points, info, err
		}
		if file, err = os.Open(name); err != nil { // a pipe, which is read until the program ends
			return nil, nil, err
		}
	}
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	var in io.Reader = file
	if !info.Mode().IsRegular() {
		in = interruptible(ctx, file)
	}
	points, err := data.NewPoints(in, name, dim)
	return points, info, err
}

// schema appends the result columns to those of the input, and says which of those it had to rename.
func (o evalFlags) schema(cmd *cobra.Command, name string, input *arrow.Schema, dim int) *arrow.Schema {
	results := []arrow.Field{{Name: "u", Type: arrow.PrimitiveTypes.Float32}}
	for _, vector := range []string{"z", "delta"} {
		for j := range dim {
			results = append(results, arrow.Field{Name: fmt.Sprint(vector, j+1), Type: arrow.PrimitiveTypes.Float32})
		}
	}
	for _, flag := range []string{"exercise", "in_region"} {
		results = append(results, arrow.Field{Name: flag, Type: arrow.FixedWidthTypes.Boolean})
	}
	schema, renamed := header.Extend(input, results)
	if renamed != nil {
		cmd.PrintErrf("note: %s has result columns already; they are kept as %s\n", name, briefList(renamed))
	}
	if o.output == "-" || csvName.MatchString(o.output) {
		return schema
	}
	if schema, renamed = header.Distinct(schema); renamed != nil {
		cmd.PrintErrf("note: %s has columns of the same name; the later ones are kept as %s\n", name, briefList(renamed))
	}
	return schema
}

var csvName = regexp.MustCompile(`(?i)\.csv(\.gz|\.zst)?$`)

// interruptible lets Ctrl-C end a read from a pipe or a terminal that has nothing to give.
func interruptible(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}

// warnIfFailed is for the commands that go on to use a model. The reason is empty for a sound one.
func warnIfFailed(cmd *cobra.Command, dir, reason string) {
	if reason != "" {
		cmd.PrintErrf("warning: %s is marked failed, so do not rely on these numbers: %s\n", dir, reason)
	}
}

func briefList(names []string) string {
	if len(names) > 4 {
		return strings.Join(names[:3], ", ") + " and so on"
	}
	return strings.Join(names, ", ")
}

// evaluation adds a model's results to each batch of points.
type evaluation struct {
	model   *inference.Model
	points  *data.Points
	schema  *arrow.Schema
	results inference.Results

	rows, outside int
	firstOutside  string
}

func (e *evaluation) read() (arrow.Record, error) {
	batch, err := e.points.Read()
	if err != nil {
		return nil, err
	}
	r := &e.results
	err = e.model.EvalBatch(batch.T, batch.X, r)
	if bad := (*inference.RowError)(nil); errors.As(err, &bad) {
		return nil, fmt.Errorf("%s: %w", e.points.Place(bad.Row), bad.Err)
	} else if err != nil {
		return nil, err
	}
	for i, inside := range r.InRegion {
		if !inside {
			if e.outside++; e.outside == 1 {
				e.firstOutside = e.points.Place(i)
			}
		}
	}
	e.rows += len(batch.T)
	dim := e.model.Dim()
	columns := slices.Concat(batch.Record.Columns(), floatColumns(r.U, 1), floatColumns(r.Z, dim), floatColumns(r.Delta, dim),
		[]arrow.Array{boolColumn(r.Exercise), boolColumn(r.InRegion)})
	return array.NewRecord(e.schema, columns, batch.Record.NumRows()), nil
}

// floatColumns splits row-major values, in the precision that the model computed them in.
func floatColumns(values []float64, width int) []arrow.Array {
	columns, b := make([]arrow.Array, width), array.NewFloat32Builder(memory.DefaultAllocator)
	for j := range columns {
		b.Reserve(len(values) / width)
		for i := j; i < len(values); i += width {
			b.UnsafeAppend(float32(values[i]) + 0) // adding 0 turns −0 into 0
		}
		columns[j] = b.NewArray()
	}
	return columns
}

func boolColumn(values []bool) arrow.Array {
	b := array.NewBooleanBuilder(memory.DefaultAllocator)
	b.AppendValues(values, nil)
	return b.NewArray()
}
