package data

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// reader streams a table in any format, with its wanted columns as finite numbers.
type reader struct {
	decoder
	name  string
	index []int // of each wanted column in the schema, or −1 for an extra that it lacks

	record  arrow.Record // the current one
	numbers [][]float64  // its wanted columns
}

// newReader reads from a file or a pipe. The name appears in errors.
func newReader(in io.Reader, name string, want columns) (*reader, error) {
	return startReader(name, want, func() (decoder, error) { return newDecoder(in, "", want) })
}

// openReader reads what openDecoder does.
func openReader(name string, want columns) (*reader, error) {
	return startReader(name, want, func() (decoder, error) { return openDecoder(name, want) })
}

func startReader(name string, want columns, open func() (decoder, error)) (*reader, error) {
	d, err := open()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, cause(err))
	}
	index, err := want.locate(d.Schema())
	if err != nil {
		d.close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &reader{decoder: d, name: name, index: index, numbers: make([][]float64, len(index))}, nil
}

// next moves to the next record, or returns io.EOF.
func (r *reader) next() error {
	if r.record != nil {
		r.record.Release()
	}
	var err error
	if r.record, err = r.Read(); errors.Is(err, io.EOF) {
		return io.EOF
	} else if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	if err := arrays.Catch(r.convert); err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	return nil
}

// convert fills numbers, and reports the first row that lacks one.
func (r *reader) convert() (err error) {
	rows := int(r.record.NumRows())
	for k, j := range r.index {
		if j < 0 {
			continue
		}
		column := plainNumbers(r.record.Column(j))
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
