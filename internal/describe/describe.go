// Package describe says what a model directory holds. It reads the files, so it reports what a consumer will get.
package describe

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// Description is what dbdp inspect prints.
type Description struct {
	Name      string           `json:"name"`
	Version   int              `json:"format_version"`
	Dim       int              `json:"dim"`
	Maturity  float64          `json:"maturity"`
	Scheme    string           `json:"scheme"`
	Steps     int              `json:"steps"`
	Engine    string           `json:"engine"`
	Scenarios string           `json:"scenarios_sha256,omitempty"`
	Value     *float64         `json:"value"` // at (0, x0); like Delta, nil if it is not finite
	Delta     []float64        `json:"delta"`
	Region    modeldir.Region  `json:"region"`
	Times     []float64        `json:"times"`
	Losses    []float64        `json:"losses"`
	Notes     []string         `json:"notes,omitempty"`
	Files     int              `json:"files"`
	Checksum  string           `json:"model_sha256"`
	Problem   *problem.Problem `json:"problem"`

	Uncertainty *float64 `json:"uncertainty,omitempty"` // of Value
	Failed      bool     `json:"failed,omitempty"`
	Failure     string   `json:"failure,omitempty"`
	Revision    int      `json:"revision,omitempty"`
	Program     string   `json:"dbdp_version,omitempty"`

	Names         []string             `json:"names,omitempty"`
	Vary          []surface.Param      `json:"vary,omitempty"`
	Sensitivities map[string][]float64 `json:"sensitivities,omitempty"` // each d_NAME, beside Value
}

// Model verifies the files of a model directory, and describes it.
func Model(path string) (*Description, error) {
	dir, err := modeldir.OpenPath(path)
	if err != nil {
		return nil, err
	}
	model, err := inference.LoadFS(dir)
	if err != nil {
		return nil, err
	}
	m, p := dir.Manifest, new(problem.Problem)
	if err := json.Unmarshal(m.Problem, p); err != nil {
		return nil, fmt.Errorf("%s: %s: %w", path, modeldir.ManifestFile, err)
	}
	d := &Description{
		Name: p.Name, Version: m.Version, Dim: m.Dim, Maturity: model.Maturity(), Scheme: p.Train.Scheme, Steps: len(m.Times) - 1,
		Engine: m.Engine, Scenarios: m.Scenarios, Region: m.Region, Times: m.Times, Losses: m.Losses, Notes: m.Notes,
		Files: len(m.Files) + 1, Checksum: m.Files[modeldir.ModelFile], Problem: p,
		Uncertainty: m.Uncertainty, Failed: m.Failed, Failure: model.Failure(), Revision: m.Revision, Program: m.Program,
		Names: model.Names(), Vary: dir.Surface.Params,
	}
	var start inference.Result
	if err := model.Eval(0, slices.Repeat(p.X0, m.Dim/len(p.X0)), &start); err != nil {
		return nil, fmt.Errorf("%s: x0: %w", path, err)
	}
	if finite(start) {
		d.Value, d.Delta, d.Sensitivities = &start.U, start.Delta, Sensitivities(d.Vary, start.Sensitivity)
	}
	return d, nil
}

func finite(r inference.Result) bool {
	isNot := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
	return !isNot(r.U) && !slices.ContainsFunc(r.Delta, isNot) && !slices.ContainsFunc(r.Sensitivity, isNot)
}
