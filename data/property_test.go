package data

import (
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/decimal256"
	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/arrays"
)

var schemas = flag.Int("schemas", 2, "how many random schemas go through every pair of formats")

var leafTypes = []arrow.DataType{
	types.Int8, types.Int16, types.Int32, types.Int64, types.Uint8, types.Uint16, types.Uint32, types.Uint64,
	arrow.FixedWidthTypes.Float16, types.Float32, types.Float64, arrow.FixedWidthTypes.Boolean, arrow.Null,
	arrow.BinaryTypes.String, arrow.BinaryTypes.LargeString, arrow.BinaryTypes.StringView,
	arrow.BinaryTypes.Binary, arrow.BinaryTypes.LargeBinary, &arrow.FixedSizeBinaryType{ByteWidth: 3},
	&arrow.Decimal128Type{Precision: 9, Scale: 2}, &arrow.Decimal128Type{Precision: 18}, &arrow.Decimal128Type{Precision: 38, Scale: 9},
	&arrow.Decimal256Type{Precision: 60, Scale: 1}, types.Date32, arrow.FixedWidthTypes.Time32ms, arrow.FixedWidthTypes.Time64ns,
	&arrow.TimestampType{Unit: arrow.Microsecond}, &arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: "+01:00"}, arrow.FixedWidthTypes.Duration_s,
	&arrow.DictionaryType{IndexType: types.Int8, ValueType: arrow.BinaryTypes.String},
	&arrow.DictionaryType{IndexType: types.Uint32, ValueType: arrow.BinaryTypes.String, Ordered: true},
}

func randomField(r *rand.Rand, name string, depth int) arrow.Field {
	inner := func(name string) arrow.Field { return randomField(r, name, depth+1) }
	t := leafTypes[r.IntN(len(leafTypes))]
	switch r.IntN(10 + 100*(depth/3)) {
	case 0:
		t = arrow.ListOfField(inner("element"))
	case 1:
		t = arrow.LargeListOfField(inner("element"))
	case 2:
		t = arrow.FixedSizeListOfField(2, inner("element"))
	case 3:
		t = arrow.StructOf(inner("a"), inner("b"))
	case 4:
		t = arrow.MapOf(arrow.BinaryTypes.String, inner("value").Type)
	}
	return arrow.Field{Name: name, Type: t, Nullable: r.IntN(4) > 0 || t.ID() == arrow.NULL}
}

// appendRandom builds with Arrow's builders, and describe reads with its arrays, so that neither
// shares a fault with the code under test.
func appendRandom(r *rand.Rand, b array.Builder, field arrow.Field) {
	if field.Nullable && r.IntN(5) == 0 || field.Type.ID() == arrow.NULL {
		b.AppendNull()
		return
	}
	text, bits := []string{"a", "b,c", "é", "text that is too long for a view"}[r.IntN(4)], r.Uint64()>>(63*r.IntN(2))
	switch b := b.(type) {
	case *array.StructBuilder:
		b.Append(true)
		for k, inner := range field.Type.(*arrow.StructType).Fields() {
			appendRandom(r, b.FieldBuilder(k), inner)
		}
	case *array.MapBuilder:
		b.Append(true)
		for range r.IntN(3) {
			appendRandom(r, b.KeyBuilder(), field.Type.(*arrow.MapType).KeyField())
			appendRandom(r, b.ItemBuilder(), field.Type.(*arrow.MapType).ItemField())
		}
	case array.ListLikeBuilder:
		b.Append(true)
		size := r.IntN(3)
		if field.Type.ID() == arrow.FIXED_SIZE_LIST {
			size = 2
		}
		for range size {
			appendRandom(r, b.ValueBuilder(), field.Type.(arrow.ListLikeType).ElemField())
		}
	case *array.BinaryDictionaryBuilder:
		_ = b.AppendString(text)
	case interface{ Append(string) }:
		b.Append(text)
	case *array.FixedSizeBinaryBuilder:
		b.Append([]byte{byte(bits) & 0xef, 0, byte(bits >> 8)}) // its base64 never starts with +, which text may not in CSV
	case *array.BinaryBuilder:
		b.Append([]byte(text)[1:])
	case *array.Decimal128Builder:
		b.Append(decimal128.FromI64(int64(bits) % 1e9))
	case *array.Decimal256Builder:
		b.Append(decimal256.FromI64(int64(bits)))
	default:
		appendBits(b, bits)
	}
}

func appendBits(b array.Builder, bits uint64) {
	switch b := b.(type) {
	case *array.BooleanBuilder:
		b.Append(bits%2 == 0)
	case *array.Float16Builder:
		b.Append(float16.New(float32(int8(bits)) / 4))
	case *array.Float32Builder:
		b.Append(float32(int32(bits)) / 8)
	case *array.Float64Builder:
		b.Append(math.Float64frombits(bits))
	case *array.Date32Builder:
		b.Append(arrow.Date32(int16(bits)))
	case *array.Time32Builder:
		b.Append(arrow.Time32(bits % 86_400_000))
	case *array.Time64Builder:
		b.Append(arrow.Time64(bits % 86_400e9))
	case *array.TimestampBuilder:
		b.Append(arrow.Timestamp(int64(bits) >> 8))
	case *array.DurationBuilder:
		b.Append(arrow.Duration(bits))
	case *array.Int8Builder:
		b.Append(int8(bits))
	case *array.Int16Builder:
		b.Append(int16(bits))
	case *array.Int32Builder:
		b.Append(int32(bits))
	case *array.Int64Builder:
		b.Append(int64(bits))
	case *array.Uint8Builder:
		b.Append(uint8(bits))
	case *array.Uint16Builder:
		b.Append(uint16(bits))
	case *array.Uint32Builder:
		b.Append(uint32(bits))
	case *array.Uint64Builder:
		b.Append(bits)
	}
}

