package data

import (
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/table"
	"github.com/deepbackward/dbdp/internal/xlsx"
)

// textDecoder reads CSV or a sheet. It gives the wanted columns as float64, and the others as the
// text that they are. An empty cell is null, as it is to other readers.
type textDecoder struct {
	table   *table.Reader
	builder *array.RecordBuilder
	lines   []int    // of the rows of the last record
	last    []string // the cells of the last row
	err     error    // that follows the last record
}

func newCSVDecoder(r io.Reader, want columns) (decoder, error) {
	t, err := table.NewReader(r, want.has)
	if errors.Is(err, table.ErrNoHeader) {
		return nil, fmt.Errorf("found no header; begin the file with a line that names the columns %s", want)
	} else if err != nil {
		return nil, err
	}
	return newTextDecoder(t, want)
}

func newSheetDecoder(in *io.SectionReader, sheet string, want columns) (decoder, error) {
	book, err := xlsx.Open(in, in.Size())
	if err != nil {
		return nil, err
	}
	t, err := table.NewSheetReader(book, sheet, want.has, func(header []string) error {
		_, err := want.find(header)
		return err
	})
	if errors.Is(err, table.ErrNoHeader) {
		return nil, fmt.Errorf("found no header; begin the sheet with a row that names the columns %s", want)
	} else if err != nil {
		return nil, err
	}
	return newTextDecoder(t, want)
}

func newTextDecoder(t *table.Reader, want columns) (decoder, error) {
	if _, err := want.find(t.Header); err != nil {
		return nil, fmt.Errorf("%s: %w", t.Place(t.Line()), err)
	}
	fields := make([]arrow.Field, len(t.Header))
	for j, name := range t.Header {
		fields[j] = arrow.Field{Name: name, Type: arrow.BinaryTypes.String, Nullable: true}
		if want.has(name) {
			fields[j].Type = arrow.PrimitiveTypes.Float64
		}
	}
	return &textDecoder{table: t, builder: array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, nil))}, nil
}

func (d *textDecoder) Schema() *arrow.Schema { return d.builder.Schema() }

var totalLabel = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|summe|gesamt):?$`)

// Notes has, at the end of the table, one for a last row that a spreadsheet may have summed.
func (d *textDecoder) Notes() []string {
	if !errors.Is(d.err, io.EOF) {
		return nil
	}
	for _, cell := range d.last {
		if totalLabel.MatchString(cell) {
			return []string{fmt.Sprintf("%s says %s, and was read like the other rows; remove it if it is their sum",
				d.place(d.table.Line()), cell)}
		}
	}
	return nil
}

func (d *textDecoder) Read() (arrow.Record, error) {
	const maxText = 16 << 20 // bytes in a record
	d.lines = d.lines[:0]
	for size, rows := 0, batchRows(d.Schema()); d.err == nil && len(d.lines) < rows && size < maxText; {
		var cells []string
		if cells, d.err = d.table.Next(); d.err != nil {
			break
		}
		for j, cell := range cells {
			if err := d.appendCell(d.builder.Field(j), cell); err != nil {
				return nil, fmt.Errorf("%s, column %s: %w", d.place(d.table.Line()), d.table.Header[j], err)
			}
			size += len(cell)
		}
		d.lines, d.last = append(d.lines, d.table.Line()), append(d.last[:0], cells...)
	}
	if len(d.lines) == 0 || d.err != nil && !errors.Is(d.err, io.EOF) {
		return nil, d.err
	}
	return d.builder.NewRecord(), nil
}

func (d *textDecoder) appendCell(column array.Builder, cell string) error {
	numbers, isNumber := column.(*array.Float64Builder)
	switch {
	case isNumber:
		v, err := d.table.Number(cell)
		numbers.Append(v)
		return err
	case cell == "":
		column.AppendNull()
	default:
		column.(*array.StringBuilder).Append(cell)
	}
	return nil
}

func (d *textDecoder) position(row int) int { return d.lines[row] }

func (d *textDecoder) place(position int) string { return d.table.Place(position) }

func (d *textDecoder) legacy() bool { return d.table.Legacy() }

func (d *textDecoder) close() {}
