package data

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// reader streams a table in any format, with its wanted columns as finite numbers.
type reader struct {
	name    string
	decoder decoder
	spooled *draft
	index   []int // of each wanted column in the schema

	record  arrow.Record // the current one
	first   int          // rows before it
	numbers [][]float64  // its wanted columns
}

// decoder reads one format. Read gives io.EOF at the end, and its caller releases the record.
type decoder interface {
	Schema() *arrow.Schema
	Read() (arrow.Record, error)
}

// batchRows keeps a record to a few megabytes, whatever its width.
func batchRows(schema *arrow.Schema) int { return max(1<<17/max(schema.NumFields(), 8), 64) }

// newReader tells the format by the first bytes. The name appears in errors.
func newReader(in io.Reader, name string, want columns) (*reader, error) {
	r := &reader{name: name}
	err := r.open(in, want)
	if err == nil {
		err = r.locate(want)
	}
	if err != nil {
		r.close()
		return nil, fmt.Errorf("%s: %w", name, cause(err))
	}
	return r, nil
}

func (r *reader) open(in io.Reader, want columns) error {
	whole, buffered := randomAccess(in), bufio.NewReader(in)
	peeked, err := buffered.Peek(6)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	var open func(*io.SectionReader) (decoder, error)
	switch head := string(peeked); {
	case head == "":
		return fmt.Errorf("there is nothing to read; give a table with the columns %s", want)
	case strings.HasPrefix(head, "PK\x03\x04"), strings.HasPrefix(head, "\xd0\xcf\x11\xe0"):
		return errors.New("this is a workbook or a zip archive; save the sheet as CSV")
	case strings.HasPrefix(head, "\x1f\x8b"):
		return errors.New("this is compressed with gzip; unpack it first")
	case strings.HasPrefix(head, streamMarker):
		r.decoder, err = guard("Arrow", func() (decoder, error) { return newIPCStreamDecoder(buffered) })
		return err
	case head == "ARROW1":
		open = newIPCFileDecoder
	case strings.HasPrefix(head, "PAR1"):
		open = newParquetDecoder
	default:
		r.decoder, err = newCSVDecoder(buffered, want)
		return err
	}
	format := map[byte]string{'A': "Arrow", 'P': "Parquet"}[peeked[0]]
	if whole == nil {
		if r.spooled, whole, err = spool(buffered); err != nil {
			return err
		}
	}
	r.decoder, err = guard(format, func() (decoder, error) { return open(whole) })
	return err
}

// randomAccess returns the rest of a regular file, or nil for a pipe.
func randomAccess(in io.Reader) *io.SectionReader {
	switch in := in.(type) {
	case *io.SectionReader:
		return in
	case *os.File:
		info, err := in.Stat()
		at, errSeek := in.Seek(0, io.SeekCurrent)
		if err == nil && errSeek == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(in, at, info.Size()-at)
		}
	}
	return nil
}

func (r *reader) locate(want columns) (err error) {
	fields := r.decoder.Schema().Fields()
	header := make([]string, len(fields))
	for j, field := range fields {
		header[j] = field.Name
	}
	if r.index, err = want.find(header); err != nil {
		return err
	}
	for _, j := range r.index {
		if id := fields[j].Type.ID(); !arrow.IsInteger(id) && id != arrow.FLOAT32 && id != arrow.FLOAT64 && id != arrow.DECIMAL128 {
			return fmt.Errorf("column %s has the type %s; store it as float32, float64 or integers", header[j], fields[j].Type)
		}
	}
	r.numbers = make([][]float64, len(r.index))
	return nil
}

// next moves to the next record, or returns io.EOF.
func (r *reader) next() error {
	if r.record != nil {
		r.first += int(r.record.NumRows())
		r.record.Release()
	}
	var err error
	if r.record, err = r.decoder.Read(); errors.Is(err, io.EOF) {
		return io.EOF
	} else if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	if err := catch(r.convert); err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	return nil
}

// convert fills numbers, and reports the first row that lacks one.
func (r *reader) convert() (err error) {
	rows := int(r.record.NumRows())
	for k, j := range r.index {
		column := r.record.Column(j)
		r.numbers[k] = appendNumbers(r.numbers[k][:0], column)
		for i, v := range r.numbers[k][:rows] {
			if null := column.IsNull(i); null || !(math.Abs(v) <= math.MaxFloat32) {
				fault := fmt.Sprintf("got %v; give a finite number that float32 can hold", v)
				if null {
					fault = "the cell is null; give it a number, or remove the row"
				}
				rows, err = i, fmt.Errorf("%s, column %s: %s", r.place(r.position(i)), r.record.ColumnName(j), fault)
				break
			}
		}
	}
	return err
}

// position is the line of a text file, or else the row from 1, of a row of the current record.
func (r *reader) position(row int) int {
	if text, ok := r.decoder.(*csvDecoder); ok {
		return text.lines[row]
	}
	return r.first + row + 1
}

func (r *reader) place(position int) string {
	if _, ok := r.decoder.(*csvDecoder); ok {
		return fmt.Sprint("line ", position)
	}
	return fmt.Sprint("row ", position)
}

func (r *reader) close() {
	if r.spooled != nil {
		r.spooled.discard()
	}
}

func appendNumbers(out []float64, column arrow.Array) []float64 {
	switch c := column.(type) {
	case *array.Float64:
		return append(out, c.Float64Values()...)
	case *array.Float32:
		return widen(out, c.Float32Values())
	case *array.Int8:
		return widen(out, c.Int8Values())
	case *array.Int16:
		return widen(out, c.Int16Values())
	case *array.Int32:
		return widen(out, c.Int32Values())
	case *array.Int64:
		return widen(out, c.Int64Values())
	case *array.Uint8:
		return widen(out, c.Uint8Values())
	case *array.Uint16:
		return widen(out, c.Uint16Values())
	case *array.Uint32:
		return widen(out, c.Uint32Values())
	case *array.Uint64:
		return widen(out, c.Uint64Values())
	case *array.Decimal128:
		for _, v := range c.Values() {
			out = append(out, v.ToFloat64(c.DataType().(*arrow.Decimal128Type).Scale))
		}
	}
	return out
}

func widen[T float32 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64](out []float64, values []T) []float64 {
	for _, v := range values {
		out = append(out, float64(v))
	}
	return out
}
