package sweep

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/data"
)

// Table has a row of cells for each case or run. A cell is a string, an int64, a uint64 or a float64,
// as its column says, or nil.
type Table struct {
	Columns []arrow.Field
	Rows    [][]any
}

var (
	text    arrow.DataType = arrow.BinaryTypes.String
	integer                = arrow.PrimitiveTypes.Int64
	number                 = arrow.PrimitiveTypes.Float64
)

func (t *Table) add(kind arrow.DataType, names ...string) {
	for _, name := range names {
		t.Columns = append(t.Columns, arrow.Field{Name: name, Type: kind, Nullable: true})
	}
}

// newTable starts with the columns that tell cases apart, and returns the function that fills them.
// An axis whose values are all numbers is a column of numbers.
func (s *Sweep) newTable() (*Table, func(*Case) []any) {
	t := &Table{}
	t.add(text, "problem")
	for _, axis := range s.Grid.Axes {
		kind := text
		for _, narrower := range []arrow.DataType{number, integer} {
			if !slices.ContainsFunc(axis.Values, func(v string) bool { return parse(narrower, v) == nil }) {
				kind = narrower
			}
		}
		t.add(kind, axis.Key)
	}
	return t, func(c *Case) []any {
		row := []any{c.Problem}
		for i, value := range c.Values {
			row = append(row, parse(t.Columns[1+i].Type, value))
		}
		return row
	}
}

func parse(kind arrow.DataType, value string) any {
	switch kind {
	case integer:
		if n, err := strconv.ParseInt(value, 10, 64); err == nil {
			return n
		}
	case number:
		if x, err := strconv.ParseFloat(value, 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
			return x
		}
	case text:
		return value
	}
	return nil
}

// Summary has a row for each case, with means and sample standard deviations over the seeds that gave
// a result. Programs may read the columns by position, so a new one goes last.
func (s *Sweep) Summary() *Table {
	t, describe := s.newTable()
	t.add(integer, "seeds", "failed")
	t.add(number, "value_mean", "value_std", "known", "rms_error", "seconds_mean")
	dim := 0
	for _, run := range s.Runs {
		if run.Result != nil {
			dim = max(dim, len(run.Result.Delta))
		}
	}
	for j := range dim {
		t.add(number, fmt.Sprintf("delta%d_mean", j+1), fmt.Sprintf("delta%d_std", j+1))
	}
	before, sensitivities := len(t.Columns), s.sensitivityNames()
	t.add(number, "uncertainty")
	for _, name := range sensitivities {
		t.add(number, name+"_mean", name+"_std")
	}
	for _, c := range s.Cases {
		row := make([]any, before)
		copy(row, append(describe(c), c.statistics()...))
		t.Rows = append(t.Rows, slices.Concat(row, []any{c.uncertainty()}, c.sensitivities(sensitivities)))
	}
	return t
}

// eachSensitivity yields those of a run with the names of their columns, in the order of the params' names.
func (r *Run) eachSensitivity(yield func(column string, value float64) bool) {
	if r.Result == nil {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(r.Result.Sensitivities)) {
		values := r.Result.Sensitivities[name]
		for j, value := range values {
			column := name
			if len(values) > 1 {
				column += strconv.Itoa(j + 1)
			}
			if !yield(column, value) {
				return
			}
		}
	}
}

// sensitivityNames lists those that any run has.
func (s *Sweep) sensitivityNames() (names []string) {
	for _, run := range s.Runs {
		for name := range run.eachSensitivity {
			names = append(names, name)
		}
	}
	return distinct(names)
}

// sensitivities has the mean and the deviation of each of the named ones, or nil for one that the case lacks.
func (c *Case) sensitivities(names []string) (cells []any) {
	samples := map[string][]float64{}
	for _, run := range c.Runs {
		for name, value := range run.eachSensitivity {
			samples[name] = append(samples[name], value)
		}
	}
	for _, name := range names {
		var mean, std any
		if len(samples[name]) > 0 {
			mean = stat.Mean(samples[name], nil)
		}
		if len(samples[name]) > 1 {
			std = stat.StdDev(samples[name], nil)
		}
		cells = append(cells, mean, std)
	}
	return cells
}

