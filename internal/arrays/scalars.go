package arrays

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

// converted is Values in another type. What it returns is valid until the next call.
func converted(data arrow.ArrayData, to arrow.DataType) func(row int) []byte {
	from, value := data.DataType(), Values(data)
	out := make([]byte, max(Width(to), 8))
	switch {
	case arrow.TypeEqual(from, to), from.ID() == arrow.NULL, isBytes(from) && isBytes(to):
		return value
	case to.ID() == arrow.DECIMAL128 && from.ID() == arrow.FIXED_SIZE_BINARY: // a width that Arrow 15 lacks
		return func(row int) []byte {
			Resize(out, value(row), true)
			number := decimal128.New(int64(binary.LittleEndian.Uint64(out[8:])), binary.LittleEndian.Uint64(out))
			if Width(from) == len(out) && !number.FitsInPrecision(38) {
				panic(Unsupported("a value has more than 38 digits; save the column as text"))
			}
			return out
		}
	case Tick(from) > 0 && Tick(to) > 0:
		ticks := Integers(data)
		return func(row int) []byte {
			v, exact := rescale(ticks(row), Tick(from), Tick(to))
			if !exact || Width(to) == 4 && v != int64(int32(v)) {
				panic(Unsupported("the %s value %d cannot be stored as %s; correct it, or write Arrow", from, ticks(row), to))
			}
			binary.LittleEndian.PutUint64(out, uint64(v))
			return out[:Width(to)]
		}
	}
	panic(fmt.Sprintf("has the type %s, and the schema says %s", from, to))
}

func isBytes(t arrow.DataType) bool {
	_, ok := t.(arrow.BinaryDataType)
	return ok
}

// Tick is the unit of a type of dates, times or durations, and 0 for any other.
func Tick(t arrow.DataType) time.Duration {
	switch t := t.(type) {
	case *arrow.Date32Type:
		return 24 * time.Hour
	case *arrow.Date64Type:
		return time.Millisecond
	case arrow.TemporalWithUnit:
		return t.TimeUnit().Multiplier()
	}
	return 0
}

func rescale(ticks int64, from, to time.Duration) (v int64, exact bool) {
	if from < to {
		factor := int64(to / from)
		return ticks / factor, ticks%factor == 0
	}
	factor := int64(from / to)
	return ticks * factor, ticks <= math.MaxInt64/factor && ticks >= math.MinInt64/factor
}
