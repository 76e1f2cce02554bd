package data

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
	pqschema "github.com/apache/arrow/go/v15/parquet/schema"
)

// parquetDecoder reads page by page. It drives the columns itself: pqarrow's record reader opens
// them in other goroutines, where a panic on a damaged file could not be caught.
type parquetDecoder struct {
	file   *pqarrow.FileReader
	schema *arrow.Schema
	leaves map[int]bool

	group   int // the next row group
	columns []*pqarrow.ColumnReader
	left    int64 // rows in the current group
}

func newParquetDecoder(in *io.SectionReader) (decoder, error) {
	properties := parquet.NewReaderProperties(allocator)
	properties.BufferedStreamEnabled = true
	raw, err := file.NewParquetReader(in, file.WithReadProps(properties))
	if err != nil {
		return nil, err
	}
	described, err := describedFields(raw.MetaData())
	if err != nil {
		return nil, err
	}
	d := &parquetDecoder{leaves: map[int]bool{}}
	if d.file, err = pqarrow.NewFileReader(raw, pqarrow.ArrowReadProperties{}, allocator); err != nil {
		return nil, err
	}
	for j := range raw.MetaData().Schema.NumColumns() {
		d.leaves[j] = true
	}
	schema, err := d.file.Schema()
	if err != nil {
		return nil, err
	}
	// Of the file's metadata, only what pandas needs to restore its index is still true of an output.
	var kept arrow.Metadata
	if pandas := raw.MetaData().KeyValueMetadata().FindValue("pandas"); pandas != nil {
		kept = arrow.NewMetadata([]string{"pandas"}, []string{*pandas})
	}
	fields := schema.Fields()
	restoreTimes(fields, described, raw.MetaData())
	d.schema = arrow.NewSchema(fields, &kept)
	return d, nil
}

func (d *parquetDecoder) Schema() *arrow.Schema { return d.schema }

// nextGroup opens a row group. No record spans two, since each has its own dictionaries.
func (d *parquetDecoder) nextGroup() error {
	for _, column := range d.columns {
		column.Release()
	}
	d.columns = d.columns[:0]
	raw := d.file.ParquetReader()
	if d.group == raw.NumRowGroups() {
		return io.EOF
	}
	group := []int{d.group}
	if d.left, d.group = raw.MetaData().RowGroup(d.group).NumRows(), d.group+1; d.left == 0 {
		return nil
	}
	for j, field := range d.schema.Fields() {
		column, err := d.file.GetFieldReader(context.Background(), j, d.leaves, group)
		if err != nil {
			return fmt.Errorf("column %s: %w", field.Name, err)
		}
		d.columns = append(d.columns, column)
	}
	return nil
}

func (d *parquetDecoder) Read() (arrow.Record, error) {
	for d.left == 0 {
		if err := d.nextGroup(); err != nil {
			return nil, err
		}
	}
	rows := min(d.left, int64(batchRows(d.schema)))
	columns := make([]arrow.Array, len(d.columns))
	for j, column := range d.columns {
		var err error
		if columns[j], err = readColumn(column, rows, d.schema.Field(j).Type); err != nil {
			return nil, fmt.Errorf("column %s: %w", d.schema.Field(j).Name, err)
		}
	}
	d.left -= rows
	return array.NewRecord(d.schema, columns, rows), nil
}

func readColumn(column *pqarrow.ColumnReader, rows int64, to arrow.DataType) (arrow.Array, error) {
	chunks, err := column.NextBatch(rows)
	if err != nil {
		return nil, err
	}
	if int64(chunks.Len()) != rows {
		return nil, io.ErrUnexpectedEOF
	}
	values := chunks.Chunk(0)
	if len(chunks.Chunks()) > 1 {
		if values, err = array.Concatenate(chunks.Chunks(), allocator); err != nil {
			return nil, err
		}
	}
	return convert(values, to)
}

// parquetEncoder gathers records into row groups.
type parquetEncoder struct{ *pqarrow.FileWriter }

func (e parquetEncoder) Write(record arrow.Record) error { return e.WriteBuffered(record) }

func newParquetEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	const groupCells = 1 << 21 // a row group is held in memory
	// Readers restore the types from the Arrow schema that the file carries.
	var described bytes.Buffer
	if err := ipc.NewWriter(&described, ipc.WithSchema(withTypes(schema, noView))).Close(); err != nil {
		return nil, err
	}
	schema = withTypes(schema, noView, noDictionary, storedTime)
	options := []parquet.WriterProperty{
		parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDataPageSize(64 << 10),
		parquet.WithMaxRowGroupLength(int64(max(groupCells/max(schema.NumFields(), 16), 1024))),
	}
	seen := map[string]bool{}
	for _, field := range schema.Fields() {
		if seen[field.Name] {
			return nil, fmt.Errorf("two columns are named %q, which Parquet does not allow; rename one, or write CSV or Arrow", field.Name)
		}
		if seen[field.Name] = true; arrow.IsFloating(field.Type.ID()) {
			options = append(options, parquet.WithDictionaryFor(field.Name, false))
		}
		if _, err := pqarrow.ToParquet(arrow.NewSchema([]arrow.Field{field}, nil), nil, pqarrow.DefaultWriterProps()); err != nil {
			return nil, fmt.Errorf("column %s has the type %s, which cannot be written as Parquet; write CSV or Arrow", field.Name, field.Type)
		}
	}
	w, err := pqarrow.NewFileWriter(schema, out, parquet.NewWriterProperties(options...), pqarrow.DefaultWriterProps())
	if err != nil {
		return nil, err
	}
	return converting{parquetEncoder{w}, schema}, w.AppendKeyValueMetadata(arrowSchemaKey, base64.StdEncoding.EncodeToString(described.Bytes()))
}

const arrowSchemaKey = "ARROW:schema"

// storedTime works around pqarrow 15, which has no durations, and which marks a timestamp as an
// instant if its zone is UTC or absent and as a local time otherwise.
func storedTime(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DurationType:
		return arrow.PrimitiveTypes.Int64
	case *arrow.TimestampType:
		if t.TimeZone == "" {
			return &arrow.TimestampType{Unit: t.Unit, TimeZone: "Local"}
		}
		return &arrow.TimestampType{Unit: t.Unit, TimeZone: "UTC"}
	}
	return t
}

// restoreTimes is the reverse of storedTime: pqarrow 15 reads local times as UTC, and durations as integers.
func restoreTimes(fields, described []arrow.Field, meta *metadata.FileMetaData) {
	for j := range fields {
		logical, isTimestamp := meta.Schema.Root().Field(j).LogicalType().(*pqschema.TimestampLogicalType)
		if t, ok := fields[j].Type.(*arrow.TimestampType); ok && isTimestamp && !logical.IsAdjustedToUTC() {
			fields[j].Type = &arrow.TimestampType{Unit: t.Unit}
		}
		if len(described) == len(fields) && described[j].Type.ID() == arrow.DURATION && fields[j].Type.ID() == arrow.INT64 {
			fields[j].Type = described[j].Type
		}
	}
}

// describedFields are those of the Arrow schema that a file may carry.
func describedFields(meta *metadata.FileMetaData) ([]arrow.Field, error) {
	text := meta.KeyValueMetadata().FindValue(arrowSchemaKey)
	if text == nil {
		return nil, nil
	}
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(*text, "="))
	if err != nil || !bytes.HasPrefix(message, []byte(streamMarker)) { // writers before Arrow 0.15 have no marker
		return nil, err
	}
	stream, err := newIPCStreamDecoder(bytes.NewReader(message))
	if err != nil {
		return nil, err
	}
	return stream.Schema().Fields(), nil
}
