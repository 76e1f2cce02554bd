package onnx

import (
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

// message is a protobuf message under construction.
type message []byte

func (m message) number(field protowire.Number, v int64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(v))
}

func (m message) bytes(field protowire.Number, v []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), v)
}

// text mends what is not UTF-8, as a name taken from a file's may be: some runtimes refuse the whole model for it.
func (m message) text(field protowire.Number, values ...string) message {
	for _, v := range values {
		m = protowire.AppendString(protowire.AppendTag(m, field, protowire.BytesType), strings.ToValidUTF8(v, "\uFFFD"))
	}
	return m
}

func (m message) optionalText(field protowire.Number, v string) message {
	if v == "" {
		return m
	}
	return m.text(field, v)
}

// Encode returns the content of m's file. Equal models give equal bytes.
func (m *Model) Encode() []byte {
	var graph message
	for _, n := range m.Nodes {
		graph = graph.bytes(graphNode, n.encode())
	}
	graph = graph.text(graphName, m.Name)
	for _, t := range m.Initializers {
		graph = graph.bytes(graphInitializer, t.encode())
	}
	for _, p := range m.Inputs {
		graph = graph.bytes(graphInput, p.encode())
	}
	for _, p := range m.Outputs {
		graph = graph.bytes(graphOutput, p.encode())
	}
	out := message{}.number(modelIR, irVersion)
	out = out.text(modelProducer, "dbdp").optionalText(modelProducerVersion, m.Version)
	out = out.text(modelDoc, m.Doc).bytes(modelGraph, graph)
	out = out.bytes(modelOpset, message{}.text(opsetDomain, "").number(opsetVersion, opset))
	for _, p := range m.Metadata {
		out = out.bytes(modelMetadata, message{}.text(propertyKey, p.Key).text(propertyValue, p.Value))
	}
	return out
}

func (n Node) encode() message {
	m := message{}.text(nodeInput, n.Inputs...).text(nodeOutput, n.Outputs...).text(nodeName, n.Outputs[0]).text(nodeOp, n.Op)
	for _, a := range n.Attributes {
		m = m.bytes(nodeAttribute, a.encode())
	}
	return m
}

func (a Attribute) encode() message {
	const oneInt, manyInts = 2, 7
	m := message{}.text(attributeName, a.Name)
	if a.Ints == nil {
		return m.number(attributeInt, a.Int).number(attributeType, oneInt)
	}
	for _, v := range a.Ints {
		m = m.number(attributeInts, v)
	}
	return m.number(attributeType, manyInts)
}

func (t Tensor) encode() message {
	var m message
	for _, size := range t.Shape {
		m = m.number(tensorShape, size)
	}
	return m.number(tensorType, int64(t.Type)).text(tensorName, t.Name).bytes(tensorData, t.Data)
}

func (p Port) encode() message {
	shape := message{}.bytes(shapeDim, message{}.text(dimName, "n"))
	if p.Width > 0 {
		shape = shape.bytes(shapeDim, message{}.number(dimValue, int64(p.Width)))
	}
	tensor := message{}.number(typeElement, int64(p.Type)).bytes(typeShape, shape)
	return message{}.text(portName, p.Name).bytes(portType, message{}.bytes(typeTensor, tensor)).optionalText(portDoc, p.Doc)
}
