package parquet

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
	"github.com/deepbackward/dbdp/internal/arrowipc"
)

// A file that was written from Arrow describes its columns in Arrow's terms too. That tells time
// zones, durations, categories and extension types, which Parquet lacks.
const describedKey = "ARROW:schema"

// keptKeys are the parts of a file's metadata that stay true when columns are added. Spark's, for
// one, would hide the new columns.
var keptKeys = []string{"pandas", "PANDAS_ATTRS", "geo"}

func readDescribed(text string) (schema *arrow.Schema, err error) {
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(message, []byte(arrowipc.StreamMarker)) { // from before Arrow 0.15
		message = slices.Concat([]byte(arrowipc.StreamMarker), message)
	}
	if len(message) >= 8 { // some writers count padding that they leave out
		binary.LittleEndian.PutUint32(message[4:], uint32(len(message)-8))
	}
	err = arrays.Catch(func() error {
		stream, err := arrowipc.OpenStream(bytes.NewReader(message))
		if err == nil {
			schema = arrays.RetypeSchema(stream.Schema(), arrays.Plain)
		}
		return err
	})
	return schema, err
}

// restore gives a node what its description adds, as far as that agrees with what is stored.
func (n *node) restore(described arrow.Field) {
	agrees := false
	if n.isLeaf() {
		agrees = n.restoreLeaf(described.Type)
	} else if inner := arrays.Children(described.Type); len(inner) == len(n.children) {
		for k, child := range n.children {
			child.restore(inner[k])
		}
		agrees = n.restoreParent(described.Type)
	}
	metadata := described.Metadata
	if !agrees || arrays.Lookup(metadata, arrays.ExtensionName) == arrays.JSON && stored(n.field.Type).ID() != arrow.STRING {
		metadata = arrays.Without(metadata, arrays.ExtensionName, arrays.ExtensionMetadata)
	}
	for k, key := range metadata.Keys() {
		n.field.Metadata = arrays.With(n.field.Metadata, key, metadata.Values()[k])
	}
}

func (n *node) restoreLeaf(described arrow.DataType) bool {
	if arrow.TypeEqual(described, n.field.Type) {
		return true
	}
	if dictionary, ok := described.(*arrow.DictionaryType); ok && !isCategory(dictionary.ValueType) {
		described = dictionary.ValueType
	}
	switch own := n.field.Type.(type) {
	case *arrow.TimestampType: // the unit is the stored one
		if t, ok := described.(*arrow.TimestampType); ok && t.TimeZone != "" && (own.TimeZone != "" || n.isInt96()) {
			n.field.Type = &arrow.TimestampType{Unit: own.Unit, TimeZone: t.TimeZone}
		}
	case *arrow.Decimal128Type:
		if t, ok := described.(*arrow.Decimal256Type); ok && t.Precision == own.Precision && t.Scale == own.Scale {
			n.field.Type = t
		}
	default:
		if arrow.TypeEqual(stored(described), own) {
			n.field.Type = described
		}
	}
	return arrow.TypeEqual(described, n.field.Type)
}

func (n *node) restoreParent(described arrow.DataType) bool {
	switch described.ID() {
	case arrow.LARGE_LIST, arrow.FIXED_SIZE_LIST:
		if n.field.Type.ID() == arrow.LIST {
			n.field.Type = described
		}
	}
	return described.ID() == n.field.Type.ID()
}

// settle brings the type of a node up to date with those of its children.
func (n *node) settle() {
	if n.isLeaf() {
		return
	}
	fields := make([]arrow.Field, len(n.children))
	for k, child := range n.children {
		child.settle()
		fields[k] = child.field
	}
	n.field.Type = arrays.WithChildren(n.field.Type, fields)
	if t, ok := n.field.Type.(*arrow.MapType); ok { // Arrow has names of its own for the key and the value
		n.children[0].field.Type = t.Elem()
	}
}
