package data

import (
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/parquet"
)

// binaryReader is a reader of Arrow or Parquet, which may panic on a damaged file.
type binaryReader interface {
	Schema() *arrow.Schema
	Notes() []string
	Read() (arrow.Record, error)
}

type parquetReader struct{ *parquet.Reader }

func (p parquetReader) Read() (arrow.Record, error) { return p.Reader.Read(batchRows(p.Schema())) }

// binaryDecoder makes a binaryReader safe, and cuts its records to size.
type binaryDecoder struct {
	binaryReader
	format string
	record arrow.Record // whose rows from next on are still to be given
	next   int64

	before, given int // rows before the last record, and up to its end
}

func newBinaryDecoder[R binaryReader](format string, open func() (R, error)) (decoder, error) {
	d := &binaryDecoder{format: format}
	return d, d.try(func() (err error) {
		d.binaryReader, err = open()
		return err
	})
}

func (d *binaryDecoder) try(step func() error) error {
	err := arrays.Catch(step)
	if err == nil || errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err == io.EOF && d.binaryReader != nil { //nolint:errorlint // an io.EOF inside another error is a file that was cut short
		return err
	}
	return fmt.Errorf("cannot be read as %s (%s); it is damaged or cut short, so copy or write it again", d.format, err.Error())
}

func (d *binaryDecoder) Read() (slice arrow.Record, err error) {
	err = d.try(func() (err error) {
		for d.record == nil || d.next >= d.record.NumRows() {
			if d.record != nil {
				d.record.Release()
			}
			d.record, d.next = nil, 0
			if d.record, err = d.binaryReader.Read(); err != nil {
				return err
			}
		}
		end := min(d.next+int64(batchRows(d.Schema())), d.record.NumRows())
		slice, d.next = d.record.NewSlice(d.next, end), end
		d.before, d.given = d.given, d.given+int(slice.NumRows())
		return nil
	})
	return slice, err
}

func (d *binaryDecoder) position(row int) int { return d.before + row + 1 }

func (d *binaryDecoder) place(position int) string { return fmt.Sprint("row ", position) }

func (d *binaryDecoder) legacy() bool { return false }

func (d *binaryDecoder) close() {}
