package parquet

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const maxDepth = 100 // so that a level fits in a byte

// node is an Arrow field, with the levels that tell where its rows are.
type node struct {
	field    arrow.Field
	children []*node

	// The node has a row at each entry whose repetition level is at most repetition, and whose
	// definition level is at least exists. From definition on, that row is not null.
	repetition, exists, definition byte

	element format.SchemaElement // of a leaf
	index   int                  // of a leaf, among all of them
}

func (n *node) isLeaf() bool { return n.children == nil }

func (n *node) leaves() []*node {
	if n.isLeaf() {
		return []*node{n}
	}
	var leaves []*node
	for _, child := range n.children {
		leaves = append(leaves, child.leaves()...)
	}
	return leaves
}

// width is the number of bytes in a value of a leaf.
func (n *node) width() int {
	switch n.element.Type.V {
	case format.Boolean:
		return 1
	case format.Int32, format.Float:
		return 4
	case format.Int64, format.Double:
		return 8
	case format.Int96:
		return 12
	case format.ByteArray:
		return varying
	}
	return int(n.element.TypeLength.V)
}

// below starts a node inside another.
func (n *node) below(name string, nullable bool) *node {
	child := &node{field: arrow.Field{Name: name, Nullable: nullable}, repetition: n.repetition, exists: n.exists,
		definition: n.definition}
	if nullable {
		child.definition++
	}
	return child
}

// repeated has the levels inside a list.
func (n *node) repeated() *node {
	return &node{repetition: n.repetition + 1, exists: n.definition + 1, definition: n.definition + 1}
}

// element is a node of the schema as the file has it.
type element struct {
	format.SchemaElement
	children []*element
	unknown  bool // whether it has a logical type that package format lacks
}

var errSchema = errors.New("the schema is not sound")

// readElement makes a tree of the first of a list, and returns the rest of the list.
func readElement(list []encoded, depth int) (*element, []encoded, error) {
	if len(list) == 0 || depth > maxDepth {
		return nil, nil, errSchema
	}
	e := new(element)
	var presence struct {
		LogicalType thrift.Null[struct{}] `thrift:"10,optional"`
	}
	if err := errors.Join(decode(list[0].bytes, &e.SchemaElement), decode(list[0].bytes, &presence)); err != nil {
		return nil, nil, err
	}
	e.unknown = presence.LogicalType.Valid && e.LogicalType.Value == nil
	list = list[1:]
	for range e.NumChildren.V {
		child, rest, err := readElement(list, depth+1)
		if err != nil {
			return nil, nil, err
		}
		e.children, list = append(e.children, child), rest
	}
	return e, list, nil
}

func (e *element) is(converted deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && e.ConvertedType.V == converted
}

// mapper turns the elements of a file into nodes.
type mapper struct {
	column string // the one in hand
	leaves int
	notes  []string
}

func (m *mapper) note(format string, args ...any) {
	m.notes = append(m.notes, "column "+m.column+" "+fmt.Sprintf(format, args...))
}

// field maps an element that may be repeated without being marked as a list.
func (m *mapper) field(e *element, parent *node) *node {
	n := parent.below(e.Name, e.RepetitionType.V == format.Optional)
	if e.RepetitionType.V != format.Repeated {
		return m.fill(n, e)
	}
	item := m.fill(n.repeated().below(e.Name, false), e)
	n.children, n.field.Type = []*node{item}, arrow.ListOfField(item.field)
	return n
}

// fill gives a node the type of an element.
func (m *mapper) fill(n *node, e *element) *node {
	_, isList := e.LogicalType.Value.(*format.ListType)
	_, isMap := e.LogicalType.Value.(*format.MapType)
	isList = isList || e.is(deprecated.List)
	isMap = isMap || e.is(deprecated.Map) || e.is(deprecated.MapKeyValue)
	switch {
	case len(e.children) == 0 && e.Type.Valid:
		n.element, n.index = e.SchemaElement, m.leaves
		m.leaves++
		m.typeLeaf(n, e)
	case len(e.children) == 0:
		panic(errSchema)
	case (isList || isMap) && len(e.children) == 1 && e.children[0].RepetitionType.V == format.Repeated:
		m.fillList(n, e, isMap)
	default:
		var fields []arrow.Field
		for _, child := range e.children {
			mapped := m.field(child, n)
			n.children, fields = append(n.children, mapped), append(fields, mapped.field)
		}
		n.field.Type = arrow.StructOf(fields...)
		if _, variant := e.LogicalType.Value.(*format.VariantType); variant || e.unknown {
			m.keepOpaque(n, e)
		}
	}
	return n
}

// fillList follows the specification's rules for the older forms of a list, in which the repeated
// element is the item itself. A map that Arrow cannot hold as one becomes a list of pairs.
func (m *mapper) fillList(n *node, e *element, isMap bool) {
	repeated := e.children[0]
	isItem := len(repeated.children) != 1 || repeated.children[0].RepetitionType.V == format.Repeated ||
		repeated.Name == "array" || repeated.Name == e.Name+"_tuple"
	var item *node
	if isItem {
		item = m.fill(n.repeated().below(repeated.Name, false), repeated)
	} else {
		item = m.field(repeated.children[0], n.repeated())
	}
	n.children, n.field.Type = []*node{item}, arrow.ListOfField(item.field)
	if isMap && isItem && len(item.children) == 2 && !item.children[0].field.Nullable {
		n.field.Type = arrow.MapOf(item.children[0].field.Type, item.children[1].field.Type)
	}
}
