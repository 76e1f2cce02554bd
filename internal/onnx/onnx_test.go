package onnx

import (
	"reflect"
	"slices"
	"testing"
)

var sample = Model{
	Name:         "sample",
	Inputs:       []Port{{"x", Float, 2, "the point"}},
	Outputs:      []Port{{"y", Float, 4, ""}},
	Nodes:        []Node{{Op: "Concat", Inputs: []string{"x", "c"}, Outputs: []string{"y"}, Attributes: []Attribute{{Name: "axis", Int: -1}}}},
	Initializers: []Tensor{{"c", Float, []int64{1, 2}, AppendFloats(nil, []float32{1.5, -2e-40})}},
	Metadata:     []Property{{"key", "value"}},
}

func TestDecodeReadsWhatEncodeWrote(t *testing.T) {
	got, err := Decode(sample.Encode())
	if err != nil {
		t.Fatal(err)
	}
	want := &Model{Nodes: []Node{{Op: "Concat"}}, Initializers: sample.Initializers, Metadata: sample.Metadata}
	if !reflect.DeepEqual(got, want) || !slices.Equal(Floats(got.Initializers[0].Data), []float32{1.5, -2e-40}) {
		t.Errorf("got %+v", got)
	}
	file := sample.Encode()
	for _, size := range []int{0, 1, len(file) / 2, len(file) - 1} {
		if _, err := Decode(file[:size]); err == nil {
			t.Errorf("%d of %d bytes were read as a model", size, len(file))
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(sample.Encode())
	f.Fuzz(func(t *testing.T, file []byte) {
		if m, err := Decode(file); (m == nil) == (err == nil) {
			t.Errorf("got %v, %v", m, err)
		}
	})
}
