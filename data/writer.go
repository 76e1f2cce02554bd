package data

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// Writer streams records to a file, or CSV to any destination. A file appears whole, at Close, or
// not at all.
type Writer struct {
	name    string
	file    *draft // nil unless from Create
	buffer  *bufio.Writer
	encoder encoder
	err     error // the first failure, or errClosed
}

// encoder writes one format.
type encoder interface {
	Write(arrow.Record) error
	Close() error
}

var encoders = map[string]func(io.Writer, *arrow.Schema) (encoder, error){
	".csv": newCSVEncoder, ".parquet": newParquetEncoder, ".pq": newParquetEncoder,
	".arrow": newIPCFileEncoder, ".feather": newIPCFileEncoder, ".ipc": newIPCFileEncoder, ".arrows": newIPCStreamEncoder,
}

var errClosed = errors.New("the writer is closed")

// Create starts a file in the format that its extension names: .csv, .parquet (or .pq), .arrow (or
// .feather or .ipc) for an Arrow IPC file, and .arrows for an IPC stream. Call Close to put it in
// place of any file of that name, and defer Abort.
func Create(path string, schema *arrow.Schema) (*Writer, error) {
	newEncoder := encoders[strings.ToLower(filepath.Ext(path))]
	if newEncoder == nil {
		return nil, fmt.Errorf("%s: the name does not tell the format; end it in .csv, .parquet, .arrow or .arrows", path)
	}
	file, err := newDraft(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{name: path, file: file}
	if err := w.start(file, schema, newEncoder); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// NewCSVWriter writes CSV to out, which Close leaves open.
func NewCSVWriter(out io.Writer, schema *arrow.Schema) (*Writer, error) {
	w := &Writer{name: "the output"}
	return w, w.start(out, schema, newCSVEncoder)
}

func (w *Writer) start(out io.Writer, schema *arrow.Schema, newEncoder func(io.Writer, *arrow.Schema) (encoder, error)) error {
	w.buffer = bufio.NewWriterSize(out, 1<<16)
	return w.do(func() (err error) {
		w.encoder, err = newEncoder(w.buffer, schema)
		return err
	})
}

// do runs a step unless one has failed. The buffer remembers a failed write, which Arrow's encoders
// may drop or turn into a panic.
func (w *Writer) do(step func() error) error {
	if w.err != nil {
		return w.err
	}
	err := catch(step)
	if _, failed := w.buffer.Write(nil); failed != nil {
		err = cause(failed)
	}
	if err != nil {
		w.err = fmt.Errorf("writing %s: %w", w.name, err)
	}
	return w.err
}

// Write appends a record of the writer's schema. It does not keep the record.
func (w *Writer) Write(record arrow.Record) error {
	return w.do(func() error {
		if err := w.encoder.Write(record); err != nil {
			return err
		}
		return w.buffer.Flush() // so that a pipe gets whole rows, even if a later record fails
	})
}

// Close finishes the output. If it or any Write failed, no file appears.
func (w *Writer) Close() error {
	defer w.Abort()
	return w.do(func() error {
		if err := errors.Join(w.encoder.Close(), w.buffer.Flush()); err != nil || w.file == nil {
			return err
		}
		return w.file.publish()
	})
}

// Abort discards an unfinished file. After Close it does nothing.
func (w *Writer) Abort() {
	if w.file != nil {
		w.file.discard()
	}
	if w.file = nil; w.err == nil {
		w.err = errClosed
	}
}

// catch turns a panic into an error. Arrow panics on damaged files and on types that it lacks.
func catch(step func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	return step()
}
