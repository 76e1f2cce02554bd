// Package lower turns formulas into ONNX graphs: a whole surface, or one time step.
package lower

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// graph adds nodes and constants to a model. Its values are known by their names.
type graph struct {
	*onnx.Model
	constants map[constantKey]string
}

type constantKey struct {
	kind        onnx.Type
	shape, data string
}

func newGraph(m *onnx.Model) *graph { return &graph{m, map[constantKey]string{}} }

func (g *graph) op(op string, inputs ...string) string { return g.opWith(op, nil, inputs...) }

func (g *graph) opWith(op string, attributes []onnx.Attribute, inputs ...string) string {
	for k, in := range inputs {
		if slices.Contains(inputs[:k], in) { // onnx-go keeps one edge between two nodes
			inputs[k] = g.op("Identity", in)
		}
	}
	name := g.newName(strings.ToLower(op), len(g.Nodes))
	g.Nodes = append(g.Nodes, onnx.Node{Op: op, Inputs: inputs, Outputs: []string{name}, Attributes: attributes})
	return name
}

// newName numbers a value. The name of an input is the user's, and may look the same.
func (g *graph) newName(kind string, number int) string {
	name := kind + "_" + strconv.Itoa(number)
	if slices.ContainsFunc(g.Inputs, func(in onnx.Port) bool { return in.Name == name }) {
		return name + ".own"
	}
	return name
}

func with(name string, value int) []onnx.Attribute {
	return []onnx.Attribute{{Name: name, Int: int64(value)}}
}

func withList(name string, values ...int64) []onnx.Attribute {
	return []onnx.Attribute{{Name: name, Ints: values}}
}

func (g *graph) cast(v string, to onnx.Type) string { return g.opWith("Cast", with("to", int(to)), v) }

func (g *graph) concat(axis int, parts ...string) string {
	return g.opWith("Concat", with("axis", axis), parts...)
}

func (g *graph) reshape(v string, shape ...int) string { return g.op("Reshape", v, g.ints(shape...)) }

// output gives a value the name of a port. The Identity keeps it from feeding other nodes.
func (g *graph) output(port onnx.Port, value string) {
	g.Outputs = append(g.Outputs, port)
	g.Nodes = append(g.Nodes, onnx.Node{Op: "Identity", Inputs: []string{value}, Outputs: []string{port.Name}})
}

func (g *graph) constant(kind onnx.Type, data []byte, shape ...int) string {
	key := constantKey{kind, string(intData(shape...)), string(data)}
	if g.constants[key] == "" {
		t := onnx.Tensor{Name: g.newName("const", len(g.Initializers)), Type: kind, Data: data}
		for _, size := range shape {
			t.Shape = append(t.Shape, int64(size))
		}
		g.constants[key], g.Initializers = t.Name, append(g.Initializers, t)
	}
	return g.constants[key]
}

func (g *graph) floats(values []float32, shape ...int) string {
	return g.constant(onnx.Float, onnx.AppendFloats(make([]byte, 0, 4*len(values)), values), shape...)
}

// ints is a constant vector, and scalar a constant of rank 0.
func (g *graph) ints(values ...int) string {
	return g.constant(onnx.Int64, intData(values...), len(values))
}
func (g *graph) scalar(value int) string { return g.constant(onnx.Int64, intData(value)) }

func intData(values ...int) (data []byte) {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, uint64(v))
	}
	return data
}
