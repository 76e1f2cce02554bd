// Package plan is what a fit decides before its first step: its settings and time grid, and the record of
// them from which a later run can go on.
package plan

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/tuning"
	"github.com/deepbackward/dbdp/problem"
)

// Plan is the user's settings, with what a scheme fills in and derives from them. Checkpoints hold it.
type Plan struct {
	Training problem.Training `json:"training"`
	Region   problem.Region   `json:"region"`
	Times    []float64        `json:"times"` // nil until the number of steps is known
	Notes    []string         `json:"notes,omitempty"`

	// Totals is nil, or marks the coordinates that are trained only where their drift takes them; see equation.Totals.
	Totals []bool `json:"totals,omitempty"`

	// Reuse is how many minibatches each path is in. At 0 they are drawn afresh, and none is kept.
	Reuse int `json:"reuse"`

	// Refit is the most paths that the last layer is refitted on. Fewer do if they leave less than Noise in u,
	// relative to its size.
	Refit int     `json:"refit"`
	Noise float64 `json:"noise"`

	SOAP bool `json:"whitened"` // in place of plain Adam

	// WarmRate is the learning rate from the weights of the step after, as a share of that from random ones.
	WarmRate float64 `json:"warmed_rate"`
}

// Fault makes an error that points at a key of the problem.
type Fault = func(key, format string, args ...any) error

// Effort is the factor on the work of a fit that train.effort stands for.
func (p *Plan) Effort() float64 { return tuning.Efforts[p.Training.Effort] }

// Notef adds a note for the user of the model.
func (p *Plan) Notef(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

// CheckSize refuses, before anything is allocated, a model that ONNX could not hold.
func (p *Plan) CheckSize(dim int, fault Fault) error {
	const limit = 400e6 // weights; a protocol buffer ends at 2 GiB
	weights, in := 0, dim
	for _, width := range append(slices.Clone(p.Training.Layers), dim) {
		weights, in = weights+2*width*(in+1), width
	}
	if total := float64(weights) * float64(max(p.Training.Steps, 1)); total > limit {
		return fault("train", "these layers and steps make %.3g weights, and the limit is %.3g; "+
			"use fewer steps or narrower layers", total, limit)
	}
	return nil
}
