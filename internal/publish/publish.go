// Package publish writes a model directory. Package export is its public face.
package publish

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/deepbackward/dbdp/internal/buildinfo"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Options says what Write may do.
type Options struct {
	Force bool

	// Equation is the model's problem, compiled. If it is nil, Write compiles and so checks that problem.
	Equation *equation.Equation
}

// Write is export.Write.
func Write(dir string, m *model.Model, o Options) error {
	manifest, eq, err := describe(m, o.Equation)
	if err != nil {
		return fmt.Errorf("cannot export the model: %w", err)
	}
	t, err := openTarget(dir, o)
	if err != nil {
		return err
	}
	stage, err := t.newStage()
	if err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	if err := fill(stage, m, eq, manifest); err != nil {
		return fmt.Errorf("cannot write the model, so %s is as it was: %w", dir, err)
	}
	return t.install(stage)
}

// CheckTarget returns the error that Write would give about dir, so that it can come before training.
func CheckTarget(dir string, o Options) error {
	t, err := openTarget(dir, o)
	if err != nil {
		return err
	}
	return t.probe()
}

// describe checks m, and returns its manifest without the files, and its equation.
func describe(m *model.Model, eq *equation.Equation) (*modeldir.Manifest, *equation.Equation, error) {
	if m == nil || m.Problem == nil || m.Surface == nil {
		return nil, nil, errors.New("it is empty; give one that train.Fit returned")
	}
	s := m.Surface
	if err := modeldir.Validate(s); err != nil {
		return nil, nil, err
	}
	if eq == nil {
		compiled, err := m.Problem.Compile()
		if err != nil {
			return nil, nil, err
		}
		eq = compiled.Equation
	}
	if eq.Own() != s.Dim || eq.Dim != s.Width() {
		return nil, nil, fmt.Errorf("it was fitted in %d dimensions, and its problem has %d", s.Width(), eq.Dim)
	}
	if u := m.Uncertainty; u != nil && !(*u >= 0 && *u <= math.MaxFloat64) {
		return nil, nil, fmt.Errorf("its uncertainty is %v; give a finite number that is not negative, or nil", *u)
	}
	manifest := &modeldir.Manifest{
		Format: modeldir.Format, Version: modeldir.VersionFor(s.Shape()), Dim: s.Dim, Names: s.Names,
		Memory: s.Memory, Params: s.Params, Takes: s.Takes, Engine: m.Engine, Scenarios: m.Scenarios,
		Uncertainty: m.Uncertainty, Failed: m.Failed, Notes: m.Notes, Revision: m.Revision, Program: buildinfo.Version(),
		Region: modeldir.Region{Low: eq.Low[:s.Dim], High: eq.High[:s.Dim]}, Times: s.Times, Losses: m.Losses,
		Scaling: map[string][][]float32{}, Files: map[string]string{},
	}
	if m.Failed && m.Failure != "" {
		manifest.Failure = m.Failure
		if !slices.Contains(m.Notes, m.Failure) {
			manifest.Notes = slices.Concat([]string{m.Failure}, m.Notes)
		}
	}
	for _, row := range s.Rows {
		for _, name := range []string{surface.Shift, surface.Scale, surface.Level, surface.Spread} {
			if values, ok := row[name]; ok {
				manifest.Scaling[name] = append(manifest.Scaling[name], values)
			}
		}
	}
	var err error
	manifest.Problem, err = json.Marshal(m.Problem)
	return manifest, eq, err
}

// fill writes every file into an empty directory, and waits until they are on the disk.
func fill(dir string, m *model.Model, eq *equation.Equation, manifest *modeldir.Manifest) error {
	s := m.Surface
	steps := filepath.Join(dir, "steps")
	if err := os.Mkdir(steps, 0o777); err != nil {
		return err
	}
	var mutex sync.Mutex
	save := func(name string, data []byte) error {
		sum := modeldir.Checksum(data)
		mutex.Lock()
		manifest.Files[name] = sum
		mutex.Unlock()
		return writeFile(filepath.Join(dir, name), data)
	}
	var group errgroup.Group
	group.SetLimit(8) // most of the time goes in waiting for the disk
	group.Go(func() error {
		graph, data, err := encodeSurface(m, manifest)
		if err != nil {
			return err
		}
		table := testVectors(s, eq)
		if err := replay(table, s, graph); err != nil {
			return err
		}
		if err := save(modeldir.VectorsFile, table); err != nil {
			return err
		}
		return save(modeldir.ModelFile, data)
	})
	for i := range s.Rows {
		group.Go(func() error {
			uFile, zFile := modeldir.StepFiles(i)
			u, z := encodeStep(s, i)
			if err := save(uFile, u); err != nil {
				return err
			}
			return save(zFile, z)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	data, err := manifest.Encode()
	if err != nil {
		return err
	}
	syncDir(steps)
	return writeFile(filepath.Join(dir, modeldir.ManifestFile), data)
}
