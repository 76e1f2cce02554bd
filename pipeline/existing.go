package pipeline

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/deepbackward/dbdp/internal/fit"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/publish"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// This file decides what becomes of a model that the directory already holds.

// mayBeOurs reports whether the directory holds a sound model that nothing yet tells from this run's.
// The settings that a fit fills in are known only after it.
func (t training) mayBeOurs() bool {
	d, err := modeldir.OpenPath(t.dir)
	var old problem.Problem
	if err != nil || json.Unmarshal(d.Manifest.Problem, &old) != nil {
		return false
	}
	now := *t.problem
	scheme := cmp.Or(now.Train.Scheme, catalog.Default())
	if now.Train.Seed != old.Train.Seed || cmp.Or(t.options.Engine, fit.DefaultEngine) != d.Manifest.Engine ||
		scheme != old.Train.Scheme && t.options.Scenarios == nil { // on given paths, another scheme may stand in
		return false
	}
	now.Train, now.Region = old.Train, old.Region
	now.Name = cmp.Or(now.Name, old.Name) // reading gives a name to a problem that has none
	a, errA := json.Marshal(&old)
	b, errB := json.Marshal(&now)
	return errA == nil && errB == nil && string(a) == string(b)
}

func (t training) holdsSoundModel() bool {
	d, err := modeldir.OpenPath(t.dir)
	return err == nil && !d.Manifest.Failed
}

var errOtherModel = errors.New("already holds another model")

// confirm fails unless the directory already holds exactly this model.
func (t training) confirm(model *train.Model, work string) error {
	scratch := filepath.Join(work, "export.dbdp-scratch")
	defer os.RemoveAll(scratch)
	copied := filepath.Join(scratch, "model")
	if err := errors.Join(os.RemoveAll(scratch), publish.Write(copied, model,
		publish.Options{Equation: t.compiled.Equation})); err != nil {
		return err
	}
	ours, err := modeldir.OpenPath(copied)
	if err != nil {
		return err
	}
	if there, err := modeldir.OpenPath(t.dir); err != nil || !there.SameFit(ours) {
		return errOtherModel
	}
	return nil
}
