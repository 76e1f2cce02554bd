package pipeline

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/surface"
)

// resultFields are the columns of a model's outputs, and then those of the greeks.
func resultFields(model *inference.Model, greeks Greeks) (fields []arrow.Field) {
	for _, port := range (surface.Shape{Dim: model.Dim(), Takes: model.Takes()}).Outputs() {
		kind := arrow.PrimitiveTypes.Float32
		if port.Kind == surface.Flag {
			kind = arrow.FixedWidthTypes.Boolean
		}
		for _, name := range port.Columns() {
			fields = append(fields, arrow.Field{Name: name, Type: kind})
		}
	}
	add := func(name string) {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float32})
	}
	for _, in := range model.Inputs() {
		if in.Varies {
			add("d_" + in.Name)
		}
	}
	if greeks == NoGreeks {
		return fields
	}
	add("theta")
	for _, pair := range gammaPairs(model.Dim(), greeks) {
		if pair[0] == pair[1] {
			add(fmt.Sprint("gamma", pair[0]+1))
		} else {
			add(fmt.Sprintf("gamma%d_%d", pair[0]+1, pair[1]+1))
		}
	}
	return fields
}

// gammaPairs lists the elements of gamma that a table has: the diagonal, and then perhaps those above it.
func gammaPairs(dim int, greeks Greeks) (pairs [][2]int) {
	for j := range dim {
		pairs = append(pairs, [2]int{j, j})
	}
	for i := 0; i < dim && greeks == FullGreeks; i++ {
		for j := i + 1; j < dim; j++ {
			pairs = append(pairs, [2]int{i, j})
		}
	}
	return pairs
}

// evaluation adds a model's results to each batch of points.
type evaluation struct {
	model  *inference.Model
	points *data.Points
	schema *arrow.Schema
	wanted Greeks

	results inference.Results
	greeks  inference.Greeks
	x       []float64 // the points with their memory and params

	rows, outside int
	firstOutside  string
}

func (e *evaluation) Schema() *arrow.Schema { return e.schema }

func (e *evaluation) Read() (arrow.Record, error) {
	batch, err := e.points.Read()
	if err != nil {
		return nil, err
	}
	r := &e.results
	x, err := e.withInputs(batch)
	if err == nil {
		err = e.model.EvalBatch(batch.T, x, r)
	}
	if bad := (*inference.RowError)(nil); errors.As(err, &bad) {
		return nil, fmt.Errorf("%s: %w", e.points.Place(bad.Row), bad.Err)
	} else if err != nil {
		return nil, err
	}
	for i, inside := range r.InRegion {
		if inside {
			continue
		}
		if e.outside == 0 {
			e.firstOutside = e.points.Place(i)
		}
		e.outside++
	}
	e.rows += len(batch.T)
	dim := e.model.Dim()
	columns := slices.Concat(batch.Record.Columns(), floatColumns(r.U, 1), floatColumns(r.Z, dim), floatColumns(r.Delta, dim),
		boolColumns(r.Exercise, 1), boolColumns(r.InRegion, 1), boolColumns(r.Take, len(r.Take)/len(batch.T)),
		floatColumns(r.Sensitivity, len(r.Sensitivity)/len(batch.T)))
	if e.wanted != NoGreeks {
		greeks, err := e.greekColumns(batch.T, x)
		if err != nil {
			return nil, err
		}
		columns = append(columns, greeks...)
	}
	return array.NewRecord(e.schema, columns, batch.Record.NumRows()), nil
}

// greekColumns takes a few rows at a time, since all of gamma for a whole batch could fill the memory.
func (e *evaluation) greekColumns(t, x []float64) ([]arrow.Array, error) {
	const rows = 512
	g, dim, width := &e.greeks, e.model.Dim(), len(x)/len(t)
	g.Full = e.wanted == FullGreeks
	pairs := gammaPairs(dim, e.wanted)
	builders := make([]*array.Float32Builder, 1+len(pairs))
	for k := range builders {
		builders[k] = array.NewFloat32Builder(memory.DefaultAllocator)
		builders[k].Reserve(len(t))
	}
	for first := 0; first < len(t); first += rows {
		last := min(first+rows, len(t))
		if err := e.model.GreeksBatch(t[first:last], x[first*width:last*width], g); err != nil {
			return nil, err
		}
		for i, theta := range g.Theta {
			builders[0].UnsafeAppend(float32(theta) + 0)
			for k, pair := range pairs {
				place := i*dim + pair[0]
				if g.Full {
					place = place*dim + pair[1]
				}
				builders[1+k].UnsafeAppend(float32(g.Gamma[place]) + 0)
			}
		}
	}
	columns := make([]arrow.Array, len(builders))
	for k, b := range builders {
		columns[k] = b.NewArray()
	}
	return columns, nil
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

func boolColumns(values []bool, width int) []arrow.Array {
	columns, b := make([]arrow.Array, width), array.NewBooleanBuilder(memory.DefaultAllocator)
	for j := range columns {
		b.Reserve(len(values) / width)
		for i := j; i < len(values); i += width {
			b.UnsafeAppend(values[i])
		}
		columns[j] = b.NewArray()
	}
	return columns
}

// withInputs returns the points of a batch as the model takes them. A memory that has no column is known at t = 0 alone.
func (e *evaluation) withInputs(batch data.Batch) ([]float64, error) {
	inputs, dim := e.model.Inputs(), e.model.Dim()
	if inputs == nil {
		return batch.X, nil
	}
	e.x = e.x[:0]
	for i, t := range batch.T {
		e.x = append(e.x, batch.X[i*dim:][:dim]...)
		for k, in := range inputs {
			switch {
			case batch.Extras[k] != nil:
				e.x = append(e.x, batch.Extras[k][i])
			case t == 0 || in.Varies:
				e.x = append(e.x, in.Start)
			default:
				return nil, &inference.RowError{Row: i, Err: fmt.Errorf("t is %v, and there is no column %s; add one with the value "+
					"that this memory has just before t, which is known to be %v only at t = 0", t, in.Name, in.Start)}
			}
		}
	}
	return e.x, nil
}
