package header

import (
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

func schema(pandas string, names ...string) *arrow.Schema {
	var fields []arrow.Field
	for _, name := range names {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.Null})
	}
	return arrow.NewSchema(fields, new(arrow.MetadataFrom(map[string]string{pandasKey: pandas})))
}

func TestPandasFollowsTheColumns(t *testing.T) {
	for before, want := range map[string]string{
		`{"columns": [{"name": "U", "field_name": "U"}, {"name": "input_U"}, {"name": "exercise"}], "index_columns": ["U", "gone"], "n": 9007199254740993}`: `{"columns":[{"field_name":"input_input_U","name":"input_input_U"},{"name":"input_U"}],"index_columns":["input_input_U"],"n":9007199254740993}`,

		`{"columns": [], "index_columns": [{"kind": "range"}]}`: `{"columns":[],"index_columns":[{"kind":"range"}]}`,
		`not JSON`: "",
	} {
		got, renamed := Extend(schema(before, "U", "input_U"), schema("", "u", "exercise").Fields())
		if after := arrays.Lookup(got.Metadata(), pandasKey); after != want || !slices.Equal(renamed, []string{"input_input_U"}) {
			t.Errorf("%s became %s, with %q renamed", before, after, renamed)
		}
	}
}

func TestDistinct(t *testing.T) {
	if _, renamed := Distinct(schema("", "", "", "id", "id", "id_2", "ID")); !slices.Equal(renamed, []string{"_2", "id_3"}) {
		t.Errorf("got %q", renamed)
	}
}
