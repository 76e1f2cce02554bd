package data

import (
	"context"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/compute"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// guarded makes a decoder of a binary format safe on damaged files, and cuts its records to size.
type guarded struct {
	decoder
	format string
	record arrow.Record // whose rows from next on are still to be given
	next   int64
}

func guard(format string, open func() (decoder, error)) (decoder, error) {
	g := &guarded{format: format}
	return g, g.try(func() (err error) {
		g.decoder, err = open()
		return err
	})
}

func (g *guarded) try(step func() error) error {
	err := catch(step)
	if err == nil || err == io.EOF { //nolint:errorlint // an io.EOF inside another error is a file that was cut short
		return err
	}
	return fmt.Errorf("cannot be read as %s (%s); if it is damaged or cut short, write or copy it again", g.format, err.Error())
}

func (g *guarded) Read() (slice arrow.Record, err error) {
	err = g.try(func() (err error) {
		for g.record == nil || g.next >= g.record.NumRows() {
			if g.record != nil {
				g.record.Release()
			}
			g.record, g.next = nil, 0
			if g.record, err = g.decoder.Read(); err != nil {
				return err
			}
		}
		end := min(g.next+int64(batchRows(g.Schema())), g.record.NumRows())
		slice, g.next = g.record.NewSlice(g.next, end), end
		return nil
	})
	return slice, err
}

// bounded refuses the absurd sizes of a damaged file, since running out of memory cannot be caught.
type bounded struct{ memory.Allocator }

var allocator = bounded{memory.NewGoAllocator()}

func (b bounded) Allocate(size int) []byte { return b.Allocator.Allocate(withinLimit(size)) }

func (b bounded) Reallocate(size int, old []byte) []byte {
	return b.Allocator.Reallocate(withinLimit(size), old)
}

func withinLimit(size int) int {
	const limit = 2 << 30
	if int64(size) >= limit {
		panic(fmt.Sprintf("a record batch or page of %d bytes is beyond the limit of %d GiB", size, limit>>30))
	}
	return size
}

// plainEncoder stores as plain values the columns whose layout a format cannot hold.
type plainEncoder struct {
	encoder
	schema *arrow.Schema
}

// plainSchema changes the columns of one type, a dictionary or a string view, to their values' type.
func plainSchema(schema *arrow.Schema, ids ...arrow.Type) *arrow.Schema {
	fields := schema.Fields()
	for j := range fields {
		for _, id := range ids {
			switch t := fields[j].Type; {
			case t.ID() != id:
			case id == arrow.DICTIONARY:
				fields[j].Type = t.(*arrow.DictionaryType).ValueType
			default:
				fields[j].Type = arrow.BinaryTypes.String
			}
		}
	}
	return arrow.NewSchema(fields, new(schema.Metadata()))
}

func (e plainEncoder) Write(record arrow.Record) error {
	columns := make([]arrow.Array, record.NumCols())
	for j, column := range record.Columns() {
		if columns[j] = column; column.DataType().ID() == e.schema.Field(j).Type.ID() {
			continue
		}
		var err error
		if columns[j], err = plain(column); err != nil {
			return fmt.Errorf("column %s: %w", record.ColumnName(j), err)
		}
	}
	changed := array.NewRecord(e.schema, columns, record.NumRows())
	defer changed.Release()
	return e.encoder.Write(changed)
}

func plain(column arrow.Array) (arrow.Array, error) {
	dictionary, ok := column.(*array.Dictionary)
	if ok && dictionary.Dictionary().DataType().ID() != arrow.STRING_VIEW {
		return compute.TakeArray(context.Background(), dictionary.Dictionary(), dictionary.Indices())
	}
	text := array.NewStringBuilder(memory.DefaultAllocator)
	for i := range column.Len() {
		if column.IsNull(i) {
			text.AppendNull()
		} else {
			text.Append(column.ValueStr(i))
		}
	}
	return text.NewArray(), nil
}
