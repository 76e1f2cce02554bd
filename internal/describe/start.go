package describe

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/problem"
)

// Summary has the fields of pipeline.Result, which describes them.
type Summary struct {
	Value   float64
	Delta   []float64
	Known   *float64
	Error   *float64
	Problem string
	Scheme  string
	Steps   int
	Seed    uint64
	Engine  string
	Seconds float64
	Model   string
	Failed  bool
	Notes   []string

	Uncertainty *float64
	Failure     string

	Params, Sensitivities map[string][]float64
}

// Start evaluates a model at (0, x0) of its problem, which is given compiled. The reference may be nil.
func Start(dir string, p *problem.Compiled, reference *float64) (*Summary, error) {
	d, err := modeldir.OpenPath(dir)
	if err != nil {
		return nil, err
	}
	var stored struct {
		Name  string
		Train struct {
			Scheme string
			Seed   uint64
		}
	}
	if err := json.Unmarshal(d.Manifest.Problem, &stored); err != nil {
		return nil, fmt.Errorf("%s: %s: %w", dir, modeldir.ManifestFile, err)
	}
	model, err := inference.LoadFS(d)
	if err != nil {
		return nil, err
	}
	var at inference.Result
	if err := model.Eval(0, p.X0, &at); err != nil {
		return nil, err
	}
	if !finite(at) {
		return nil, fmt.Errorf("the model in %s gives the value %v and the delta %.4g at (0, x0); "+
			"see whether the formulas have a slope at x0", dir, at.U, slices.Concat(at.Delta, at.Sensitivity))
	}
	m := d.Manifest
	s := &Summary{
		Value: at.U, Delta: at.Delta, Problem: stored.Name, Scheme: stored.Train.Scheme, Seed: stored.Train.Seed,
		Steps: len(m.Times) - 1, Engine: m.Engine, Model: dir,
		Uncertainty: m.Uncertainty, Failed: m.Failed, Failure: m.Failure, Notes: m.Notes,
		Params: ByParam(p.Params, "", p.X0[p.States():]), Sensitivities: Sensitivities(p.Params, at.Sensitivity),
	}
	if known, ok := p.Known(reference); ok {
		s.Known, s.Error = &known, new(s.Value-known)
	}
	return s, nil
}
