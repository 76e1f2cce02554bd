package arrays

import (
	"encoding/binary"
	"fmt"
	"sort"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// Convert gives a record the types of a schema, with the same values. Each may be another layout of
// the same type, a wider decimal, or a finer unit of time. A column keeps its buffers only if it
// isSimple: Arrow 15 writes some slices of the others wrongly.
func Convert(record arrow.Record, schema *arrow.Schema) (arrow.Record, error) {
	if int(record.NumCols()) != schema.NumFields() {
		return nil, fmt.Errorf("the record has %d columns, and the schema has %d", record.NumCols(), schema.NumFields())
	}
	columns := make([]arrow.Array, record.NumCols())
	for j, column := range record.Columns() {
		field := schema.Field(j)
		if arrow.TypeEqual(column.DataType(), field.Type) && isSimple(column.Data()) {
			columns[j] = column
			continue
		}
		err := InColumn(field.Name, func() error {
			columns[j] = array.MakeFromData(Copy(column.Data(), field.Type))
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return array.NewRecord(schema, columns, record.NumRows()), nil
}

// isSimple is true of numbers and times, and of text that begins at the start of its buffers.
func isSimple(data arrow.ArrayData) bool {
	if arrow.IsBaseBinary(data.DataType().ID()) {
		return data.Len() > 0 && data.Offset() == 0 && offsets(data, 1)(0) == 0
	}
	return arrow.IsPrimitive(data.DataType().ID())
}

// Copy is Convert for one array. It panics with an error where a value does not fit.
func Copy(data arrow.ArrayData, to arrow.DataType) arrow.ArrayData {
	rows := make([]int, data.Len())
	for i := range rows {
		rows[i] = i
	}
	return take(data, rows, to)
}

// null is the row that take reads as a null.
const null = -1

// AllNull returns an array of nulls.
func AllNull(t arrow.DataType, rows int) arrow.ArrayData { return Copy(array.NewNull(rows).Data(), t) }

// take copies the given rows.
func take(data arrow.ArrayData, rows []int, to arrow.DataType) arrow.ArrayData {
	switch from := data.DataType().(type) {
	case arrow.ExtensionType:
		return take(array.MakeFromData(data).(array.ExtensionArray).Storage().Data(), rows, to)
	case *arrow.RunEndEncodedType:
		return take(data.Children()[1], runs(data, rows), to)
	case *arrow.DictionaryType:
		return takeDictionary(data, rows, to)
	case arrow.UnionType:
		return takeUnion(data, rows, from, to.(arrow.UnionType))
	}
	rows = markNulls(data, rows)
	switch to := to.(type) {
	case *arrow.StructType:
		return takeStruct(data, rows, to)
	case arrow.ListLikeType:
		return takeList(data, rows, to)
	}
	b, value := NewBuilder(to, len(rows)), converted(data, to)
	for _, row := range rows {
		if row == null {
			b.AppendNull()
		} else {
			b.Append(value(row))
		}
	}
	if dictionary, ok := to.(*arrow.DictionaryType); ok { // every row is null
		return b.Finish(AllNull(dictionary.ValueType, 0))
	}
	return b.Finish()
}

// follow maps the rows that are not null.
func follow(rows []int, to func(row int) int) []int {
	out := make([]int, len(rows))
	for i, row := range rows {
		out[i] = null
		if row != null {
			out[i] = to(row)
		}
	}
	return out
}

func markNulls(data arrow.ArrayData, rows []int) []int {
	isNull := Nulls(data)
	return follow(rows, func(row int) int {
		switch {
		case row >= data.Len():
			panic("an array is shorter than its parent")
		case isNull(row):
			return null
		}
		return row
	})
}

// child is the k-th child of an array. An array of the null type stands for its own children.
func child(data arrow.ArrayData, k int) arrow.ArrayData {
	if data.DataType().ID() == arrow.NULL {
		return data
	}
	return data.Children()[k]
}

func runs(data arrow.ArrayData, rows []int) []int {
	ends := data.Children()[0]
	end := Integers(ends)
	return follow(rows, func(row int) int {
		return sort.Search(ends.Len(), func(k int) bool { return end(k) > int64(data.Offset()+row) })
	})
}

func takeDictionary(data arrow.ArrayData, rows []int, to arrow.DataType) arrow.ArrayData {
	values, index := data.Dictionary(), Integers(data)
	rows = follow(markNulls(data, rows), func(row int) int {
		k := index(row)
		if k < 0 || k >= int64(values.Len()) {
			panic("an index points outside its dictionary")
		}
		return int(k)
	})
	dictionary, ok := to.(*arrow.DictionaryType)
	if !ok {
		return take(values, rows, to)
	}
	b := NewBuilder(to, len(rows))
	for _, k := range markNulls(values, rows) {
		if k == null {
			b.AppendNull()
		} else {
			b.AppendInteger(int64(k))
		}
	}
	if !arrow.TypeEqual(values.DataType(), dictionary.ValueType) {
		values = Copy(values, dictionary.ValueType)
	}
	return b.Finish(values)
}

func takeStruct(data arrow.ArrayData, rows []int, to *arrow.StructType) arrow.ArrayData {
	b := NewBuilder(to, len(rows))
	for _, row := range rows {
		if row == null {
			b.AppendNull()
		} else {
			b.Append(nil)
		}
	}
	inner := follow(rows, func(row int) int { return data.Offset() + row })
	children := make([]arrow.ArrayData, to.NumFields())
	for k := range children {
		children[k] = take(child(data, k), inner, to.Field(k).Type)
	}
	return b.Finish(children...)
}

func takeList(data arrow.ArrayData, rows []int, to arrow.ListLikeType) arrow.ArrayData {
	var span func(int) (int, int)
	if data.DataType().ID() != arrow.NULL {
		span = Spans(data)
	}
	fixed, _ := to.(*arrow.FixedSizeListType)
	b, inner := NewBuilder(to, len(rows)), []int(nil)
	for _, row := range rows {
		if row == null {
			b.AppendNull()
			for k := 0; fixed != nil && k < int(fixed.Len()); k++ {
				inner = append(inner, null)
			}
			continue
		}
		start, end := span(row)
		if fixed != nil && end-start != int(fixed.Len()) {
			panic(fmt.Sprintf("a list has %d values, and its type says %d", end-start, fixed.Len()))
		}
		b.AppendList(end - start)
		for k := start; k < end; k++ {
			inner = append(inner, k)
		}
	}
	return b.Finish(take(child(data, 0), inner, to.Elem()))
}

// takeUnion writes a null as one of the first member, since a union has none of its own.
func takeUnion(data arrow.ArrayData, rows []int, from, to arrow.UnionType) arrow.ArrayData {
	var codes, places []byte
	inner := make([][]int, from.NumFields())
	dense, place := from.Mode() == arrow.DenseMode, offsets(data, 2)
	for _, row := range rows {
		code, at := from.TypeCodes()[0], null
		if row != null {
			code, at = int8(buffer(data, 1)[data.Offset()+row]), data.Offset()+row
		}
		if row != null && dense {
			at = place(row)
		}
		member := from.ChildIDs()[code]
		codes = append(codes, byte(code))
		places = binary.LittleEndian.AppendUint32(places, uint32(len(inner[member])))
		for k := range inner {
			if k == member || !dense {
				inner[k] = append(inner[k], at)
			}
		}
	}
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(codes)}
	if dense {
		buffers = append(buffers, memory.NewBufferBytes(places))
	}
	children := make([]arrow.ArrayData, len(inner))
	for k := range children {
		children[k] = take(data.Children()[k], inner[k], to.Fields()[k].Type)
	}
	return array.NewData(to, len(rows), buffers, children, 0, 0)
}
