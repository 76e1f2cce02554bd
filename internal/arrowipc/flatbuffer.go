package arrowipc

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// Arrow 15 allocates by the lengths of the lists in a schema without checking them, so one changed
// byte can end the process. It also refuses a whole schema for one number of a width that it lacks.
// This file therefore goes through a schema's flatbuffer first. Package flatbuffers panics on an
// offset beyond the buffer.

// Places in the vtables of Arrow's Footer, Message, Schema, Field, Int and Decimal.
const (
	footerSchema, messageHeader                  = 6, 8
	schemaFields, schemaMetadata                 = 6, 8
	fieldName, fieldKind, fieldType              = 4, 8, 10
	fieldChildren, fieldMetadata                 = 14, 16
	intBits, intSigned                           = 4, 6
	decimalPrecision, decimalScale, decimalWidth = 4, 6, 8
)

// Members of Arrow's union Type.
const kindInt, kindDecimal, kindFixedBytes, lastKnownKind = 2, 7, 15, 26

const maxDepth = 64

var errSchema = errors.New("the schema is not sound")

// preparation is what was done to a schema before Arrow read it.
type preparation struct {
	// fixed has an entry for each field of fixed-size bytes, in the order of the schema. It is the
	// true type of one that only stands in for a number, and else nil.
	fixed []arrow.DataType
	notes []string

	buffer  []byte
	budget  int                                     // of list elements, which also ends a cycle
	numbers map[flatbuffers.UOffsetT]arrow.DataType // by the place of the type, which fields may share
}

// prepare checks the schema in a slot of a flatbuffer's root, and changes it in place.
func prepare(buffer []byte, slot flatbuffers.VOffsetT) (*preparation, error) {
	p := &preparation{buffer: buffer, budget: len(buffer), numbers: map[flatbuffers.UOffsetT]arrow.DataType{}}
	schema := inner(root(buffer), slot)
	if _, err := p.length(schema, schemaMetadata); err != nil {
		return nil, err
	}
	return p, p.fields(schema, schemaFields, "", 0)
}

func (p *preparation) length(table flatbuffers.Table, slot flatbuffers.VOffsetT) (int, error) {
	at := flatbuffers.UOffsetT(table.Offset(slot))
	if at == 0 {
		return 0, nil
	}
	length := table.VectorLen(at)
	p.budget -= length
	if length < 0 || p.budget < 0 {
		return 0, errSchema
	}
	return length, nil
}

// fields goes through a list of fields. Below the top they are part of the named column.
func (p *preparation) fields(parent flatbuffers.Table, slot flatbuffers.VOffsetT, column string, depth int) error {
	length, err := p.length(parent, slot)
	if err != nil || depth > maxDepth {
		return errSchema
	}
	for k := range length {
		first := parent.Vector(flatbuffers.UOffsetT(parent.Offset(slot)))
		field := flatbuffers.Table{Bytes: p.buffer, Pos: parent.Indirect(first + flatbuffers.UOffsetT(4*k))}
		if at := flatbuffers.UOffsetT(field.Offset(fieldName)); depth == 0 && at != 0 {
			column = string(field.ByteVector(field.Pos + at))
		}
		if _, err := p.length(field, fieldMetadata); err != nil {
			return err
		}
		if err := p.fields(field, fieldChildren, column, depth+1); err != nil {
			return err
		}
		if err := p.disguise(field, column); err != nil {
			return err
		}
	}
	return nil
}

// disguise turns a number of a width that Arrow 15 lacks into as many bytes, which are laid out alike.
// The first entry of Int and of Decimal is an int32, as is the only one of FixedSizeBinary.
func (p *preparation) disguise(field flatbuffers.Table, column string) error {
	kind := field.GetByteSlot(fieldKind, 0)
	switch {
	case kind > lastKnownKind:
		return arrays.Unsupported("column %s has a type (number %d) that is newer than this program, "+
			"and Arrow has no way to skip it; drop the column, or save the table as Parquet", column, kind)
	case kind == kindFixedBytes:
		p.fixed = append(p.fixed, nil)
	}
	if kind != kindInt && kind != kindDecimal {
		return nil
	}
	t := inner(field, fieldType)
	number := p.numbers[t.Pos]
	switch bits := t.GetInt32Slot(decimalWidth, 128); {
	case number != nil:
	case kind == kindDecimal && (bits == 32 || bits == 64):
		number = &arrow.Decimal128Type{Precision: t.GetInt32Slot(decimalPrecision, 0), Scale: t.GetInt32Slot(decimalScale, 0)}
		t.MutateInt32Slot(decimalPrecision, bits/8)
	case kind == kindInt && t.GetInt32Slot(intBits, 0) == 128: // from polars
		number = &arrow.Decimal128Type{Precision: 38}
		if !t.GetBoolSlot(intSigned, false) {
			number = &arrow.FixedSizeBinaryType{ByteWidth: 16}
		}
		t.MutateInt32Slot(intBits, 16)
	default:
		return nil
	}
	if kind == kindInt {
		p.notes = append(p.notes, fmt.Sprintf("column %s has integers of 128 bits, which pass through as %s", column, number))
	}
	p.numbers[t.Pos] = number
	p.fixed = append(p.fixed, number)
	field.MutateByteSlot(fieldKind, kindFixedBytes)
	return nil
}

// restore gives the schema that Arrow read its true types. A column that has to be copied for that
// gets a plain layout.
func (p *preparation) restore(schema *arrow.Schema) *arrow.Schema {
	if len(p.numbers) == 0 {
		return schema
	}
	fields, fixed := schema.Fields(), p.fixed
	for j, field := range fields {
		disguised := false
		field = arrays.Retype(field, func(t arrow.DataType) arrow.DataType {
			if t.ID() != arrow.FIXED_SIZE_BINARY {
				return arrays.Plain(t)
			}
			if fixed[0] != nil {
				t, disguised = fixed[0], true
			}
			fixed = fixed[1:]
			return t
		})
		if disguised {
			fields[j] = field
		}
	}
	return arrow.NewSchema(fields, new(schema.Metadata()))
}
