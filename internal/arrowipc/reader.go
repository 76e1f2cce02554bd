// Package arrowipc reads and writes Arrow's IPC files and streams. Arrow 15 does the work; this
// package makes up for the types that it lacks and the checks that it omits. Reading panics on some
// damaged files, so run it under arrays.Catch.
package arrowipc

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// The first bytes of a file, and of every message of a stream.
const (
	FileMagic    = "ARROW1"
	StreamMarker = "\xff\xff\xff\xff"
)

// Reader gives the record batches of a file or a stream.
type Reader struct {
	schema *arrow.Schema
	notes  []string
	next   func() (arrow.Record, error)
}

// OpenFile reads the footer of a file.
func OpenFile(in *io.SectionReader) (*Reader, error) {
	var tail [4 + len(FileMagic)]byte // the footer's size comes first
	end := in.Size() - int64(len(tail))
	if _, err := in.ReadAt(tail[:], end); err != nil || string(tail[4:]) != FileMagic {
		return nil, errors.New("the file has no footer")
	}
	start := max(end-int64(binary.LittleEndian.Uint32(tail[:])), 0)
	footer, err := io.ReadAll(io.NewSectionReader(in, start, end-start))
	if err != nil {
		return nil, err
	}
	prepared, err := prepare(footer, footerSchema)
	if err != nil {
		return nil, err
	}
	if err := vetBlocks(in, footer); err != nil {
		return nil, err
	}
	file, err := ipc.NewFileReader(io.NewSectionReader(overlay{in, start, footer}, 0, in.Size()), ipc.WithAllocator(allocator))
	if err != nil {
		return nil, err
	}
	done := 0
	next := func() (arrow.Record, error) {
		if done == file.NumRecords() {
			return nil, io.EOF
		}
		done++
		return file.RecordAt(done - 1)
	}
	return &Reader{schema: prepared.restore(file.Schema()), notes: prepared.notes, next: next}, nil
}

// overlay is a file with other bytes in one place.
type overlay struct {
	file  io.ReaderAt
	start int64
	bytes []byte
}

func (o overlay) ReadAt(p []byte, at int64) (int, error) {
	n, err := o.file.ReadAt(p, at)
	if at < o.start+int64(len(o.bytes)) && o.start < at+int64(n) {
		copy(p[max(o.start-at, 0):n], o.bytes[max(at-o.start, 0):])
	}
	return n, err
}

// OpenStream reads the schema at the start of a stream.
func OpenStream(in io.Reader) (*Reader, error) {
	vetted := &vettedStream{in: in}
	message, err := vetted.next()
	if errors.Is(err, io.EOF) {
		return nil, errSchema
	} else if err != nil {
		return nil, err
	}
	prepared, err := prepare(message, messageHeader)
	if err != nil {
		return nil, err
	}
	stream, err := ipc.NewReader(vetted, ipc.WithAllocator(allocator))
	if err != nil {
		return nil, err
	}
	next := func() (arrow.Record, error) {
		record, err := stream.Read()
		if err != nil {
			return nil, err
		}
		if record == nil { // Arrow has recovered from a panic
			return nil, stream.Err()
		}
		record.Retain() // the stream releases it at the next read
		return record, nil
	}
	return &Reader{schema: prepared.restore(stream.Schema()), notes: prepared.notes, next: next}, nil
}

// Schema describes the records.
func (r *Reader) Schema() *arrow.Schema { return r.schema }

// Notes name the columns whose type is not the file's.
func (r *Reader) Notes() []string { return r.notes }

// Read returns the next record, or io.EOF.
func (r *Reader) Read() (arrow.Record, error) {
	record, err := r.next()
	if err != nil {
		return nil, err
	}
	defer record.Release()
	columns := slices.Clone(record.Columns())
	for j, column := range columns {
		field := r.schema.Field(j)
		err := arrays.InColumn(field.Name, func() error {
			vetArray(column.Data())
			if !arrow.TypeEqual(column.DataType(), field.Type) {
				columns[j] = array.MakeFromData(arrays.Copy(column.Data(), field.Type))
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return array.NewRecord(r.schema, columns, record.NumRows()), nil
}

// bounded refuses absurd sizes, since running out of memory cannot be caught.
type bounded struct{ memory.Allocator }

var allocator = bounded{memory.NewGoAllocator()}

func (b bounded) Allocate(size int) []byte { return b.Allocator.Allocate(withinLimit(size)) }

func (b bounded) Reallocate(size int, old []byte) []byte {
	return b.Allocator.Reallocate(withinLimit(size), old)
}

func withinLimit(size int) int {
	const limit = 2 << 30
	if int64(size) >= limit {
		panic(arrays.Unsupported("a record batch of %d bytes is beyond the limit of %d GiB; write smaller batches", size,
			limit>>30))
	}
	return size
}
