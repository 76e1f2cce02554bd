// Package onnxgo holds the one peer that is written in Go. bench/speed/run drives it.
package onnxgo

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	onnx "github.com/owulveryck/onnx-go"
	"github.com/owulveryck/onnx-go/backend/x/gorgonnx"
	"gorgonia.org/tensor"

	"github.com/deepbackward/dbdp/internal/modeldir"
)

var model = flag.String("model", "", "the model directory to benchmark")

// BenchmarkOnnxGo evaluates one point between grid times: U and Z of two steps. onnx-go cannot run model.onnx.
func BenchmarkOnnxGo(b *testing.B) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	if *model == "" {
		b.Skip("needs -model")
	}
	dir, err := modeldir.OpenPath(*model)
	must(err)
	var graphs []*gorgonnx.Graph
	for step := range 2 {
		u, z := modeldir.StepFiles(step)
		for _, name := range []string{u, z} {
			file, err := os.ReadFile(filepath.Join(*model, name))
			must(err)
			graph := gorgonnx.NewGraph()
			m := onnx.NewModel(graph)
			must(m.UnmarshalBinary(file))
			must(m.SetInput(0, tensor.New(tensor.WithShape(1, dir.Manifest.Dim), tensor.Of(tensor.Float32))))
			graphs = append(graphs, graph)
		}
	}
	for b.Loop() {
		for _, graph := range graphs {
			must(graph.Run())
		}
	}
}