func describe(out *strings.Builder, column arrow.Array, i int) {
	if column.DataType().ID() == arrow.NULL || column.IsNull(i) {
		out.WriteString("∅")
		return
	}
	switch c := column.(type) {
	case *array.Dictionary:
		describe(out, c.Dictionary(), c.GetValueIndex(i))
	case *array.Struct:
		for k := range c.NumField() {
			describe(out, c.Field(k), i)
		}
	case array.ListLike:
		out.WriteString("[")
		for k, end := c.ValueOffsets(i); k < end; k++ {
			describe(out, c.ListValues(), int(k))
		}
	case *array.Timestamp:
		fmt.Fprint(out, c.Value(i))
	case *array.Decimal128:
		fmt.Fprint(out, c.Value(i))
	case *array.Decimal256:
		fmt.Fprint(out, c.Value(i))
	default:
		out.WriteString(c.ValueStr(i))
	}
	out.WriteString(";")
}

// contents has the values of each column.
func contents(records []arrow.Record) []string {
	columns := make([]string, records[0].NumCols())
	for j := range columns {
		var out strings.Builder
		for _, r := range records {
			for i := range int(r.NumRows()) {
				describe(&out, r.Column(j), i)
			}
		}
		columns[j] = out.String()
	}
	return columns
}

// randomTable has a record that is larger than a batch, and a slice of one with other dictionaries.
func randomTable(r *rand.Rand) []arrow.Record {
	fields := []arrow.Field{{Name: "t", Type: types.Float32}, {Name: "x", Type: types.Int16}}
	for j := range 40 {
		fields = append(fields, randomField(r, fmt.Sprint("c", j), 0))
	}
	schema := arrow.NewSchema(fields, nil)
	build := func(rows int) arrow.Record {
		columns := make([]arrow.Array, len(fields))
		for j, field := range fields {
			b := array.NewBuilder(memory.DefaultAllocator, field.Type)
			for range rows {
				appendRandom(r, b, field)
			}
			columns[j] = array.MakeFromData(retagged(b.NewArray().Data(), field.Type))
		}
		return array.NewRecord(schema, columns, int64(rows))
	}
	return []arrow.Record{build(batchRows(schema) + 11), build(30).NewSlice(3, 21)}
}

// retagged gives back the names and nullability that some of Arrow's builders drop.
func retagged(data arrow.ArrayData, t arrow.DataType) arrow.ArrayData {
	children := slices.Clone(data.Children())
	for k, field := range arrays.Children(t) {
		children[k] = retagged(children[k], field.Type)
	}
	if len(children) == 0 {
		return data
	}
	return array.NewData(t, data.Len(), data.Buffers(), children, data.NullN(), data.Offset())
}

func readRecords(t *testing.T, path string) (records []arrow.Record) {
	t.Helper()
	points, err := OpenPoints(path, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer points.Close()
	for {
		batch, err := points.Read()
		if errors.Is(err, io.EOF) {
			return records
		} else if err != nil {
			t.Fatal(err)
		}
		batch.Record.Retain()
		records = append(records, batch.Record)
	}
}

func wantTable(t *testing.T, route string, got []arrow.Record, schema *arrow.Schema, want []string) {
	t.Helper()
	for j, values := range contents(got) {
		field, kind := got[0].Schema().Field(j), arrays.Retype(schema.Field(j), arrays.Plain).Type
		if field.Name != schema.Field(j).Name || !arrow.TypeEqual(field.Type, kind) || values != want[j] {
			t.Errorf("%s: %s is %s %.80s, want %s %.80s", route, field.Name, field.Type, values, kind, want[j])
		}
	}
}

// textContents is contents for the cells of a CSV file, from its third column on.
func textContents(text string) []string {
	rows := must(csv.NewReader(strings.NewReader(text)).ReadAll())
	columns := make([]string, len(rows[0]))
	for j := range columns {
		var out strings.Builder
		for _, row := range rows[1:] {
			if row[j] == "" {
				out.WriteString("∅")
			} else {
				out.WriteString(row[j] + ";")
			}
		}
		columns[j] = out.String()
	}
	return columns[2:]
}

func TestRandomSchemasThroughEveryPairOfFormats(t *testing.T) {
	for seed := range *schemas {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			table := randomTable(rand.New(rand.NewPCG(uint64(seed), 11)))
			schema, want, csvFile := table[0].Schema(), contents(table), save(t, ".csv", table...)
			text := string(must(os.ReadFile(csvFile)))
			for _, from := range binaryFormats {
				first := readRecords(t, save(t, from, table...))
				for _, to := range binaryFormats {
					wantTable(t, from+" to "+to, readRecords(t, save(t, to, first...)), schema, want)
				}
				if string(must(os.ReadFile(save(t, ".csv", first...)))) != text {
					t.Errorf("%s to .csv differs from the CSV of the table itself", from)
				}
			}
			first := readRecords(t, csvFile)
			cells := slices.Concat(contents(first)[:2], textContents(text))
			for _, to := range formats {
				wantTable(t, ".csv to "+to, readRecords(t, save(t, to, first...)), first[0].Schema(), cells)
			}
		})
	}
}
