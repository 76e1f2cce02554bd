package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/deepbackward/dbdp/bench/campaign/internal/draw"
	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// describe is the result of a draw that has not been trained.
func describe(seed uint64, k int) result {
	p := draw.New(seed, k)
	return result{
		Seed: seed, Draw: k, Family: p.Family, Dim: p.Dim,
		Truth: p.Truth.Value, TruthError: p.Truth.Error, Scale: p.Scale,
	}
}

// measureApart measures a draw in a process of its own. That gives its CPU time, and lets the campaign
// outlive a crash.
func measureApart(ctx context.Context, seed uint64, k int, checked bool) (result, error) {
	r := describe(seed, k)
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	flags := []string{fmt.Sprint("-seed=", seed), fmt.Sprint("-one=", k), fmt.Sprint("-check=", checked)}
	child := exec.CommandContext(ctx, self, flags...)
	child.Env = append(os.Environ(), "GOMAXPROCS=1")
	child.Cancel = func() error { return child.Process.Signal(os.Interrupt) } // so that it removes its files
	var complaint bytes.Buffer
	child.Stderr = &complaint
	out, err := child.Output()
	const panicked = 2 // the status with which Go's runtime ends a program
	var exit *exec.ExitError
	switch {
	case errors.As(err, &exit) && exit.ExitCode() == panicked:
		line, _, _ := strings.Cut(complaint.String(), "\n")
		r.Refusal, err = "crashed: "+line, nil
	case err != nil:
		return r, fmt.Errorf("%w: %s", err, bytes.TrimSpace(complaint.Bytes()))
	default:
		err = json.Unmarshal(out, &r)
	}
	r.Seconds = rounded(child.ProcessState.UserTime() + child.ProcessState.SystemTime())
	return r, err
}

func rounded(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

// measure trains a problem as a user would, and records what its exported directory says.
// What dbdp refuses is part of the result; an error means that nothing was learnt.
func (r *result) measure(ctx context.Context, text string, markets []draw.Market, checked bool) error {
	dir, err := os.MkdirTemp("", "dbdp-campaign")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	p, err := problem.Parse(r.Family, []byte(text))
	if err != nil {
		return err
	}
	start := time.Now()
	err = fit(ctx, p, dir)
	r.TrainSeconds = rounded(time.Since(start))
	if err == nil {
		err = r.read(dir, p, markets)
	}
	switch {
	case err != nil:
		r.Refusal = err.Error()
	case checked:
		r.examine(ctx, dir)
	}
	return ctx.Err()
}

func fit(ctx context.Context, p *problem.Problem, dir string) error {
	fitted, err := train.Fit(ctx, p, train.Options{Threads: 1})
	if err != nil {
		return err
	}
	return export.Write(dir, fitted, export.Options{})
}

func (r *result) read(dir string, p *problem.Problem, markets []draw.Market) error {
	model, err := inference.Load(dir)
	if err != nil {
		return err
	}
	x0 := make([]float64, p.Dim)
	for j := range x0 {
		x0[j] = p.X0[j%len(p.X0)]
	}
	value, err := model.Value(0, x0)
	if err != nil {
		return err
	}
	if !math.IsNaN(value) && !math.IsInf(value, 0) {
		r.Value = &value
	}
	uncertainty, stated := model.Uncertainty()
	if stated {
		r.Uncertainty = &uncertainty
	}
	r.Steps, r.Failed, r.Notes = len(model.Times())-1, model.Failed(), model.Notes()
	if markets != nil {
		r.Ranges, err = measureRanges(model, x0, markets)
	}
	return err
}

// examine records check's verdict. A model that it cannot judge has failed it.
func (r *result) examine(ctx context.Context, dir string) {
	var report *check.Report
	model, err := check.Open(dir)
	if err == nil {
		report, err = check.Run(ctx, model, check.Options{Threads: 1})
	}
	if err != nil {
		r.Verdict, r.Findings = check.Failed, []string{err.Error()}
		return
	}
	r.Verdict = report.Verdict
	for _, f := range report.Findings {
		if f.Status == check.Failed {
			r.Findings = append(r.Findings, f.Name+": "+f.Detail)
		}
	}
}
