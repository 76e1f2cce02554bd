package arrowipc

import (
	"bytes"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// Writer takes records of one schema. Close leaves the destination open.
type Writer interface {
	Write(arrow.Record) error
	Close() error
}

// Scratch gives an empty temporary file, which its maker removes.
type Scratch func() (io.ReadWriteSeeker, error)

// NewFileWriter starts an IPC file. Only a schema with dictionaries needs scratch.
func NewFileWriter(out io.Writer, schema *arrow.Schema, scratch Scratch) (Writer, error) {
	return newWriter(schema, scratch, func(schema *arrow.Schema) (Writer, error) {
		return ipc.NewFileWriter(&counter{Writer: out}, ipc.WithSchema(schema))
	})
}

// NewStreamWriter starts an IPC stream. Only a schema with dictionaries needs scratch.
func NewStreamWriter(out io.Writer, schema *arrow.Schema, scratch Scratch) (Writer, error) {
	return newWriter(schema, scratch, func(schema *arrow.Schema) (Writer, error) {
		return ipc.NewWriter(out, ipc.WithSchema(schema)), nil
	})
}

func newWriter(schema *arrow.Schema, scratch Scratch, start func(*arrow.Schema) (Writer, error)) (Writer, error) {
	schema = arrays.RetypeSchema(schema, arrays.Plain)
	u := newUnifier(schema, start)
	if len(u.categories) > 0 {
		return u, u.open(scratch)
	}
	w, err := start(schema)
	return converting{w, schema}, err
}

// converting passes records on in the types of its schema.
type converting struct {
	Writer
	schema *arrow.Schema
}

func (c converting) Write(record arrow.Record) error {
	converted, err := arrays.Convert(record, c.schema)
	if err != nil {
		return err
	}
	defer converted.Release()
	return c.Writer.Write(converted)
}

// counter tells Arrow's file writer its position, which is all that it seeks for.
type counter struct {
	io.Writer
	size int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.Writer.Write(p)
	c.size += int64(n)
	return n, err
}

func (c *counter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return c.size, nil
}

// EncodeSchema returns a stream without records.
func EncodeSchema(schema *arrow.Schema) ([]byte, error) {
	var out bytes.Buffer
	err := ipc.NewWriter(&out, ipc.WithSchema(schema)).Close()
	return out.Bytes(), err
}
