package parquet

import (
	"encoding/base64"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// pairing is one type in Arrow and in Parquet, which has a newer and an older way to name it.
type pairing struct {
	arrow     arrow.DataType
	extension string
	physical  format.Type
	logical   format.LogicalTypeValue
	converted deprecated.ConvertedType
}

const unnamed deprecated.ConvertedType = -1

var (
	millis = format.TimeUnit{Value: &format.MilliSeconds{}}
	micros = format.TimeUnit{Value: &format.MicroSeconds{}}
	nanos  = format.TimeUnit{Value: &format.NanoSeconds{}}
)

func integer(t arrow.DataType, converted deprecated.ConvertedType) pairing {
	bits, physical := 8*arrays.Width(t), format.Int32
	if bits == 64 {
		physical = format.Int64
	}
	return pairing{t, "", physical, &format.IntType{BitWidth: int8(bits), IsSigned: arrow.IsSignedInteger(t.ID())}, converted}
}

func timestamp(unit arrow.TimeUnit, zone string, stored format.TimeUnit, converted deprecated.ConvertedType) pairing {
	logical := &format.TimestampType{IsAdjustedToUTC: zone != "", Unit: stored}
	return pairing{&arrow.TimestampType{Unit: unit, TimeZone: zone}, "", format.Int64, logical, converted}
}

// pairings are searched from the top, in both directions. Decimals and fixed-size bytes have
// parameters, and are not here.
var pairings = []pairing{
	{arrow.FixedWidthTypes.Boolean, "", format.Boolean, nil, unnamed},
	{arrow.PrimitiveTypes.Int32, "", format.Int32, nil, unnamed},
	{arrow.PrimitiveTypes.Int64, "", format.Int64, nil, unnamed},
	{arrow.PrimitiveTypes.Float32, "", format.Float, nil, unnamed},
	{arrow.PrimitiveTypes.Float64, "", format.Double, nil, unnamed},
	{arrow.BinaryTypes.Binary, "", format.ByteArray, nil, unnamed},
	{arrow.BinaryTypes.String, "", format.ByteArray, &format.StringType{}, deprecated.UTF8},
	{arrow.BinaryTypes.String, "", format.ByteArray, &format.EnumType{}, deprecated.Enum},
	{arrow.BinaryTypes.String, arrays.JSON, format.ByteArray, &format.JsonType{}, deprecated.Json},
	{&arrow.FixedSizeBinaryType{ByteWidth: 16}, arrays.UUID, format.FixedLenByteArray, &format.UUIDType{}, unnamed},
	{arrow.FixedWidthTypes.Float16, "", format.FixedLenByteArray, &format.Float16Type{}, unnamed},
	{arrow.Null, "", format.Int32, &format.NullType{}, unnamed},
	integer(arrow.PrimitiveTypes.Int8, deprecated.Int8),
	integer(arrow.PrimitiveTypes.Int16, deprecated.Int16),
	integer(arrow.PrimitiveTypes.Int32, deprecated.Int32),
	integer(arrow.PrimitiveTypes.Int64, deprecated.Int64),
	integer(arrow.PrimitiveTypes.Uint8, deprecated.Uint8),
	integer(arrow.PrimitiveTypes.Uint16, deprecated.Uint16),
	integer(arrow.PrimitiveTypes.Uint32, deprecated.Uint32),
	integer(arrow.PrimitiveTypes.Uint64, deprecated.Uint64),
	{arrow.FixedWidthTypes.Date32, "", format.Int32, &format.DateType{}, deprecated.Date},
	{arrow.FixedWidthTypes.Time32ms, "", format.Int32, &format.TimeType{Unit: millis}, unnamed},
	{arrow.FixedWidthTypes.Time64us, "", format.Int64, &format.TimeType{Unit: micros}, unnamed},
	{arrow.FixedWidthTypes.Time64ns, "", format.Int64, &format.TimeType{Unit: nanos}, unnamed},
	{arrow.FixedWidthTypes.Time32ms, "", format.Int32, &format.TimeType{IsAdjustedToUTC: true, Unit: millis},
		deprecated.TimeMillis},
	{arrow.FixedWidthTypes.Time64us, "", format.Int64, &format.TimeType{IsAdjustedToUTC: true, Unit: micros},
		deprecated.TimeMicros},
	{arrow.FixedWidthTypes.Time64ns, "", format.Int64, &format.TimeType{IsAdjustedToUTC: true, Unit: nanos}, unnamed},
	timestamp(arrow.Millisecond, "UTC", millis, deprecated.TimestampMillis),
	timestamp(arrow.Microsecond, "UTC", micros, deprecated.TimestampMicros),
	timestamp(arrow.Nanosecond, "UTC", nanos, unnamed),
	timestamp(arrow.Millisecond, "", millis, unnamed),
	timestamp(arrow.Microsecond, "", micros, unnamed),
	timestamp(arrow.Nanosecond, "", nanos, unnamed),
}

func (p pairing) element() format.SchemaElement {
	e := format.SchemaElement{Type: thrift.New(p.physical), LogicalType: format.LogicalType{Value: p.logical}}
	if p.converted != unnamed {
		e.ConvertedType.Set(p.converted)
	}
	if p.physical == format.FixedLenByteArray {
		e.TypeLength.Set(int32(arrays.Width(p.arrow)))
	}
	return e
}

// matches goes by the newer name, if the element has one.
func (p pairing) matches(e *element) bool {
	switch logical := e.LogicalType.Value; {
	case p.physical != e.Type.V, p.physical == format.FixedLenByteArray && int(e.TypeLength.V) != arrays.Width(p.arrow):
		return false
	case logical != nil:
		return p.logical != nil && p.logical.String() == logical.String()
	case e.ConvertedType.Valid:
		return p.converted == e.ConvertedType.V
	}
	return p.logical == nil
}

const maxDigits128, maxDigits256 = 38, 76

// typeLeaf gives a leaf its Arrow type.
func (m *mapper) typeLeaf(n *node, e *element) {
	if e.Type.V < format.Boolean || e.Type.V > format.FixedLenByteArray || e.Type.V == format.FixedLenByteArray &&
		n.width() <= 0 {
		panic(errSchema)
	}
	precision, scale := e.Precision.V, e.Scale.V
	decimal, isDecimal := e.LogicalType.Value.(*format.DecimalType)
	if isDecimal {
		precision, scale = decimal.Precision, decimal.Scale
	}
	isDecimal = isDecimal || e.is(deprecated.Decimal)
	_, isNull := e.LogicalType.Value.(*format.NullType)
	known := true
	switch {
	case isNull:
		n.field.Type = arrow.Null
	case e.Type.V == format.Int96:
		n.field.Type = &arrow.TimestampType{Unit: arrow.Microsecond}
	case isDecimal && precision <= maxDigits128:
		n.field.Type = &arrow.Decimal128Type{Precision: precision, Scale: scale}
	case isDecimal && precision <= maxDigits256:
		n.field.Type = &arrow.Decimal256Type{Precision: precision, Scale: scale}
	case !pair(n, e):
		known = e.LogicalType.Value == nil && !e.ConvertedType.Valid
		n.field.Type = &arrow.FixedSizeBinaryType{ByteWidth: n.width()}
		pair(n, &element{SchemaElement: format.SchemaElement{Type: e.Type}})
	}
	if clock, ok := e.LogicalType.Value.(*format.TimeType); ok && clock.IsAdjustedToUTC { // Arrow's times have no zone
		remember(n, e)
	}
	if !known || e.unknown && !e.ConvertedType.Valid {
		m.keepOpaque(n, e)
	}
}

func pair(n *node, e *element) bool {
	for _, p := range pairings {
		if !p.matches(e) {
			continue
		}
		n.field.Type = p.arrow
		if p.extension != "" {
			n.field = arrays.Extended(n.field, p.extension, "")
		}
		return true
	}
	return false
}

// originalKey is in the metadata of a field whose Parquet type Arrow lacks. Its value is the schema
// element, from which a Parquet output gets the same type.
const originalKey = "dbdp:parquet_type"

func remember(n *node, e *element) {
	bare := e.SchemaElement
	bare.Name, bare.RepetitionType, bare.FieldID = "", thrift.Null[format.FieldRepetitionType]{}, 0
	n.field.Metadata = arrays.With(n.field.Metadata, originalKey, base64.StdEncoding.EncodeToString(encode(&bare).bytes))
}

// original is what remember kept.
func original(field arrow.Field) (e format.SchemaElement, ok bool) {
	bytes, err := base64.StdEncoding.DecodeString(arrays.Lookup(field.Metadata, originalKey))
	ok = err == nil && len(bytes) > 0 && decode(bytes, &e) == nil
	return e, ok
}

// IsInterval reports whether a field has Parquet's INTERVAL: months, days and milliseconds, in 4 bytes each.
func IsInterval(field arrow.Field) bool {
	e, ok := original(field)
	return ok && e.ConvertedType.V == deprecated.Interval && arrays.Width(field.Type) == 12
}

func (m *mapper) keepOpaque(n *node, e *element) {
	if e.unknown {
		m.note("has a Parquet type that is newer than this program; it passes through as %s", n.field.Type)
		return
	}
	name := "INTERVAL"
	switch {
	case e.LogicalType.Value != nil:
		name, _, _ = strings.Cut(e.LogicalType.Value.String(), "(")
	case e.is(deprecated.Bson):
		name = "BSON"
	case !e.is(deprecated.Interval):
		name = "of another writer"
	}
	remember(n, e)
	m.note("has the Parquet type %s, which only a Parquet output keeps; an Arrow output has it as %s", name, n.field.Type)
}

// storable is a change for arrays.Retype. It replaces the types that Parquet lacks by ones with the same values.
func storable(t arrow.DataType) arrow.DataType {
	if t.ID() == arrow.DATE64 {
		return arrow.FixedWidthTypes.Date32
	}
	if arrays.Tick(t) == time.Second {
		switch t := t.(type) {
		case *arrow.Time32Type:
			return arrow.FixedWidthTypes.Time32ms
		case *arrow.TimestampType:
			return &arrow.TimestampType{Unit: arrow.Millisecond, TimeZone: t.TimeZone}
		}
	}
	if dictionary, ok := t.(*arrow.DictionaryType); ok && !isCategory(dictionary.ValueType) {
		return dictionary.ValueType
	}
	return arrays.Plain(t)
}

// isCategory reports whether a dictionary of a type stays one. pyarrow keeps no others.
func isCategory(t arrow.DataType) bool { return arrow.IsBaseBinary(t.ID()) }

// stored is the type that a reader sees in the file, before it looks at the Arrow schema there.
func stored(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return stored(t.ValueType)
	case *arrow.LargeStringType, *arrow.StringViewType:
		return arrow.BinaryTypes.String
	case *arrow.LargeBinaryType, *arrow.BinaryViewType:
		return arrow.BinaryTypes.Binary
	case *arrow.DurationType:
		return arrow.PrimitiveTypes.Int64
	case *arrow.TimestampType:
		if t.TimeZone != "" {
			return &arrow.TimestampType{Unit: t.Unit, TimeZone: "UTC"}
		}
	}
	return t
}

