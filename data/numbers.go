package data

import (
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// valueType is the type of a column's values, without its dictionary or its runs.
func valueType(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return valueType(t.ValueType)
	case *arrow.RunEndEncodedType:
		return valueType(t.Encoded())
	}
	return t
}

func isNumeric(t arrow.DataType) bool {
	id := valueType(t).ID()
	return arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id) || id == arrow.FLOAT16
}

// plainNumbers expands a column of numbers into its valueType.
func plainNumbers(column arrow.Array) arrow.Array {
	if t := valueType(column.DataType()); t.ID() != column.DataType().ID() {
		return array.MakeFromData(arrays.Copy(column.Data(), t))
	}
	return column
}

// appendNumbers gives the nearest float64 to each of some plainNumbers.
func appendNumbers(out []float64, column arrow.Array) []float64 {
	switch c := column.(type) {
	case *array.Float64:
		return append(out, c.Float64Values()...)
	case *array.Float32:
		return widen(out, c.Float32Values())
	case *array.Uint64:
		return widen(out, c.Uint64Values())
	case *array.Int64:
		return widen(out, c.Int64Values())
	}
	value, integer := arrays.Values(column.Data()), arrays.Integers(column.Data())
	decimal, isDecimal := column.DataType().(arrow.DecimalType)
	var digits []byte
	for i := range column.Len() {
		switch {
		case isDecimal: // Arrow's own conversion is inexact, and could put a t of T beyond the maturity
			digits = appendDecimal(digits[:0], value(i), decimal.GetScale())
			v, _ := strconv.ParseFloat(string(digits), 64) // beyond the range it is infinite
			out = append(out, v)
		case column.DataType().ID() == arrow.FLOAT16:
			out = append(out, halfFloat(value(i)))
		default:
			out = append(out, float64(integer(i)))
		}
	}
	return out
}

func widen[T float32 | int64 | uint64](out []float64, values []T) []float64 {
	for _, v := range values {
		out = append(out, float64(v))
	}
	return out
}
