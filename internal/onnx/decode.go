package onnx

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
)

// Decode reads what dbdp needs of a file that Encode wrote: the metadata, the initializers and the
// nodes' operators. The tensors' data are parts of file.
func Decode(file []byte) (*Model, error) {
	m, d := &Model{}, &decoder{}
	d.each(file, func(field protowire.Number, _ int64, data []byte) {
		switch field {
		case modelGraph:
			d.graph(m, data)
		case modelMetadata:
			m.Metadata = append(m.Metadata, Property{d.text(data, propertyKey), d.text(data, propertyValue)})
		}
	})
	if d.err == nil && len(m.Nodes) == 0 {
		d.err = errors.New("it has no graph")
	}
	if d.err != nil {
		return nil, fmt.Errorf("not an ONNX file: %w", d.err)
	}
	return m, nil
}

// decoder keeps the first error.
type decoder struct{ err error }

// each visits the fields of a message, with their value as a number or as bytes.
func (d *decoder) each(data []byte, visit func(field protowire.Number, number int64, data []byte)) {
	for len(data) > 0 && d.err == nil {
		field, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			d.err = errors.New("a protobuf field is cut short or malformed")
			return
		}
		_, _, tag := protowire.ConsumeTag(data)
		switch kind {
		case protowire.VarintType:
			v, _ := protowire.ConsumeVarint(data[tag:])
			visit(field, int64(v), nil)
		case protowire.BytesType:
			v, _ := protowire.ConsumeBytes(data[tag:])
			visit(field, 0, v)
		}
		data = data[size:]
	}
}

func (d *decoder) text(message []byte, wanted protowire.Number) (text string) {
	d.each(message, func(field protowire.Number, _ int64, data []byte) {
		if field == wanted {
			text = string(data)
		}
	})
	return text
}

func (d *decoder) graph(m *Model, graph []byte) {
	d.each(graph, func(field protowire.Number, _ int64, data []byte) {
		switch field {
		case graphNode:
			m.Nodes = append(m.Nodes, Node{Op: d.text(data, nodeOp)})
		case graphInitializer:
			m.Initializers = append(m.Initializers, d.tensor(data))
		}
	})
}

func (d *decoder) tensor(message []byte) (t Tensor) {
	d.each(message, func(field protowire.Number, number int64, data []byte) {
		switch field {
		case tensorShape:
			t.Shape = append(t.Shape, number)
		case tensorType:
			t.Type = Type(number)
		case tensorName:
			t.Name = string(data)
		case tensorData:
			t.Data = data
		}
	})
	return t
}
