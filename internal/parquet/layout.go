package parquet

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// layout is the Parquet schema of a file that is being written.
type layout struct {
	elements []encoded
	leaves   []*leafBuffer
}

func (l *layout) addGroup(e format.SchemaElement, name string, repetition format.FieldRepetitionType, children int) {
	e.Name, e.RepetitionType, e.NumChildren = name, thrift.New(repetition), thrift.New(int32(children))
	l.elements = append(l.elements, encode(&e))
}

// add lays out a field under a path. It returns nil if Parquet has no such type.
func (l *layout) add(field arrow.Field, parent *node, path []string) *node {
	n := parent.below(field.Name, field.Nullable || field.Type.ID() == arrow.NULL)
	n.field.Type, n.field.Metadata = field.Type, field.Metadata
	path = append(path[:len(path):len(path)], field.Name)
	repetition := format.Required
	if n.field.Nullable {
		repetition = format.Optional
	}
	children, inner := arrays.Children(field.Type), n
	switch t := field.Type.(type) {
	case *arrow.StructType:
		group, _ := original(field)
		l.addGroup(group, field.Name, repetition, len(children))
	case *arrow.MapType:
		l.addGroup(annotated(&format.MapType{}, deprecated.Map), field.Name, repetition, 1)
		l.addGroup(format.SchemaElement{}, "key_value", format.Repeated, 2)
		inner = n.repeated()
		inner.field.Type = t.Elem()
		n.children = []*node{inner}
		children, path = arrays.Children(t.Elem()), append(path, "key_value")
	case arrow.ListLikeType:
		l.addGroup(annotated(&format.ListType{}, deprecated.List), field.Name, repetition, 1)
		l.addGroup(format.SchemaElement{}, "list", format.Repeated, 1)
		children[0].Name = "element"
		inner, path = n.repeated(), append(path, "list")
	default:
		return l.addLeaf(n, repetition, path)
	}
	if len(children) == 0 || len(path) >= maxDepth {
		return nil
	}
	holder := n
	if field.Type.ID() == arrow.MAP {
		holder = inner
	}
	for _, child := range children {
		added := l.add(child, inner, path)
		if added == nil {
			return nil
		}
		holder.children = append(holder.children, added)
	}
	return n
}

func annotated(logical format.LogicalTypeValue, converted deprecated.ConvertedType) format.SchemaElement {
	return format.SchemaElement{LogicalType: format.LogicalType{Value: logical}, ConvertedType: thrift.New(converted)}
}

func (l *layout) addLeaf(n *node, repetition format.FieldRepetitionType, path []string) *node {
	e, ok := leafElement(n.field)
	if !ok {
		return nil
	}
	e.Name, e.RepetitionType = n.field.Name, thrift.New(repetition)
	n.element, n.index = e, len(l.leaves)
	l.elements = append(l.elements, encode(&e))
	l.leaves = append(l.leaves, &leafBuffer{leaf: n, path: path, values: values{width: n.width()}})
	return n
}
