package check

import (
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/modeltest"
)

func TestTheValueIsJudgedInItsOwnTerms(t *testing.T) {
	const line = "dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 1}\nregion: {low: -10, high: 10}\n"
	for _, c := range []struct {
		problem, model string
		status         Status
		detail         string
	}{
		{"terminal: x[1]^2\nsolution: x[1]^2 + 0.01", "x[1]^2 + 0.0101", Passed, "or 1% of it (limit 2%)"},
		{"terminal: x[1]^2\nsolution: x[1]^2 + 0.01", "x[1]^2 + 0.01057", Failed, "or 5.7% of it (limit 2%)"},
		{"terminal: x[1]^2\nreference: 0.01", "x[1]^2 + 0.01057", Failed, "or 5.7% of it (limit 2%)"},
		{"terminal: x[1]^2 - 1\nreference: 0.01", "x[1]^2 - 0.001", Failed, "or 110% of it (limit 2%)"},
		{"terminal: x[1]^2\nsolution: x[1]^2 + 1e-6", "x[1]^2 + 2e-6", Passed, "or 100% of it; the value is negligible"},
		{"terminal: x[1]^2\nreference: 1e-6", "x[1]^2 + 0.01", Failed, "of the size of the payoff"},
		{"terminal: x[1]\nsolution: x[1] + 0.001", "x[1] + 0.002", Passed, "or 100% of it; u crosses 0 near x0"},
		{"terminal: x[1]\nreference: 0.001", "x[1] + 0.002", Passed, "u crosses 0 near x0"},
		{"terminal: x[1]\nreference: 0.001", "x[1] + 0.1", Failed, "u crosses 0 near x0"},
		{"terminal: 0\nsolution: 0", "1e-7", Passed, "the value is 0"},
		{"terminal: 0\nreference: 0", "1e-7", Passed, "absolute"},
		{"terminal: 0\nreference: 0", "0.1", Failed, "absolute"},
	} {
		r := must(Run(t.Context(), written(t, parsed(line+c.problem), c.model, 1), Options{Points: 64, Paths: 2}))
		got := r.finding(startName)
		if got.Status != c.status || !strings.Contains(got.Detail, c.detail) || (got.Remedy != "") != (c.status == Failed) {
			t.Errorf("%s for %q: got %+v", c.model, c.problem, got)
		}
	}
}

func TestTheReportGivesWhatTrainingFound(t *testing.T) {
	m := modeltest.New(t, modeltest.Shapes[1], 1)
	m.Uncertainty, m.Failed, m.Failure = new(0.25), true, "the value is wrong"
	r := quickRun(t, exported(t, m))
	if !strings.Contains(r.finding("fit").Detail, m.Failure) || !strings.Contains(r.title(), "± 0.25") ||
		!strings.Contains(string(must(r.MarshalJSON())), `"uncertainty":0.25`) {
		t.Errorf("got\n%v", r)
	}
}
