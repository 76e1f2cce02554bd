package arrays

import (
	"encoding/binary"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// Builder makes an array row by row. A list or a struct gets its children at the end.
type Builder struct {
	kind         arrow.DataType
	width        int
	large, bits  bool
	rows, nulls  int
	valid        []byte
	values, ends []byte
	end          int // of the last row, in values or in the child
}

// FromDense is the reverse of Dense.
func FromDense(t arrow.DataType, values []byte) arrow.ArrayData {
	return array.NewData(t, len(values)/Width(t), []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0)
}

// NewBuilder starts an array with room for some rows. The type is not a view, a union or run-end encoded.
func NewBuilder(t arrow.DataType, rows int) *Builder {
	b := &Builder{kind: t, width: Width(t), large: isLarge(t), bits: t.ID() == arrow.BOOL}
	b.values = make([]byte, 0, rows*max(b.width, 0))
	if _, ok := t.(arrow.OffsetsDataType); ok {
		b.ends = make([]byte, 0, 8*(rows+1))
		b.appendEnd()
	}
	return b
}

// Append adds a value in the form that Values gives. A row of a struct has none.
func (b *Builder) Append(value []byte) {
	if b.bits {
		b.values = appendBit(b.values, b.rows, value[0] != 0)
	} else {
		b.values = append(b.values, value...)
	}
	b.AppendList(len(value))
}

// AppendList adds a row that holds the next size rows of the child.
func (b *Builder) AppendList(size int) {
	b.end += size
	b.endRow(true)
}

// AppendNull adds a null.
func (b *Builder) AppendNull() {
	if b.bits {
		b.values = appendBit(b.values, b.rows, false)
	} else if b.width > 0 {
		b.values = append(b.values, make([]byte, b.width)...)
	}
	b.nulls++
	b.endRow(false)
}

func (b *Builder) endRow(valid bool) {
	b.valid = appendBit(b.valid, b.rows, valid)
	b.rows++
	if b.ends != nil {
		b.appendEnd()
	}
}

func (b *Builder) appendEnd() {
	switch {
	case b.large:
		b.ends = binary.LittleEndian.AppendUint64(b.ends, uint64(b.end))
	case b.end > math.MaxInt32:
		panic(Unsupported("one batch of its rows is beyond the limit of 2 GiB; drop the column"))
	default:
		b.ends = binary.LittleEndian.AppendUint32(b.ends, uint32(b.end))
	}
}

func appendBit(bits []byte, at int, set bool) []byte {
	if at%8 == 0 {
		bits = append(bits, 0)
	}
	if set {
		bitutil.SetBit(bits, at)
	}
	return bits
}

// Finish returns the array. The child of a dictionary array is its dictionary.
func (b *Builder) Finish(children ...arrow.ArrayData) arrow.ArrayData {
	buffers := []*memory.Buffer{nil}
	if b.nulls > 0 && b.kind.ID() != arrow.NULL {
		buffers[0] = memory.NewBufferBytes(b.valid)
	}
	if b.ends != nil {
		buffers = append(buffers, memory.NewBufferBytes(b.ends))
	}
	if _, nested := b.kind.(arrow.NestedType); !nested && b.kind.ID() != arrow.NULL {
		buffers = append(buffers, memory.NewBufferBytes(b.values))
	}
	if b.kind.ID() == arrow.DICTIONARY {
		return array.NewDataWithDictionary(b.kind, b.rows, buffers, b.nulls, 0, children[0].(*array.Data))
	}
	return array.NewData(b.kind, b.rows, buffers, children, b.nulls, 0)
}

// AppendInteger adds a whole number to an array of integers, dates or times, or an index to a dictionary array.
func (b *Builder) AppendInteger(v int64) {
	var wide [8]byte
	binary.LittleEndian.PutUint64(wide[:], uint64(v))
	b.Append(wide[:b.width])
}
