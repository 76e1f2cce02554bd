package lower

import (
	"fmt"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Surface returns the graph of model.onnx, which has no loops. It reads the table of each parameter
// as the value tablePrefix + name, of shape [steps, width], which the caller adds.
func Surface(s *surface.Surface, tablePrefix string) *onnx.Model {
	g := newGraph(&onnx.Model{Name: "dbdp", Doc: surfaceDoc, Inputs: ports(s.Shape().Inputs())})

	// An empty batch is given one row, so that no operator meets an axis of size 0.
	zero, n := g.ints(0), g.op("Shape", "t")
	rows := g.op("Max", n, g.ints(1))
	t := g.op("Slice", g.concat(0, "t", g.floats([]float32{0}, 1)), zero, rows)
	x := g.concat(0, "x", g.floats(make([]float32, s.Dim), 1, s.Dim))
	for _, in := range s.Shape().Inputs()[2:] {
		if in.Kind == surface.Vector {
			x = g.concat(1, x, g.concat(0, in.Name, g.floats(make([]float32, in.Width), 1, in.Width)))
		} else {
			x = g.concat(1, x, g.reshape(g.concat(0, in.Name, g.floats([]float32{0}, 1)), -1, 1))
		}
	}

	b := &blocked{graph: g, tablePrefix: tablePrefix, steps: len(s.Rows), values: map[string]string{}}
	b.blocks = g.arrange(g.intervals(t, s.Thresholds()), rows, b.steps)
	b.values["t"], b.values["x"] = g.op("Gather", g.reshape(t, -1, 1), b.source), g.op("Gather", x, b.source)
	place := g.op("Slice", b.place, zero, n)

	outputs := f.Share(f.Rewrite(s.OutputFormulas(), directSlice)...)
	l := newLowerer(g, b, outputs...)
	for k, port := range ports(s.Shape().Outputs()) {
		shape := []int{-1}
		if port.Width > 0 {
			shape = append(shape, port.Width)
		}
		v := g.op("Gather", g.reshape(l.full(outputs[k]), shape...), place)
		if port.Type == onnx.Bool {
			v = g.op("Less", g.floats([]float32{0}, 1), v)
		}
		g.output(port, v)
	}
	return g.Model
}

// directSlice makes one slice of a slice of a slice, so that equal ones are shared. Left to find them, tract may drop
// a node that it still needs.
func directSlice(n *f.Node) *f.Node {
	if n.Op != f.OpSlice || n.Args[0].Op != f.OpSlice {
		return n
	}
	return f.Slice(n.Args[0].Args[0], n.Args[0].Start+n.Start, n.Width)
}

// blocked is the layout [B, m, width], in which a parameter is [B, 1, width].
type blocked struct {
	*graph
	blocks
	tablePrefix string
	steps       int
	values      map[string]string
}

func (b *blocked) once(key string, emit func() string) string {
	if b.values[key] == "" {
		b.values[key] = emit()
	}
	return b.values[key]
}

func (b *blocked) rank() int { return 3 }

func (b *blocked) input(n *f.Node) string {
	return b.once(n.Name, func() string {
		name, next := strings.CutPrefix(n.Name, surface.Next)
		row := b.interval
		if next {
			row = b.once("next row", func() string { return b.op("Min", b.op("Add", row, b.ints(1)), b.ints(b.steps-1)) })
		}
		return b.op("Gather", b.tablePrefix+name, row)
	})
}

func (b *blocked) matrix(product *f.Node) string {
	m, rows := product.Args[1], product.Args[0].Width
	if product.Op == f.OpMatVec {
		rows = product.Width
	}
	stack := b.once(fmt.Sprint(m.Name, " in rows ", rows), func() string { return b.reshape(b.input(m), -1, rows, m.Width/rows) })
	if product.Op == f.OpMatVec {
		return b.opWith("Transpose", withList("perm", 0, 2, 1), stack)
	}
	return stack
}

func (b *blocked) everyPoint(v string) string {
	return b.op("Expand", v, b.once("full shape", func() string { return b.op("Shape", b.values["t"]) }))
}

func (b *blocked) broadcast(v string, width int) string {
	return b.op("Expand", v, b.ints(1, 1, width))
}
func (b *blocked) sum(v string, _ int) string { return b.op("ReduceSum", v, b.ints(2)) }
