package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/dsnet/compress/brotli" // the better known package of that name links net/http
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/deepbackward/dbdp/internal/arrays"
)

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
})

var errPageSize = errors.New("a page does not have the size that its header gives")

// decompress never makes more than the stated size.
func decompress(codec format.CompressionCodec, src []byte, size int) ([]byte, error) {
	if codec == format.Uncompressed || size == 0 {
		return src[:size:len(src)], nil
	}
	dst := make([]byte, size)
	n, err := decompressInto(codec, dst, src)
	if err == nil && n != size {
		err = errPageSize
	}
	return dst, err
}

func decompressInto(codec format.CompressionCodec, dst, src []byte) (int, error) {
	switch codec {
	case format.Snappy:
		if n, err := snappy.DecodedLen(src); err != nil || n != len(dst) {
			return n, err
		}
		out, err := snappy.Decode(dst, src)
		return len(out), err
	case format.Zstd:
		decoder, err := zstdDecoder()
		if err != nil {
			return 0, err
		}
		out, err := decoder.DecodeAll(src, dst[:0])
		return copy(dst, out), err
	case format.Gzip:
		r, err := gzip.NewReader(bytes.NewReader(src))
		if err != nil {
			return 0, err
		}
		return readWhole(r, dst)
	case format.Brotli:
		r, err := brotli.NewReader(bytes.NewReader(src), nil)
		if err != nil {
			return 0, err
		}
		return readWhole(r, dst)
	case format.Lz4: // some writers mean Hadoop's frames by this, and others a bare block
		if unpackHadoop(dst, src) {
			return len(dst), nil
		}
		return lz4.UncompressBlock(src, dst)
	case format.Lz4Raw:
		return lz4.UncompressBlock(src, dst)
	}
	return 0, arrays.Unsupported("its compression, %s, cannot be read; "+
		"save the file with Snappy, Zstandard, LZ4, gzip or Brotli", codec)
}

// readWhole goes on to the end, where a stream checks its sum.
func readWhole(r io.Reader, dst []byte) (int, error) {
	if _, err := io.ReadFull(r, dst); err != nil {
		return 0, errPageSize
	}
	extra, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return len(dst) + int(extra), err
}

// unpackHadoop reads LZ4 blocks that each follow their unpacked and packed size.
func unpackHadoop(dst, src []byte) bool {
	for len(src) >= 8 {
		unpacked, packed := int64(binary.BigEndian.Uint32(src)), int64(binary.BigEndian.Uint32(src[4:]))
		src = src[8:]
		if unpacked > int64(len(dst)) || packed > int64(len(src)) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:unpacked]); err != nil || int64(n) != unpacked {
			return false
		}
		dst, src = dst[unpacked:], src[packed:]
	}
	return len(dst) == 0 && len(src) == 0
}
