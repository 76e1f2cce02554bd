package dbdp_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// train.Model is an alias, which apidiff cannot compare with the released struct, so this test does.
func TestModelKeepsItsReleasedForm(t *testing.T) {
	var m train.Model
	for _, c := range []struct {
		name string
		got  any
		want reflect.Type
	}{
		{"Model.Problem", m.Problem, reflect.TypeFor[*problem.Problem]()},
		{"Model.Engine", m.Engine, reflect.TypeFor[string]()},
		{"Model.Scenarios", m.Scenarios, reflect.TypeFor[string]()},
		{"Model.Losses", m.Losses, reflect.TypeFor[[]float64]()},
		{"Model.Failed", m.Failed, reflect.TypeFor[bool]()},
		{"Model.Notes", m.Notes, reflect.TypeFor[[]string]()},
		{"Model.Surface", m.Surface, reflect.TypeFor[*train.Surface]()},
		{"Fit", train.Fit, reflect.TypeFor[func(context.Context, *problem.Problem, train.Options) (*train.Model, error)]()},
		{"Write", export.Write, reflect.TypeFor[func(string, *train.Model, export.Options) error]()},
	} {
		if got := reflect.TypeOf(c.got); got != c.want {
			t.Errorf("%s is a %v, and was released as a %v", c.name, got, c.want)
		}
	}
}
