package data

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrowipc"
	"github.com/deepbackward/dbdp/internal/parquet"
	"github.com/deepbackward/dbdp/internal/table"
	"github.com/deepbackward/dbdp/internal/xlsx"
)

// decoder reads one format, or a folder.
type decoder interface {
	Schema() *arrow.Schema
	Notes() []string             // on what may not pass through as it was meant
	Read() (arrow.Record, error) // or io.EOF; the caller releases the record

	position(row int) int      // of a row of the last record; it rises through the table, from 1
	place(position int) string // for a message
	legacy() bool              // whether any text so far was read as Windows-1252
	close()
}

// batchRows keeps a record to a few megabytes, whatever its width.
func batchRows(schema *arrow.Schema) int { return max(1<<17/max(schema.NumFields(), 8), 64) }

// openDecoder opens a file, a folder of part files, or a sheet as in book.xlsx#Points.
func openDecoder(name string, want columns) (decoder, error) {
	path, sheet := table.SplitSheet(name)
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return newFolderDecoder(path, want)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	d, err := newDecoder(file, sheet, want)
	return own(d, err, func() { _ = file.Close() })
}

// own gives a new decoder something to free when it is closed, or at once if it failed to open.
func own(d decoder, err error, free func()) (decoder, error) {
	if err != nil {
		free()
		return nil, err
	}
	return owner{d, free}, nil
}

type owner struct {
	decoder
	free func()
}

func (o owner) close() {
	o.decoder.close()
	o.free()
}

// newDecoder tells the format by the first bytes, after unpacking.
func newDecoder(in io.Reader, sheet string, want columns) (decoder, error) {
	whole, buffered := randomAccess(in), bufio.NewReader(in)
	unpacked, err := table.Unpack(buffered, table.MaxUnpacked)
	if err != nil {
		return nil, err
	}
	if unpacked != nil {
		whole, buffered = nil, bufio.NewReader(unpacked)
	}
	peeked, err := buffered.Peek(len(arrowipc.FileMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var open func(*io.SectionReader) (decoder, error)
	switch head := string(peeked); {
	case head == "":
		return nil, fmt.Errorf("%w; give a table with the columns %s", errEmpty, want)
	case strings.HasPrefix(head, xlsx.Magic):
		open = func(in *io.SectionReader) (decoder, error) { return newSheetDecoder(in, sheet, want) }
	case sheet != "":
		return nil, table.ErrNoSheets
	case strings.HasPrefix(head, arrowipc.StreamMarker):
		return newBinaryDecoder("Arrow", func() (*arrowipc.Reader, error) { return arrowipc.OpenStream(buffered) })
	case isText(buffered):
		return newCSVDecoder(buffered, want)
	case head == arrowipc.FileMagic:
		open = newArrowFileDecoder
	case strings.HasPrefix(head, parquet.Magic), strings.HasPrefix(head, parquet.EncryptedMagic):
		open = newParquetDecoder
	default:
		return newCSVDecoder(buffered, want)
	}
	if whole != nil {
		return open(whole)
	}
	spooled, whole, err := spool(buffered)
	if err != nil {
		return nil, err
	}
	d, err := open(whole)
	return own(d, err, spooled.discard)
}

var errEmpty = errors.New("there is nothing to read")

// isText tells a header that begins with PARENT, say, from a binary file with that signature.
func isText(in *bufio.Reader) bool {
	head, _ := in.Peek(table.SignatureBytes) // an error comes again at the first read
	return table.IsText(head)
}

func newArrowFileDecoder(in *io.SectionReader) (decoder, error) {
	return newBinaryDecoder("Arrow", func() (*arrowipc.Reader, error) { return arrowipc.OpenFile(in) })
}

func newParquetDecoder(in *io.SectionReader) (decoder, error) {
	return newBinaryDecoder("Parquet", func() (parquetReader, error) {
		file, err := parquet.Open(in)
		return parquetReader{file}, err
	})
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