// uncertainty is the mean of the runs' own, or nil if a result has none. It is not divided by the root
// of their number, since seeds share their bias.
func (c *Case) uncertainty() any {
	var sample []float64
	for _, run := range c.Runs {
		if run.Result == nil {
			continue
		}
		if run.Result.Uncertainty == nil {
			return nil
		}
		sample = append(sample, *run.Result.Uncertainty)
	}
	if sample == nil {
		return nil
	}
	return stat.Mean(sample, nil)
}

func (c *Case) statistics() []any {
	var results []*Result
	var failed int64
	for _, run := range c.Runs {
		if run.Result != nil {
			results = append(results, run.Result)
		} else if run.Failure != "" {
			failed++
		}
	}
	row := []any{int64(len(results)), failed}
	if len(results) == 0 {
		return row
	}
	moments := func(pick func(*Result) float64) (mean float64, std any) {
		sample := make([]float64, len(results))
		for i, r := range results {
			sample[i] = pick(r)
		}
		if len(sample) > 1 {
			std = stat.StdDev(sample, nil)
		}
		return stat.Mean(sample, nil), std
	}
	mean, std := moments(func(r *Result) float64 { return r.Value })
	if known := results[0].Known; known != nil {
		square, _ := moments(func(r *Result) float64 { return (r.Value - *known) * (r.Value - *known) })
		row = append(row, mean, std, *known, math.Sqrt(square))
	} else {
		row = append(row, mean, std, nil, nil)
	}
	seconds, _ := moments(func(r *Result) float64 { return r.Seconds })
	row = append(row, seconds)
	for j := range results[0].Delta {
		mean, std := moments(func(r *Result) float64 { return r.Delta[j] })
		row = append(row, mean, std)
	}
	return row
}

// Details has a row for each run of each case.
func (s *Sweep) Details() *Table {
	t, describe := s.newTable()
	t.add(arrow.PrimitiveTypes.Uint64, "seed")
	t.add(text, "status", "scheme")
	t.add(integer, "steps")
	t.add(number, "value", "seconds")
	t.add(text, "directory", "failure")
	t.add(number, "uncertainty")
	for _, c := range s.Cases {
		for _, run := range c.Runs {
			row, dir := append(describe(c), run.Seed), runsDir+"/"+run.name
			switch r := run.Result; {
			case r != nil:
				row = append(row, "done", r.Scheme, int64(r.Steps), r.Value, r.Seconds, dir, nil)
			case run.Failure != "":
				row = append(row, "failed", nil, nil, nil, nil, dir, run.Failure)
			default:
				row = append(row, "missing", nil, nil, nil, nil, dir, nil)
			}
			var uncertainty any
			if run.Result != nil && run.Result.Uncertainty != nil {
				uncertainty = *run.Result.Uncertainty
			}
			t.Rows = append(t.Rows, append(row, uncertainty))
		}
	}
	return t
}

// Write puts the table in a file, in the format that its extension names.
func (t *Table) Write(path string) error {
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(t.Columns, nil))
	defer builder.Release()
	for _, row := range t.Rows {
		for j, cell := range row {
			switch column := builder.Field(j); cell := cell.(type) {
			case string:
				column.(*array.StringBuilder).Append(cell)
			case int64:
				column.(*array.Int64Builder).Append(cell)
			case uint64:
				column.(*array.Uint64Builder).Append(cell)
			case float64:
				column.(*array.Float64Builder).Append(cell)
			default:
				column.AppendNull()
			}
		}
	}
	record := builder.NewRecord()
	defer record.Release()
	w, err := data.Create(path, record.Schema())
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := w.Write(record); err != nil {
		return err
	}
	return w.Close()
}
