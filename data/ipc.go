package data

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

type ipcFileDecoder struct {
	file *ipc.FileReader
	next int
}

func newIPCFileDecoder(in *io.SectionReader) (decoder, error) {
	if err := vetFooter(in); err != nil {
		return nil, err
	}
	file, err := ipc.NewFileReader(in, ipc.WithAllocator(allocator))
	return &ipcFileDecoder{file: file}, err
}

func (d *ipcFileDecoder) Schema() *arrow.Schema { return d.file.Schema() }

func (d *ipcFileDecoder) Read() (arrow.Record, error) {
	if d.next == d.file.NumRecords() {
		return nil, io.EOF
	}
	d.next++
	return d.file.RecordAt(d.next - 1)
}

// streamMarker starts every message of an IPC stream.
const streamMarker = "\xff\xff\xff\xff"

type ipcStreamDecoder struct{ *ipc.Reader }

func newIPCStreamDecoder(in io.Reader) (decoder, error) {
	in, err := vetStream(in)
	if err != nil {
		return nil, err
	}
	stream, err := ipc.NewReader(markedEnd{in}, ipc.WithAllocator(allocator))
	return ipcStreamDecoder{stream}, err
}

func (d ipcStreamDecoder) Read() (arrow.Record, error) {
	record, err := d.Reader.Read()
	if err == nil {
		record.Retain() // the stream releases it at the next read
	}
	return record, err
}

// markedEnd fails at the end of the bytes. A whole stream has an end marker before that, and without
// this Arrow would take a stream that was cut short for a whole one.
type markedEnd struct{ io.Reader }

func (m markedEnd) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		err = errors.New("the stream stops before its end marker")
	}
	return n, err
}

// newIPCFileEncoder expands dictionaries: a file has one for a column, and each record may bring its own.
func newIPCFileEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	schema = withTypes(schema, noView, noDictionary)
	file, err := ipc.NewFileWriter(&counter{Writer: out}, ipc.WithSchema(schema))
	return converting{file, schema}, err
}

func newIPCStreamEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	schema = withTypes(schema, noView)
	return converting{ipc.NewWriter(out, ipc.WithSchema(schema)), schema}, nil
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
