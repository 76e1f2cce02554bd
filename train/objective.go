package train

import (
	"fmt"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// objective is a loss on one path, split in two: what the weights do not affect, which is computed
// once for a path, and the rest, which is an engine's work.
type objective struct {
	nets   networks
	fixed  []*f.Node // formulas of the path; the first is the networks' input
	inputs []*f.Node // what stands for each of them in loss
	loss   *f.Node   // of inputs, and of each network's output and inputGradient
}

func (s *step) newObjective(nets networks, loss *f.Node) *objective {
	return split(nets, s.ansatz.input().With(s.row.Bindings()), loss)
}

func split(nets networks, input, loss *f.Node) *objective {
	shared := f.Share(input, loss)
	o := &objective{nets: nets}
	var computed []*f.Node
	for _, n := range nets {
		computed = append(computed, output(n), inputGradient(n))
	}
	live, replaced := f.Dependents(shared, computed...), map[*f.Node]*f.Node{}
	fix := func(n *f.Node) {
		replaced[n] = f.Input(fmt.Sprint("fixed", len(o.fixed)), n.Width)
		o.fixed, o.inputs = append(o.fixed, n), append(o.inputs, replaced[n])
	}
	fix(shared[0])
	for _, n := range f.Sorted(shared[1]) {
		if n.Op == f.OpConst || live[n] && n.Op == f.OpInput {
			replaced[n] = n
		} else if live[n] {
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
	o.loss = replaced[shared[1]]
	return o
}

// engine differentiates an objective by the weights.
type engine interface {
	// gradient sets grad to the gradient of the mean loss over one minibatch, which begins at the
	// given tile of the engine's feed, and returns that loss.
	gradient(grad, weights []float32, tile int) (float64, error)
}

// engines make an engine for minibatches of the given number of paths. The feed yields o.fixed.
var engines = map[string]func(j *job, o *objective, paths int, source feed) (engine, error){
	"native": newNative, "gorgonia": newGorgonia,
}
