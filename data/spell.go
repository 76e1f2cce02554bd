package data

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// speller writes the values of an array as text, exactly. Arrow's ValueStr rounds decimals, calls a
// local time UTC, and fails on a NaN inside a list.
type speller struct {
	style  style
	isNull func(row int) bool
	spell  spelling
}

type spelling func(out []byte, row int) []byte

// style says what a value needs around it.
type style int

const (
	number       style = iota // or a boolean: nothing
	word                      // quotes in JSON, and nothing in CSV
	encodedBytes              // a word that may be empty, and that an apostrophe would spoil
	freeText                  // escapes in both
	nested                    // it is JSON, and so free text in CSV
)

// newSpeller takes an array with a plain layout. It panics with an error for a type that has no text.
func newSpeller(field arrow.Field, data arrow.ArrayData) speller {
	s := speller{style: word, isNull: arrays.Nulls(data)}
	switch t := field.Type.(type) {
	case *arrow.DictionaryType:
		field.Type = t.ValueType
		values, index := newSpeller(field, data.Dictionary()), arrays.Integers(data)
		s.style = values.style
		s.spell = func(out []byte, row int) []byte { return values.spell(out, int(index(row))) }
	case arrow.UnionType:
		panic(arrays.Unsupported("CSV has no form for its type, %s; write Arrow", t))
	case arrow.NestedType:
		s.style, s.spell = nested, spellNested(t, data)
	default:
		s.spell = spellTime(field, data)
		if s.spell == nil {
			s.style, s.spell = spellScalar(field, data)
		}
	}
	return s
}

func spellScalar(field arrow.Field, data arrow.ArrayData) (style, spelling) {
	value, integer := arrays.Values(data), arrays.Integers(data)
	bytes := func(spell func(out, value []byte) []byte) spelling {
		return func(out []byte, row int) []byte { return spell(out, value(row)) }
	}
	switch id := field.Type.ID(); {
	case id == arrow.FLOAT32:
		return number, func(out []byte, row int) []byte {
			return appendFloat(out, float64(math.Float32frombits(binary.LittleEndian.Uint32(value(row)))), 32)
		}
	case id == arrow.FLOAT64:
		return number, func(out []byte, row int) []byte {
			return appendFloat(out, math.Float64frombits(binary.LittleEndian.Uint64(value(row))), 64)
		}
	case id == arrow.FLOAT16:
		return number, bytes(func(out, v []byte) []byte { return appendFloat(out, halfFloat(v), 32) })
	case id == arrow.BOOL:
		return number, bytes(func(out, v []byte) []byte { return strconv.AppendBool(out, v[0] != 0) })
	case id == arrow.UINT64:
		return number, func(out []byte, row int) []byte { return strconv.AppendUint(out, uint64(integer(row)), 10) }
	case arrow.IsInteger(id):
		return number, func(out []byte, row int) []byte { return strconv.AppendInt(out, integer(row), 10) }
	case arrow.IsDecimal(id):
		scale := field.Type.(arrow.DecimalType).GetScale()
		return number, bytes(func(out, v []byte) []byte { return appendDecimal(out, v, scale) })
	case id == arrow.STRING, id == arrow.LARGE_STRING:
		return freeText, bytes(func(out, v []byte) []byte { return append(out, v...) })
	case arrays.Lookup(field.Metadata, arrays.ExtensionName) == arrays.UUID && arrays.Width(field.Type) == 16:
		return word, bytes(func(out, v []byte) []byte {
			return fmt.Appendf(out, "%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
		})
	}
	return encodedBytes, bytes(base64.StdEncoding.AppendEncode)
}

// appendFloat writes the fewest digits that read back as v, with an exponent only at the extremes.
// A whole number ends in .0, or a reader that saw only such would take the column for integers.
func appendFloat(out []byte, v float64, bits int) []byte {
	switch size := math.Abs(v); {
	case math.IsInf(v, 1):
		return append(out, "inf"...)
	case math.IsInf(v, -1):
		return append(out, "-inf"...)
	case size != 0 && size < 1e-5 || size >= 1e16:
		return strconv.AppendFloat(out, v, 'e', -1, bits)
	case v == math.Trunc(v):
		return append(strconv.AppendFloat(out, v, 'f', -1, bits), ".0"...)
	}
	return strconv.AppendFloat(out, v, 'f', -1, bits)
}

// halfFloat reads a float16. Arrow's own reading is wrong for the subnormal ones.
func halfFloat(value []byte) float64 {
	bits := binary.LittleEndian.Uint16(value)
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// appendDecimal writes a little-endian integer of any width, times 10^−scale.
func appendDecimal(out, value []byte, scale int32) []byte {
	bigEndian := slices.Clone(value)
	slices.Reverse(bigEndian)
	size := new(big.Int).SetBytes(bigEndian)
	if bigEndian[0] >= 0x80 {
		out = append(out, '-')
		size.Sub(new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))), size)
	}
	const maxScale = 100
	digits := size.String()
	switch {
	case scale == 0:
		return append(out, digits...)
	case scale < 0 || scale > maxScale:
		return fmt.Appendf(out, "%se%d", digits, -int64(scale))
	}
	digits = strings.Repeat("0", max(int(scale)+1-len(digits), 0)) + digits
	point := len(digits) - int(scale)
	return append(append(append(out, digits[:point]...), '.'), digits[point:]...)
}
