package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/cputime"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// result is one fit, as its exported files show it.
type result struct {
	Fit     string             `json:"fit"`
	Seed    int                `json:"seed"`
	Steps   int                `json:"steps"`
	Seconds float64            `json:"seconds,omitempty"` // of CPU time, to train and export
	Failed  bool               `json:"failed,omitempty"`  // whether training said so
	Values  map[string]float64 `json:"values"`            // at t = 0, by point; "" is x0

	// For the table of surfaces: the known u(0, x0), and the worst relative errors at any time checked.
	Known      float64 `json:"known,omitempty"`
	ValueError float64 `json:"value_error,omitempty"`
	DeltaError float64 `json:"delta_error,omitempty"`

	Uncertainty *float64 `json:"uncertainty,omitempty"`

	Bounds []float64 `json:"bounds,omitempty"` // lower, its standard error, upper, its standard error
}

func load(dir, name string, overrides []string) (*problem.Problem, error) {
	if slices.Contains(examples.Names(), name) {
		return examples.Load(name, overrides...)
	}
	path := filepath.Join(dir, name+".yaml")
	if _, err := os.Stat(path); err != nil {
		path = filepath.Join(dir, "..", "sheets", name+".yaml")
	}
	return problem.Load(path, overrides...)
}

// measure fits the problem of r, and evaluates it for every row that shares the fit.
func measure(ctx context.Context, problems string, rows []row, r row, scheme string, seed int) (out result, err error) {
	p, err := load(problems, r.problem, r.overrides(scheme, seed))
	if err != nil {
		return out, err
	}
	dir, err := os.MkdirTemp("", "dbdp-accuracy")
	if err != nil {
		return out, err
	}
	defer os.RemoveAll(dir)
	start := cputime.Used()
	fitted, err := train.Fit(ctx, p, train.Options{Threads: 1})
	if err == nil {
		err = export.Write(dir, fitted, export.Options{})
	}
	if err != nil {
		return out, err
	}
	out = result{
		Fit: r.fitName(scheme), Seed: seed, Failed: fitted.Failed, Steps: len(fitted.Losses),
		Seconds: (cputime.Used() - start).Round(time.Millisecond).Seconds(), Values: map[string]float64{}, Uncertainty: fitted.Uncertainty,
	}
	model, err := inference.Load(dir)
	for _, other := range rows {
		if x := slices.Repeat(p.X0, p.Dim/len(p.X0)); err == nil && other.fitName(scheme) == out.Fit {
			copy(x, numbers(other.at))
			out.Values[other.at], err = model.Value(0, x)
		}
	}
	surface := slices.ContainsFunc(rows, func(other row) bool {
		return strings.HasSuffix(other.table, "surfaces") && other.fitName("auto") == out.Fit
	})
	if err == nil && (surface || r.table == "max-call" || r.table == "gaps") {
		err = out.examine(ctx, dir, surface)
	}
	return out, err
}

// examine adds the errors of the surface, or else the bounds.
func (r *result) examine(ctx context.Context, dir string, surface bool) error {
	m, err := check.Open(dir)
	if err != nil {
		return err
	}
	if !surface {
		b, err := check.Bounds(ctx, m, check.BoundsOptions{Seed: uint64(r.Seed)})
		if err == nil {
			r.Bounds = []float64{b.Lower, b.LowerSE, b.Upper, b.UpperSE}
		}
		return err
	}
	report, err := check.Run(ctx, m, check.Options{Paths: 64})
	if err != nil {
		return err
	}
	r.Known, _ = m.Known()
	for _, e := range report.Errors {
		r.ValueError, r.DeltaError = max(r.ValueError, e.U.Relative), max(r.DeltaError, e.Delta.Relative)
	}
	return nil
}
