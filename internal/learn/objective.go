// Package learn fits networks to a loss on sampled points: it has the gradient engines, the optimisers and
// linear regression. It knows no PDE. A loss is a formula, and a sample is whatever a Feed yields.
package learn

import (
	"fmt"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// Feed returns the values of some formulas on a tile of points. Workers may call it at once, and the values
// are valid until the same worker's next call.
type Feed = func(worker, tile int) []kernel.Tile

// Objective is a loss on one point, split in two: what the weights do not affect, which is computed once
// for a point, and the rest, which is an engine's work.
type Objective struct {
	Nets   Networks
	Fixed  []*f.Node // formulas of the point, for a Feed to yield; the first is the networks' input
	Inputs []*f.Node // what stands for each of them in Loss
	Loss   *f.Node   // of Inputs, and of each network's Output and InputGradient
}

// NewObjective splits a loss. The networks all take the given input.
func NewObjective(nets Networks, input, loss *f.Node) *Objective {
	shared := f.Share(input, loss)
	input, loss = shared[0], shared[1]
	o := &Objective{Nets: nets}
	var computed []*f.Node
	for _, n := range nets {
		computed = append(computed, Output(n), InputGradient(n))
	}
	weighted, replaced := f.Dependents(shared, computed...), map[*f.Node]*f.Node{}
	fix := func(n *f.Node) {
		replaced[n] = f.Input(fmt.Sprint("fixed", len(o.Fixed)), n.Width)
		o.Fixed, o.Inputs = append(o.Fixed, n), append(o.Inputs, replaced[n])
	}
	fix(input)
	for _, n := range f.Sorted(loss) {
		if n.Op == f.OpConst || weighted[n] && n.Op == f.OpInput {
			replaced[n] = n
		} else if weighted[n] {
			args := make([]*f.Node, len(n.Args))
			for k, a := range n.Args {
				if replaced[a] == nil {
					fix(a)
				}
				args[k] = replaced[a]
			}
			replaced[n] = n.On(args...)
		}
	}
	o.Loss = replaced[loss]
	return o
}

// Engine differentiates an objective by the weights.
type Engine interface {
	// Gradient sets grad to the gradient of the mean loss over one minibatch, which begins at the
	// given tile of the engine's feed, and returns that loss.
	Gradient(grad, weights []float32, tile int) (float64, error)
}

// NewEngine makes an engine for minibatches of the given number of points. The feed yields o.Fixed.
type NewEngine func(o *Objective, batch int, source Feed, team *parallel.Team) (Engine, error)
