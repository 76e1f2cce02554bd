package crosscheck

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	onnxgo "github.com/owulveryck/onnx-go"
	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
	"gorgonia.org/tensor"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// DecodeGraph reads an ONNX file with onnx-go's decoder, which owes nothing to the code that wrote it.
func DecodeGraph(file []byte) (m *onnx.Model, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("onnx-go's decoder panicked: %v", cause)
		}
	}()
	b := &backend{WeightedDirectedGraph: simple.NewWeightedDirectedGraph(0, 0), inputs: map[int64][]string{}}
	decoded := onnxgo.NewModel(b)
	if err := decoded.UnmarshalBinary(file); err != nil {
		return nil, err
	}
	m = &onnx.Model{Nodes: b.nodes, Inputs: b.ports(decoded.Input), Outputs: b.ports(decoded.Output)}
	for _, v := range b.values {
		if v.tensor != nil && !slices.Contains(decoded.Input, v.id) && !slices.Contains(decoded.Output, v.id) {
			m.Initializers = append(m.Initializers, v.constant())
		}
	}
	return m, nil
}

// backend is what onnx-go's decoder builds a graph in. It writes down the nodes in the file's order.
type backend struct {
	*simple.WeightedDirectedGraph
	values []*graphValue      // by ID
	inputs map[int64][]string // of the node that gives each value
	nodes  []onnx.Node
}

func (b *backend) NewNode() graph.Node {
	v := &graphValue{id: int64(len(b.values))}
	b.values = append(b.values, v)
	return v
}

// SetWeightedEdge is called for each input of a node in turn. A list keeps an input that comes twice,
// which the edges of a graph would not.
func (b *backend) SetWeightedEdge(e graph.WeightedEdge) {
	output := e.From().ID()
	b.inputs[output] = append(b.inputs[output], b.values[e.To().ID()].name)
}

func (b *backend) ApplyOperation(op onnxgo.Operation, outputs ...graph.Node) error {
	n := onnx.Node{Op: op.Name, Inputs: b.inputs[outputs[0].ID()]}
	for _, output := range outputs {
		n.Outputs = append(n.Outputs, b.values[output.ID()].name)
	}
	for _, name := range slices.Sorted(maps.Keys(op.Attributes)) {
		switch value := op.Attributes[name].(type) {
		case int64:
			n.Attributes = append(n.Attributes, onnx.Attribute{Name: name, Int: value})
		case []int64:
			n.Attributes = append(n.Attributes, onnx.Attribute{Name: name, Ints: value})
		default:
			return fmt.Errorf("the attribute %s of a %s node is not made of integers", name, op.Name)
		}
	}
	b.nodes = append(b.nodes, n)
	return nil
}

var elementTypes = map[tensor.Dtype]onnx.Type{tensor.Float32: onnx.Float, tensor.Int64: onnx.Int64, tensor.Bool: onnx.Bool}

// ports describes inputs or outputs. The decoder gives each a blank tensor, without the axis n.
func (b *backend) ports(ids []int64) (ports []onnx.Port) {
	for _, id := range ids {
		v := b.values[id]
		port := onnx.Port{Name: v.name, Type: elementTypes[v.tensor.Dtype()]}
		if shape := v.tensor.Shape(); len(shape) > 0 {
			port.Width = shape[0]
		}
		ports = append(ports, port)
	}
	return ports
}

// graphValue is an input, a constant or the output of a node.
type graphValue struct {
	id     int64
	name   string
	tensor tensor.Tensor
}

// The decoder would pass over a value that lacked these, in silence.
var (
	_ onnxgo.Namer       = (*graphValue)(nil)
	_ onnxgo.DataCarrier = (*graphValue)(nil)
)

func (v *graphValue) ID() int64                { return v.id }
func (v *graphValue) GetName() string          { return v.name }
func (v *graphValue) SetName(name string)      { v.name = name }
func (v *graphValue) GetTensor() tensor.Tensor { return v.tensor }

func (v *graphValue) SetTensor(t tensor.Tensor) error {
	v.tensor = t
	return nil
}

func (v *graphValue) constant() onnx.Tensor {
	t := onnx.Tensor{Name: v.name, Type: elementTypes[v.tensor.Dtype()]}
	for _, size := range v.tensor.Shape() {
		t.Shape = append(t.Shape, int64(size))
	}
	// Every type that the decoder gives has a fixed size, so this cannot fail.
	t.Data, _ = binary.Append(nil, binary.LittleEndian, v.tensor.Data())
	return t
}
