package parquet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// Limits on a page, which is unpacked whole.
const (
	maxPageBytes  = 1 << 30
	maxPageValues = 1 << 27
)

// levels place the entries of a leaf in its rows, as the Dremel paper has it. An entry's repetition
// level is the depth of the list that it continues, and 0 at the start of a row. Its definition level
// counts the optional or repeated nodes above it that are present. Only at the greatest has it a value.
type levels struct{ repetition, definition []byte }

// page is a data page, less what has been read of it.
type page struct {
	levels
	values  *values
	indices []int32 // into values; nil if those are the page's own
	next    int     // of the indices, or else of the values
}

// moveValues appends the next ones to out.
func (p *page) moveValues(out *values, count int) {
	start, end := p.next, p.next+count
	p.next = end
	switch {
	case p.indices != nil:
		for _, k := range p.indices[start:end] {
			out.append(p.values.at(int(k)))
		}
	case out.width != varying:
		out.data = append(out.data, p.values.data[start*out.width:end*out.width]...)
	default:
		for k := start; k < end; k++ {
			out.append(p.values.at(k))
		}
	}
}

// chunk reads the pages of one leaf in one row group.
type chunk struct {
	leaf       *node
	codec      format.CompressionCodec
	in         *bufio.Reader
	size       int64 // of the file
	left       int64 // entries in the pages to come
	dictionary *values
	page       page
	categories *arrays.Categories // if the leaf is read as an Arrow dictionary
}

func openChunk(file *io.SectionReader, leaf *node, column *format.ColumnChunk) (*chunk, error) {
	if column.FilePath != "" {
		return nil, arrays.Unsupported("its values are in another file, %s; name the folder of part files", column.FilePath)
	}
	meta := &column.MetaData
	start := meta.DataPageOffset
	if at := meta.DictionaryPageOffset; at > 0 && (at < start || start == 0) {
		start = at
	}
	// The chunk's own size is not used, since old versions of parquet-mr understate it.
	in := bufio.NewReader(io.NewSectionReader(file, start, file.Size()-start))
	return &chunk{leaf: leaf, codec: meta.Codec, in: in, size: file.Size(), left: meta.NumValues}, nil
}

// fill reads pages until there is an entry, and reports whether there is.
func (c *chunk) fill() (bool, error) {
	for len(c.page.definition) == 0 && c.left > 0 {
		if err := c.readPage(); errors.Is(err, io.EOF) {
			return false, io.ErrUnexpectedEOF
		} else if err != nil {
			return false, err
		}
	}
	return len(c.page.definition) > 0, nil
}

// read takes the entries of some rows.
func (c *chunk) read(rows int) (levels, *values, error) {
	out, found := levels{}, &values{width: c.leaf.width()}
	found.data = make([]byte, 0, rows*min(max(found.width, 0), 32))
	for started := 0; ; {
		more, err := c.fill()
		if err != nil || !more {
			if err == nil && started < rows {
				err = errors.New("the column has fewer rows than the table")
			}
			return out, found, err
		}
		p, n := &c.page, 0
		for ; n < len(p.repetition) && (started < rows || p.repetition[n] > 0); n++ {
			if p.repetition[n] == 0 {
				started++
			}
		}
		p.moveValues(found, bytes.Count(p.definition[:n], []byte{c.leaf.definition}))
		out.repetition, p.repetition = append(out.repetition, p.repetition[:n]...), p.repetition[n:]
		out.definition, p.definition = append(out.definition, p.definition[:n]...), p.definition[n:]
		if len(p.definition) > 0 {
			return out, found, nil
		}
	}
}

