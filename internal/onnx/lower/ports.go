package lower

import (
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
)

// What a viewer such as Netron shows of a file, to someone who may have nothing else of the model.
const (
	surfaceDoc = "The solution of a PDE or stopping problem at times t and points x: its value u, z = sigma^T grad u, " +
		"delta = grad u, whether to exercise, and whether the model was trained near the point. " +
		"Run it in float32: a lower precision gives wrong values. Do not use it if the metadata's dbdp.failed is true."
	stepDoc = "One time step of a dbdp model, before any obstacle."
)

var stepOutputDocs = map[string]string{
	"u": "The value at the step's time, before any obstacle or limit.",
	"z": "sigma^T grad u at the step's time, before any obstacle or limit.",
}

func pointPort(dim int) onnx.Port { return ports(surface.Shape{Dim: dim}.Inputs())[1] }

// ports describes a model's inputs or outputs in ONNX's terms.
func ports(named []surface.Port) []onnx.Port {
	var all []onnx.Port
	for _, p := range named {
		port := onnx.Port{Name: p.Name, Type: onnx.Float, Doc: p.Doc}
		switch p.Kind {
		case surface.Vector:
			port.Width = p.Width
		case surface.Flag:
			port.Type = onnx.Bool
		}
		all = append(all, port)
	}
	return all
}
