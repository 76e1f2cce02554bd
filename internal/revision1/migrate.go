// Package revision1 reads the checkpoints of the first release, which hold only weights and the pilot's
// verdict. It derives their plan and form as that release did.
//
// The code is a frozen copy, tuned numbers and all. Do not improve it, and do not replace a part of it by
// a call to the live paths, dynamics or training: the weights mean something only under these formulas.
package revision1

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

var kernels = []string{"avx512", "avx2", "neon", "go"}

// Identities lists what the release called a run, on each kind of CPU. They are the earlier identities
// to open a checkpoint with. Scenarios is their SHA-256, or empty.
func Identities(p *problem.Problem, engine, scenarios string) (all []any) {
	for _, cpu := range kernels {
		all = append(all, map[string]any{"problem": p, "engine": engine, "paths": scenarios, "cpu": cpu, "revision": 1})
	}
	return all
}

// Migrate returns the record of the steps that the release left in a store, or nil if it left none.
// Eq is p compiled, and scenarios may be nil.
func Migrate(store *checkpoint.Store, p *problem.Problem, eq *equation.Equation, scenarios *paths.Scenarios) (*plan.Record, error) {
	names, cpu, err := store.Inherited()
	names = slices.DeleteFunc(names, func(name string) bool { return name == "pilot" })
	if err != nil || len(names) == 0 {
		return nil, err
	}
	m := newModel(p, eq)
	derived, err := m.plan(p.Train, scenarios, store)
	if err != nil {
		return nil, err
	}
	s := m.newSample(derived, scenarios)
	record := &plan.Record{
		Version: plan.Version, Revision: 1, Kernels: kernels[cpu],
		Plan: derived, Traits: s.traits(), Form: s.form(derived.Training),
	}

	// Of the names in order, the last is that of the latest step. Those of deep-bsde are all in one entry.
	var entry struct {
		Row  surface.Row
		Rows []surface.Row
		Loss float64
	}
	name := names[len(names)-1]
	if _, err := store.Load(name, &entry); err != nil {
		return nil, err
	}
	step := derived.Training.Steps - 1
	if entry.Rows != nil {
		step, entry.Row = len(entry.Rows)-1, entry.Rows[len(entry.Rows)-1]
	} else if _, err := fmt.Sscanf(name, "step-%d", &step); err != nil {
		return nil, fmt.Errorf("it has an entry %q, which is no step", name)
	}
	if !s.agrees(record, step, entry.Row) {
		return nil, errors.New("its steps do not fit the grid and the features that were derived for them")
	}
	return record, nil
}

// agrees holds a derived record to a stored row. The last step's row has the mean of each of the
// networks' inputs on this very sample, so a wrong feature shows.
func (s *sample) agrees(record *plan.Record, step int, row surface.Row) bool {
	times, raw := record.Plan.Times, record.Form.Raw
	if step >= len(times)-1 || len(row["shift"]) != raw.Width || len(row["u.b1"])+len(row["g.b1"]) == 0 {
		return false
	}
	for _, name := range []string{"u.b1", "g.b1"} {
		if row[name] != nil && len(row[name]) != record.Plan.Training.Layers[0] {
			return false
		}
	}
	if math.Abs(float64(row["time"][0])-times[step]) > sameTime*s.maturity {
		return false
	}
	if step < len(times)-2 {
		return true
	}
	for j, values := range s.at(s.t, raw) {
		mean, sd := moments(values)
		rounding := 1e-3*sd + 1e-5*math.Abs(mean) + 1e-6 // on another CPU
		if !(math.Abs(mean-float64(row["shift"][j])) <= rounding) {
			return false
		}
	}
	return true
}
