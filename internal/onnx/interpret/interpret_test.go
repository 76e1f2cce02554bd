package interpret

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/onnx"
)

func floats(shape []int, data ...float64) *Tensor { return &Tensor{onnx.Float, shape, data} }
func ints(values ...int) *Tensor                  { return integers(values) }

// The cases are those in which an operator's specification says more than its name does.
func TestOperators(t *testing.T) {
	matrix := floats([]int{2, 3}, 1, 2, 3, 4, 5, 6)
	for _, c := range []struct {
		op        string
		attribute onnx.Attribute
		in, want  []*Tensor
	}{
		{op: "Div", in: []*Tensor{ints(7, -7), ints(2)}, want: []*Tensor{ints(3, -3)}},
		{op: "Mod", in: []*Tensor{ints(7, -7), ints(3)}, want: []*Tensor{ints(1, 2)}},
		{op: "Add", in: []*Tensor{floats([]int{1}, 1), floats(nil, 1e-9)}, want: []*Tensor{floats([]int{1}, 1)}},
		{
			op:   "Sub",
			in:   []*Tensor{floats([]int{2, 1}, 10, 20), floats([]int{2}, 1, 2)},
			want: []*Tensor{floats([]int{2, 2}, 9, 8, 19, 18)},
		},
		{
			op:   "MatMul",
			in:   []*Tensor{floats([]int{2, 1, 2}, 1, 0, 1, 1), matrix},
			want: []*Tensor{floats([]int{2, 1, 3}, 1, 2, 3, 5, 7, 9)},
		},
		{op: "Gather", in: []*Tensor{matrix, ints(-1)}, want: []*Tensor{floats([]int{1, 3}, 4, 5, 6)}},
		{
			op:   "Slice",
			in:   []*Tensor{matrix, ints(-2), ints(math.MaxInt32), ints(1)},
			want: []*Tensor{floats([]int{2, 2}, 2, 3, 5, 6)},
		},
		{op: "Expand", in: []*Tensor{matrix, ints(1, 1)}, want: []*Tensor{matrix}},
		{op: "Reshape", in: []*Tensor{matrix, ints(0, -1, 1)}, want: []*Tensor{floats([]int{2, 3, 1}, matrix.Data...)}},
		{op: "ReduceSum", in: []*Tensor{matrix, ints(0)}, want: []*Tensor{floats([]int{1, 3}, 5, 7, 9)}},
		{
			op:   "NonZero",
			in:   []*Tensor{floats([]int{2, 3}, 0, 0, 1, math.NaN(), -1, 0)},
			want: []*Tensor{{onnx.Int64, []int{2, 3}, []float64{0, 1, 1, 2, 0, 1}}},
		},
		{op: "ScatterElements", in: []*Tensor{ints(0, 0, 0), ints(2, 0), ints(5, 6)}, want: []*Tensor{ints(6, 0, 5)}},
		{"TopK", onnx.Attribute{Name: "largest"}, []*Tensor{ints(2, 1, 2, 1), ints(3)}, []*Tensor{ints(1, 1, 2), ints(1, 3, 0)}},
		{
			"Transpose", onnx.Attribute{Name: "perm", Ints: []int64{1, 0}},
			[]*Tensor{matrix}, []*Tensor{floats([]int{3, 2}, 1, 4, 2, 5, 3, 6)},
		},
	} {
		got := operators[c.op].run(call{c.in, []onnx.Attribute{c.attribute}})
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.op, *got[0], *c.want[0])
		}
	}
}

func TestFaultyGraphsAreErrors(t *testing.T) {
	for want, n := range map[string]onnx.Node{
		"attribute axis":   {Op: "Gather", Inputs: []string{"x", "i"}, Attributes: []onnx.Attribute{{Name: "axis", Int: 1}}},
		"5 is out of":      {Op: "Gather", Inputs: []string{"x", "i"}},
		"one numeric type": {Op: "Add", Inputs: []string{"x", "i"}},
		"the Where node":   {Op: "Where", Inputs: []string{"x"}},
	} {
		n.Outputs = []string{"y"}
		ports := []onnx.Port{{Name: "x", Type: onnx.Float}, {Name: "i", Type: onnx.Int64}}
		g, err := Load(&onnx.Model{Inputs: ports, Nodes: []onnx.Node{n}})
		if err == nil {
			_, err = g.Run(map[string]*Tensor{"x": floats([]int{1}, 1), "i": ints(5)})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
