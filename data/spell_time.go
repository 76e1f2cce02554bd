package data

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/parquet"
)

// fractions has the same digits on every row, since readers take the form of a column from its first.
var fractions = map[arrow.TimeUnit]string{arrow.Millisecond: ".000", arrow.Microsecond: ".000000", arrow.Nanosecond: ".000000000"}

// spellTime is nil for a type that is not one of dates, times or spans of time.
func spellTime(field arrow.Field, data arrow.ArrayData) spelling {
	ticks := arrays.Integers(data)
	clock := func(tick time.Duration, layout string) spelling {
		return func(out []byte, row int) []byte { return instant(ticks(row), tick).AppendFormat(out, layout) }
	}
	switch t := field.Type.(type) {
	case *arrow.Date32Type, *arrow.Date64Type:
		return clock(arrays.Tick(t), time.DateOnly)
	case *arrow.DurationType:
		return func(out []byte, row int) []byte {
			return append(strconv.AppendInt(out, ticks(row), 10), t.Unit.String()...)
		}
	case *arrow.TimestampType:
		if t.TimeZone != "" {
			return clock(arrays.Tick(t), time.DateTime+fractions[t.Unit]+"Z07")
		}
		return clock(arrays.Tick(t), time.DateTime+fractions[t.Unit])
	case arrow.TemporalWithUnit:
		return clock(arrays.Tick(t), time.TimeOnly+fractions[t.TimeUnit()])
	}
	if arrays.Lookup(field.Metadata, arrays.ExtensionName) == "pandas.period" && field.Type.ID() == arrow.INT64 {
		return spellPeriod(arrays.Lookup(field.Metadata, arrays.ExtensionMetadata), ticks, clock)
	}
	return spellInterval(field, arrays.Values(data))
}

// instant is some ticks after the start of 1970, in UTC.
func instant(ticks int64, tick time.Duration) time.Time {
	if tick >= time.Second {
		return time.Unix(ticks*int64(tick/time.Second), 0).UTC()
	}
	perSecond := int64(time.Second / tick)
	return time.Unix(ticks/perSecond, ticks%perSecond*int64(tick)).UTC()
}

// spellPeriod writes a pandas Period, which is stored as a count of periods from 1970, as pandas does.
func spellPeriod(parameters string, count func(int) int64, clock func(time.Duration, string) spelling) spelling {
	var period struct{ Freq string }
	_ = json.Unmarshal([]byte(parameters), &period) // one without a frequency is refused below
	month := func(row, months int) time.Time {
		return time.Date(1970, time.Month(1+months*int(count(row))), 1, 0, 0, 0, 0, time.UTC)
	}
	switch period.Freq {
	case "Y-DEC", "A-DEC":
		return func(out []byte, row int) []byte { return month(row, 12).AppendFormat(out, "2006") }
	case "Q-DEC":
		return func(out []byte, row int) []byte {
			start := month(row, 3)
			return fmt.Appendf(out, "%dQ%d", start.Year(), (start.Month()+2)/3)
		}
	case "M":
		return func(out []byte, row int) []byte { return month(row, 1).AppendFormat(out, "2006-01") }
	case "D":
		return clock(24*time.Hour, time.DateOnly)
	case "h", "H":
		return clock(time.Hour, "2006-01-02 15:04")
	case "min", "T":
		return clock(time.Minute, "2006-01-02 15:04")
	case "s", "S":
		return clock(time.Second, time.DateTime)
	}
	panic(arrays.Unsupported("CSV has no form for pandas periods of the frequency %q; "+
		"write Parquet or Arrow, or save them as text", period.Freq))
}

// spellInterval writes a span of the calendar in words that SQL reads. It is nil for any other type.
func spellInterval(field arrow.Field, value func(int) []byte) spelling {
	var units []string
	switch id := field.Type.ID(); {
	case id == arrow.INTERVAL_MONTHS:
		units = []string{"months"}
	case id == arrow.INTERVAL_DAY_TIME:
		units = []string{"days", "milliseconds"}
	case id == arrow.INTERVAL_MONTH_DAY_NANO:
		units = []string{"months", "days", "nanoseconds"}
	case parquet.IsInterval(field):
		units = []string{"months", "days", "milliseconds"}
	default:
		return nil
	}
	return func(out []byte, row int) []byte {
		for k, unit := range units {
			part := value(row)[4*k:]
			count := int64(int32(binary.LittleEndian.Uint32(part)))
			if unit == "nanoseconds" {
				count = int64(binary.LittleEndian.Uint64(part))
			}
			out = fmt.Appendf(out, "%d %s ", count, unit)
		}
		return out[:len(out)-1]
	}
}
