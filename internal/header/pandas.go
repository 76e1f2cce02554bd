package header

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// pandasKey holds JSON from which pandas restores its index and its types. It goes by the names of
// columns, so a stale entry would give its type to a new column of that name.
const pandasKey = "pandas"

// followPandas returns the metadata of a schema whose columns have become the given ones.
func followPandas(schema *arrow.Schema, fields []arrow.Field) *arrow.Metadata {
	return editPandas(schema.Metadata(), true, func(name string) (string, bool) {
		at := schema.FieldIndices(name)
		if len(at) == 0 {
			return "", false
		}
		return fields[at[0]].Name, true
	})
}

// OfPart returns the metadata that one part file gives its whole folder: that about the columns for
// which keep is true, and not the range of its index.
func OfPart(metadata arrow.Metadata, keep func(name string) bool) *arrow.Metadata {
	return editPandas(metadata, false, func(name string) (string, bool) { return name, keep(name) })
}

// editPandas renames or drops each entry. What it cannot understand is dropped whole.
func editPandas(metadata arrow.Metadata, keepRange bool, rename func(name string) (string, bool)) *arrow.Metadata {
	decoder := json.NewDecoder(strings.NewReader(arrays.Lookup(metadata, pandasKey)))
	decoder.UseNumber()
	var notes map[string]any
	if decoder.Decode(&notes) != nil || notes == nil {
		return new(arrays.Without(metadata, pandasKey))
	}
	columns, _ := notes["columns"].([]any)
	notes["columns"] = slices.DeleteFunc(append([]any{}, columns...), func(entry any) bool { return !renameEntry(entry, rename) })
	index := []any{}
	levels, _ := notes["index_columns"].([]any)
	for _, level := range levels {
		kept := keepRange
		if name, isColumn := level.(string); isColumn {
			level, kept = rename(name)
		}
		if kept {
			index = append(index, level)
		}
	}
	notes["index_columns"] = index
	text, _ := json.Marshal(notes) // it was JSON before
	return new(arrays.With(metadata, pandasKey, string(text)))
}

// renameEntry reports whether the entry stays. It has the column's name in the file, and in pandas.
func renameEntry(entry any, rename func(name string) (string, bool)) bool {
	column, _ := entry.(map[string]any)
	old, ok := column["field_name"].(string)
	if !ok {
		old, ok = column["name"].(string)
	}
	name, kept := rename(old)
	if !ok || !kept {
		return false
	}
	if name != old {
		column["field_name"], column["name"] = name, name
	}
	return true
}
