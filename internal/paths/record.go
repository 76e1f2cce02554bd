package paths

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// The columns of a record of paths that come before x1.
const (
	pathColumn = iota
	stepColumn
	timeColumn
	firstCoordinate
)

// Schema is that of every record of paths, whether a user gets it from data.Simulate or training from a
// Source. A row is one path at one grid time: path, step, t, x1…xd, and the Brownian increment dw1…dwd that
// led there.
func Schema(dim int) *arrow.Schema {
	fields := []arrow.Field{
		pathColumn: {Name: "path", Type: arrow.PrimitiveTypes.Int64},
		stepColumn: {Name: "step", Type: arrow.PrimitiveTypes.Int32},
		timeColumn: {Name: "t", Type: arrow.PrimitiveTypes.Float64},
	}
	for _, vector := range []string{"x", "dw"} {
		for j := range dim {
			fields = append(fields, arrow.Field{Name: fmt.Sprint(vector, j+1), Type: arrow.PrimitiveTypes.Float32})
		}
	}
	return arrow.NewSchema(fields, nil)
}

// Wrap makes an Arrow array that shares the memory of values.
func Wrap[T int32 | int64 | float32 | float64](values []T) arrow.Array {
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(values))}
	return array.MakeFromData(array.NewData(arrow.GetDataType[T](), len(values), buffers, nil, 0, 0))
}

// A Source's record has a tile of paths at the start of a step, and then the same paths at its end. It is small
// enough to stay in a core's cache. Its float32 columns lie in one buffer, an odd number of cache lines apart
// so that they keep out of each other's cache sets. Half of them is therefore a kernel.Tile as it stands, and
// both the simulation and training work in Arrow's memory.
const (
	recordRows   = 2 * kernel.Lanes
	columnStride = recordRows + 16
)

// Sample is a tile of paths over one step. End means nothing unless the source HasEnds.
type Sample struct{ X, DW, End kernel.Tile }

// View returns the paths of a Source's record, without a copy.
func View(record arrow.Record) Sample {
	dim := (int(record.NumCols()) - firstCoordinate) / 2
	from := func(column int) []float32 {
		data := record.Column(column).Data()
		return arrow.Float32Traits.CastFromBytes(data.Buffers()[1].Bytes())[data.Offset():]
	}
	x, dw := from(firstCoordinate), from(firstCoordinate+dim)
	return Sample{
		X:   kernel.Tile{Data: x, Stride: columnStride},
		DW:  kernel.Tile{Data: dw[kernel.Lanes:], Stride: columnStride},
		End: kernel.Tile{Data: x[kernel.Lanes:], Stride: columnStride},
	}
}

// draft is the record that one worker of a source fills, again and again.
type draft struct {
	record arrow.Record
	sample Sample
	paths  []int64
	steps  []int32
	times  []float64
}

// newDrafts makes one for each worker. The increments that led to the start of the step are null, and so
// are the ends, unless the source has them.
func newDrafts(dim, workers int, hasEnds bool) []draft {
	schema := Schema(dim)
	fields := schema.Fields()
	for k := firstCoordinate; k < len(fields); k++ {
		fields[k].Nullable = true
	}
	schema = arrow.NewSchema(fields, nil)

	group := kernel.RandomRows(dim) // the generators write this many columns
	size := 2 * group * columnStride
	valid := make([]byte, bitutil.BytesForBits(int64(size)))
	for j := range dim {
		x, dw := int64(j*columnStride), int64((group+j)*columnStride)
		bitutil.SetBitsTo(valid, x, kernel.Lanes, true)
		bitutil.SetBitsTo(valid, x+kernel.Lanes, kernel.Lanes, hasEnds)
		bitutil.SetBitsTo(valid, dw+kernel.Lanes, kernel.Lanes, true)
	}
	drafts := make([]draft, workers)
	for w := range drafts {
		d := draft{paths: make([]int64, recordRows), steps: make([]int32, recordRows), times: make([]float64, recordRows)}
		buffers := []*memory.Buffer{memory.NewBufferBytes(valid), memory.NewBufferBytes(arrow.GetBytes(kernel.Alloc(size)))}
		columns := []arrow.Array{Wrap(d.paths), Wrap(d.steps), Wrap(d.times)}
		for k := range 2 * dim {
			offset := (k/dim*group + k%dim) * columnStride
			data := array.NewData(arrow.PrimitiveTypes.Float32, recordRows, buffers, nil, array.UnknownNullCount, offset)
			columns = append(columns, array.NewFloat32Data(data))
		}
		d.record = array.NewRecord(schema, columns, recordRows)
		d.sample = View(d.record)
		drafts[w] = d
	}
	return drafts
}

// setStep fills in the columns step and t.
func setStep(drafts []draft, times []float64, step int) {
	for _, d := range drafts {
		for row := range recordRows {
			i := step + row/kernel.Lanes
			d.steps[row], d.times[row] = int32(i), times[i]
		}
	}
}

// setPaths numbers the paths, for the given tile of a sequence.
func (d *draft) setPaths(tile int) {
	ids := (*[recordRows]int64)(d.paths)
	for l := range kernel.Lanes {
		id := int64(tile*kernel.Lanes + l)
		ids[l], ids[kernel.Lanes+l] = id, id
	}
}
