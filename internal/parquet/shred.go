package parquet

import (
	"bytes"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// entry is on its way down from a row of the table to a leaf.
type entry struct {
	row                    int // of the array in hand, or ended
	repetition, definition byte
}

// ended is the row of an entry that has met a null or an empty list.
const ended = -1

// shred appends the entries of an array to the buffers of the leaves under its node.
func shred(n *node, data arrow.ArrayData, entries []entry, leaves []*leafBuffer) {
	if n.isLeaf() {
		leaves[n.index].append(data, entries)
		return
	}
	isNull, inner := arrays.Nulls(data), make([]entry, 0, len(entries))
	var span func(int) (int, int)
	if n.field.Type.ID() != arrow.STRUCT {
		span = arrays.Spans(data)
	}
	for _, e := range entries {
		e = n.enter(e, isNull)
		switch {
		case e.row == ended:
			inner = append(inner, e)
		case span == nil:
			e.row += data.Offset()
			inner = append(inner, e)
		default:
			inner = n.appendItems(inner, e, span)
		}
	}
	for k, child := range n.children {
		shred(child, data.Children()[k], inner, leaves)
	}
}

// enter takes an entry into a node.
func (n *node) enter(e entry, isNull func(int) bool) entry {
	switch {
	case e.row == ended:
	case !isNull(e.row):
		e.definition = n.definition
	case n.field.Nullable:
		e.row = ended
	default:
		panic(arrays.Unsupported("it has a null where its schema allows none; correct the schema, or write Arrow"))
	}
	return e
}

func (n *node) appendItems(entries []entry, list entry, span func(int) (int, int)) []entry {
	start, end := span(list.row)
	if start == end {
		list.row = ended
		return append(entries, list)
	}
	repetition := list.repetition
	for row := start; row < end; row++ {
		entries = append(entries, entry{row, repetition, n.definition + 1})
		repetition = n.repetition + 1
	}
	return entries
}

// leafBuffer holds a leaf's part of a row group.
type leafBuffer struct {
	leaf *node
	path []string
	levels
	values     values
	categories arrays.Categories
	most       int // categories in any row group so far
}

func (b *leafBuffer) append(data arrow.ArrayData, entries []entry) {
	isNull, value, fromArrow := arrays.Nulls(data), arrays.Values(data), b.leaf.fromArrow()
	if data.DataType().ID() == arrow.DICTIONARY {
		b.categories.Merge(data.Dictionary())
		index, category := arrays.Integers(data), arrays.Values(data.Dictionary())
		value = func(row int) []byte { return category(int(index(row))) }
	}
	for _, e := range entries {
		e = b.leaf.enter(e, isNull)
		b.repetition, b.definition = append(b.repetition, e.repetition), append(b.definition, e.definition)
		if e.row != ended {
			b.values.append(fromArrow(value(e.row)))
		}
	}
}

// appendDense is append for rows of a column without nesting or nulls, whose bytes need no change.
func (b *leafBuffer) appendDense(values []byte, rows int) {
	b.repetition = append(b.repetition, make([]byte, rows)...)
	b.definition = append(b.definition, bytes.Repeat([]byte{b.leaf.definition}, rows)...)
	b.values.data = append(b.values.data, values...)
}

func (b *leafBuffer) size() int { return len(b.values.data) + 2*len(b.definition) }

func (b *leafBuffer) reset() {
	b.most = max(b.most, len(b.categories.Values))
	b.repetition, b.definition = b.repetition[:0], b.definition[:0]
	b.values.data, b.values.ends = b.values.data[:0], b.values.ends[:0]
	b.categories = arrays.Categories{}
}
