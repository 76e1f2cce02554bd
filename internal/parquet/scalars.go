package parquet

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// recoding turns the bytes of one value into others, which are valid until the next call.
type recoding func([]byte) []byte

func (n *node) isInt96() bool { return n.element.Type.V == format.Int96 }

// isBigEndian is true of a decimal that is stored as bytes.
func (n *node) isBigEndian() bool {
	return arrow.IsDecimal(n.field.Type.ID()) && n.element.Type.V >= format.ByteArray
}

// isVerbatim reports whether values have a fixed width, and the same bytes in Arrow and in Parquet.
func (n *node) isVerbatim() bool {
	id := n.field.Type.ID()
	return n.width() > 0 && n.width() == arrays.Width(n.field.Type) && id != arrow.BOOL && id != arrow.DICTIONARY &&
		!n.isBigEndian()
}

func (n *node) toArrow() recoding {
	if t, ok := n.field.Type.(*arrow.TimestampType); ok && n.isInt96() {
		return fromInt96(t.Unit)
	}
	resize := n.resizing(n.width(), arrays.Width(stored(n.field.Type)))
	if !n.isBigEndian() {
		return resize
	}
	var reversed []byte
	return func(value []byte) []byte {
		reversed = append(reversed[:0], value...)
		slices.Reverse(reversed)
		return resize(reversed)
	}
}

func (n *node) fromArrow() recoding {
	resize := n.resizing(arrays.Width(stored(n.field.Type)), n.width())
	if !n.isBigEndian() {
		return resize
	}
	var reversed []byte
	return func(value []byte) []byte {
		reversed = append(reversed[:0], resize(value)...)
		slices.Reverse(reversed)
		return reversed
	}
}

// resizing is for the integers and decimals whose width in Arrow is not that in Parquet.
func (n *node) resizing(from, to int) recoding {
	if from == to || to == varying {
		return func(value []byte) []byte { return value }
	}
	out, signed := make([]byte, to), !arrow.IsUnsignedInteger(n.field.Type.ID())
	return func(value []byte) []byte {
		// Some writers extend the sign of a narrow unsigned number, so only a decimal is held to its width.
		if !arrays.Resize(out, value, signed) && arrow.IsDecimal(n.field.Type.ID()) {
			panic(arrays.Unsupported("a value has more digits than its type, %s; give the column a greater precision",
				n.field.Type))
		}
		return out
	}
}

// An INT96 is the nanosecond of the day, and then the Julian day.
func splitInt96(value []byte) (days, nanoseconds int64) {
	const julianDayOf1970 = 2_440_588
	return int64(int32(binary.LittleEndian.Uint32(value[8:]))) - julianDayOf1970, int64(binary.LittleEndian.Uint64(value))
}

func hasNanoseconds(found *values) bool {
	for i := range found.len() {
		if _, nanoseconds := splitInt96(found.at(i)); nanoseconds%1000 != 0 {
			return true
		}
	}
	return false
}

func fromInt96(unit arrow.TimeUnit) recoding {
	out, perDay := make([]byte, 8), int64(24*time.Hour/unit.Multiplier())
	return func(value []byte) []byte {
		days, nanoseconds := splitInt96(value)
		ticks := nanoseconds / int64(unit.Multiplier())
		if math.Abs(float64(days)*float64(perDay)+float64(ticks)) >= math.MaxInt64 {
			panic(arrays.Unsupported("its INT96 times need more than 64 bits in units of %s; "+
				"save them as timestamps of microseconds", unit))
		}
		binary.LittleEndian.PutUint64(out, uint64(days*perDay+ticks))
		return out
	}
}
