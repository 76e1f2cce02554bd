// Package interpret runs an ONNX graph, one node after another, as the operator specifications of
// opset 13 define it. It is the second opinion on package lower, and so shares no code with that
// package or with the formulas. It is plain and slow, and has the operators that model.onnx may use,
// whichever release wrote it.
package interpret

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// Graph is a model that is ready to run.
type Graph struct {
	model     *onnx.Model
	constants map[string]*Tensor
	lastUse   map[string]int // the index of the last node that reads each value
}

// Load decodes the constants of m, and makes sure that its operators and attributes are known.
func Load(m *onnx.Model) (g *Graph, err error) {
	where := "its constants"
	defer catch(&where, &err)
	g = &Graph{model: m, constants: map[string]*Tensor{}, lastUse: map[string]int{}}
	for _, t := range m.Initializers {
		g.constants[t.Name] = decode(t)
	}
	for k, n := range m.Nodes {
		where = describe(n)
		op, known := operators[n.Op]
		require(known, "the operator is not one that dbdp writes")
		for _, a := range n.Attributes {
			require(slices.Contains(op.attributes, a.Name), "the attribute %s is not one that dbdp writes", a.Name)
		}
		for _, name := range n.Inputs {
			g.lastUse[name] = k
		}
	}
	for _, port := range m.Outputs {
		g.lastUse[port.Name] = len(m.Nodes)
	}
	return g, nil
}

// Run takes the inputs by name, and returns the outputs in the order in which the graph lists them.
func (g *Graph) Run(inputs map[string]*Tensor) (outputs []*Tensor, err error) {
	where := "its inputs"
	defer catch(&where, &err)
	values := map[string]*Tensor{}
	value := func(name string) *Tensor {
		t := values[name]
		if t == nil {
			t = g.constants[name]
		}
		require(t != nil, "nothing before it gives %s", name)
		return t
	}
	for _, port := range g.model.Inputs {
		values[port.Name] = inputs[port.Name]
		requireFits(port, value(port.Name))
	}
	for k, n := range g.model.Nodes {
		where = describe(n)
		c := call{attributes: n.Attributes}
		for _, name := range n.Inputs {
			c.in = append(c.in, value(name))
		}
		results := operators[n.Op].run(c)
		require(len(results) == len(n.Outputs), "it names %d outputs, and has %d", len(n.Outputs), len(results))
		for j, name := range n.Outputs {
			values[name] = results[j]
		}
		for _, name := range n.Inputs {
			if g.lastUse[name] == k {
				delete(values, name)
			}
		}
	}
	where = "its outputs"
	for _, port := range g.model.Outputs {
		requireFits(port, value(port.Name))
		outputs = append(outputs, value(port.Name))
	}
	return outputs, nil
}

func describe(n onnx.Node) string { return fmt.Sprintf("the %s node that gives %v", n.Op, n.Outputs) }

func requireFits(port onnx.Port, t *Tensor) {
	fits := len(t.Shape) == 1
	if port.Width > 0 {
		fits = len(t.Shape) == 2 && t.Shape[1] == port.Width
	}
	require(fits && t.Type == port.Type, "%s has the type %d and the shape %v, which are not as declared",
		port.Name, t.Type, t.Shape)
}

// require ends the work on a graph that breaks the specification. Load and Run return the reason.
func require(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}

// catch turns a panic into an error: that of require, or of an index that a faulty graph put out of range.
func catch(where *string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("at %s: %v", *where, cause)
	}
}

func decode(t onnx.Tensor) *Tensor {
	var shape []int
	for _, size := range t.Shape {
		shape = append(shape, int(size))
	}
	bytes := map[onnx.Type]int{onnx.Float: 4, onnx.Int64: 8}[t.Type]
	require(bytes > 0 && len(t.Data) == bytes*count(shape), "%s does not have the data of its type and shape", t.Name)
	out := newTensor(t.Type, shape)
	for k := range out.Data {
		if t.Type == onnx.Float {
			out.Data[k] = float64(math.Float32frombits(binary.LittleEndian.Uint32(t.Data[4*k:])))
		} else {
			out.Data[k] = float64(int64(binary.LittleEndian.Uint64(t.Data[8*k:])))
		}
	}
	return out
}
