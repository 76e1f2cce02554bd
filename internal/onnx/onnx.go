// Package onnx writes and reads the part of the ONNX file format that dbdp uses. It works on the
// protobuf wire format, because generated ONNX types would clash with those that onnx-go registers.
package onnx

import (
	"encoding/binary"
	"math"
)

// The versions of every file that is written.
const (
	irVersion = 7
	opset     = 13
)

// MaxSize is the length of the longest file that protobuf readers take.
const MaxSize = math.MaxInt32

// Type is the type of a tensor's elements.
type Type int64

// The types, by their numbers in ONNX.
const (
	Float Type = 1
	Int32 Type = 6
	Int64 Type = 7
	Bool  Type = 9
)

// Model is a graph and its metadata.
type Model struct {
	Name, Doc       string
	Version         string // of dbdp; it may be empty
	Inputs, Outputs []Port
	Nodes           []Node // each after those that it reads
	Initializers    []Tensor
	Metadata        []Property
}

// Port is an input or an output of shape [n, Width], or [n] if Width is 0.
type Port struct {
	Name  string
	Type  Type
	Width int
	Doc   string
}

// Node applies an operator of the default domain.
type Node struct {
	Op              string
	Inputs, Outputs []string
	Attributes      []Attribute
}

// Attribute holds Ints, or Int if that is nil.
type Attribute struct {
	Name string
	Int  int64
	Ints []int64
}

// Tensor is a constant, with its elements in little-endian order.
type Tensor struct {
	Name  string
	Type  Type
	Shape []int64
	Data  []byte
}

// Property is an entry of a model's metadata.
type Property struct{ Key, Value string }

// AppendFloats adds values to a tensor's data.
func AppendFloats(data []byte, values []float32) []byte {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(v))
	}
	return data
}

// Floats is the inverse of AppendFloats.
func Floats(data []byte) []float32 {
	values := make([]float32, len(data)/4)
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
	return values
}

// The numbers of the fields in onnx.proto.
const (
	modelIR, modelProducer, modelProducerVersion, modelDoc          = 1, 2, 3, 6
	modelGraph, modelOpset, modelMetadata                           = 7, 8, 14
	graphNode, graphName, graphInitializer, graphInput, graphOutput = 1, 2, 5, 11, 12
	nodeInput, nodeOutput, nodeName, nodeOp, nodeAttribute          = 1, 2, 3, 4, 5
	attributeName, attributeInt, attributeInts, attributeType       = 1, 3, 8, 20
	tensorShape, tensorType, tensorName, tensorData                 = 1, 2, 8, 9
	portName, portType, portDoc                                     = 1, 2, 3
	typeTensor, typeElement, typeShape                              = 1, 1, 2
	shapeDim, dimValue, dimName                                     = 1, 1, 2
	opsetDomain, opsetVersion, propertyKey, propertyValue           = 1, 2, 1, 2
)
