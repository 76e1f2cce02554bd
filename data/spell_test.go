package data

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/arrays"
)

func TestCellsOfEveryType(t *testing.T) {
	fixed := arrow.FixedWidthTypes
	pair := arrow.StructOf(arrow.Field{Name: "a", Type: types.Float64}, arrow.Field{Name: "b", Type: types.Date32, Nullable: true})
	for _, c := range []struct {
		field  arrow.Field
		values string
		want   []string
	}{
		{arrow.Field{Type: types.Float64}, `[0, -3, 0.25, 1e15, 1e16, "-Inf", "NaN"]`, []string{"0.0", "-3.0", "0.25", "1000000000000000.0", "1e+16", "-inf", "NaN"}},
		{arrow.Field{Type: types.Float32}, `[16777216, 0.1]`, []string{"16777216.0", "0.1"}},
		{arrow.Field{Type: fixed.Float16}, `[-2, 0.5]`, []string{"-2.0", "0.5"}},
		{arrow.Field{Type: types.Uint64}, `[18446744073709551615]`, []string{"18446744073709551615"}},
		{arrow.Field{Type: &arrow.Decimal128Type{Precision: 9, Scale: 3}}, `["-0.005", "12"]`, []string{"-0.005", "12.000"}},
		{arrow.Field{Type: &arrow.Decimal256Type{Precision: 40}}, `["-256"]`, []string{"-256"}},
		{arrow.Field{Type: fixed.Duration_us}, `[-1500000]`, []string{"-1500000us"}},
		{arrow.Field{Type: fixed.Time32ms}, `[3723004]`, []string{"01:02:03.004"}},
		{arrow.Field{Type: fixed.Date64}, `["1969-12-31"]`, []string{"1969-12-31"}},
		{arrow.Field{Type: &arrow.TimestampType{Unit: arrow.Millisecond}}, `[-1, 253402214400000]`, []string{"1969-12-31 23:59:59.999", "9999-12-31 00:00:00.000"}},
		{arrow.Field{Type: &arrow.TimestampType{Unit: arrow.Second, TimeZone: "+09:00"}}, `[0]`, []string{"1970-01-01 00:00:00Z"}},
		{arrow.Field{Type: fixed.MonthDayNanoInterval}, `[{"months": 1, "days": -2, "nanoseconds": 3}]`, []string{"1 months -2 days 3 nanoseconds"}},
		{arrow.Field{Type: arrow.BinaryTypes.Binary}, `["+/8="]`, []string{"+/8="}},
		{arrow.Field{Type: arrow.ListOf(pair)}, `[[{"a": "NaN", "b": 0}, null, {"a": 1}], []]`, []string{`[{"a":"NaN","b":"1970-01-01"},null,{"a":1.0,"b":null}]`, "[]"}},
		{arrays.Extended(arrow.Field{Type: types.Int64}, "pandas.period", `{"freq": "Q-DEC"}`), `[-1, 217]`, []string{"1969Q4", "2024Q2"}},
		{arrays.Extended(arrow.Field{Type: &arrow.FixedSizeBinaryType{ByteWidth: 16}}, arrays.UUID, ""), `["Xwx6bhERQiKDM0REVVVmZg=="]`, []string{"5f0c7a6e-1111-4222-8333-444455556666"}},
	} {
		c.field.Name = "c"
		r := array.NewRecord(arrow.NewSchema([]arrow.Field{c.field}, nil), record(column{"c", c.field.Type, c.values}).Columns(), -1)
		rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(save(t, ".csv", r))))).ReadAll())
		if got := slices.Concat(rows[1:]...); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.field.Type, got, c.want)
		}
	}
}

func TestEmptyTextIsNotNull(t *testing.T) {
	r := record(column{"a", arrow.BinaryTypes.String, `["", null, "#1"]`}, column{"b", types.Int8, "[1, 2, 3]"})
	if got := string(must(os.ReadFile(save(t, ".csv", r)))); got != "a,b\n\"\",1\n,2\n\"#1\",3\n" {
		t.Errorf("got %q", got)
	}
}

func TestTypesThatParquetLacks(t *testing.T) {
	with := func(kind arrow.DataType, values string) arrow.Record {
		return record(column{"t", types.Int8, "[0]"}, column{"x", types.Int8, "[0]"}, column{"odd", kind, values})
	}
	fixed := arrow.FixedWidthTypes
	for _, pair := range [][2]arrow.Record{
		{with(&arrow.TimestampType{Unit: arrow.Second}, "[-2]"), with(&arrow.TimestampType{Unit: arrow.Millisecond}, "[-2000]")},
		{with(fixed.Time32s, "[3]"), with(fixed.Time32ms, "[3000]")},
		{with(fixed.Date64, `["1960-05-01"]`), with(fixed.Date32, `["1960-05-01"]`)},
	} {
		if got := readRecords(t, save(t, ".parquet", pair[0]))[0]; !array.RecordEqual(got, pair[1]) {
			t.Errorf("got %v, want %v", got, pair[1])
		}
	}
	for want, r := range map[string]arrow.Record{
		"column odd has the type month_interval, which Parquet lacks": with(fixed.MonthInterval, `[{"months": 1}]`),
		"column odd: the timestamp[s] value 9223372036854776 cannot":  with(&arrow.TimestampType{Unit: arrow.Second}, "[9223372036854776]"),
	} {
		w, err := Create(filepath.Join(t.TempDir(), "out.parquet"), r.Schema())
		if err == nil {
			err = w.Write(r)
			w.Abort()
		}
		wantError(t, err, want)
	}
	week := arrays.Extended(arrow.Field{Name: "week", Type: types.Int64}, "pandas.period", `{"freq": "W-SUN"}`)
	_, err := NewCSVWriter(io.Discard, arrow.NewSchema([]arrow.Field{week}, nil))
	wantError(t, err, "column week: CSV has no form")
}

func TestNarrowIndicesWidenWhenCategoriesAddUp(t *testing.T) {
	var table []arrow.Record
	for k := range 200 {
		kind := &arrow.DictionaryType{IndexType: types.Int8, ValueType: arrow.BinaryTypes.String}
		table = append(table, record(column{"t", types.Int8, "[0]"}, column{"x", types.Int8, "[0]"}, column{"c", kind, fmt.Sprintf(`["%d"]`, k)}))
	}
	for _, format := range binaryFormats {
		if got := contents(readRecords(t, save(t, format, table...))); !slices.Equal(got, contents(table)) {
			t.Errorf("%s: got %s", format, got[2])
		}
	}
}
