// Package arrays reads, builds and retypes Arrow arrays by their layout, so that one piece of code
// serves every type. It stands in for Arrow's compute package, which takes longer to compile than
// the rest of dbdp, and lacks views.
//
// Rows count from the array's own offset. A buffer that is too short, as in a damaged file, panics.
package arrays

import (
	"encoding/binary"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
)

func buffer(data arrow.ArrayData, k int) []byte {
	if buffers := data.Buffers(); k < len(buffers) && buffers[k] != nil {
		bytes := buffers[k].Bytes()
		return bytes[:len(bytes):len(bytes)]
	}
	return nil
}

// Nulls tells which rows are null.
func Nulls(data arrow.ArrayData) func(row int) bool {
	valid, offset := buffer(data, 0), data.Offset()
	switch {
	case data.DataType().ID() == arrow.NULL:
		return func(int) bool { return true }
	case len(valid) == 0 || data.NullN() == 0:
		return func(int) bool { return false }
	}
	return func(row int) bool { return bitutil.BitIsNotSet(valid, offset+row) }
}

// Width is the number of bytes in each value of a type, or -1 if that varies. A boolean has one.
func Width(t arrow.DataType) int {
	if fixed, ok := t.(arrow.FixedWidthDataType); ok {
		return (fixed.BitWidth() + 7) / 8
	}
	return -1
}

// Values gives the bytes of each row of an array that has no children. Those of a dictionary are its indices.
func Values(data arrow.ArrayData) func(row int) []byte {
	values, offset := buffer(data, 1), data.Offset()
	switch data.DataType().ID() {
	case arrow.NULL:
		return func(int) []byte { return nil }
	case arrow.BOOL:
		truth := []byte{0, 1}
		return func(row int) []byte {
			if bitutil.BitIsSet(values, offset+row) {
				return truth[1:]
			}
			return truth[:1]
		}
	case arrow.STRING, arrow.BINARY, arrow.LARGE_STRING, arrow.LARGE_BINARY:
		text, at := buffer(data, 2), offsets(data, 1)
		return func(row int) []byte { return text[at(row):at(row+1)] }
	case arrow.STRING_VIEW, arrow.BINARY_VIEW:
		return func(row int) []byte {
			const viewSize, longestInline = 16, 12
			view := values[(offset+row)*viewSize:][:viewSize]
			size := binary.LittleEndian.Uint32(view)
			if size <= longestInline {
				return view[4:][:size]
			}
			source, start := binary.LittleEndian.Uint32(view[8:]), binary.LittleEndian.Uint32(view[12:])
			return buffer(data, 2+int(source))[start:][:size]
		}
	}
	width := Width(data.DataType())
	return func(row int) []byte { return values[(offset+row)*width:][:width] }
}

// Dense gives the bytes of some rows at once, if their type has a fixed width and the array has no nulls.
func Dense(data arrow.ArrayData, start, end int) ([]byte, bool) {
	width, id := Width(data.DataType()), data.DataType().ID()
	if width <= 0 || id == arrow.BOOL || id == arrow.DICTIONARY || len(buffer(data, 0)) > 0 && data.NullN() != 0 {
		return nil, false
	}
	return buffer(data, 1)[(data.Offset()+start)*width : (data.Offset()+end)*width], true
}

// offsets reads buffer k, which has offsets or sizes.
func offsets(data arrow.ArrayData, k int) func(row int) int {
	raw, offset := buffer(data, k), data.Offset()
	if isLarge(data.DataType()) {
		return func(row int) int { return int(binary.LittleEndian.Uint64(raw[8*(offset+row):])) }
	}
	return func(row int) int { return int(binary.LittleEndian.Uint32(raw[4*(offset+row):])) }
}

func isLarge(t arrow.DataType) bool {
	id := t.ID()
	return id == arrow.LARGE_STRING || id == arrow.LARGE_BINARY || id == arrow.LARGE_LIST || id == arrow.LARGE_LIST_VIEW
}

// Spans gives the rows of its child that each row of a list or a map holds.
func Spans(data arrow.ArrayData) func(row int) (start, end int) {
	first := offsets(data, 1)
	next := func(row int) int { return first(row + 1) }
	switch t := data.DataType().(type) {
	case *arrow.FixedSizeListType:
		first = func(row int) int { return (data.Offset() + row) * int(t.Len()) }
	case *arrow.ListViewType, *arrow.LargeListViewType:
		size := offsets(data, 2)
		next = func(row int) int { return first(row) + size(row) }
	}
	limit := data.Children()[0].Len()
	return func(row int) (start, end int) {
		start, end = first(row), next(row)
		if start < 0 || end < start || end > limit {
			panic("a list points outside its values")
		}
		return start, end
	}
}

// Integers gives each row of an array of integers, dates or times, or the indices of a dictionary.
func Integers(data arrow.ArrayData) func(row int) int64 {
	t, value := data.DataType(), Values(data)
	if dictionary, ok := t.(*arrow.DictionaryType); ok {
		t = dictionary.IndexType
	}
	signed := !arrow.IsUnsignedInteger(t.ID())
	return func(row int) int64 {
		var wide [8]byte
		Resize(wide[:], value(row), signed)
		return int64(binary.LittleEndian.Uint64(wide[:]))
	}
}

// Resize copies a little-endian integer into another number of bytes, and reports whether it fits.
func Resize(dst, src []byte, signed bool) bool {
	n, fill := copy(dst, src), byte(0)
	if signed && n > 0 && dst[n-1] >= 0x80 {
		fill = 0xff
	}
	for i := n; i < len(dst); i++ {
		dst[i] = fill
	}
	for _, b := range src[n:] {
		if b != fill {
			return false
		}
	}
	return true
}
