package lower

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/onnx"
)

// Step returns the graph from x [n, dim] to the named output [n, width], for a formula of x alone.
//
// As far as it can, it keeps to the few operators that the simplest runtimes have. It may then give
// NaN at a point where value, which is the step's U, passes through a number that is not finite.
func Step(name string, output, value *f.Node, dim int) *onnx.Model {
	g := newGraph(&onnx.Model{Name: name, Doc: stepDoc, Inputs: []onnx.Port{pointPort(dim)}})
	output = plain(output, value)
	port := onnx.Port{Name: name, Type: onnx.Float, Width: output.Width, Doc: stepOutputDocs[name]}
	g.output(port, newLowerer(g, flat{g, dim}, output).full(output))
	return g.Model
}

// flat is the layout [n, width]. It changes shapes by matrix products, and has no parameters.
type flat struct {
	*graph
	dim int
}

func (l flat) rank() int               { return 2 }
func (l flat) input(n *f.Node) string  { return n.Name }
func (l flat) matrix(n *f.Node) string { panic("lower: unbound matrix " + n.Args[1].Name) }

func (l flat) everyPoint(v string) string {
	return l.op("Add", l.op("MatMul", "x", l.floats(make([]float32, l.dim), l.dim, 1)), v)
}

func (l flat) broadcast(v string, width int) string { return l.op("MatMul", v, l.ones(1, width)) }
func (l flat) sum(v string, width int) string       { return l.op("MatMul", v, l.ones(width, 1)) }

func (l flat) ones(rows, cols int) string {
	return l.floats(slices.Repeat([]float32{1}, rows*cols), rows, cols)
}
