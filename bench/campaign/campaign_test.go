package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/bench/campaign/internal/draw"
	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeltest"
)

func TestOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		result
		want    outcome
		covered bool
	}{
		"within 0.5%":         {result{Truth: -10, Value: new(-10.049)}, right, false},
		"beyond it":           {result{Truth: -10, Value: new(-10.051)}, silent, false},
		"an inexact truth":    {result{Truth: 10, TruthError: 0.002, Value: new(10.051), Uncertainty: new(0.05)}, right, true},
		"negligible":          {result{Truth: 9e-5, Value: new(0.0)}, right, false},
		"negligible, but off": {result{Truth: 9e-5, Value: new(2e-4)}, silent, false},
		"not negligible":      {result{Truth: 1.1e-4, Value: new(1.11e-4)}, silent, false},
		"covered":             {result{Truth: 10, Value: new(11.0), Uncertainty: new(1.1)}, covered, true},
		"not covered":         {result{Truth: 10, Value: new(11.0), Uncertainty: new(0.9)}, silent, false},
		"noted":               {result{Truth: 10, Value: new(11.0), Notes: []string{"an error of about 3%"}}, noted, false},
		"another note":        {result{Truth: 10, Value: new(11.0), Notes: []string{"fitted by dbdp2"}}, silent, false},
		"failed, though near": {result{Truth: 10, Value: new(10.0), Failed: true}, refused, false},
		"refused":             {result{Truth: 10, Refusal: "no"}, refused, false},
		"not finite":          {result{Truth: 10, Uncertainty: new(1.0)}, silent, false},
	} {
		c.Scale = 10
		if c.outcome() != c.want || c.result.covered() != c.covered {
			t.Errorf("%s: got %s, covered %t", name, c.outcome(), c.result.covered())
		}
	}
}

func sound() result {
	return result{
		Family: "vanilla", Truth: 8, Scale: 8, Value: new(8.001), Uncertainty: new(0.004),
		Verdict: check.Consistent, Seconds: 2,
	}
}

func TestTargetsAreSharp(t *testing.T) {
	for _, c := range []struct {
		target  string
		allowed int
		spoil   func(*result)
	}{
		{"in silence", 0, func(r *result) { r.Value = new(9.0) }},
		{"97% right", 9, func(r *result) { r.Failed = true }},
		{"95% covered", 15, func(r *result) { r.Uncertainty = nil }},
		{"check fails", 3, func(r *result) { r.Verdict = check.Failed }},
	} {
		results := slices.Repeat([]result{sound()}, 300)
		for k := range c.allowed {
			c.spoil(&results[k])
		}
		if missed := count(results).missed(); len(missed) > 0 {
			t.Errorf("%d draws miss %q", c.allowed, missed)
		}
		c.spoil(&results[c.allowed])
		if missed := count(results).missed(); len(missed) != 1 || !strings.Contains(missed[0], c.target) {
			t.Errorf("%d draws miss %q, want %q", c.allowed+1, missed, c.target)
		}
	}
}

func TestSummary(t *testing.T) {
	results := slices.Repeat([]result{sound()}, 4)
	results[1].Verdict, results[1].Uncertainty = check.Failed, new(0.002)
	results[2].Family, results[2].Value, results[2].Verdict = "heston", new(9.0), check.Failed
	results[3] = result{Family: "heston", Truth: 1, Refusal: "no", Seconds: 1}
	got := strings.Join(strings.Fields(summary(results)), " ")
	for _, want := range []string{
		"| vanilla | 2 | 2 | 0 | 0 | 0 | 2 | 3 | 1 | 4 |",
		"| heston | 2 | 0 | 1 | 0 | 1 | 0 | 0.004 | 0 | 3 |",
		"| all | 4 | 2 | 1 | 0 | 1 | 2 | 2 | 1 | 7 |",
		"failed by `check`: 1 of 2 (50.0%)",
		"1 consistent, 2 failed",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, summary(results))
		}
	}
}

