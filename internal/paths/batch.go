package paths

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// Batch is a sample of one time step as an Arrow record, with the float32 columns x1…xd, dw1…dwd
// and, for given scenarios, next1…nextd.
//
// The columns are slices of one buffer at a fixed stride. A run of 64 rows is therefore a
// kernel.Tile as it stands, and both the simulation and training work in Arrow's memory.
type Batch struct {
	Record arrow.Record
	groups [3]kernel.Tile
}

// NewBatch allocates a batch of the given number of tiles.
func NewBatch(dim, tiles int, withNext bool) *Batch {
	names := []string{"x", "dw", "next"}
	if !withNext {
		names = names[:2]
	}
	// An odd number of cache lines between columns keeps them out of each other's cache sets.
	rows := tiles * kernel.Lanes
	stride, group := rows+16, kernel.RandomRows(dim)
	buffer := memory.NewResizableBuffer(memory.DefaultAllocator)
	buffer.Resize(arrow.Float32Traits.BytesRequired(len(names) * group * stride))
	var fields []arrow.Field
	var columns []arrow.Array
	for g, name := range names {
		for j := range dim {
			data := array.NewData(arrow.PrimitiveTypes.Float32, rows, []*memory.Buffer{nil, buffer}, nil, 0, (g*group+j)*stride)
			fields = append(fields, arrow.Field{Name: fmt.Sprint(name, j+1), Type: arrow.PrimitiveTypes.Float32})
			columns = append(columns, array.NewFloat32Data(data))
		}
	}
	b := &Batch{Record: array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(rows))}
	for g := range b.groups {
		first := b.Record.Column(min(g, len(names)-1) * dim).(*array.Float32).Float32Values()
		b.groups[g] = kernel.Tile{Data: first[:group*stride], Stride: stride}
	}
	return b
}

// Sample is a tile of paths over one step. Next is set only by a source of given scenarios.
type Sample struct{ X, DW, Next kernel.Tile }

// Tile views rows 64k to 64k+63 of the record.
func (b *Batch) Tile(k int) Sample {
	view := func(t kernel.Tile) kernel.Tile { return kernel.Tile{Data: t.Data[k*kernel.Lanes:], Stride: t.Stride} }
	return Sample{view(b.groups[0]), view(b.groups[1]), view(b.groups[2])}
}
