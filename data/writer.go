package data

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/arrowipc"
	"github.com/deepbackward/dbdp/internal/parquet"
)

// Writer streams records to a file, or CSV to any destination. A file appears whole, at Close, or
// not at all.
type Writer struct {
	name    string
	file    *draft // nil unless from Create
	scratch *draft // nil unless the encoder has asked for one
	buffer  *bufio.Writer
	encoder encoder
	err     error // the first failure, or errClosed
}

// encoder writes one format.
type encoder interface {
	Write(arrow.Record) error
	Close() error
}

// format returns the encoder that a file's name asks for, or nil.
func (w *Writer) format() func(io.Writer, *arrow.Schema) (encoder, error) {
	name := strings.ToLower(w.name)
	switch extension := filepath.Ext(name); {
	case extension == ".csv":
		return newCSVEncoder
	case strings.HasSuffix(name, ".csv.gz"):
		return newGzipEncoder
	case strings.HasSuffix(name, ".csv.zst"):
		return newZstdEncoder
	case extension == ".parquet", extension == ".pq":
		return func(out io.Writer, schema *arrow.Schema) (encoder, error) { return parquet.NewWriter(out, schema) }
	case extension == ".arrow", extension == ".feather", extension == ".ipc":
		return func(out io.Writer, schema *arrow.Schema) (encoder, error) {
			return arrowipc.NewFileWriter(out, schema, w.newScratch)
		}
	case extension == ".arrows":
		return func(out io.Writer, schema *arrow.Schema) (encoder, error) {
			return arrowipc.NewStreamWriter(out, schema, w.newScratch)
		}
	}
	return nil
}

// newScratch is beside the output, since the temporary folder may be in memory.
func (w *Writer) newScratch() (io.ReadWriteSeeker, error) {
	var err error
	w.scratch, err = newTemporary(filepath.Dir(w.file.target))
	return w.scratch, cause(err)
}

var errClosed = errors.New("the writer is closed")

// Create starts a file in the format that its extension names: .csv (also .csv.gz or .csv.zst),
// .parquet (or .pq), .arrow (or .feather or .ipc) for an Arrow IPC file, and .arrows for an IPC stream.
// Call Close to put it in place of any file of that name, and defer Abort.
func Create(path string, schema *arrow.Schema) (*Writer, error) {
	w := &Writer{name: path}
	newEncoder := w.format()
	if newEncoder == nil {
		return nil, fmt.Errorf("%s: the name does not tell the format; "+
			"end it in .csv, .parquet, .arrow, .arrows, .csv.gz or .csv.zst", path)
	}
	file, err := newDraft(path)
	if err != nil {
		return nil, err
	}
	w.file = file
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
	err := arrays.Catch(step)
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
	for _, file := range []*draft{w.file, w.scratch} {
		if file != nil {
			file.discard()
		}
	}
	w.file, w.scratch = nil, nil
	if w.err == nil {
		w.err = errClosed
	}
}
