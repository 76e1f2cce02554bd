package modeldir

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Validate checks all that lowering, compiling and differentiating a surface rely on.
func Validate(s *surface.Surface) error {
	if len(s.Rows) == 0 || len(s.Times) != len(s.Rows)+1 || s.Times[0] != 0 {
		return errors.New("the time grid does not start at 0 and have a row for each step")
	}
	widths := map[string]int{}
	for name, values := range s.Rows[0] {
		if isInput(name) || strings.HasPrefix(name, surface.Next) || len(values) == 0 {
			return fmt.Errorf("table %q is empty or has a reserved name", name)
		}
		widths[name] = len(values)
	}
	for i, row := range s.Rows {
		if !(s.Times[i] < s.Times[i+1] && s.Times[i+1] <= math.MaxFloat32) {
			return fmt.Errorf("the time grid does not rise at step %d", i)
		}
		if !maps.EqualFunc(row, widths, func(values []float32, width int) bool { return len(values) == width }) {
			return fmt.Errorf("the tables of step %d are not those of step 0", i)
		}
	}
	if err := validateParams(s); err != nil {
		return err
	}
	ports := s.Shape().Outputs()
	ports = append(ports, ports[0], ports[1]) // StepU and StepZ are as wide as u and z
	if len(s.Take) != len(s.Takes) || slices.ContainsFunc(s.Decisions, func(n *f.Node) bool { return n == nil || n.Width != 1 }) {
		return errors.New("its decisions are not one number each")
	}
	for k, n := range s.Formulas() {
		if n == nil || n.Width != ports[k].Width {
			return fmt.Errorf("output %d does not have width %d", k, ports[k].Width)
		}
	}
	widths["x"] = s.Width()
	if err := validateInputs(widths, s.StepU, s.StepZ); err != nil {
		return err
	}
	widths["t"] = 1
	for name, values := range s.Rows[0] {
		widths[surface.Next+name] = len(values)
	}
	return validateInputs(widths, append(s.OutputFormulas(), s.Decisions...)...)
}

func validateParams(s *surface.Surface) error {
	for _, p := range s.Params {
		n := len(p.Value)
		if n != 1 && n != max(s.Dim, 1) || len(p.Low) != n || len(p.High) != n {
			return fmt.Errorf("the param %s does not have a value and a range, or one for each coordinate", p.Name)
		}
	}
	if len(s.Sensitivities) != len(s.Params) {
		return errors.New("it does not have a sensitivity for each param")
	}
	if s.Names != nil && len(s.Names) != s.Dim {
		return errors.New("it does not have a name for each coordinate")
	}
	return nil
}

func isInput(name string) bool {
	return slices.ContainsFunc(surface.Shape{}.Inputs(), func(p surface.Port) bool { return p.Name == name })
}

func validateInputs(widths map[string]int, roots ...*f.Node) error {
	for _, n := range f.Sorted(roots...) {
		switch n.Op {
		case f.OpCall:
			return errors.New("a formula calls a Go function")
		case f.OpInput:
			if widths[n.Name] != n.Width {
				return fmt.Errorf("a formula reads %d numbers of %s, which has %d", n.Width, n.Name, widths[n.Name])
			}
		case f.OpMatVec, f.OpVecMat:
			if name := n.Args[1].Name; isInput(name) {
				return fmt.Errorf("a formula uses %s as a matrix", name)
			}
		}
	}
	return nil
}
