package pipeline

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/inference"
)

// This file matches the columns of a table of points with the inputs of a model.

func layoutOf(model *inference.Model) data.Layout {
	layout := data.Layout{Dim: model.Dim(), Names: model.Names()}
	for _, in := range model.Inputs() {
		layout.Extras = append(layout.Extras, in.Name)
	}
	return layout
}

// checkColumns refuses a table that would be read otherwise than it is meant.
func checkColumns(points *data.Points, model *inference.Model) error {
	others := points.OtherColumns()
	for k, in := range model.Inputs() {
		if !in.Varies || points.HasExtra(k) {
			continue
		}
		// A column that counts from 0, or has one number for a whole list, would be passed over.
		suffixes := []string{`\d*`}
		for _, name := range model.Names() {
			suffixes = append(suffixes, regexp.QuoteMeta(name))
		}
		alike := regexp.MustCompile(`(?i)^\s*` + regexp.QuoteMeta(in.Param) + `[ _\[(]?(` + strings.Join(suffixes, "|") + `)[\])]?\s*$`)
		if j := slices.IndexFunc(others, alike.MatchString); j >= 0 {
			wanted := in.Name
			if in.Name != in.Param {
				wanted = fmt.Sprintf("%s1 to %s%d", in.Param, in.Param, model.Dim())
			}
			return fmt.Errorf("there is a column %s, and none %s; give the param as %s, or rename the column if it is something else",
				others[j], in.Name, wanted)
		}
	}
	fields := points.Schema().Fields()
	for j := 1; j < len(fields) && takesTheta(model); j++ {
		if fields[j-1].Name == "theta" && fields[j].Name == "gamma1" {
			return errors.New("its column theta is a greek from an earlier run, and the model has an input of that name; " +
				"remove the column, and rename any input_theta to theta")
		}
	}
	return nil
}

// takesTheta reports whether an input of the model has the name of that greek, as one of Heston's numbers has.
func takesTheta(model *inference.Model) bool {
	isTheta := func(name string) bool { return strings.EqualFold(name, "theta") }
	return slices.ContainsFunc(slices.Concat(layoutOf(model).Extras, model.Names()), isTheta)
}

// assumedParams lists the params that have no column, each with the value that it gets.
func assumedParams(points *data.Points, model *inference.Model) (assumed []string) {
	for k, in := range model.Inputs() {
		if in.Varies && !points.HasExtra(k) {
			assumed = append(assumed, fmt.Sprintf("%s = %.7g", in.Name, in.Start))
		}
	}
	return assumed
}
