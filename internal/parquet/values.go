package parquet

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/encoding/bytestreamsplit"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// varying is the width of a byte array.
const varying = -1

// values are those of one physical type, as their bytes. A boolean has one byte.
type values struct {
	width int
	data  []byte
	ends  []uint32 // of each value, if the width varies
}

func (v *values) len() int {
	if v.width == varying {
		return len(v.ends)
	}
	return len(v.data) / v.width
}

func (v *values) at(i int) []byte {
	switch {
	case v.width != varying:
		return v.data[i*v.width : (i+1)*v.width]
	case i == 0:
		return v.data[:v.ends[0]]
	}
	return v.data[v.ends[i-1]:v.ends[i]]
}

func (v *values) append(value []byte) {
	v.data = append(v.data, value...)
	if v.width != varying {
		return
	}
	if len(v.data) > math.MaxInt32 {
		panic(arrays.Unsupported("one batch of its rows is beyond the limit of 2 GiB; drop the column"))
	}
	v.ends = append(v.ends, uint32(len(v.data)))
}

var errShortPage = errors.New("a page has fewer values than its header gives")

// decodeValues reads count values in any encoding but a dictionary's.
func decodeValues(leaf *node, encoding format.Encoding, src []byte, count int) (*values, error) {
	v := &values{width: leaf.width()}
	if count == 0 {
		return v, nil
	}
	var err error
	switch physical := leaf.element.Type.V; {
	case encoding == format.Plain:
		v.decodePlain(physical, src, count)
	case encoding == format.RLE && physical == format.Boolean:
		v.data, err = decodeRuns[byte](src[4:], 1, count) // after their size
	case encoding == format.ByteStreamSplit && v.width > 0:
		v.data, err = new(bytestreamsplit.Encoding).DecodeFixedLenByteArray(nil, src, v.width)
	case encoding >= format.DeltaBinaryPacked && encoding <= format.DeltaByteArray:
		err = v.decodeDelta(encoding, src, count)
	default:
		err = arrays.Unsupported("its encoding (number %d) cannot be read; save the file with default options", int(encoding))
	}
	if err == nil && v.len() < count {
		err = errShortPage
	}
	return v, err
}

func (v *values) decodePlain(physical format.Type, src []byte, count int) {
	src = src[:len(src):len(src)]
	switch physical {
	case format.Boolean:
		for i := range count {
			v.data = append(v.data, src[i/8]>>(i%8)&1)
		}
	case format.ByteArray:
		v.data = make([]byte, 0, len(src))
		for range count {
			size := binary.LittleEndian.Uint32(src)
			v.append(src[4:][:size])
			src = src[4:][size:]
		}
	default:
		v.data = src[:min(count*v.width, len(src))]
	}
}

func (v *values) decodeDelta(encoding format.Encoding, src []byte, count int) (err error) {
	// The decoders allocate for the third number of the header.
	var stated uint64
	for header, k := src, 0; k < 3; k++ {
		var size int
		stated, size = binary.Uvarint(header)
		header = header[max(size, 0):]
	}
	if stated > maxPageValues || int(stated) < count {
		return errShortPage
	}
	var offsets []uint32
	switch {
	case encoding == format.DeltaBinaryPacked && v.width == 4:
		var numbers []int32
		numbers, err = new(delta.BinaryPackedEncoding).DecodeInt32(nil, src)
		v.data = arrow.Int32Traits.CastToBytes(numbers)
	case encoding == format.DeltaBinaryPacked && v.width == 8:
		var numbers []int64
		numbers, err = new(delta.BinaryPackedEncoding).DecodeInt64(nil, src)
		v.data = arrow.Int64Traits.CastToBytes(numbers)
	case encoding == format.DeltaLengthByteArray && v.width == varying:
		v.data, offsets, err = new(delta.LengthByteArrayEncoding).DecodeByteArray(nil, src, nil)
	case encoding == format.DeltaByteArray && v.width == varying:
		v.data, offsets, err = new(delta.ByteArrayEncoding).DecodeByteArray(nil, src, nil)
	case encoding == format.DeltaByteArray:
		v.data, err = new(delta.ByteArrayEncoding).DecodeFixedLenByteArray(nil, src, v.width)
	default:
		err = errors.New("the encoding does not suit the type")
	}
	if len(offsets) > 0 {
		v.ends = offsets[1:]
	}
	return err
}

// decodeRuns reads count numbers in Parquet's hybrid of runs and packed bits. Unlike parquet-go's
// decoder it stops at count, and allows the last group of bits to be cut short, as some writers do.
func decodeRuns[T byte | int32](src []byte, width, count int) ([]T, error) {
	if width > 32 {
		return nil, errors.New("an index has more than 32 bits")
	}
	out := make([]T, 0, count)
	for len(out) < count {
		header, size := binary.Uvarint(src)
		if size <= 0 {
			return nil, errShortPage
		}
		src = src[size:]
		length := int(min(header>>1, uint64(count)))
		if header&1 == 0 {
			var value [4]byte
			src = src[copy(value[:], src[:(width+7)/8:len(src)]):]
			for range min(length, count-len(out)) {
				out = append(out, T(binary.LittleEndian.Uint32(value[:])))
			}
			continue
		}
		bits, held := uint64(0), 0
		for range min(8*length, count-len(out)) {
			for ; held < width; held += 8 {
				bits, src = bits|uint64(src[0])<<held, src[1:]
			}
			out = append(out, T(bits&(1<<width-1)))
			bits, held = bits>>width, held-width
		}
	}
	return out, nil
}
