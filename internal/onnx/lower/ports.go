package lower

import "github.com/deepbackward/dbdp/internal/onnx"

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

func pointPort(dim int) onnx.Port {
	return onnx.Port{Name: "x", Type: onnx.Float, Width: dim, Doc: "The point, in the problem's own coordinates, unscaled."}
}

func surfaceInputs(dim int) []onnx.Port {
	return []onnx.Port{
		{Name: "t", Type: onnx.Float, Doc: "The time, from 0 to the maturity. Rows may differ, in any order."},
		pointPort(dim),
	}
}

func surfaceOutputs(dim int) []onnx.Port {
	return []onnx.Port{
		{Name: "u", Type: onnx.Float, Doc: "The value, as of time t."},
		{Name: "z", Type: onnx.Float, Width: dim, Doc: "sigma^T grad u: the exposure to each Brownian motion."},
		{Name: "delta", Type: onnx.Float, Width: dim, Doc: "grad u: the units of each asset to hold."},
		{Name: "exercise", Type: onnx.Bool, Doc: "Whether the holder may stop at t, and should."},
		{
			Name: "in_region", Type: onnx.Bool,
			Doc: "Whether the model was trained near (t, x). Where it is false, the other outputs may mean nothing.",
		},
	}
}