// leafElement gives the Parquet type of a field without children.
func leafElement(field arrow.Field) (format.SchemaElement, bool) {
	t := stored(field.Type)
	if decimal, ok := t.(arrow.DecimalType); ok {
		return decimalElement(decimal.GetPrecision(), decimal.GetScale())
	}
	var plain format.SchemaElement
	if t.ID() == arrow.FIXED_SIZE_BINARY && arrays.Width(t) > 0 {
		plain = pairing{arrow: t, physical: format.FixedLenByteArray, converted: unnamed}.element()
	}
	for _, p := range pairings {
		switch {
		case !arrow.TypeEqual(p.arrow, t):
		case p.extension == "" && !plain.Type.Valid:
			plain = p.element()
		case p.extension != "" && p.extension == arrays.Lookup(field.Metadata, arrays.ExtensionName):
			return p.element(), true
		}
	}
	if e, ok := original(field); ok && e.Type == plain.Type && e.TypeLength.V == plain.TypeLength.V {
		return e, true
	}
	return plain, plain.Type.Valid
}

func decimalElement(precision, scale int32) (format.SchemaElement, bool) {
	e := pairing{physical: format.Int32, logical: &format.DecimalType{Precision: precision, Scale: scale},
		converted: deprecated.Decimal}.element()
	e.Precision.Set(precision)
	e.Scale.Set(scale)
	switch {
	case precision > maxDigits128:
		e.Type.V, e.TypeLength = format.FixedLenByteArray, thrift.New[int32](32)
	case precision > 18:
		e.Type.V, e.TypeLength = format.FixedLenByteArray, thrift.New[int32](16)
	case precision > 9:
		e.Type.V = format.Int64
	}
	return e, scale >= 0 && scale <= precision
}
