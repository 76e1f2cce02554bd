package vectors

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/onnx/interpret"
	"github.com/deepbackward/dbdp/internal/surface"
)

// batchWeights bounds the weights that one batch may gather, and so the memory that a large model takes.
const batchWeights = 1 << 22

// Graph runs the graph of a model.onnx.
type Graph struct {
	graph *interpret.Graph
	batch int // rows
}

// NewGraph makes sure that m has the documented outputs, in their order. Steps is that of its time grid.
func NewGraph(m *onnx.Model, steps int) (*Graph, error) {
	var names, want []string
	for _, port := range surface.Outputs(1) {
		want = append(want, port.Name)
	}
	for _, port := range m.Outputs {
		names = append(names, port.Name)
	}
	if !slices.Equal(names, want) {
		return nil, fmt.Errorf("its outputs are %v in place of %v", names, want)
	}
	weights := 0
	for _, t := range m.Initializers {
		weights += len(t.Data) / 4
	}
	graph, err := interpret.Load(m)
	if err != nil {
		return nil, err
	}
	return &Graph{graph, max(batchWeights/(weights/steps+1), 2)}, nil
}

// Answers runs the graph at the points of the vectors, as one batch unless the model is large.
func (g *Graph) Answers(vectors []Vector) ([]Answer, error) {
	var answers []Answer
	for batch := range slices.Chunk(vectors, g.batch) {
		n, dim := len(batch), len(batch[0].X)
		t := &interpret.Tensor{Type: onnx.Float, Shape: []int{n}}
		x := &interpret.Tensor{Type: onnx.Float, Shape: []int{n, dim}}
		for _, v := range batch {
			t.Data = append(t.Data, float64(v.T))
			x.Data = append(x.Data, widen(v.X)...)
		}
		outputs, err := g.graph.Run(map[string]*interpret.Tensor{"t": t, "x": x})
		if err != nil {
			return nil, err
		}
		rows := make([]Answer, n)
		for k, port := range surface.Outputs(dim) {
			width := port.Width
			if len(outputs[k].Data) != n*width {
				return nil, fmt.Errorf("%s has the shape %v for %d points", port.Name, outputs[k].Shape, n)
			}
			for i := range rows {
				rows[i][k] = outputs[k].Data[i*width:][:width]
			}
		}
		answers = append(answers, rows...)
	}
	return answers, nil
}
