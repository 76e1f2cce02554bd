package parquet

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// Reader holds one page of each column at a time.
type Reader struct {
	file    *io.SectionReader
	groups  []encoded // those to come
	columns []*node
	leaves  int
	schema  *arrow.Schema
	notes   []string

	chunks []*chunk // of the current row group, by leaf
	left   int64    // rows in it
	most   int64    // rows of it that have about batchBytes
}

const batchBytes = 32 << 20

// Open reads the footer.
func Open(file *io.SectionReader) (*Reader, error) {
	f, err := readFooter(file)
	if err != nil {
		return nil, err
	}
	root, rest, err := readElement(f.Schema, 0)
	if err != nil || len(rest) > 0 {
		return nil, errSchema
	}
	r, m := &Reader{file: file, groups: f.Groups}, new(mapper)
	for _, e := range root.children {
		m.column = e.Name
		r.columns = append(r.columns, m.field(e, new(node)))
	}
	r.leaves, r.notes = m.leaves, m.notes
	var metadata arrow.Metadata
	for _, pair := range f.Metadata {
		if slices.Contains(keptKeys, pair.Key) {
			metadata = arrays.With(metadata, pair.Key, pair.Value)
		} else if pair.Key == describedKey {
			r.restore(pair.Value)
		}
	}
	fields := make([]arrow.Field, len(r.columns))
	for j, column := range r.columns {
		if err := arrays.InColumn(column.field.Name, func() error { return r.survey(column) }); err != nil {
			return nil, err
		}
		column.settle()
		fields[j] = column.field
	}
	r.schema = arrow.NewSchema(fields, &metadata)
	return r, nil
}

func (r *Reader) restore(text string) {
	described, err := readDescribed(text)
	if err != nil {
		r.notes = append(r.notes, "the Arrow schema in the file cannot be read, so its columns have only their Parquet types")
		return
	}
	for j, column := range r.columns {
		if described.NumFields() == len(r.columns) && described.Field(j).Name == column.field.Name {
			column.restore(described.Field(j))
		} else if same, _ := described.FieldsByName(column.field.Name); len(same) == 1 {
			column.restore(same[0])
		}
	}
}

// survey reads ahead in the leaves whose type depends on their values. An INT96 has microseconds,
// which reach the year 9999, unless it needs nanoseconds. A narrow index may need widening.
func (r *Reader) survey(column *node) error {
	for _, leaf := range column.leaves() {
		dictionary, _ := leaf.field.Type.(*arrow.DictionaryType)
		if !leaf.isInt96() && (dictionary == nil || dictionary.BitWidth() >= 32) {
			continue
		}
		for _, bytes := range r.groups {
			group, err := r.decodeGroup(bytes)
			if err != nil {
				return err
			}
			c, err := openChunk(r.file, leaf, &group.Columns[leaf.index])
			if err != nil {
				return err
			}
			if err := c.survey(group.NumRows); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *chunk) survey(rows int64) error {
	const batch = 1 << 14
	for ; rows > 0; rows -= batch {
		_, found, err := c.read(int(min(rows, batch)))
		if err != nil {
			return err
		}
		switch t := c.leaf.field.Type.(type) {
		case *arrow.TimestampType:
			if hasNanoseconds(found) {
				c.leaf.field.Type = &arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: t.TimeZone}
			}
		case *arrow.DictionaryType:
			c.categorise(found)
			c.leaf.field.Type = arrays.Indexing(t, len(c.categories.Values))
		}
	}
	return nil
}

// Schema describes the records.
func (r *Reader) Schema() *arrow.Schema { return r.schema }

// Notes name the columns whose type is not the file's.
func (r *Reader) Notes() []string { return r.notes }

func (r *Reader) decodeGroup(group encoded) (*format.RowGroup, error) {
	decoded := new(format.RowGroup)
	if err := decode(group.bytes, decoded); err != nil {
		return nil, err
	}
	if len(decoded.Columns) != r.leaves || decoded.NumRows < 0 {
		return nil, errors.New("a row group does not match the schema")
	}
	return decoded, nil
}

func (r *Reader) nextGroup() error {
	for _, c := range r.chunks {
		if c.left > 0 || len(c.page.definition) > 0 {
			return fmt.Errorf("%s has more rows than the table", c.leaf.field.Name)
		}
	}
	if len(r.groups) == 0 {
		return io.EOF
	}
	group, err := r.decodeGroup(r.groups[0])
	if err != nil {
		return err
	}
	r.groups, r.chunks, r.left = r.groups[1:], nil, group.NumRows
	r.most = max(batchBytes/max(group.TotalByteSize/max(group.NumRows, 1), 1), 1)
	for _, column := range r.columns {
		for _, leaf := range column.leaves() {
			c, err := openChunk(r.file, leaf, &group.Columns[leaf.index])
			if err != nil {
				return fmt.Errorf("column %s: %w", column.field.Name, err)
			}
			r.chunks = append(r.chunks, c)
		}
	}
	return nil
}

// Read returns at least one row and at most limit, or io.EOF. No record spans two row groups, since
// each has its own dictionaries.
func (r *Reader) Read(limit int) (arrow.Record, error) {
	for r.left == 0 {
		if err := r.nextGroup(); err != nil {
			return nil, err
		}
	}
	rows := min(r.left, r.most, int64(limit))
	columns := make([]arrow.Array, len(r.columns))
	for j, column := range r.columns {
		err := arrays.InColumn(column.field.Name, func() error {
			data, _, err := assemble(column, r.chunks, int(rows))
			if err == nil {
				columns[j] = array.MakeFromData(data)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	r.left -= rows
	return array.NewRecord(r.schema, columns, rows), nil
}
