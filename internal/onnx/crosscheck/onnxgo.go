// Package crosscheck reads and runs exported files with onnx-go, which shares no code with what wrote them.
package crosscheck

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	onnxgo "github.com/owulveryck/onnx-go"
	"github.com/owulveryck/onnx-go/backend/x/gorgonnx"
	"gorgonia.org/tensor"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/vectors"
)

// Steps is how the step files fared in onnx-go.
type Steps struct {
	Files    int     // that were run
	MaxError float64 // against the model, relative to the size of the file's output
	Skipped  string  // why files were not run, if any
}

// onnxGoOperators are those that onnx-go has and gets right.
var onnxGoOperators = strings.Fields("MatMul Add Sub Mul Div Max Min Relu Tanh Sigmoid Exp Log Sin Cos Sqrt Abs Neg " +
	"Identity Concat")

// RunSteps runs each step file at the row-major points x, and compares it with the stored formulas.
// It stops at the first that differs by more than rounding. Of very large graphs it runs evenly spaced steps.
func RunSteps(d *modeldir.Dir, x []float64) (Steps, error) {
	s, points := d.Surface, f.Narrow(x)
	var result Steps
	var lacking []string
	stride := strideFor(s)
	for i := 0; i < len(s.Rows); i += stride {
		row := s.Rows[i]
		u, z := modeldir.StepFiles(i)
		formulas := row.Bindings().Apply(s.StepU, s.StepZ)
		want := evaluateAt(points, s.Width(), formulas)
		for k, name := range []string{u, z} {
			file, err := d.Read(name)
			if err != nil {
				return result, err
			}
			missing, err := beyondOnnxGo(file)
			if err != nil {
				return result, fmt.Errorf("%s: %w", name, err)
			}
			lacking = append(lacking, missing...)
			if missing != nil {
				continue
			}
			difference, err := compareInOnnxGo(file, points, formulas[k], want[k])
			if err != nil {
				// Gorgonia merges nodes with equal 32-bit hashes. Each load has new hashes, so only a
				// fault of the file comes twice.
				difference, err = compareInOnnxGo(file, points, formulas[k], want[k])
			}
			result.Files, result.MaxError = result.Files+1, max(result.MaxError, difference)
			if err != nil {
				return result, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if slices.Sort(lacking); lacking != nil {
		result.Skipped = fmt.Sprintf("the problem's formulas need the ONNX operators %s, which onnx-go lacks",
			strings.Join(slices.Compact(lacking), ", "))
	} else if stride > 1 {
		result.Skipped = fmt.Sprintf("onnx-go is slow on graphs of this size, so only one step in %d was run", stride)
	}
	return result, nil
}

// strideFor is the gap between the steps that are run. onnx-go takes a time that grows like the square of a graph's size.
func strideFor(s *surface.Surface) int {
	const affordable = 1e7 // a few seconds
	size := float64(len(f.Sorted(s.StepZ)))
	return 1 + int(float64(len(s.Rows))*size*size/affordable)
}

// beyondOnnxGo lists the uses of operators in a file that onnx-go cannot be trusted with.
func beyondOnnxGo(file []byte) (operators []string, err error) {
	m, err := onnx.Decode(file)
	if err != nil {
		return nil, err
	}
	for _, n := range m.Nodes {
		if !slices.Contains(onnxGoOperators, n.Op) {
			operators = append(operators, n.Op)
		}
	}
	return operators, nil
}

// plainlyEqual is the relative difference up to which a file passes without the slow study of its rounding.
const plainlyEqual = 1e-5

// compareInOnnxGo returns the relative difference between a file and want, the values of its formula
// at the points. It is an error if rounding does not explain that.
func compareInOnnxGo(file []byte, points []float32, formula *f.Node, want []float32) (float64, error) {
	width := formula.Width
	dim := len(points) / (len(want) / width)
	got, err := inOnnxGo(file, points, dim)
	if err != nil {
		return 0, fmt.Errorf("onnx-go cannot run it: %w", err)
	}
	if len(got) != len(want) {
		return 0, fmt.Errorf("it gave %d numbers in place of %d", len(got), len(want))
	}
	difference := relativeError(got, want)
	if difference <= plainlyEqual {
		return difference, nil
	}
	for row := range len(want) / width {
		x := f.Const32(points[row*dim:][:dim]).Data
		values, allowances := formula.Rounding(f.Values{"x": x})
		tolerance := vectors.Tolerance(values, allowances)
		for j, value := range values {
			answer := float64(got[row*width+j])
			if finite(tolerance) && !(math.Abs(answer-value) <= tolerance) {
				return difference, fmt.Errorf("at x = %s it gives %.7g in place of %.7g ± %.2g",
					equation.Brief(x), answer, value, tolerance)
			}
		}
	}
	return difference, nil
}

// onnxGoMutex guards the global counter from which onnx-go names its nodes.
var onnxGoMutex sync.Mutex

// inOnnxGo loads a file afresh, since a graph of onnx-go keeps the size of its first batch.
func inOnnxGo(file []byte, points []float32, dim int) (out []float32, err error) {
	onnxGoMutex.Lock()
	defer onnxGoMutex.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it panicked: %v", cause)
		}
	}()
	backend := gorgonnx.NewGraph()
	model := onnxgo.NewModel(backend)
	if err := model.UnmarshalBinary(file); err != nil {
		return nil, err
	}
	// The points go in twice, because gorgonia takes a matrix of one element for a scalar.
	input := tensor.New(tensor.WithShape(2*len(points)/dim, dim), tensor.WithBacking(slices.Repeat(points, 2)))
	if err := model.SetInput(0, input); err != nil {
		return nil, err
	}
	if err := backend.Run(); err != nil {
		return nil, err
	}
	outputs, err := model.GetOutputTensors()
	if err != nil {
		return nil, err
	}
	out = outputs[0].Data().([]float32)
	return out[:len(out)/2], nil
}

// evaluateAt computes formulas of x. The points and each result are row-major.
func evaluateAt(points []float32, dim int, formulas []*f.Node) [][]float32 {
	program, x := f.Compile([]*f.Node{f.Input("x", dim)}, formulas...), kernel.NewTile(dim)
	results := make([][]float32, len(formulas))
	var machine f.Machine
	for tile := range slices.Chunk(points, kernel.Lanes*dim) {
		for k, v := range tile {
			x.Row(k % dim)[k/dim] = v
		}
		for k, out := range machine.Run(program, x) {
			for l := range len(tile) / dim {
				for j := range formulas[k].Width {
					results[k] = append(results[k], out.Row(j)[l])
				}
			}
		}
	}
	return results
}

func finite(v float64) bool { return v-v == 0 }

// largest is the greatest size among the values that are finite.
func largest(values []float32) (size float64) {
	for _, v := range values {
		if finite(float64(v)) {
			size = max(size, math.Abs(float64(v)))
		}
	}
	return size
}

// relativeError is relative to the largest of want. It passes over what the model itself cannot compute.
func relativeError(got, want []float32) float64 {
	worst := 0.0
	for k, v := range want {
		if finite(float64(v)) {
			worst = max(worst, math.Abs(float64(got[k])-float64(v)))
		}
	}
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst / max(largest(want), math.SmallestNonzeroFloat32)
}
