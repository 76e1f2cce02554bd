package data

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/table"
)

// csvDecoder gives the wanted columns as float64, and the others as the text that they are.
type csvDecoder struct {
	table   *table.Reader
	builder *array.RecordBuilder
	lines   []int // of the rows of the last record
	err     error // that follows the last record
}

func newCSVDecoder(r io.Reader, want columns) (*csvDecoder, error) {
	t, err := table.NewReader(r, want.has)
	if errors.Is(err, table.ErrNoHeader) {
		return nil, fmt.Errorf("found no header; begin the file with a line that names the columns %s", want)
	} else if err != nil {
		return nil, err
	}
	index, err := want.find(t.Header)
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", t.Line(), err)
	}
	fields := make([]arrow.Field, len(t.Header))
	for j, name := range t.Header {
		fields[j] = arrow.Field{Name: name, Type: arrow.BinaryTypes.String, Nullable: true}
	}
	for _, j := range index {
		fields[j].Type = arrow.PrimitiveTypes.Float64
	}
	return &csvDecoder{table: t, builder: array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, nil))}, nil
}

func (d *csvDecoder) Schema() *arrow.Schema { return d.builder.Schema() }

func (d *csvDecoder) Read() (arrow.Record, error) {
	const maxText = 16 << 20 // bytes in a record
	d.lines = d.lines[:0]
	for size, rows := 0, batchRows(d.Schema()); d.err == nil && len(d.lines) < rows && size < maxText; {
		var cells []string
		if cells, d.err = d.table.Next(); d.err != nil {
			break
		}
		for j, cell := range cells {
			switch column := d.builder.Field(j).(type) {
			case *array.StringBuilder:
				column.Append(cell)
				size += len(cell)
			case *array.Float64Builder:
				v, err := d.table.Number(cell)
				if err != nil {
					return nil, fmt.Errorf("line %d, column %s: %w", d.table.Line(), d.table.Header[j], err)
				}
				column.Append(v)
			}
		}
		d.lines = append(d.lines, d.table.Line())
	}
	if len(d.lines) == 0 || d.err != nil && !errors.Is(d.err, io.EOF) {
		return nil, d.err
	}
	return d.builder.NewRecord(), nil
}

// csvEncoder is written out because Arrow's own makes a string of every cell, lacks several types,
// and lets text become a formula.
type csvEncoder struct {
	out  io.Writer
	line []byte
}

func newCSVEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	e := &csvEncoder{out: out}
	for _, field := range schema.Fields() {
		e.line = append(appendText(e.line, field.Name), ',')
	}
	return e, e.endLine()
}

// endLine writes the cells so far, each of which has a comma after it.
func (e *csvEncoder) endLine() error {
	_, err := e.out.Write(append(e.line[:max(len(e.line)-1, 0)], '\n'))
	e.line = e.line[:0]
	return err
}

func (e *csvEncoder) Write(record arrow.Record) error {
	for i := range int(record.NumRows()) {
		for _, column := range record.Columns() {
			e.line = append(appendCell(e.line, column, i), ',')
		}
		if err := e.endLine(); err != nil {
			return err
		}
	}
	return nil
}

func (e *csvEncoder) Close() error { return nil }

func appendCell(line []byte, column arrow.Array, i int) []byte {
	if column.IsNull(i) || column.DataType().ID() == arrow.NULL {
		return line
	}
	switch c := column.(type) {
	case *array.Float32:
		return appendFloat(line, float64(c.Value(i)), 32)
	case *array.Float64:
		return appendFloat(line, c.Value(i), 64)
	case *array.Int32:
		return strconv.AppendInt(line, int64(c.Value(i)), 10)
	case *array.Int64:
		return strconv.AppendInt(line, c.Value(i), 10)
	case *array.Boolean:
		return strconv.AppendBool(line, c.Value(i))
	case *array.Decimal128: // ValueStr would round some digits away
		return append(line, c.Value(i).ToString(c.DataType().(*arrow.Decimal128Type).Scale)...)
	case *array.Timestamp:
		if c.DataType().(*arrow.TimestampType).TimeZone == "" { // ValueStr would call a local time UTC
			return append(line, strings.TrimSuffix(c.ValueStr(i), "Z")...)
		}
	case *array.Dictionary:
		return appendCell(line, c.Dictionary(), c.GetValueIndex(i))
	}
	return appendText(line, column.ValueStr(i))
}

// appendFloat writes the fewest digits that read back as v, with an exponent only at the extremes.
func appendFloat(line []byte, v float64, bits int) []byte {
	format := byte('f')
	if size := math.Abs(v); size != 0 && size < 1e-5 || size >= 1e16 {
		format = 'e'
	}
	return strconv.AppendFloat(line, v, format, -1, bits)
}

// signedNumber matches text that starts like a formula, but that a spreadsheet shows as it is.
var signedNumber = regexp.MustCompile(`^[-+]([\d.,' ]*\d[.,]?([eE][-+]?\d+)? ?%?)?$`)

// appendText puts an apostrophe before text that a spreadsheet would run, and quotes where needed.
func appendText(line []byte, text string) []byte {
	start := strings.TrimLeftFunc(text, unicode.IsSpace)
	if strings.IndexAny(start, "=+-@＝＋－＠") == 0 && !signedNumber.MatchString(start) {
		text = "'" + text
	}
	if !strings.ContainsAny(text, ",;\"\t\r\n") {
		return append(line, text...)
	}
	return append(append(append(line, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}
