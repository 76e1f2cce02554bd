// Package header adds columns to a table's schema, and keeps what pandas has noted about it true.
package header

import (
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// Extend appends fields. A column that has the name of one, in any letter case, gets the prefix
// input_; its new name is returned.
func Extend(schema *arrow.Schema, added []arrow.Field) (extended *arrow.Schema, renamed []string) {
	fields, reserved, taken := schema.Fields(), names(added), names(schema.Fields())
	for j, field := range fields {
		name := field.Name
		if !reserved[strings.ToLower(name)] {
			continue
		}
		for taken[strings.ToLower(name)] {
			name = "input_" + name
		}
		fields[j].Name, taken[strings.ToLower(name)], renamed = name, true, append(renamed, name)
	}
	return arrow.NewSchema(append(fields, added...), followPandas(schema, fields)), renamed
}

// Distinct numbers the columns that repeat an earlier one's name, which Parquet and polars do not
// allow. Their new names are returned.
func Distinct(schema *arrow.Schema) (distinct *arrow.Schema, renamed []string) {
	fields, seen, taken := schema.Fields(), map[string]bool{}, names(schema.Fields())
	for j, field := range fields {
		if !seen[field.Name] {
			seen[field.Name] = true
			continue
		}
		name := field.Name
		for k := 2; taken[strings.ToLower(name)]; k++ {
			name = fmt.Sprint(field.Name, "_", k)
		}
		fields[j].Name, taken[strings.ToLower(name)], renamed = name, true, append(renamed, name)
	}
	return arrow.NewSchema(fields, new(schema.Metadata())), renamed
}

func names(fields []arrow.Field) map[string]bool {
	set := map[string]bool{}
	for _, field := range fields {
		set[strings.ToLower(field.Name)] = true
	}
	return set
}
