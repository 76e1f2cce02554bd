// Package parquet streams Arrow records from and to Parquet files.
//
// The file's structures, encodings and compression come from libraries. This package frames the
// pages, and maps types and nesting. Arrow 15's own Parquet package lacks LZ4 and byte-stream-split,
// misreads long delta pages, writes wrong bounds for unsigned numbers, and links gRPC. The top
// package of parquet-go drops the types that it does not know, and allocates without end on a
// damaged LZ4 page.
//
// Reading panics on some damaged files, so run it under arrays.Catch.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"reflect"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// The first and last bytes of a file.
const (
	Magic          = "PAR1"
	EncryptedMagic = "PARE"
)

// footer is Parquet's FileMetaData. Its row groups stay encoded until they are needed, since a long
// and wide file has hundreds of megabytes of them once they are decoded.
type footer struct {
	Version    int32                            `thrift:"1,required"`
	Schema     thrift.Slice[encoded]            `thrift:"2,required"`
	Rows       int64                            `thrift:"3,required"`
	Groups     thrift.Slice[encoded]            `thrift:"4,required"`
	Metadata   thrift.Slice[keyValue]           `thrift:"5,optional"`
	CreatedBy  string                           `thrift:"6,optional"`
	Orders     thrift.Slice[format.ColumnOrder] `thrift:"7,optional"`
	Encryption thrift.Null[struct{}]            `thrift:"8,optional"`
}

// keyValue differs from format.KeyValue in that the value may be absent, as the specification allows.
type keyValue struct {
	Key   string `thrift:"1,required"`
	Value string `thrift:"2,optional"`
}

var errEncrypted = arrays.Unsupported("this Parquet file is encrypted; save it without encryption")

func readFooter(in *io.SectionReader) (*footer, error) {
	var tail [4 + len(Magic)]byte // the footer's size comes first
	end := in.Size() - int64(len(tail))
	_, err := in.ReadAt(tail[:], end)
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case string(tail[4:]) == EncryptedMagic:
		return nil, errEncrypted
	case err != nil || string(tail[4:]) != Magic || size > end:
		return nil, errors.New("the file has no footer")
	}
	raw := make([]byte, size)
	if _, err := in.ReadAt(raw, end-size); err != nil {
		return nil, err
	}
	f := new(footer)
	if err := decode(raw, f); err != nil {
		return nil, err
	}
	if f.Encryption.Valid {
		return nil, errEncrypted
	}
	return f, nil
}

var compact = new(thrift.CompactProtocol)

func encode(v any) encoded {
	raw, err := thrift.Marshal(compact, v)
	if err != nil {
		panic(err) // only for a Go type that thrift lacks
	}
	return encoded{raw}
}

func decode(input []byte, v any) error {
	rest := bytes.NewReader(input)
	return thrift.NewDecoder(boundedReader{compact.NewReader(rest), input, rest}).Decode(v)
}

// protocolReader is named so that it can be embedded: one of its methods is called Reader.
type protocolReader = thrift.Reader

// boundedReader refuses a list that is longer than its input, for which thrift would allocate.
type boundedReader struct {
	protocolReader
	input []byte
	rest  *bytes.Reader
}

func (r boundedReader) offset() int { return len(r.input) - r.rest.Len() }

func (r boundedReader) ReadList() (thrift.List, error) {
	list, err := r.protocolReader.ReadList()
	if err == nil && (list.Size < 0 || int(list.Size) > r.rest.Len()) {
		err = errors.New("a list is longer than the footer")
	}
	return list, err
}

// encoded is a thrift struct as its bytes. It implements thrift.Value.
type encoded struct{ bytes []byte }

func (encoded) Type() thrift.Type { return thrift.STRUCT }

func (encoded) NullFunc() thrift.NullFunc { return func(reflect.Value) bool { return false } }

func (encoded) EncodeFunc(thrift.EncodeFuncCache) thrift.EncodeFunc {
	return func(w thrift.Writer, v reflect.Value, _ thrift.Flags) error {
		_, err := w.Writer().Write(v.Interface().(encoded).bytes)
		return err
	}
}

func (encoded) DecodeFunc(cache thrift.DecodeFuncCache) thrift.DecodeFunc {
	skip := thrift.DecodeFuncFor[struct{}](cache)
	return func(r thrift.Reader, v reflect.Value, flags thrift.Flags) error {
		in := r.(boundedReader)
		start := in.offset()
		if err := skip(r, reflect.ValueOf(new(struct{})).Elem(), flags); err != nil {
			return err
		}
		v.Set(reflect.ValueOf(encoded{in.input[start:in.offset()]}))
		return nil
	}
}
