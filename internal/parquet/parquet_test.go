package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func section(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

func write(record arrow.Record) []byte {
	var out bytes.Buffer
	w := must(NewWriter(&out, record.Schema()))
	must(0, errors.Join(w.Write(record), w.Close()))
	return out.Bytes()
}

// writeColumn makes a file with the column c, from a JSON list.
func writeColumn(t arrow.DataType, list string) []byte {
	values, _, err := array.FromJSON(memory.DefaultAllocator, t, strings.NewReader(list), array.WithUseNumber())
	schema := arrow.NewSchema([]arrow.Field{{Name: "c", Type: t, Nullable: true}}, nil)
	return write(array.NewRecord(schema, []arrow.Array{must(values, err)}, -1))
}

// rewrite gives a file another footer, without an Arrow schema.
func rewrite(file []byte, change func(*footer)) *io.SectionReader {
	f := must(readFooter(section(file)))
	f.Metadata = nil
	change(f)
	raw := encode(f).bytes
	return section(slices.Concat(file, binary.LittleEndian.AppendUint32(raw, uint32(len(raw))), []byte(Magic)))
}

func TestBounds(t *testing.T) {
	const none = "none"
	types := arrow.PrimitiveTypes
	for _, c := range []struct {
		kind            arrow.DataType
		list, low, high string
	}{
		{types.Uint8, "[3, null, 255]", "\x03\x00\x00\x00", "\xff\x00\x00\x00"},
		{types.Uint32, "[4294967295, null, 1]", "\x01\x00\x00\x00", "\xff\xff\xff\xff"},
		{types.Uint64, "[9223372036854775808, null, 0]", "\x00\x00\x00\x00\x00\x00\x00\x00", "\x00\x00\x00\x00\x00\x00\x00\x80"},
		{types.Int8, "[1, null, -1]", "\xff\xff\xff\xff", "\x01\x00\x00\x00"},
		{types.Float32, "[0, null]", "\x00\x00\x00\x80", "\x00\x00\x00\x00"},
		{types.Float32, `[1, null, "NaN"]`, none, none},
		{arrow.BinaryTypes.String, `["é", null, "", "z"]`, "", "é"},
		{&arrow.Decimal128Type{Precision: 20}, `["1", null, "-1"]`, strings.Repeat("\xff", 16), strings.Repeat("\x00", 15) + "\x01"},
	} {
		var group format.RowGroup
		must(0, decode(must(readFooter(section(writeColumn(c.kind, c.list)))).Groups[0].bytes, &group))
		got := group.Columns[0].MetaData.Statistics
		low, high := none, none
		if got.MinValue != nil && got.MaxValue != nil {
			low, high = string(got.MinValue), string(got.MaxValue)
		}
		if low != c.low || high != c.high || got.NullCount != 1 {
			t.Errorf("%s %s: from %q to %q, with %d nulls", c.kind, c.list, low, high, got.NullCount)
		}
	}
}

// Readers without the Arrow schema go by a flag.
func TestLocalTimesAndInstants(t *testing.T) {
	for zone, want := range map[string]string{"": "", "+01:00": "UTC"} {
		file := rewrite(writeColumn(&arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: zone}, "[1]"), func(*footer) {})
		var leaf format.SchemaElement
		must(0, decode(must(readFooter(file)).Schema[1].bytes, &leaf))
		got := must(Open(file)).Schema().Field(0).Type.(*arrow.TimestampType).TimeZone
		if got != want || leaf.LogicalType.Value.(*format.TimestampType).IsAdjustedToUTC != (zone != "") {
			t.Errorf("the zone %q is stored as %s, and read as %q", zone, leaf.LogicalType.Value, got)
		}
	}
}

func TestUnknownTypePassesAsItIsStored(t *testing.T) {
	type future struct {
		Member thrift.Null[struct{}] `thrift:"99,optional"`
	}
	leaf := struct {
		Type       format.Type                `thrift:"1,required"`
		Repetition format.FieldRepetitionType `thrift:"3,required"`
		Name       string                     `thrift:"4,required"`
		Logical    future                     `thrift:"10,required"`
	}{format.Int64, format.Optional, "c", future{thrift.New(struct{}{})}}
	r := must(Open(rewrite(writeColumn(arrow.PrimitiveTypes.Int64, "[7, null]"), func(f *footer) { f.Schema[1] = encode(&leaf) })))
	if got := must(r.Read(9)).Column(0).String(); got != "[7 (null)]" || len(r.Notes()) != 1 || !strings.HasPrefix(r.Notes()[0], "column c has a Parquet type") {
		t.Errorf("got %s, with the notes %q", got, r.Notes())
	}
}

func TestTypeThatArrowLacksIsWrittenAgain(t *testing.T) {
	leaf := format.SchemaElement{Name: "c", Type: thrift.New(format.ByteArray), RepetitionType: thrift.New(format.Optional), ConvertedType: thrift.New(deprecated.Bson)}
	r := must(Open(rewrite(writeColumn(arrow.BinaryTypes.Binary, `["AA=="]`), func(f *footer) { f.Schema[1] = encode(&leaf) })))
	if again := must(readFooter(section(write(must(r.Read(9)))))).Schema[1]; !bytes.Equal(again.bytes, encode(&leaf).bytes) {
		t.Errorf("the element became %q", again.bytes)
	}
}

func TestBothKindsOfOldLZ4(t *testing.T) {
	text := bytes.Repeat([]byte("abcd"), 50)
	block := make([]byte, lz4.CompressBlockBound(len(text)))
	block = block[:must(lz4.CompressBlock(text, block, nil))]
	frame := append(binary.BigEndian.AppendUint32([]byte{0, 0, 0, 200}, uint32(len(block))), block...)
	if got, err := decompress(format.Lz4, block, 200); err != nil || !bytes.Equal(got, text) {
		t.Errorf("a bare block: %q, %v", got, err)
	}
	if got, err := decompress(format.Lz4, slices.Repeat(frame, 2), 400); err != nil || !bytes.Equal(got, slices.Repeat(text, 2)) {
		t.Errorf("Hadoop's frames: %q, %v", got, err)
	}
	if _, err := decompress(format.LZO, block, 200); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("LZO: %v", err)
	}
}

func TestRuns(t *testing.T) {
	src := []byte{3 << 1, 5, 1<<1 | 1, 0b10001000, 0b11000110, 0b11111010}
	want := []int32{5, 5, 5, 0, 1, 2, 3, 4, 5, 6, 7}
	if got := must(decodeRuns[int32](src, 3, 11)); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	if got := must(decodeRuns[int32](src[:4], 3, 5)); !slices.Equal(got, want[:5]) {
		t.Errorf("with the last group cut short, got %v", got)
	}
}

func TestChangedPageIsNoticed(t *testing.T) {
	file := writeColumn(arrow.BinaryTypes.String, `["price"]`)
	file[bytes.Index(file, []byte("price"))] ^= 1
	if _, err := must(Open(section(file))).Read(1); err == nil || !strings.Contains(err.Error(), "column c: a page does not match its checksum") {
		t.Errorf("got %v", err)
	}
}
