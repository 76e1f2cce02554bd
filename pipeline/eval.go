package pipeline

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/header"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/tablefile"
	"github.com/deepbackward/dbdp/internal/words"
)

// EvalOptions adjust Eval. The zero value is the default.
type EvalOptions struct {
	// Stdout gets the table if the output is -. The default is os.Stdout.
	Stdout io.Writer

	// Log, if set, gets a line for each note of the model's, and for each thing in the table that needs a look.
	Log io.Writer

	// Greeks adds theta and gamma. They take about Dim + 2 times as long as the other columns.
	Greeks Greeks
}

// Greeks says which further columns a table gets.
type Greeks uint8

// The choices of Greeks.
const (
	NoGreeks       Greeks = iota
	DiagonalGreeks        // theta, and gamma1 to gammad
	FullGreeks            // those, and then gamma1_2 and so on, for every pair
)

// mostFullGreeks bounds the dimension of FullGreeks, whose columns grow with its square.
const mostFullGreeks = 100

// EvalResult is what Eval found.
type EvalResult struct {
	Rows    int
	Outside int // the rows whose in_region is false

	// Failure is why training marked the model failed, or empty. The numbers of a failed model must not be relied on.
	Failure string
}

// Eval writes the table of points in input to output, with the results of the model in dir as further columns.
// The input is whatever data.OpenPoints opens, or - for stdin. The output's name gives its format, as in
// data.Create, and - is CSV on Stdout. Memory does not grow with the rows, and a failure leaves no partial file.
func Eval(ctx context.Context, dir, input, output string, o EvalOptions) (*EvalResult, error) {
	if dir == "" || input == "" || output == "" {
		return nil, fmt.Errorf("got the model %q, the input %q and the output %q; give each a name", dir, input, output)
	}
	if o.Stdout == nil {
		o.Stdout = os.Stdout
	}
	if o.Log == nil {
		o.Log = io.Discard
	}
	model, err := inference.Load(dir)
	if err != nil {
		return nil, err
	}
	if o.Greeks == FullGreeks && model.Dim() > mostFullGreeks {
		return nil, fmt.Errorf("the model has %d coordinates, and a table takes all of gamma for at most %d; ask for its diagonal",
			model.Dim(), mostFullGreeks)
	}
	vectors, _ := os.Stat(filepath.Join(dir, modeldir.VectorsFile))
	if target, _ := os.Stat(output); os.SameFile(target, vectors) {
		return nil, fmt.Errorf("%s is part of the model; write to another file", output)
	}
	points, source, err := openPoints(ctx, input, layoutOf(model))
	if err != nil {
		return nil, err
	}
	defer points.Close()
	if input == "-" {
		input = "stdin"
	}
	if err := checkColumns(points, model); err != nil {
		return nil, fmt.Errorf("%s: %w", input, err)
	}
	notef := func(format string, args ...any) { fmt.Fprintf(o.Log, "note: "+format+"\n", args...) }
	fmt.Fprint(o.Log, modeldir.FailureWarning(dir, model.Failure()))
	for _, note := range model.Notes() {
		if note != model.Failure() {
			notef("%s", note)
		}
	}

	schema, renamed := header.Extend(points.Schema(), resultFields(model, o.Greeks))
	isOwnTheta := func(name string) bool { return strings.EqualFold(name, "input_theta") && takesTheta(model) }
	if k := slices.IndexFunc(renamed, isOwnTheta); k >= 0 {
		notef("the output's theta is the derivative of u by t, so the model's input of that name is kept as %s", renamed[k])
		renamed = slices.Delete(renamed, k, k+1)
	}
	if len(renamed) > 0 {
		notef("%s has result columns already; they are kept as %s", input, briefList(renamed))
	}
	if output != "-" && !csvName.MatchString(output) { // only CSV can repeat a name
		schema, renamed = header.Distinct(schema)
		if renamed != nil {
			notef("%s has columns of the same name; the later ones are kept as %s", input, briefList(renamed))
		}
	}
	e := &evaluation{model: model, points: points, schema: schema, wanted: o.Greeks}
	if err := tablefile.Write(ctx, output, o.Stdout, source, e); err != nil {
		return nil, err
	}

	if assumed := assumedParams(points, model); assumed != nil {
		notef("%s has no column for some of the params that vary, so every row has their values under params: %s",
			input, strings.Join(assumed, ", "))
	}
	for _, note := range points.Notes() {
		notef("%s: %s", input, note)
	}
	if points.Legacy() {
		notef("%s is not Unicode, so its text was read as Windows-1252; if that is wrong, save it as UTF-8", input)
	}
	if e.outside > 0 {
		fmt.Fprintf(o.Log, "warning: %s of %d outside the region that the model was trained on (in_region is false), "+
			"the first at %s\n", words.Plural(e.outside, "row"), e.rows, e.firstOutside)
	}
	return &EvalResult{Rows: e.rows, Outside: e.outside, Failure: model.Failure()}, nil
}

var csvName = regexp.MustCompile(`(?i)\.csv(\.gz|\.zst)?$`)

func briefList(names []string) string {
	if len(names) > 4 {
		return strings.Join(names[:3], ", ") + " and so on"
	}
	return strings.Join(names, ", ")
}
