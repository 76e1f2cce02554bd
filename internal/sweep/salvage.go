package sweep

import (
	"os"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/problem"
)

// Salvage summarises the model of a worker that was stopped between its export and its result, and removes its
// checkpoints. It returns nil unless the directory holds a sound model.
func Salvage(model string, p *problem.Problem) *describe.Summary {
	if _, err := os.Stat(model); err != nil {
		return nil
	}
	compiled, err := p.Compile()
	if err != nil {
		return nil
	}
	summary, err := describe.Start(model, compiled, p.Reference)
	if err != nil || summary.Failed {
		return nil
	}
	work := checkpoint.Beside(model)
	_ = checkpoint.Discard(work) // they only take up room
	os.Remove(work)              // if it is empty
	return summary
}
