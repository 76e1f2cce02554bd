package data

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Scenarios are paths on one time grid, laid out for training.
type Scenarios struct {
	Times  []float64 // rising, from 0
	Paths  int
	SHA256 string // of the file or the part files that they came from, or else of their numbers

	// Steps[i] has a row for each path, in the order of their ids, and the float32 columns x1…xd and
	// dw1…dwd at Times[i]. dw is the Brownian increment that led there, and 0 in Steps[0].
	// The records are in Go's memory, and need no Release.
	Steps []arrow.Record
}

// Limits on scenarios, which are held in memory.
const (
	maxScenarioSteps = 10_000
	maxScenarioCells = 1 << 30
)

// ReadScenarios reads the columns that Simulate gives, in any order of rows, from whatever OpenPoints
// opens. It refuses paths that do not share a grid, and increments that are plainly not those of
// independent Brownian motions.
func ReadScenarios(path string, dim int) (*Scenarios, error) {
	return Layout{Dim: dim}.ReadScenarios(path)
}

// ReadScenarios is the function of that name, for a table that may use the layout's Names. Its Extras are not read.
func (l Layout) ReadScenarios(path string) (*Scenarios, error) {
	if err := checkDim(l.Dim); err != nil {
		return nil, err
	}
	digest := sha256.New()
	r, err := openDigested(path, l.pathColumns(), digest)
	if err != nil {
		return nil, err
	}
	s, err := gather(r, l.Dim)
	if err != nil {
		return nil, err
	}
	s.SHA256 = hex.EncodeToString(digest.Sum(nil))
	return s, nil
}

// NewScenarios is ReadScenarios for records that are in memory, such as those of a Simulation. They must have one
// schema. Their numbers are copied, and the records stay the caller's.
func NewScenarios(records []arrow.Record, dim int) (*Scenarios, error) {
	return Layout{Dim: dim}.NewScenarios(records)
}

// NewScenarios is the function of that name, for records that may use the layout's Names.
func (l Layout) NewScenarios(records []arrow.Record) (*Scenarios, error) {
	if err := checkDim(l.Dim); err != nil {
		return nil, err
	}
	r, err := startReader("the records", l.pathColumns(), func() (decoder, error) { return newMemoryDecoder(records) })
	if err != nil {
		return nil, err
	}
	s, err := gather(r, l.Dim)
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	for i, record := range s.Steps {
		_ = binary.Write(digest, binary.LittleEndian, s.Times[i]) // a hash takes all
		for _, column := range record.Columns() {
			_ = binary.Write(digest, binary.LittleEndian, column.(*array.Float32).Float32Values())
		}
	}
	s.SHA256 = hex.EncodeToString(digest.Sum(nil))
	return s, nil
}

func (l Layout) pathColumns() columns {
	want := pathColumns(l.Dim)
	want.named = l.Names
	return want
}

func checkDim(dim int) error {
	if dim < 1 {
		return fmt.Errorf("got the dimension %d; give the number of coordinates of the paths", dim)
	}
	return nil
}

// gather reads a whole table of paths, and closes it.
func gather(r *reader, dim int) (*Scenarios, error) {
	defer r.close()
	g := &gatherer{reader: r, names: pathColumns(dim).names()[3:]}
	err := r.next()
	for ; err == nil; err = r.next() {
		if err := g.add(); err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	s, err := g.finish()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.name, err)
	}
	return s, nil
}

// gatherer sorts the rows of a file by step as they come.
type gatherer struct {
	reader *reader
	names  []string // of x and dw
	steps  []stepRows
	cells  int
}

type stepRows struct {
	rows   []rowKey
	values []float32 // row-major, in the order of the file
}

type rowKey struct {
	path     int64
	t        float64
	position int // in the file
	index    int // in values
}

func (g *gatherer) errorf(row rowKey, format string, args ...any) error {
	return fmt.Errorf("%s: %s", g.reader.place(row.position), fmt.Sprintf(format, args...))
}

