package data

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/paths"
)

var (
	binaryFormats = []string{".arrow", ".arrows", ".parquet"}
	formats       = append([]string{".csv"}, binaryFormats...)
	types         = arrow.PrimitiveTypes
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

type column struct {
	name   string
	kind   arrow.DataType
	values string // a JSON list
}

func record(columns ...column) arrow.Record {
	var fields []arrow.Field
	var arrays []arrow.Array
	for _, c := range columns {
		values, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader(c.values), array.WithUseNumber())
		fields, arrays = append(fields, arrow.Field{Name: c.name, Type: c.kind, Nullable: true}), append(arrays, must(values, err))
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, -1)
}

func save(t testing.TB, extension string, records ...arrow.Record) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table"+extension)
	w := must(Create(path, records[0].Schema()))
	for _, r := range records {
		if err := w.Write(r); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return path
}

// readPoints gathers t and x of a table that comes through a pipe.
func readPoints(content []byte, dim int) (t, x []float64, err error) {
	points, err := NewPoints(bytes.NewBuffer(content), "in", dim)
	if err != nil {
		return nil, nil, err
	}
	defer points.Close()
	for {
		batch, err := points.Read()
		if errors.Is(err, io.EOF) {
			return t, x, nil
		} else if err != nil {
			return nil, nil, err
		}
		t, x = append(t, batch.T...), append(x, batch.X...)
	}
}

func TestNumbersOfEveryType(t *testing.T) {
	kinds := []arrow.DataType{
		types.Float32, types.Float64, types.Int8, types.Int16, types.Int32, types.Int64,
		types.Uint8, types.Uint16, types.Uint32, types.Uint64, &arrow.Decimal128Type{Precision: 9, Scale: 2},
	}
	for _, format := range formats {
		for _, kind := range kinds {
			r := record(column{"X_2", kind, "[3, 4]"}, column{"T", types.Float32, "[0, 0.5]"}, column{"x[1]", types.Float64, "[-1e-7, 0.1]"})
			times, x, err := readPoints(must(os.ReadFile(save(t, format, r, r.NewSlice(0, 0), r.NewSlice(1, 2)))), 2)
			if err != nil || !slices.Equal(times, []float64{0, 0.5, 0.5}) || !slices.Equal(x, []float64{-1e-7, 3, 0.1, 4, 0.1, 4}) {
				t.Errorf("%s, %s: got %v, %v, %v", format, kind, times, x, err)
			}
		}
	}
}

func TestOtherColumnsKeepTheirType(t *testing.T) {
	category := &arrow.DictionaryType{IndexType: types.Int32, ValueType: arrow.BinaryTypes.String}
	want := record(
		column{"t", types.Float32, "[0, 1]"}, column{"x", types.Int16, "[1, 2]"},
		column{"id", types.Int64, "[4611686018427387905, null]"}, column{"text", arrow.BinaryTypes.LargeString, `["=1+1", ""]`},
		column{"local", &arrow.TimestampType{Unit: arrow.Microsecond}, "[1, null]"},
		column{"instant", &arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: "+01:00"}, "[1, 2]"},
		column{"span", arrow.FixedWidthTypes.Duration_ms, "[-5, null]"}, column{"day", arrow.FixedWidthTypes.Date32, `["2024-02-29", null]`},
		column{"desk", category, `["a", null]`},
	)
	for _, format := range binaryFormats {
		in := must(os.Open(save(t, format, want)))
		defer in.Close()
		got := must(must(NewPoints(in, "in", 1)).Read()).Record
		for j, column := range want.Columns() {
			if !array.Equal(got.Column(j), column) || got.ColumnName(j) != want.ColumnName(j) {
				t.Errorf("%s: %s is %s %v, want %s %v", format, got.ColumnName(j), got.Column(j).DataType(), got.Column(j), column.DataType(), column)
			}
		}
	}
}

func TestEachRecordMayBringItsOwnDictionary(t *testing.T) {
	with := func(desk string) arrow.Record {
		return record(column{"t", types.Int8, "[0]"}, column{"x", types.Int8, "[0]"},
			column{"desk", &arrow.DictionaryType{IndexType: types.Int8, ValueType: arrow.BinaryTypes.String}, desk})
	}
	for _, format := range formats {
		points, got := must(NewPoints(bytes.NewReader(must(os.ReadFile(save(t, format, with(`["a"]`), with(`["b"]`))))), "in", 1)), ""
		for batch, err := points.Read(); err == nil; batch, err = points.Read() {
			for i := range batch.T {
				got += batch.Record.Column(2).ValueStr(i)
			}
		}
		if points.Close(); got != "ab" {
			t.Errorf("%s: got %q", format, got)
		}
	}
}

func TestTextNeverBecomesAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+cmd": "'+cmd", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", "\t=A1": "\"'\t=A1\"", "＝A1": "'＝A1",
		`=F("a",1)`: `"'=F(""a"",1)"`, "a;=1": `"a;=1"`, "a\n=1": "\"a\n=1\"",
		"-1.5": "-1.5", "-1e-3": "-1e-3", "-1,5": `"-1,5"`, "-2%": "-2%", "-": "-", "007": "007", "a=b": "a=b",
	} {
		if got := string(appendText(nil, []byte(text))); got != want {
			t.Errorf("%q is written as %s, want %s", text, got, want)
		}
	}
	r := record(column{"=name", arrow.BinaryTypes.String, `["-x", null]`}, column{"a", types.Float32, "[-0.1, 1e-9]"},
		column{"b", types.Int8, "[-3, null]"}, column{"c", arrow.FixedWidthTypes.Boolean, "[true, false]"},
		column{"d", &arrow.TimestampType{Unit: arrow.Second}, "[60, null]"})
	if got := string(must(os.ReadFile(save(t, ".csv", r)))); got != "'=name,a,b,c,d\n'-x,-0.1,-3,true,1970-01-01 00:01:00\n,1e-09,,false,\n" {
		t.Errorf("got %q", got)
	}
}

func TestBadPoints(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "in: there is nothing to read",
		"0,1,2\n":                     "found no header; begin the file with a line that names the columns t, x1, x2",
		"Title\nt,x1\n0,1\n":          "in: line 2: there is no column x2",
		"time,x1,x2\n":                "there is no column t",
		"t,x1,x2,x3\n":                "there is a column x3, but the dimension is 2",
		"t,x0,x1\n":                   "count from 1",
		"t,T,x1,x2\n":                 "columns 1 (t) and 2 (T) could both be t",
		"t,x1,x2\n0,1,2\n\n0,1,\n":    "in: line 4, column x2: the cell is empty",
		"t,x1,x2\n0,1,inf\nnan,1,2\n": "in: line 2, column x2: got +Inf",
		"t,x1,x2\n0,1e39,1\n":         "float32",
		"PK\x03\x04 a workbook":       "cannot be read as a workbook",
		"\x1f\x8b gzip":               "cannot be unpacked as gzip",
		"PAR1\x00 and nothing useful": "cannot be read as Parquet",
	} {
		_, _, err := readPoints([]byte(text), 2)
		wantError(t, err, want)
	}
	good := record(column{"t", types.Float64, "[0, 0]"}, column{"x1", types.Int32, "[1, 2]"})
	for _, format := range binaryFormats {
		null := record(column{"t", types.Float64, "[0, 0]"}, column{"x1", types.Int32, "[1, null]"})
		_, _, err := readPoints(must(os.ReadFile(save(t, format, good, null))), 1)
		wantError(t, err, "in: row 4, column x1: the cell is null")
		text := record(column{"t", arrow.BinaryTypes.String, `["0"]`}, column{"x1", types.Int32, "[1]"})
		_, _, err = readPoints(must(os.ReadFile(save(t, format, text))), 1)
		wantError(t, err, "column t has the type utf8")
	}
}

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestReadingKeepsNoRows(t *testing.T) {
	const rows, records = 1 << 14, 24
	values, random := make([]float64, rows), rand.New(rand.NewPCG(1, 2))
	for i := range values {
		values[i] = float64(random.IntN(1e6))
	}
	r := array.NewRecord(record(column{"t", types.Float64, "[]"}, column{"x", types.Float64, "[]"}).Schema(), []arrow.Array{paths.Wrap(values), paths.Wrap(values)}, rows)
	for _, format := range formats {
		in := must(os.Open(save(t, format, slices.Repeat([]arrow.Record{r}, records)...)))
		defer in.Close()
		points, early := must(NewPoints(in, "in", 1)), 0
		for k := range records {
			if batch := must(points.Read()); !slices.Equal(batch.X, values) {
				t.Fatalf("%s: record %d differs", format, k)
			}
			if k == 2 {
				early = liveBytes()
			}
		}
		if grown := liveBytes() - early; grown > records*rows*16/4 {
			t.Errorf("%s: memory grew by %d bytes", format, grown)
		}
		if want := map[bool]string{true: "in: line 393217", false: "in: row 393216"}[format == ".csv"]; points.Place(rows-1) != want {
			t.Errorf("%s: the last row is at %s", format, points.Place(rows-1))
		}
	}
}

// FuzzCSV holds that points which were read can be written, and read again as the same numbers.
func FuzzCSV(f *testing.F) {
	for _, text := range []string{"t,x1\n0,1\n", "Title\n;X;T;id\n0;1,5;0;=A1\n", "# t x\n1e-3 2\n", "t\tx\tid\n0\t-1\t\"a\n\"\"b\"\n"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		times, x, err := readPoints(text, 1)
		if err != nil || len(times) == 0 {
			return
		}
		points, out := must(NewPoints(bytes.NewReader(text), "in", 1)), new(bytes.Buffer)
		defer points.Close()
		w := must(NewCSVWriter(out, points.Schema()))
		for batch, err := points.Read(); err == nil; batch, err = points.Read() {
			if err := w.Write(batch.Record); err != nil {
				t.Fatal(err)
			}
		}
		if againT, againX, err := readPoints(out.Bytes(), 1); err == nil && (!slices.Equal(againT, times) || !slices.Equal(againX, x)) {
			t.Errorf("%q became %q", text, out)
		}
	})
}
