package parquet

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/format"
)

// Readers skip the row groups that a filter rules out by their bounds, so a wrong bound loses rows.
// Where readers disagree about the order, there are no bounds.

const longestBound = 256

func (b *leafBuffer) statistics() format.Statistics {
	statistics := format.Statistics{NullCount: int64(len(b.definition) - b.values.len())}
	if b.values.len() == 0 {
		return statistics
	}
	low, high, ok := b.leaf.bounds(&b.values)
	if ok && len(low) <= longestBound && len(high) <= longestBound {
		statistics.MinValue, statistics.MaxValue = append([]byte{}, low...), append([]byte{}, high...)
	}
	return statistics
}

func (n *node) bounds(v *values) (low, high []byte, ok bool) {
	_, opaque := original(n.field)
	id, physical := n.field.Type.ID(), n.element.Type.V
	switch {
	case opaque, id == arrow.FLOAT16:
		return nil, nil, false
	case physical == format.Float:
		return floatBounds(arrow.GetData[float32](v.data))
	case physical == format.Double:
		return floatBounds(arrow.GetData[float64](v.data))
	case physical == format.Int32 && arrow.IsUnsignedInteger(id):
		return integerBounds(arrow.GetData[uint32](v.data))
	case physical == format.Int64 && arrow.IsUnsignedInteger(id):
		return integerBounds(arrow.GetData[uint64](v.data))
	case physical == format.Int32:
		return integerBounds(arrow.GetData[int32](v.data))
	case physical == format.Int64:
		return integerBounds(arrow.GetData[int64](v.data))
	}
	compare := bytes.Compare
	if n.isBigEndian() { // with a sign
		compare = func(a, b []byte) int { return cmp.Or(cmp.Compare(int8(a[0]), int8(b[0])), bytes.Compare(a, b)) }
	}
	low, high = v.at(0), v.at(0)
	for i := range v.len() {
		if value := v.at(i); compare(value, low) < 0 {
			low = value
		} else if compare(value, high) > 0 {
			high = value
		}
	}
	return low, high, true
}

func integerBounds[T int32 | int64 | uint32 | uint64](numbers []T) (low, high []byte, ok bool) {
	return arrow.GetBytes([]T{slices.Min(numbers)}), arrow.GetBytes([]T{slices.Max(numbers)}), true
}

// floatBounds has none for a NaN, which is the greatest value to DuckDB and polars, and no value to Parquet.
func floatBounds[T float32 | float64](numbers []T) (low, high []byte, ok bool) {
	least, most := slices.Min(numbers), slices.Max(numbers)
	if least == 0 { // the specification asks for −0 and +0
		least = T(math.Copysign(0, -1))
	}
	if most == 0 {
		most = 0
	}
	return arrow.GetBytes([]T{least}), arrow.GetBytes([]T{most}), !math.IsNaN(float64(least))
}
