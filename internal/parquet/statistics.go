package parquet

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/format"
)

// Readers skip the row groups that a filter rules out by their bounds, so a wrong bound loses rows.
// Where readers disagree about the order, there are no bounds.

const longestBound = 256

func (b *leafBuffer) statistics() format.Statistics {
	count := b.values.len()
	statistics := format.Statistics{NullCount: int64(len(b.definition) - count)}
	compare := b.leaf.order()
	if compare == nil || count == 0 {
		return statistics
	}
	floating := arrow.IsFloating(b.leaf.field.Type.ID())
	low, high := b.values.at(0), b.values.at(0)
	for i := range count {
		value := b.values.at(i)
		switch {
		case floating && math.IsNaN(float(value)): // the greatest value to DuckDB and polars, and none to Parquet
			return statistics
		case compare(value, low) < 0:
			low = value
		case compare(value, high) > 0:
			high = value
		}
	}
	if len(low) > longestBound || len(high) > longestBound {
		return statistics
	}
	low, high = append([]byte{}, low...), append([]byte{}, high...)
	if floating && float(low) == 0 { // the specification asks for −0 and +0
		low[len(low)-1] = 0x80
	}
	if floating && float(high) == 0 {
		high[len(high)-1] = 0
	}
	statistics.MinValue, statistics.MaxValue = low, high
	return statistics
}

// order compares the stored values of a leaf, and is nil if they have no order.
func (n *node) order() func(a, b []byte) int {
	_, opaque := original(n.field)
	switch id := n.field.Type.ID(); {
	case opaque, id == arrow.FLOAT16:
		return nil
	case arrow.IsFloating(id):
		return func(a, b []byte) int { return cmp.Compare(float(a), float(b)) }
	case n.isBigEndian():
		return func(a, b []byte) int { return cmp.Or(cmp.Compare(int8(a[0]), int8(b[0])), slices.Compare(a, b)) }
	case n.element.Type.V != format.Int32 && n.element.Type.V != format.Int64:
		return bytes.Compare
	case arrow.IsUnsignedInteger(id):
		return func(a, b []byte) int { return cmp.Compare(leftAligned(a), leftAligned(b)) }
	}
	return func(a, b []byte) int { return cmp.Compare(int64(leftAligned(a)), int64(leftAligned(b))) }
}

// leftAligned puts an integer of 4 or 8 bytes at the top of 8, which keeps its order with or without a sign.
func leftAligned(value []byte) uint64 {
	if len(value) == 4 {
		return uint64(binary.LittleEndian.Uint32(value)) << 32
	}
	return binary.LittleEndian.Uint64(value)
}

func float(value []byte) float64 {
	if len(value) == 4 {
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(value)))
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(value))
}