func (g *gatherer) add() error {
	numbers := g.reader.numbers
	g.cells += len(numbers) * len(numbers[0])
	if g.cells > maxScenarioCells {
		return fmt.Errorf("there are more than the limit of %d numbers; use fewer paths or steps", maxScenarioCells)
	}
	for i, id := range numbers[0] {
		step, row := numbers[1][i], rowKey{path: int64(id), t: numbers[2][i], position: g.reader.position(i)}
		if id != math.Trunc(id) || math.Abs(id) >= 1<<53 {
			return g.errorf(row, "path is %v; number the paths with whole numbers below 2^53", id)
		}
		if step != math.Trunc(step) || step < 0 || step > maxScenarioSteps {
			return g.errorf(row, "step is %v; count the steps from 0, up to at most %d", step, maxScenarioSteps)
		}
		for len(g.steps) <= int(step) {
			g.steps = append(g.steps, stepRows{})
		}
		s := &g.steps[int(step)]
		row.index, s.values = len(s.values), slices.Grow(s.values, len(g.names))
		s.rows = append(s.rows, row)
		for _, column := range numbers[3:] {
			s.values = append(s.values, float32(column[i]))
		}
	}
	return nil
}

func (g *gatherer) finish() (*Scenarios, error) {
	switch {
	case len(g.steps) < 2:
		return nil, errors.New("no row has a step after 0; give each path a row for every time from 0 to the maturity")
	case g.steps[0].rows == nil:
		return nil, errors.New("no row has step 0; count the steps from 0, where t is 0")
	}
	for step := range g.steps {
		if err := g.match(step); err != nil {
			return nil, err
		}
	}
	s := &Scenarios{Paths: len(g.steps[0].rows)}
	var fields []arrow.Field
	for _, name := range g.names {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float32})
	}
	schema := arrow.NewSchema(fields, nil)
	for step := range g.steps {
		if err := g.checkStep(step); err != nil {
			return nil, err
		}
		s.Times = append(s.Times, g.steps[step].rows[0].t)
		s.Steps = append(s.Steps, g.steps[step].record(schema))
	}
	s.Times[0] = 0
	return s, s.checkIncrements()
}

// match orders the rows of a step by path, and checks that they are the paths of step 0, once each.
func (g *gatherer) match(step int) error {
	rows, starts := g.steps[step].rows, g.steps[0].rows
	slices.SortFunc(rows, func(a, b rowKey) int { return cmp.Or(cmp.Compare(a.path, b.path), a.position-b.position) })
	const ragged = "path %d has this row, but none for step %d; give every path the steps from 0 to %d"
	for k := range max(len(rows), len(starts)) {
		switch {
		case k > 0 && k < len(rows) && rows[k].path == rows[k-1].path:
			return g.errorf(rows[k], "path %d has step %d on %s too; give each path its own number, and each step once",
				rows[k].path, step, g.reader.place(rows[k-1].position))
		case k == len(rows) || k < len(starts) && starts[k].path < rows[k].path:
			return g.errorf(starts[k], ragged, starts[k].path, step, len(g.steps)-1)
		case k == len(starts) || starts[k].path > rows[k].path:
			return g.errorf(rows[k], ragged, rows[k].path, 0, len(g.steps)-1)
		}
	}
	return nil
}

// checkStep checks the times of a step, and that no increment leads to step 0.
func (g *gatherer) checkStep(step int) error {
	s, dim := g.steps[step], len(g.names)/2
	first, slack := s.rows[0], timing.SameTime*math.Abs(g.steps[len(g.steps)-1].rows[0].t)
	if step > 0 {
		if before := g.steps[step-1].rows[0].t; first.t <= before+4*slack {
			return g.errorf(first, "step %d is at t = %v, and the step before at %v; give times that rise with the step",
				step, first.t, before)
		}
	}
	for _, row := range s.rows {
		switch {
		case step == 0 && math.Abs(row.t) > slack:
			return g.errorf(row, "step 0 is at t = %v; start every path at t = 0", row.t)
		case math.Abs(row.t-first.t) > slack:
			return g.errorf(row, "path %d has step %d at t = %v, and path %d has it at %v; put all paths on one grid",
				row.path, step, row.t, first.path, first.t)
		case step == 0 && slices.ContainsFunc(s.values[row.index+dim:][:dim], func(dw float32) bool { return dw != 0 }):
			return g.errorf(row, "dw is not 0 at step 0; "+
				"give each row the increment that led to it, and not the one that follows")
		}
	}
	return nil
}

// record moves the values into columns.
func (s *stepRows) record(schema *arrow.Schema) arrow.Record {
	columns := make([]arrow.Array, schema.NumFields())
	for j := range columns {
		values := make([]float32, len(s.rows))
		for k, row := range s.rows {
			values[k] = s.values[row.index+j]
		}
		columns[j] = paths.Wrap(values)
	}
	s.values = nil
	return array.NewRecord(schema, columns, int64(len(s.rows)))
}
