package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/check"
)

const (
	tolerance  = 0.005 // the relative error that is still right
	negligible = 1e-5  // the share of the scale below which a value need only be right to that share
)

// result is one draw, and what its exported model said.
type result struct {
	Seed       uint64  `json:"seed"`
	Draw       int     `json:"draw"`
	Family     string  `json:"family"`
	Dim        int     `json:"dim"`
	Truth      float64 `json:"truth"`
	TruthError float64 `json:"truth_error"`
	Scale      float64 `json:"scale"` // the price at the money, or the natural size of u

	Refusal     string   `json:"refusal,omitempty"` // the error, if no model came of it
	Value       *float64 `json:"value,omitempty"`   // nil if there is none, or it is not finite
	Uncertainty *float64 `json:"uncertainty,omitempty"`
	Failed      bool     `json:"failed,omitempty"`
	Notes       []string `json:"notes,omitempty"`
	Steps       int      `json:"steps,omitempty"`

	Ranges *overRanges `json:"ranges,omitempty"` // nil unless params vary

	Verdict  check.Status `json:"verdict,omitempty"`  // "" if check was not run
	Findings []string     `json:"findings,omitempty"` // those that failed

	TrainSeconds float64 `json:"train_seconds"` // to train and export, by the clock
	Seconds      float64 `json:"cpu_seconds"`   // in all, with check
}

// miss is the absolute error.
func (r result) miss() float64 {
	if r.Value == nil {
		return math.Inf(1)
	}
	return math.Abs(*r.Value - r.Truth)
}

// refused reports whether train would have ended with an error.
func (r result) refused() bool { return r.Refusal != "" || r.Failed }

func (r result) right() bool {
	allowed := tolerance * math.Abs(r.Truth)
	if math.Abs(r.Truth) < negligible*r.Scale {
		allowed = negligible * r.Scale
	}
	return !r.refused() && r.miss() <= allowed+r.TruthError
}

func (r result) covered() bool {
	return r.Uncertainty != nil && r.miss() <= *r.Uncertainty+r.TruthError
}

// warning matches the notes that are about accuracy, and not those about, say, the choice of scheme.
var warning = regexp.MustCompile(`(?i)\b(errors?|(in)?accura\w+|uncertain\w*|fail\w*|wrong|disagree\w*)\b`)

// An outcome is whether a draw is right, and if not, the plainest way in which the user was told.
type outcome string

const (
	right   outcome = "right"
	refused outcome = "refused"
	covered outcome = "covered"
	noted   outcome = "noted"
	silent  outcome = "SILENT"
)

func (r result) outcome() outcome {
	switch {
	case r.right():
		return right
	case r.refused():
		return refused
	case r.covered():
		return covered
	case slices.ContainsFunc(r.Notes, warning.MatchString):
		return noted
	}
	return silent
}

// String is the draw's line in the log. Errors are relative to the truth, or to the negligible share of
// the scale if that is more.
func (r result) String() string {
	size := max(math.Abs(r.Truth), negligible*r.Scale)
	miss, uncertainty := "none", "none"
	if r.Value != nil {
		miss = fmt.Sprintf("%+.1e", (*r.Value-r.Truth)/size)
	}
	if r.Uncertainty != nil {
		uncertainty = fmt.Sprintf("%.1e", *r.Uncertainty/size)
	}
	remarks := slices.Concat([]string{r.Refusal}, r.Notes, r.Findings)
	remarks = slices.DeleteFunc(remarks, func(remark string) bool { return remark == "" })
	if r.Ranges != nil {
		remarks = slices.Insert(remarks, 0, r.Ranges.String())
	}
	line := fmt.Sprintf("%4d %-18s d=%-2d truth %-12.6g error %-8s ± %-7s %-7s %4d steps %6.1f s  %-10s %s",
		r.Draw, r.Family, r.Dim, r.Truth, miss, uncertainty, r.outcome(), r.Steps, r.Seconds, r.Verdict,
		strings.ReplaceAll(strings.Join(remarks, " | "), "\n", " "))
	return strings.TrimRight(line, " ")
}

// readResults reads a file of results, which need not exist.
func readResults(path string) ([]result, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var results []result
	for line := range bytes.Lines(data) {
		var r result
		if err := json.Unmarshal(line, &r); err != nil {
			return nil, fmt.Errorf("%s:%d: %w; remove that line", path, len(results)+1, err)
		}
		results = append(results, r)
	}
	return results, nil
}

// appendResult adds a line to the file, if one is named.
func appendResult(path string, r result) error {
	if path == "" {
		return nil
	}
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(file).Encode(r), file.Close())
}