func TestAnInterruptedCampaignGoesOn(t *testing.T) {
	var measured []int
	stopAt := 5
	measure := func(_ context.Context, seed uint64, k int, _ bool) (result, error) {
		if k >= stopAt {
			return result{}, context.Canceled
		}
		measured = append(measured, k)
		r := sound()
		r.Seed, r.Draw = seed, k
		return r, nil
	}
	c := campaign{seed: 1, from: 3, draws: 4, jobs: 1, results: filepath.Join(t.TempDir(), "results.jsonl")}
	if err := c.run(t.Context(), measure, io.Discard); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	stopAt = 100
	var out strings.Builder
	if err := c.run(t.Context(), measure, &out); err != nil || !strings.Contains(out.String(), "Right: 4 of 4") {
		t.Errorf("got %v and\n%s", err, &out)
	}
	c.seed, c.only = 2, "^narrow"
	if err := c.run(t.Context(), measure, io.Discard); err != nil || !slices.Equal(measured, []int{3, 4, 5, 6, 4}) {
		t.Errorf("got %v, having measured %v", err, measured)
	}
}

func TestMeasureReadsTheExportedModel(t *testing.T) {
	const text = "{dim: 2, maturity: 1, x0: 2, dynamics: {diffusion: 1}, terminal: sum(x^2), train: {effort: quick}}"
	r := result{Family: "square", Truth: 10, Scale: 10}
	if err := r.measure(t.Context(), text, nil, false); err != nil || !r.right() || r.Steps == 0 || r.Verdict != "" {
		t.Errorf("got %v, %v", r, err)
	}
	r = result{Family: "undefined", Truth: math.Pi}
	err := r.measure(t.Context(), strings.Replace(text, "x^2", "log(x - 5)", 1), nil, true)
	if err != nil || r.outcome() != refused {
		t.Errorf("got %v, %v", r, err)
	}
}

func TestErrorsOverTheRanges(t *testing.T) {
	dir := t.TempDir()
	if err := export.Write(dir, modeltest.Market(t, "memory=", "params.bonus=1"), export.Options{}); err != nil {
		t.Fatal(err)
	}
	model, err := inference.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	x0, params := []float64{100, 100}, []float64{0.25, 0.35, 105, 0.3}
	var own inference.Result
	if err := model.Eval(0, slices.Concat(x0, params), &own); err != nil {
		t.Fatal(err)
	}
	measured := func(valueFactor, vegaFactor float64) result {
		m := draw.Market{Params: params, Slopes: slices.Clone(own.Sensitivity)}
		m.Truth.Value, m.Slopes[0], m.Slopes[1] = own.U/valueFactor, m.Slopes[0]/vegaFactor, m.Slopes[1]/vegaFactor
		r := sound()
		r.Draw, r.Family = draw.FirstVarying, "vary-basket"
		if r.Ranges, err = measureRanges(model, x0, []draw.Market{m, m}); err != nil {
			t.Fatal(err)
		}
		return r
	}
	results := []result{measured(1.004, 1.04), measured(1.006, 1), measured(1, 0.94)}
	got := strings.Join(strings.Fields(summary(results)), " ")
	if !strings.Contains(got, "| vary-basket | 3 | 1 | 0.4 | 0.6 | 4 | 6 |") || !strings.Contains(results[2].String(), "d_vol 6.0e-02") ||
		!slices.Equal(count(results).missed(), []string{"under 90% right over the ranges"}) {
		t.Errorf("got %s, which misses %q", summary(results), count(results).missed())
	}
}

func TestPageIsCurrent(t *testing.T) {
	t.Chdir("../..")
	page, err := os.ReadFile(pageFile)
	if err != nil || strings.Count(string(page), "<!-- table: ") != 3 {
		t.Fatalf("%s has no marks for the table (%v)", pageFile, err)
	}
	for _, family := range draw.AllFamilies() {
		if !strings.Contains(string(page), "| `"+family+"` |") {
			t.Errorf("%s does not describe %s", pageFile, family)
		}
	}
	results, err := readResults(resultsFile)
	if err != nil {
		t.Fatal(err)
	}
	if len(results) > 0 && string(fillTable(page, results)) != string(page) {
		t.Errorf("%s does not show %s; run go run ./bench/campaign -page", pageFile, resultsFile)
	}
}
