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

// resultFields are the columns of a model's outputs.
func resultFields(dim int) (fields []arrow.Field) {
	for _, port := range (surface.Shape{Dim: dim}).Outputs() {
		kind := arrow.PrimitiveTypes.Float32
		if port.Kind == surface.Flag {
			kind = arrow.FixedWidthTypes.Boolean
		}
		for _, name := range port.Columns() {
			fields = append(fields, arrow.Field{Name: name, Type: kind})
		}
	}
	return fields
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

func (e *evaluation) Schema() *arrow.Schema { return e.schema }

func (e *evaluation) Read() (arrow.Record, error) {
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
