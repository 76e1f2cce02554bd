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
	shape surface.Shape
	batch int // rows
}

// NewGraph makes sure that m has the documented outputs, in their order. Steps is that of its time grid.
func NewGraph(m *onnx.Model, shape surface.Shape, steps int) (*Graph, error) {
	var names, want []string
	for _, port := range shape.Outputs() {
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
	return &Graph{graph, shape, max(batchWeights/(weights/steps+1), 2)}, nil
}

// Answers runs the graph at the points of the vectors, as one batch unless the model is large.
func (g *Graph) Answers(vectors []Vector) ([]Answer, error) {
	var answers []Answer
	for batch := range slices.Chunk(vectors, g.batch) {
		n := len(batch)
		outputs, err := g.graph.Run(g.inputs(batch))
		if err != nil {
			return nil, err
		}
		rows := make([]Answer, n)
		for k, port := range g.shape.Outputs() {
			width := port.Width
			if len(outputs[k].Data) != n*width {
				return nil, fmt.Errorf("%s has the shape %v for %d points", port.Name, outputs[k].Shape, n)
			}
			for i := range rows {
				rows[i] = append(rows[i], outputs[k].Data[i*width:][:width])
			}
		}
		answers = append(answers, rows...)
	}
	return answers, nil
}

func (g *Graph) inputs(batch []Vector) map[string]*interpret.Tensor {
	tensors, first := map[string]*interpret.Tensor{}, 0
	for _, port := range g.shape.Inputs() {
		tensor := &interpret.Tensor{Type: onnx.Float, Shape: []int{len(batch)}}
		if port.Kind == surface.Vector {
			tensor.Shape = append(tensor.Shape, port.Width)
		}
		for _, v := range batch {
			tensor.Data = append(tensor.Data, widen(append([]float32{v.T}, v.X...))[first:][:port.Width]...)
		}
		tensors[port.Name], first = tensor, first+port.Width
	}
	return tensors
}
