package describe

import (
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/surface"
)

// ByParam cuts a number for each element of the params that vary into a list for each, under its name with a prefix.
// It is nil if there are none.
func ByParam(params []surface.Param, prefix string, numbers []float64) map[string][]float64 {
	if len(params) == 0 {
		return nil
	}
	lists := map[string][]float64{}
	for _, p := range params {
		lists[prefix+p.Name], numbers = slices.Clone(numbers[:len(p.Value)]), numbers[len(p.Value):]
	}
	return lists
}

// Sensitivities names those of an inference.Result as the model's outputs are named.
func Sensitivities(params []surface.Param, numbers []float64) map[string][]float64 {
	return ByParam(params, "d_", numbers)
}

// Numbers writes a param's value as a problem file has it: one number, or a list.
func Numbers(values []float64) string {
	if len(values) == 1 {
		return strings.Trim(equation.Brief(values), "[]")
	}
	return equation.Brief(values)
}