func (c *chunk) readPage() error {
	var header format.PageHeader
	if err := thrift.NewDecoder(compact.NewReader(c.in)).Decode(&header); err != nil {
		return err
	}
	packed, size := int64(header.CompressedPageSize), int(header.UncompressedPageSize)
	switch {
	case packed < 0 || packed > c.size || size < 0:
		return errPageSize
	case size > maxPageBytes:
		return arrays.Unsupported("a page of %d bytes is beyond the limit of %d GiB; save the file with smaller pages",
			size, maxPageBytes>>30)
	}
	body := make([]byte, packed)
	if _, err := io.ReadFull(c.in, body); err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(body) {
		return errors.New("a page does not match its checksum")
	}
	switch header.Type {
	case format.DictionaryPage:
		body, err := decompress(c.codec, body, size)
		if err == nil {
			c.dictionary, err = decodeValues(c.leaf, format.Plain, body, int(header.DictionaryPageHeader.V.NumValues))
		}
		return err
	case format.DataPage:
		return c.decodeV1(&header.DataPageHeader.V, body, size)
	case format.DataPageV2:
		return c.decodeV2(&header.DataPageHeaderV2.V, body, size)
	}
	return nil // other pages may be skipped
}

// decodeV1 reads a page whose levels are compressed with its values, each after its size.
func (c *chunk) decodeV1(header *format.DataPageHeader, body []byte, size int) error {
	body, err := decompress(c.codec, body, size)
	if err != nil {
		return err
	}
	var runs [2][]byte
	encodings := [2]format.Encoding{header.RepetitionLevelEncoding, header.DefinitionLevelEncoding}
	for k, greatest := range [2]byte{c.leaf.repetition, c.leaf.definition} {
		if greatest == 0 {
			continue
		}
		if encodings[k] != format.RLE {
			return arrays.Unsupported("its levels have the obsolete encoding %s; "+
				"save the file again with a current library", encodings[k])
		}
		length := binary.LittleEndian.Uint32(body)
		runs[k], body = body[4:][:length], body[4:][length:]
	}
	return c.decode(int(header.NumValues), runs[0], runs[1], header.Encoding, body)
}

// decodeV2 reads a page whose levels come first, and are not compressed.
func (c *chunk) decodeV2(header *format.DataPageHeaderV2, body []byte, size int) error {
	middle := int(header.RepetitionLevelsByteLength)
	end := middle + int(header.DefinitionLevelsByteLength)
	codec := c.codec
	if header.IsCompressed.Valid && !header.IsCompressed.V {
		codec = format.Uncompressed
	}
	encoded, err := decompress(codec, body[end:], size-end)
	if err != nil {
		return err
	}
	return c.decode(int(header.NumValues), body[:middle], body[middle:end], header.Encoding, encoded)
}

func (c *chunk) decode(entries int, repetition, definition []byte, encoding format.Encoding, encoded []byte) (err error) {
	switch {
	case entries < 0 || int64(entries) > c.left:
		return errors.New("a page has more values than its column")
	case entries > maxPageValues:
		return arrays.Unsupported("a page has more than the limit of %d values; save the file with smaller pages", maxPageValues)
	}
	c.left -= int64(entries)
	var p page
	if p.repetition, err = decodeLevels(repetition, c.leaf.repetition, entries); err != nil {
		return err
	}
	if p.definition, err = decodeLevels(definition, c.leaf.definition, entries); err != nil {
		return err
	}
	count := bytes.Count(p.definition, []byte{c.leaf.definition})
	switch {
	case count == 0 || encoding != format.RLEDictionary && encoding != format.PlainDictionary: //nolint:staticcheck // old files have it
		p.values, err = decodeValues(c.leaf, encoding, encoded, count)
	case c.dictionary == nil:
		err = errors.New("a page refers to a dictionary, and there is none")
	default:
		p.values = c.dictionary
		p.indices, err = decodeRuns[int32](encoded[1:], int(encoded[0]), count)
	}
	c.page = p
	return err
}

func decodeLevels(src []byte, greatest byte, count int) ([]byte, error) {
	if greatest == 0 {
		return make([]byte, count), nil
	}
	return decodeRuns[byte](src, bits.Len8(greatest), count)
}
