package form

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/deepbackward/dbdp/problem"
)

// Version is that of a Record's layout. It rises when a field changes its meaning, and not when one is
// added. Decode must go on reading every earlier one.
const Version = 1

// Record is all that a fit decides before its first step.
type Record struct {
	Version int `json:"version"`

	// ID ties the finished steps to this record and to no other. It is empty for those of revision 1.
	ID string `json:"id"`

	// Revision and Kernels are the numerics and the CPU's instructions that the fit last ran with.
	Revision int    `json:"revision"`
	Kernels  string `json:"kernels"`

	Plan   Plan   `json:"plan"`
	Traits Traits `json:"traits"`
	Form   Form   `json:"form"`
}

// Plan is the settings with every default filled in. Package train describes those it derives.
type Plan struct {
	Training problem.Training `json:"training"`
	Region   problem.Region   `json:"region"`
	Times    []float64        `json:"times"`
	Notes    []string         `json:"notes,omitempty"`

	Reuse      int     `json:"reuse"`
	Refit      int     `json:"refit"`
	Noise      float64 `json:"noise"`
	Whitened   bool    `json:"whitened"`
	WarmedRate float64 `json:"warmed_rate"`
}

// Traits are the properties of the problem that the scheme adapted to. Package train describes them.
type Traits struct {
	Floor         bool `json:"floor"`
	TerminalJumps bool `json:"terminal_jumps"`
	ObstacleJumps bool `json:"obstacle_jumps"`
	Rough         bool `json:"rough"`
}

// Decode reads a record from JSON. Formulas are simplified as they are read, so a fit that must not
// depend on whether it was resumed uses only decoded records.
func Decode(text []byte) (*Record, error) {
	var head struct{ Version int }
	if err := json.Unmarshal(text, &head); err != nil {
		return nil, err
	}
	if head.Version > Version {
		return nil, fmt.Errorf("its plan has version %d, and this dbdp reads up to %d", head.Version, Version)
	}
	r := new(Record)
	if err := json.Unmarshal(text, r); err != nil {
		return nil, err
	}
	form, steps := r.Form, r.Plan.Training.Steps
	if form.Raw == nil || form.Stretch == nil || form.Admit == nil || len(form.Nets) == 0 ||
		len(r.Plan.Times) != steps+1 || form.Tables != nil && len(form.Tables) != steps {
		return nil, errors.New("its plan is not complete")
	}
	return r, nil
}
