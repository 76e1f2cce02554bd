package check

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/problem"
)

// At returns the model with other values of params that vary, for Run, Bounds, Hedge and Exposure to start from. One
// number stands for all elements of a list. M itself stays as it is.
//
// The problem's reference and training's uncertainty belong to the values under params, so at any others there are none.
func (m *Model) At(params map[string][]float64) (*Model, error) {
	moved := m.moved()
	for _, name := range slices.Sorted(maps.Keys(params)) {
		values, err := m.admit(name, params[name])
		if err != nil {
			return nil, fmt.Errorf("params.%s: %w", name, err)
		}
		moved[name] = values
	}
	eq, err := compileAt(m.problem, moved)
	if err != nil {
		return nil, err
	}
	there := *m
	there.eq = eq
	return &there, nil
}

// moved has the params that are not at their values in the problem.
func (m *Model) moved() map[string][]float64 {
	moved := map[string][]float64{}
	for _, p := range m.eq.Params {
		if !slices.Equal(p.Value, m.problem.Params[p.Name]) {
			moved[p.Name] = p.Value
		}
	}
	return moved
}

// admit returns a value for each element of a param, if the model was trained for them.
func (m *Model) admit(name string, values []float64) ([]float64, error) {
	var names []string
	for _, p := range m.eq.Params {
		names = append(names, p.Name)
	}
	k := slices.Index(names, name)
	_, isCurve := m.problem.Curves[name]
	switch isFixed := m.problem.Params[name] != nil || isCurve; {
	case k < 0 && isFixed:
		return nil, errors.New("does not vary in this model; put it under vary, or give it this value, and train again")
	case names == nil:
		return nil, errors.New("no param varies in this model; put those that are to move under vary, and train again")
	case k < 0:
		return nil, fmt.Errorf("the model has no such param; %s", suggest.Remedy(name, names))
	}
	p := m.eq.Params[k]
	width := len(p.Value)
	switch {
	case width == 1 && len(values) != 1:
		return nil, fmt.Errorf("got %s; give one", words.Plural(len(values), "number"))
	case len(values) != 1 && len(values) != width:
		return nil, fmt.Errorf("got %s; give one, or a list of %d", words.Plural(len(values), "number"), width)
	}
	values = slices.Repeat(values, width/len(values))
	for j, v := range values {
		if !(float32(v) >= float32(p.Low[j]) && float32(v) <= float32(p.High[j])) {
			return nil, fmt.Errorf("%s is %v, and the model was trained from %v to %v; give a value in that range, "+
				"or widen vary.%s and train again", p.Port().Columns()[j], v, p.Low[j], p.High[j], name)
		}
		values[j] = min(max(v, p.Low[j]), p.High[j]) // an end may be missed by rounding, as 0.1 + 0.2 misses 0.3
	}
	return values, nil
}

// compileAt compiles a problem with other values of some params. The region stays that of training, though that of a
// memory may have come from the params.
func compileAt(p *problem.Problem, moved map[string][]float64) (*problem.Compiled, error) {
	trained, err := p.Compile()
	if err != nil || len(moved) == 0 {
		return trained, err
	}
	there := *p
	there.Params = maps.Clone(p.Params)
	maps.Copy(there.Params, moved)
	eq, err := there.Compile()
	if err != nil {
		return nil, err
	}
	eq.Low, eq.High = trained.Low, trained.High
	return eq, nil
}

// reference is the problem's, unless the params have moved away from it.
func (m *Model) reference() *float64 {
	if len(m.moved()) > 0 {
		return nil
	}
	return m.problem.Reference
}

// uncertainty is training's, unless the params have moved away from where it was measured.
func (m *Model) uncertainty() *float64 {
	if len(m.moved()) > 0 {
		return nil
	}
	return m.dir.Manifest.Uncertainty
}

// setFlags are those of a command that moves the params as At has. Each begins with a space.
func (m *Model) setFlags() (flags []string) {
	moved := m.moved()
	for _, name := range slices.Sorted(maps.Keys(moved)) {
		if values := moved[name]; len(values) == 1 {
			flags = append(flags, fmt.Sprintf(" --set params.%s=%v", name, values[0]))
		} else {
			flags = append(flags, fmt.Sprintf(" --set 'params.%s=%s'", name, strings.ReplaceAll(fmt.Sprint(values), " ", ",")))
		}
	}
	return flags
}

// paramsText writes the values that the params have in a point.
func (m *Model) paramsText(point []float64) string {
	var parts []string
	values := m.paramsIn(point)
	for _, p := range m.eq.Params {
		parts = append(parts, p.Name+" = "+describe.Numbers(values[p.Name]))
	}
	return strings.Join(parts, ", ")
}

// paramsIn takes those that vary out of a point. It is nil if there are none.
func (m *Model) paramsIn(point []float64) map[string][]float64 {
	return describe.ByParam(m.eq.Params, "", point[m.eq.States():])
}
