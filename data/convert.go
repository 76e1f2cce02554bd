package data

import (
	"context"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/compute"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// converting passes records on in the types that an encoder can store.
type converting struct {
	encoder
	schema *arrow.Schema
}

// withTypes applies each change in turn to the type of every column.
func withTypes(schema *arrow.Schema, changes ...func(arrow.DataType) arrow.DataType) *arrow.Schema {
	fields := schema.Fields()
	for j := range fields {
		for _, change := range changes {
			fields[j].Type = change(fields[j].Type)
		}
	}
	return arrow.NewSchema(fields, new(schema.Metadata()))
}

func noDictionary(t arrow.DataType) arrow.DataType {
	if dictionary, ok := t.(*arrow.DictionaryType); ok {
		return dictionary.ValueType
	}
	return t
}

// noView is for string views, which Arrow 15 reads well but cannot write once they are sliced.
func noView(t arrow.DataType) arrow.DataType {
	if noDictionary(t).ID() == arrow.STRING_VIEW {
		return arrow.BinaryTypes.String
	}
	return t
}

func (c converting) Write(record arrow.Record) error {
	columns := make([]arrow.Array, record.NumCols())
	for j, column := range record.Columns() {
		var err error
		if columns[j], err = convert(column, c.schema.Field(j).Type); err != nil {
			return fmt.Errorf("column %s: %w", record.ColumnName(j), err)
		}
	}
	converted := array.NewRecord(c.schema, columns, record.NumRows())
	defer converted.Release()
	return c.encoder.Write(converted)
}

// convert expands a dictionary or a string view, and renames the type of times that are stored alike.
func convert(column arrow.Array, to arrow.DataType) (arrow.Array, error) {
	from := column.DataType()
	switch {
	case arrow.TypeEqual(from, to):
		return column, nil
	case noDictionary(from).ID() == arrow.STRING_VIEW:
		text := array.NewStringBuilder(memory.DefaultAllocator)
		for i := range column.Len() {
			if column.IsNull(i) {
				text.AppendNull()
			} else {
				text.Append(column.ValueStr(i))
			}
		}
		return convert(text.NewArray(), to)
	case from.ID() == arrow.DICTIONARY:
		dictionary := column.(*array.Dictionary)
		values, err := compute.TakeArray(context.Background(), dictionary.Dictionary(), dictionary.Indices())
		if err != nil {
			return nil, err
		}
		return convert(values, to)
	case isTicks(from) && isTicks(to):
		data := column.Data()
		return array.MakeFromData(array.NewData(to, data.Len(), data.Buffers(), nil, data.NullN(), data.Offset())), nil
	}
	return nil, fmt.Errorf("has the type %s, and the schema says %s", from, to)
}

func isTicks(t arrow.DataType) bool {
	return t.ID() == arrow.INT64 || t.ID() == arrow.TIMESTAMP || t.ID() == arrow.DURATION
}
