package parquet

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// pageBytes is about the size of a data page. A reader holds one for each column.
const pageBytes = 64 << 10

// chunkWriter writes a leaf's buffer as pages of version 1 under Snappy, which every reader has.
type chunkWriter struct {
	*output
	buffer *leafBuffer
	codes  []int32 // of each value in the dictionary; nil if there is none
	meta   format.ColumnMetaData
}

func writeChunk(out *output, b *leafBuffer) (format.ColumnChunk, error) {
	w := &chunkWriter{output: out, buffer: b}
	w.meta = format.ColumnMetaData{
		Type: b.leaf.element.Type.V, Encoding: []format.Encoding{format.Plain, format.RLE}, PathInSchema: b.path,
		Codec: format.Snappy, NumValues: int64(len(b.definition)), Statistics: b.statistics(),
	}
	w.codes = b.encodeDictionary()
	if w.codes != nil {
		w.writeDictionary()
	}
	w.meta.DataPageOffset = out.size
	for start, first := 0, 0; start < len(b.definition); {
		end, last := b.endPage(start, first)
		if err := w.writeData(start, end, first, last); err != nil {
			return format.ColumnChunk{}, err
		}
		start, first = end, last
	}
	return format.ColumnChunk{MetaData: w.meta}, out.err
}

// encodeDictionary numbers the values of a column of categories, and those of any text or integers that repeat.
func (b *leafBuffer) encodeDictionary() []int32 {
	const mostDistinct = 1 << 14
	physical, count := b.leaf.element.Type.V, b.values.len()
	categorical := b.leaf.field.Type.ID() == arrow.DICTIONARY
	if physical != format.ByteArray && physical != format.Int32 && physical != format.Int64 {
		return nil
	}
	codes := make([]int32, count)
	for i := range codes {
		codes[i] = b.categories.Code(b.values.at(i))
		if !categorical && len(b.categories.Values) > min(count/2, mostDistinct) {
			return nil
		}
	}
	if len(b.categories.Values) == 0 {
		return nil
	}
	return codes
}

// endPage returns the entry and the value after a page that starts at the given ones. It ends with a row.
func (b *leafBuffer) endPage(entry, value int) (int, int) {
	for size := 0; entry < len(b.definition) && (size < pageBytes || b.repetition[entry] > 0); entry++ {
		size++
		if b.definition[entry] == b.leaf.definition {
			size += len(b.values.at(value))
			value++
		}
	}
	return entry, value
}

func (w *chunkWriter) writeDictionary() {
	categories := &values{width: w.buffer.values.width}
	for _, value := range w.buffer.categories.Values {
		categories.append([]byte(value))
	}
	w.meta.DictionaryPageOffset, w.meta.Encoding = w.size, append(w.meta.Encoding, format.RLEDictionary)
	header := format.DictionaryPageHeader{NumValues: int32(categories.len()), Encoding: format.Plain}
	body := categories.appendPlain(nil, w.meta.Type, 0, categories.len())
	w.writePage(format.PageHeader{Type: format.DictionaryPage, DictionaryPageHeader: thrift.New(header)}, body)
}

// writeData writes the entries from start to end, which have the values from first to last.
func (w *chunkWriter) writeData(start, end, first, last int) error {
	b := w.buffer
	header := format.DataPageHeader{
		NumValues: int32(end - start), Encoding: format.Plain, DefinitionLevelEncoding: format.RLE,
		RepetitionLevelEncoding: format.RLE,
		Statistics:              format.Statistics{NullCount: int64(end - start - (last - first))},
	}
	body, err := appendLevels(w.plain[:0], b.repetition[start:end], b.leaf.repetition)
	if err != nil {
		return err
	}
	if body, err = appendLevels(body, b.definition[start:end], b.leaf.definition); err != nil {
		return err
	}
	if w.codes == nil {
		body = b.values.appendPlain(body, w.meta.Type, first, last)
	} else {
		width := max(bits.Len(uint(len(b.categories.Values)-1)), 1)
		runs, err := (&rle.Encoding{BitWidth: width}).EncodeInt32(nil, w.codes[first:last])
		if err != nil {
			return err
		}
		header.Encoding, body = format.RLEDictionary, append(append(body, byte(width)), runs...)
	}
	w.plain = body
	w.writePage(format.PageHeader{Type: format.DataPage, DataPageHeader: thrift.New(header)}, body)
	return nil
}

func appendLevels(body, levels []byte, greatest byte) ([]byte, error) {
	if greatest == 0 {
		return body, nil
	}
	runs, err := (&rle.Encoding{BitWidth: bits.Len8(greatest)}).EncodeLevels(nil, levels)
	return append(binary.LittleEndian.AppendUint32(body, uint32(len(runs))), runs...), err
}

func (v *values) appendPlain(body []byte, physical format.Type, first, last int) []byte {
	switch physical {
	case format.Boolean:
		for i, truth := range v.data[first:last] {
			if i%8 == 0 {
				body = append(body, 0)
			}
			body[len(body)-1] |= truth << (i % 8)
		}
	case format.ByteArray:
		for i := first; i < last; i++ {
			body = append(binary.LittleEndian.AppendUint32(body, uint32(len(v.at(i)))), v.at(i)...)
		}
	default:
		body = append(body, v.data[first*v.width:last*v.width]...)
	}
	return body
}

func (w *chunkWriter) writePage(header format.PageHeader, body []byte) {
	w.packed = s2.EncodeSnappy(w.packed[:cap(w.packed)], body)
	header.UncompressedPageSize, header.CompressedPageSize = int32(len(body)), int32(len(w.packed))
	header.CRC = int32(crc32.ChecksumIEEE(w.packed))
	head := encode(&header).bytes
	w.write(head)
	w.write(w.packed)
	w.meta.TotalUncompressedSize += int64(len(head) + len(body))
	w.meta.TotalCompressedSize += int64(len(head) + len(w.packed))
}
