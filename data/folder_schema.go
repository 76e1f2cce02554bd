package data

import (
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/header"
)

// folderSchema gathers the columns of a folder's parts, which are matched by name.
type folderSchema struct {
	want     columns
	columns  []*folderColumn
	byKey    map[columnKey]*folderColumn
	metadata arrow.Metadata // of the first part
	parts    int
}

// columnKey is a name, and how many columns of a part have it before this one.
type columnKey struct {
	name    string
	earlier int
}

type folderColumn struct {
	columnKey
	field      arrow.Field
	source     string      // the part that gave the type; empty if only folders' names have the column
	parts      int         // that have it, within or in their folder's name
	partitions []partition // its values in the names
	retyped    bool        // whether parts differ in its type
}

func (f *folderSchema) keys(schema *arrow.Schema) []columnKey {
	keys, seen := make([]columnKey, schema.NumFields()), map[string]int{}
	for j, field := range schema.Fields() {
		name := f.keyName(field.Name)
		keys[j] = columnKey{name, seen[name]}
		seen[name]++
	}
	return keys
}

func (f *folderSchema) keyName(name string) string {
	if canonical := f.want.canonical(name); canonical != "" {
		return canonical
	}
	return name
}

func (f *folderSchema) column(key columnKey, field arrow.Field) *folderColumn {
	if f.byKey[key] == nil {
		f.byKey[key] = &folderColumn{columnKey: key, field: field}
		f.columns = append(f.columns, f.byKey[key])
	}
	f.byKey[key].parts++
	return f.byKey[key]
}

// add takes in a part. Its own column comes before a folder's name that gives the same.
func (f *folderSchema) add(p part, schema *arrow.Schema) error {
	f.parts++
	if f.parts == 1 {
		f.metadata = schema.Metadata()
	}
	keys := f.keys(schema)
	for j, key := range keys {
		field := arrays.Retype(schema.Field(j), arrays.Plain)
		c := f.column(key, field)
		merged, ok := mergeFields(c.field, field)
		switch {
		case c.source == "":
			merged, c.source = field, p.name
		case !ok && f.want.has(key.name) && isNumeric(c.field.Type) && isNumeric(field.Type):
			merged.Type = arrow.PrimitiveTypes.Float64
		case !ok:
			return fmt.Errorf("column %s has the type %s in %s, and %s in %s; save the parts with one schema",
				field.Name, c.field.Type, c.source, field.Type, p.name)
		}
		c.retyped = c.retyped || !arrow.TypeEqual(c.field.Type, field.Type)
		c.field = merged
	}
	for _, value := range p.partitions {
		if key := (columnKey{name: f.keyName(value.key)}); !slices.Contains(keys, key) {
			c := f.column(key, arrow.Field{Name: value.key, Type: arrow.Null, Nullable: true})
			c.partitions, keys = append(c.partitions, value), append(keys, key)
		}
	}
	return nil
}

// mergeFields finds a type that holds the values of two, if they differ only in layout or in nulls.
func mergeFields(a, b arrow.Field) (arrow.Field, bool) {
	if a.Type.ID() == arrow.NULL {
		a, b = b, a
	}
	a.Nullable = a.Nullable || b.Nullable
	if b.Type.ID() == arrow.NULL {
		a.Nullable = true
		return a, true
	}
	for _, key := range []string{arrays.ExtensionName, arrays.ExtensionMetadata} {
		if arrays.Lookup(a.Metadata, key) != arrays.Lookup(b.Metadata, key) {
			return a, false
		}
	}
	if arrow.TypeEqual(a.Type, b.Type) {
		return a, true
	}
	categories, isCategory := a.Type.(*arrow.DictionaryType)
	if isCategory && b.Type.ID() == arrow.DICTIONARY && arrow.TypeEqual(valueType(a.Type), valueType(b.Type)) {
		a.Type = arrays.Indexing(categories, math.MaxInt32)
		return a, true
	}
	if _, nested := a.Type.(arrow.NestedType); nested {
		return mergeNested(a, b)
	}
	first, second := valueType(a.Type), valueType(b.Type)
	if !arrow.TypeEqual(first, second) && (!isString(first) || !isString(second)) {
		return a, false
	}
	a.Type = first
	return a, true
}

// mergeNested ignores the name of a list's items, on which writers differ.
func mergeNested(a, b arrow.Field) (arrow.Field, bool) {
	inner, other := arrays.Children(a.Type), arrays.Children(b.Type)
	lists, id := isList(a.Type) && isList(b.Type), a.Type.ID()
	if len(inner) != len(other) || !lists && (id != b.Type.ID() || id != arrow.STRUCT && id != arrow.MAP) {
		return a, false
	}
	for k := range inner {
		merged, ok := mergeFields(inner[k], other[k])
		if !ok || !lists && inner[k].Name != other[k].Name {
			return a, false
		}
		inner[k] = merged
	}
	a.Type = arrays.WithChildren(a.Type, inner)
	return a, true
}

func isList(t arrow.DataType) bool { return t.ID() == arrow.LIST || t.ID() == arrow.LARGE_LIST }

func isString(t arrow.DataType) bool { return t.ID() == arrow.STRING || t.ID() == arrow.LARGE_STRING }

// finish returns the schema of the whole, and a note for each column that some parts lack.
func (f *folderSchema) finish() (*arrow.Schema, []string, error) {
	var fields []arrow.Field
	var notes []string
	asSaved := map[string]bool{}
	for _, c := range f.columns {
		if len(c.partitions) > 0 && c.source != "" {
			return nil, nil, fmt.Errorf("%s has a column %s, which other parts have only in a folder's name; "+
				"save the parts alike", c.source, c.field.Name)
		}
		if len(c.partitions) > 0 {
			var err error
			if c.field.Type, err = partitionType(c.partitions, f.want.has(c.name)); err != nil {
				return nil, nil, err
			}
		}
		if c.parts < f.parts {
			c.field.Nullable = true
			notes = append(notes, fmt.Sprintf("column %s is in %d of the %d parts, and is null in the rows of the others",
				c.field.Name, c.parts, f.parts))
		}
		asSaved[c.field.Name] = c.source != "" && c.parts == f.parts && !c.retyped
		fields = append(fields, c.field)
	}
	return arrow.NewSchema(fields, header.OfPart(f.metadata, func(name string) bool { return asSaved[name] })), notes, nil
}
