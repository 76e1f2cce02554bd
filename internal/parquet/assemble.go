package parquet

import (
	"errors"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

var errNesting = errors.New("its parts do not have the same rows")

// assemble reads some rows of the table under a node. It also returns the levels of one of the
// node's leaves: any of them tells where the rows of the nodes above are.
func assemble(n *node, chunks []*chunk, rows int) (arrow.ArrayData, levels, error) {
	if n.isLeaf() {
		c := chunks[n.index]
		entries, found, err := c.read(rows)
		if err != nil {
			return nil, entries, err
		}
		return c.assembleLeaf(entries, found), entries, nil
	}
	var entries levels
	children := make([]arrow.ArrayData, len(n.children))
	for k, child := range n.children {
		var err error
		if children[k], entries, err = assemble(child, chunks, rows); err != nil {
			return nil, entries, err
		}
	}
	if n.field.Type.ID() != arrow.STRUCT {
		return assembleList(n, entries, children[0]), entries, nil
	}
	b, count := arrays.NewBuilder(n.field.Type, rows), 0
	for k := range entries.definition {
		if !n.hasRowAt(entries, k) {
			continue
		}
		count++
		if n.isNullAt(entries, k) {
			b.AppendNull()
		} else {
			b.Append(nil)
		}
	}
	for _, child := range children {
		if child.Len() != count {
			return nil, entries, errNesting
		}
	}
	return b.Finish(children...), entries, nil
}

func (n *node) hasRowAt(entries levels, k int) bool {
	return entries.repetition[k] <= n.repetition && entries.definition[k] >= n.exists
}

// isNullAt is false for a required node under a null, which Arrow fills with an empty value.
func (n *node) isNullAt(entries levels, k int) bool {
	return n.field.Nullable && entries.definition[k] < n.definition
}

func assembleList(n *node, entries levels, items arrow.ArrayData) arrow.ArrayData {
	t := n.field.Type
	fixed, isFixed := t.(*arrow.FixedSizeListType)
	if isFixed { // whose nulls have items in Arrow, and none in Parquet
		t = arrow.ListOfField(fixed.ElemField())
	}
	b, total := arrays.NewBuilder(t, 0), 0
	for start, end := 0, 0; start < len(entries.definition); start = end {
		size := 0
		for ; end < len(entries.definition) && (end == start || entries.repetition[end] > n.repetition); end++ {
			if n.children[0].hasRowAt(entries, end) {
				size++
			}
		}
		total += size
		switch {
		case !n.hasRowAt(entries, start):
		case n.isNullAt(entries, start), isFixed && entries.definition[start] < n.definition:
			b.AppendNull()
		default:
			b.AppendList(size)
		}
	}
	if total != items.Len() {
		panic(errNesting)
	}
	if isFixed {
		return arrays.Copy(b.Finish(items), fixed)
	}
	return b.Finish(items)
}

func (c *chunk) assembleLeaf(entries levels, found *values) arrow.ArrayData {
	n := c.leaf
	if n.isVerbatim() && found.len() == len(entries.definition) {
		return arrays.FromDense(n.field.Type, found.data)
	}
	dictionary, isDictionary := n.field.Type.(*arrow.DictionaryType)
	var codes []int32
	if isDictionary {
		codes = c.categorise(found)
	}
	b, next := arrays.NewBuilder(n.field.Type, len(entries.definition)), 0
	toArrow, empty := n.toArrow(), make([]byte, max(arrays.Width(n.field.Type), 0))
	for k, level := range entries.definition {
		switch {
		case level < n.exists:
		case n.field.Type.ID() == arrow.NULL, level < n.definition && (n.field.Nullable || isDictionary):
			b.AppendNull()
		case level < n.definition:
			b.Append(empty)
		case isDictionary:
			b.AppendInteger(int64(codes[next]))
		default:
			b.Append(toArrow(found.at(next)))
		}
		if entries.definition[k] == n.definition {
			next++
		}
	}
	if isDictionary {
		return b.Finish(c.categories.Dictionary(dictionary.ValueType))
	}
	return b.Finish()
}

// categorise numbers values. The chunk's dictionary comes first, since it has the order of the
// categories, and those that no row uses.
func (c *chunk) categorise(found *values) []int32 {
	if c.categories == nil {
		c.categories = new(arrays.Categories)
		for i := 0; c.dictionary != nil && i < c.dictionary.len(); i++ {
			c.categories.Code(c.dictionary.at(i))
		}
	}
	codes := make([]int32, found.len())
	for i := range codes {
		codes[i] = c.categories.Code(found.at(i))
	}
	return codes
}
