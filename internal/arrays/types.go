package arrays

import (
	"maps"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// The keys of a field's metadata that give it a type beyond Arrow's own, and two such types.
const (
	ExtensionName     = "ARROW:extension:name"
	ExtensionMetadata = "ARROW:extension:metadata"

	UUID = "arrow.uuid"
	JSON = "arrow.json"
)

// Lookup returns the value of a key, or "".
func Lookup(metadata arrow.Metadata, key string) string {
	value, _ := metadata.GetValue(key)
	return value
}

// With returns metadata in which a key has a value.
func With(metadata arrow.Metadata, key, value string) arrow.Metadata {
	pairs := metadata.ToMap()
	pairs[key] = value
	return arrow.MetadataFrom(pairs)
}

// Without returns metadata that lacks some keys.
func Without(metadata arrow.Metadata, keys ...string) arrow.Metadata {
	pairs := metadata.ToMap()
	maps.DeleteFunc(pairs, func(key, _ string) bool { return slices.Contains(keys, key) })
	return arrow.MetadataFrom(pairs)
}

// Extended gives a field an extension type.
func Extended(field arrow.Field, name, parameters string) arrow.Field {
	field.Metadata = With(With(field.Metadata, ExtensionName, name), ExtensionMetadata, parameters)
	return field
}

// Children are the fields inside a type. That of a map is a struct of a key and a value.
func Children(t arrow.DataType) []arrow.Field {
	if nested, ok := t.(arrow.NestedType); ok {
		return slices.Clone(nested.Fields())
	}
	return nil
}

// WithChildren returns a type of the same kind, with other fields inside it.
func WithChildren(t arrow.DataType, children []arrow.Field) arrow.DataType {
	switch t := t.(type) {
	case *arrow.ListType:
		return arrow.ListOfField(children[0])
	case *arrow.LargeListType:
		return arrow.LargeListOfField(children[0])
	case *arrow.ListViewType:
		return arrow.ListViewOfField(children[0])
	case *arrow.LargeListViewType:
		return arrow.LargeListViewOfField(children[0])
	case *arrow.FixedSizeListType:
		return arrow.FixedSizeListOfField(t.Len(), children[0])
	case *arrow.StructType:
		return arrow.StructOf(children...)
	case *arrow.MapType:
		pair := Children(children[0].Type)
		changed := arrow.MapOfWithMetadata(pair[0].Type, pair[0].Metadata, pair[1].Type, pair[1].Metadata)
		changed.SetItemNullable(pair[1].Nullable)
		changed.KeysSorted = t.KeysSorted
		return changed
	case arrow.UnionType:
		return arrow.UnionOf(t.Mode(), children, t.TypeCodes())
	case *arrow.RunEndEncodedType:
		return arrow.RunEndEncodedOf(children[0].Type, children[1].Type)
	}
	return t
}

// Retype applies a change to the type of a field and to every type inside it, the innermost first.
// Those without children are thus met in the order of the schema.
func Retype(field arrow.Field, change func(arrow.DataType) arrow.DataType) arrow.Field {
	switch t := field.Type.(type) {
	case arrow.ExtensionType: // one that a program has registered
		field.Type = t.StorageType()
		return Retype(Extended(field, t.ExtensionName(), t.Serialize()), change)
	case *arrow.DictionaryType:
		values := Retype(arrow.Field{Type: t.ValueType}, change).Type
		field.Type = &arrow.DictionaryType{IndexType: t.IndexType, ValueType: values, Ordered: t.Ordered}
	case arrow.NestedType:
		children := Children(t)
		for k, child := range children {
			children[k] = Retype(child, change)
		}
		field.Type = WithChildren(t, children)
	}
	field.Type = change(field.Type)
	return field
}

// RetypeSchema applies Retype to every column.
func RetypeSchema(schema *arrow.Schema, change func(arrow.DataType) arrow.DataType) *arrow.Schema {
	fields := schema.Fields()
	for j, field := range fields {
		fields[j] = Retype(field, change)
	}
	return arrow.NewSchema(fields, new(schema.Metadata()))
}

// Plain is a change for Retype. It replaces the layouts that only save space, and that many readers
// lack: views, runs, and dictionaries of anything but single values.
func Plain(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.StringViewType:
		return arrow.BinaryTypes.String
	case *arrow.BinaryViewType:
		return arrow.BinaryTypes.Binary
	case *arrow.ListViewType:
		return arrow.ListOfField(t.ElemField())
	case *arrow.LargeListViewType:
		return arrow.LargeListOfField(t.ElemField())
	case *arrow.RunEndEncodedType:
		return t.Encoded()
	case *arrow.DictionaryType:
		_, nested := t.ValueType.(arrow.NestedType)
		if id := t.ValueType.ID(); nested || id == arrow.NULL || id == arrow.DICTIONARY {
			return t.ValueType
		}
	}
	return t
}

// Indexing returns a dictionary type whose indices can tell size values apart: t itself, if its can.
func Indexing(t *arrow.DictionaryType, size int) *arrow.DictionaryType {
	bits := t.BitWidth()
	if arrow.IsSignedInteger(t.IndexType.ID()) {
		bits--
	}
	if bits > 16 || size <= 1<<bits {
		return t
	}
	return &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: t.ValueType, Ordered: t.Ordered}
}
