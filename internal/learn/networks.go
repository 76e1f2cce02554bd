package learn

import (
	"math"
	"math/rand/v2"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/network"
)

// Networks are trained together. They share one input, and one vector holds their weights in turn.
type Networks []network.Net

// Output stands in a loss for the output of a network.
func Output(n network.Net) *f.Node { return f.Input(n.Name+".out", n.Out) }

// InputGradient stands in a loss for the gradient of the first network's one output, by its input.
func InputGradient(n network.Net) *f.Node { return f.Input(n.Name+".grad", n.In) }

// Offset is where the weights of network k begin.
func (ns Networks) Offset(k int) (offset int) {
	for _, n := range ns[:k] {
		offset += n.Size()
	}
	return offset
}

// Size is the length of the vector of weights.
func (ns Networks) Size() int { return ns.Offset(len(ns)) }

// Part is the weights of network k.
func (ns Networks) Part(weights []float32, k int) []float32 {
	return weights[ns.Offset(k):ns.Offset(k+1)]
}

// Layers lists every layer, with its offset in the whole vector.
func (ns Networks) Layers() (all []network.Layer) {
	for k, n := range ns {
		for _, l := range n.Layers() {
			l.Offset += ns.Offset(k)
			all = append(all, l)
		}
	}
	return all
}

// Random draws the weights that a fit starts from.
func (ns Networks) Random(seed uint64) []float32 {
	weights, random := kernel.Alloc(ns.Size()), rand.New(rand.NewPCG(seed, 0))
	for k, n := range ns {
		n.Randomise(ns.Part(weights, k), random)
	}
	return weights
}

// Store copies weights to the values of the inputs that stand for them in formulas.
func (ns Networks) Store(values map[string][]float32, weights []float32) {
	for k, n := range ns {
		n.Store(values, ns.Part(weights, k))
	}
}

// Load is the inverse of Store.
func (ns Networks) Load(weights []float32, values map[string][]float32) {
	for k, n := range ns {
		n.Load(ns.Part(weights, k), values)
	}
}

// bound returns the projection on the weights that the paper's convergence theorem allows: each hidden
// unit's have a Euclidean norm of at most limit, and each output's have absolute values that sum to at most
// limit. Biases are free.
func (ns Networks) bound(limit float64) func(weights []float32) {
	layers, depth := ns.Layers(), len(ns[0].Hidden)+1
	return func(weights []float32) {
		for k, l := range layers {
			for r := range l.Rows {
				row, sum, squares := l.Row(weights, r)[:l.Cols-1], 0.0, 0.0
				for _, w := range row {
					sum, squares = sum+math.Abs(float64(w)), squares+float64(w)*float64(w)
				}
				norm := math.Sqrt(squares)
				if k%depth == depth-1 {
					norm = sum
				}
				for j := 0; j < len(row) && norm > limit; j++ {
					row[j] *= float32(limit / norm)
				}
			}
		}
	}
}

// LastLayerJacobian is the derivative of a residual by the weights and the bias of the last layer of a network
// with one output. The residual is a formula of the network's Output and InputGradient, at the given input.
func LastLayerJacobian(n network.Net, input, residual *f.Node) *f.Node {
	slopes := residual.Gradients(Output(n), InputGradient(n))
	byOutput, byGradient := slopes[0], slopes[1]
	jacobian := f.Mul(byOutput, f.Concat(n.Basis(input), f.Const(1)))
	if byGradient.Is(0) {
		return jacobian
	}

	// The weights also act through the derivative of the basis along byGradient. Formulas have only reverse
	// derivatives, so that is found as the gradient by v of direction·∇(v·basis), which is linear in v.
	v, direction := f.Input("v", jacobian.Width-1), f.Input("direction", input.Width)
	tangent := f.Dot(direction, f.Dot(v, n.Basis(input)).Gradient(input)).Gradient(v)
	tangent = tangent.With(f.Bindings{v.Name: f.Const(1), direction.Name: byGradient})
	return f.Add(jacobian, f.Concat(f.Broadcast(tangent, v.Width), f.Const(0)))
}
