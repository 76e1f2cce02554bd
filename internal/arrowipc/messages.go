package arrowipc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// Arrow 15 also allocates by the sizes in a file's blocks and in each batch, and checks no array
// against its buffers.

// Places in the vtables of Arrow's Footer, Message, DictionaryBatch and RecordBatch.
const (
	footerDictionaries, footerBatches = 8, 10
	messageKind, messageBodySize      = 6, 10
	dictionaryBatch                   = 6
	batchBuffers, batchViewBuffers    = 8, 12
)

// Members of Arrow's union MessageHeader.
const kindDictionary, kindBatch = 2, 3

var errBatch = errors.New("a record batch is not sound")

func root(buffer []byte) flatbuffers.Table {
	return flatbuffers.Table{Bytes: buffer, Pos: flatbuffers.GetUOffsetT(buffer)}
}

func inner(parent flatbuffers.Table, slot flatbuffers.VOffsetT) flatbuffers.Table {
	return flatbuffers.Table{Bytes: parent.Bytes, Pos: parent.Indirect(parent.Pos + flatbuffers.UOffsetT(parent.Offset(slot)))}
}

// list returns the bytes of a list whose elements have a fixed size.
func list(table flatbuffers.Table, slot flatbuffers.VOffsetT, size int) []byte {
	at := flatbuffers.UOffsetT(table.Offset(slot))
	if at == 0 {
		return nil
	}
	return table.Bytes[table.Vector(at):][:table.VectorLen(at)*size]
}

// vetMessage checks that a batch has the buffers that its views claim.
func vetMessage(message []byte) error {
	top := root(message)
	kind := top.GetByteSlot(messageKind, 0)
	if kind != kindDictionary && kind != kindBatch {
		return nil
	}
	batch := inner(top, messageHeader)
	if kind == kindDictionary {
		batch = inner(batch, dictionaryBatch)
	}
	const bufferSize = 16
	buffers := uint64(len(list(batch, batchBuffers, bufferSize)) / bufferSize)
	for counts := list(batch, batchViewBuffers, 8); len(counts) > 0; counts = counts[8:] {
		if binary.LittleEndian.Uint64(counts) > buffers {
			return errBatch
		}
	}
	return nil
}

// vetBlocks checks each message that a file's footer points to.
func vetBlocks(in *io.SectionReader, footer []byte) error {
	const blockSize = 24 // an offset, the size of the message, padding, and the size of its body
	for _, slot := range []flatbuffers.VOffsetT{footerDictionaries, footerBatches} {
		for blocks := list(root(footer), slot, blockSize); len(blocks) > 0; blocks = blocks[blockSize:] {
			offset, size := int64(binary.LittleEndian.Uint64(blocks)), int64(binary.LittleEndian.Uint32(blocks[8:]))
			if size > in.Size() || binary.LittleEndian.Uint64(blocks[16:]) > uint64(in.Size()) {
				return errBatch
			}
			message := make([]byte, size)
			if _, err := in.ReadAt(message, offset); err != nil {
				return errBatch
			}
			if err := vetMessage(bytes.TrimPrefix(message, []byte(StreamMarker))[4:]); err != nil {
				return err
			}
		}
	}
	return nil
}

// vettedStream passes on a stream, and checks each message before Arrow sees it.
type vettedStream struct {
	in      io.Reader
	pending bytes.Buffer // a message, after its marker and size
	body    int64        // bytes before the next one
}

// errNoEnd is for the end of the bytes. A whole stream has an end marker before that, and Arrow
// would take a stream that was cut short for a whole one.
var errNoEnd = arrays.Unsupported("the stream stops before its end marker, so rows may be missing; " +
	"close the writer that makes it")

// next reads a message into pending, and returns it.
func (s *vettedStream) next() ([]byte, error) {
	const prefix = len(StreamMarker) + 4
	if _, err := io.CopyN(&s.pending, s.in, int64(prefix)); err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(s.pending.Bytes()[len(StreamMarker):])
	if !bytes.HasPrefix(s.pending.Bytes(), []byte(StreamMarker)) {
		return nil, errBatch
	}
	if _, err := io.CopyN(&s.pending, s.in, int64(size)); err != nil || size == 0 {
		return nil, err
	}
	message := s.pending.Bytes()[prefix:]
	top := root(message)
	s.body = top.GetInt64Slot(messageBodySize, 0)
	return message, vetMessage(message)
}

func (s *vettedStream) Read(p []byte) (n int, err error) {
	if s.pending.Len() == 0 && s.body <= 0 {
		_, err = s.next()
	}
	switch {
	case err != nil:
	case s.pending.Len() > 0:
		return s.pending.Read(p)
	default:
		n, err = s.in.Read(p[:min(int64(len(p)), s.body)])
		s.body -= int64(n)
	}
	if errors.Is(err, io.EOF) {
		err = errNoEnd
	}
	return n, err
}

// vetArray panics if an array has more rows than its buffers.
func vetArray(data arrow.ArrayData) {
	for _, child := range data.Children() {
		vetArray(child)
	}
	if data.DataType().ID() == arrow.DICTIONARY {
		vetArray(data.Dictionary())
	}
	last := data.Len() - 1
	if last < 0 {
		return
	}
	switch data.DataType().(type) {
	case arrow.UnionType, *arrow.RunEndEncodedType:
	case *arrow.StructType:
		for _, child := range data.Children() {
			if child.Len() <= last {
				panic(errBatch)
			}
		}
	case arrow.ListLikeType:
		arrays.Spans(data)(last)
	default:
		if !arrays.Nulls(data)(last) || arrays.Width(data.DataType()) > 0 { // a null view may hold anything
			arrays.Values(data)(last)
		}
	}
}
