package parquet

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/arrowipc"
)

// A row group is held in memory, and ends at either limit. Rows join it some at a time.
const (
	groupRows  = 1 << 17
	groupBytes = 16 << 20
	sliceRows  = 1 << 12
)

// Writer gathers records into row groups.
type Writer struct {
	out     output
	schema  *arrow.Schema
	layout  layout
	columns []*node
	rows    int64 // in the buffers
	footer  footer
}

// output counts the bytes of a file, and remembers the first failure.
type output struct {
	to            io.Writer
	size          int64
	err           error
	plain, packed []byte // room for a page
}

func (o *output) write(bytes []byte) {
	if o.err == nil {
		_, o.err = o.to.Write(bytes)
		o.size += int64(len(bytes))
	}
}

// NewWriter starts a file, or names the column that Parquet cannot hold.
func NewWriter(out io.Writer, schema *arrow.Schema) (*Writer, error) {
	w := &Writer{out: output{to: out}, schema: arrays.RetypeSchema(schema, storable)}
	root := format.SchemaElement{Name: "schema", NumChildren: thrift.New(int32(schema.NumFields()))}
	w.layout.elements = []encoded{encode(&root)}
	for j, field := range w.schema.Fields() {
		if len(w.schema.FieldIndices(field.Name)) > 1 {
			return nil, fmt.Errorf("two columns are named %q, which Parquet does not allow; "+
				"rename one, or write CSV or Arrow", field.Name)
		}
		column := w.layout.add(field, new(node), nil)
		if column == nil {
			return nil, fmt.Errorf("column %s has the type %s, which Parquet lacks; write CSV or Arrow", field.Name,
				schema.Field(j).Type)
		}
		w.columns = append(w.columns, column)
	}
	w.out.write([]byte(Magic))
	return w, w.out.err
}

// Write appends the rows of a record.
func (w *Writer) Write(record arrow.Record) error {
	record, err := arrays.Convert(record, w.schema)
	if err != nil {
		return err
	}
	defer record.Release()
	for start, rows := 0, int(record.NumRows()); start < rows; start += sliceRows {
		if err := w.add(record, start, min(start+sliceRows, rows)); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) add(record arrow.Record, start, end int) error {
	entries := make([]entry, end-start)
	for k := range entries {
		entries[k].row = start + k
	}
	for j, column := range w.columns {
		err := arrays.InColumn(column.field.Name, func() error {
			data := record.Column(j).Data()
			if dense, ok := arrays.Dense(data, start, end); ok && column.isVerbatim() {
				w.layout.leaves[column.index].appendDense(dense, end-start)
			} else {
				shred(column, data, entries, w.layout.leaves)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	w.rows += int64(len(entries))
	size := 0
	for _, b := range w.layout.leaves {
		size += b.size()
	}
	if w.rows < groupRows && size < groupBytes {
		return nil
	}
	return w.flush()
}

func (w *Writer) flush() error {
	if w.rows == 0 {
		return nil
	}
	group := format.RowGroup{NumRows: w.rows, FileOffset: w.out.size, Ordinal: int16(len(w.footer.Groups))}
	for _, b := range w.layout.leaves {
		column, err := writeChunk(&w.out, b)
		if err != nil {
			return err
		}
		b.reset()
		group.Columns = append(group.Columns, column)
		group.TotalByteSize += column.MetaData.TotalUncompressedSize
		group.TotalCompressedSize += column.MetaData.TotalCompressedSize
	}
	w.footer.Groups = append(w.footer.Groups, encode(&group))
	w.footer.Rows += w.rows
	w.rows = 0
	return nil
}

// Close writes the footer, and leaves the destination open.
func (w *Writer) Close() error {
	if err := w.flush(); err != nil {
		return err
	}
	described, err := arrowipc.EncodeSchema(w.described())
	if err != nil {
		return err
	}
	f := &w.footer
	f.Version, f.CreatedBy, f.Schema = 2, "dbdp", w.layout.elements
	if f.Groups == nil { // thrift leaves out a nil list, even one that is required
		f.Groups = []encoded{}
	}
	f.Metadata = []keyValue{{describedKey, base64.StdEncoding.EncodeToString(described)}}
	for _, key := range keptKeys {
		if value := arrays.Lookup(w.schema.Metadata(), key); value != "" {
			f.Metadata = append(f.Metadata, keyValue{key, value})
		}
	}
	for range w.layout.leaves {
		f.Orders = append(f.Orders, format.ColumnOrder{Value: &format.TypeDefinedOrder{}})
	}
	bytes := encode(f).bytes
	w.out.write(append(binary.LittleEndian.AppendUint32(bytes, uint32(len(bytes))), Magic...))
	return w.out.err
}

// described is the schema, with indices that are wide enough for the categories of each row group.
func (w *Writer) described() *arrow.Schema {
	var most []int
	for _, b := range w.layout.leaves {
		if b.leaf.field.Type.ID() == arrow.DICTIONARY {
			most = append(most, b.most)
		}
	}
	return arrays.RetypeSchema(w.schema, func(t arrow.DataType) arrow.DataType {
		if dictionary, ok := t.(*arrow.DictionaryType); ok {
			t, most = arrays.Indexing(dictionary, most[0]), most[1:]
		}
		return t
	})
}
