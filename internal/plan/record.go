package plan

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/features"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// Revision rises when the same problem and settings would give another model. Within one, they give the
// same bytes. docs/resuming.md says what else to do then.
const Revision = 2

// RecordName is that of the Record in a journal.
const RecordName = "plan"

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

	Plan   Plan            `json:"plan"`
	Traits features.Traits `json:"traits"`
	Form   ansatz.Form     `json:"form"`
}

// NewRecord writes down what a run of this program has decided.
func NewRecord(p *Plan, traits features.Traits, form ansatz.Form) (*Record, error) {
	r := &Record{Version: Version, Revision: Revision, Kernels: kernel.Supported()[0], Plan: *p, Traits: traits, Form: form}
	text, err := json.Marshal(r)
	r.ID = fmt.Sprintf("%x", sha256.Sum256(text))
	return r, err
}

// Keep saves a record, and returns it as a resumed run would read it.
func (r *Record) Keep(journal *checkpoint.Journal) (*Record, error) {
	text, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	if err := journal.SaveRecord(RecordName, text); err != nil {
		return nil, err
	}
	return Decode(text)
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
