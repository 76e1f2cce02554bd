// Package check judges an exported model: against a known solution, against a second ONNX runtime,
// against Monte Carlo estimates, and by hedging with it. It reads only the model's directory, so what
// it judges is what a consumer gets.
package check

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/problem"
)

// Model is an exported model and the problem that it claims to solve.
type Model struct {
	path    string
	dir     *modeldir.Dir
	model   *inference.Model
	problem *problem.Problem
	eq      *problem.Compiled // of the problem, but with any params that At has moved
}

// Open reads a model directory and verifies its checksums.
func Open(dir string) (*Model, error) {
	d, err := modeldir.OpenPath(dir)
	if err != nil {
		return nil, err
	}
	m := &Model{path: dir, dir: d}
	if err := m.read(); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return m, nil
}

func (m *Model) read() (err error) {
	if m.model, err = inference.LoadFS(m.dir); err != nil {
		return err
	}
	m.problem = new(problem.Problem)
	if err = json.Unmarshal(m.dir.Manifest.Problem, m.problem); err == nil {
		m.eq, err = m.problem.Compile()
	}
	if err == nil && (m.eq.Own() != m.model.Dim() || m.eq.Dim != m.dir.Surface.Width() || m.eq.Maturity != m.model.Maturity()) {
		err = errors.New("its problem has another dimension or maturity than the model")
	}
	if err != nil {
		return fmt.Errorf("manifest.json: %w; restore the file, or train again", err)
	}
	return nil
}

// SetProblem supplies the problem that the model was trained on, for what a directory cannot hold:
// Go functions, and a Solution or Reference that was found later. The region and the training
// settings stay those of the model, and the rest must be as it was.
func (m *Model) SetProblem(p *problem.Problem) error {
	given, stored := *p, *m.problem
	given.Region, given.Train = stored.Region, stored.Train
	stored.Name, stored.Solution, stored.Reference = given.Name, given.Solution, given.Reference
	eq, err := compileAt(&given, m.moved())
	if err != nil {
		return err
	}
	var keys [2]map[string]json.RawMessage
	for k, q := range []*problem.Problem{&given, &stored} {
		var read problem.Problem // in which functions have become what they are in a manifest
		if err := cmp.Or(throughJSON(q, &read), throughJSON(&read, &keys[k])); err != nil {
			return err
		}
	}
	for _, members := range keys {
		for key := range members {
			if !bytes.Equal(keys[0][key], keys[1][key]) {
				return fmt.Errorf("%s differs from that in the model's manifest; "+
					"give the problem that the model was trained on", key)
			}
		}
	}
	m.problem, m.eq = &given, eq
	return nil
}

func throughJSON(from, to any) error {
	text, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, to)
}

// Known returns the true u(0, x0), from the problem's solution or else its reference.
func (m *Model) Known() (float64, bool) { return m.eq.Known(m.reference()) }

// Failure is why training marked the model failed, or "" if it did not.
func (m *Model) Failure() string { return m.model.Failure() }

// startOnly reports whether the model claims no more than u(0, x0).
func (m *Model) startOnly() bool { return catalog.Find(m.scheme()).StartOnly }

func (m *Model) scheme() string { return m.problem.Train.Scheme }

// missing says why the equation cannot be simulated, or is nil if it can.
func (m *Model) missing() error {
	if len(m.eq.Missing) == 0 {
		return nil
	}
	return fmt.Errorf("the directory cannot hold the Go code of %s; in Go, give the problem to check.Model.SetProblem",
		strings.Join(m.eq.Missing, ", "))
}
