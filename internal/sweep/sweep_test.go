package sweep

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/problem"
)

func TestParseGrid(t *testing.T) {
	got, err := ParseGrid([]string{"dim=1, 2", `terminal=max(x[1], 0),"a,b"`, "x0=[1, 2],3", "dim=2,3", "solution="}, "7,2-4,3")
	want := Grid{
		Axes:  []Axis{{"dim", []string{"1", "2", "3"}}, {"terminal", []string{"max(x[1], 0)", `"a,b"`}}, {"x0", []string{"[1, 2]", "3"}}, {"solution", []string{""}}},
		Seeds: []uint64{7, 2, 3, 4},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for _, c := range []struct {
		set, seeds string
		want       []uint64
	}{{"dim=1", "", nil}, {"dim=1", "3", []uint64{1, 2, 3}}, {"dim=1", "3-3", []uint64{3}}, {"train.seed=3", "", []uint64{3}}} {
		if got, err := ParseGrid([]string{c.set}, c.seeds); err != nil || !slices.Equal(got.Seeds, c.want) {
			t.Errorf("%v: got the seeds %v, %v", c, got.Seeds, err)
		}
	}
}

func TestBadGridsAreRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"dim", "", "write key=value"}, {"dim=1,,2", "", "spare comma"}, {"train.seed=1", "2", "keep one"},
		{"dim=1", "0", "no runs"}, {"dim=1", "5-2", "rising range"}, {"dim=1", "-1", "not a seed"},
		{"dim=1", "0-18446744073709551615", "limit"}, {"dim=1", "1000000", "limit"},
	} {
		if _, err := ParseGrid([]string{c[0]}, c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v", c, err)
		}
	}
}

func load(name string, sets []string) (*problem.Problem, error) {
	if name == "unreadable" {
		return nil, errors.New("cannot be read")
	}
	return problem.Parse("file", []byte(`{name: "../$(a) b", dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 1}, terminal: 0}`), sets...)
}

func plan(t *testing.T, problems []string, seeds string, sets ...string) *Sweep {
	t.Helper()
	grid, err := ParseGrid(sets, seeds)
	if err != nil {
		t.Fatal(err)
	}
	s, err := Plan(problems, grid, "native", load)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestRunsAreNamedByTheirContent(t *testing.T) {
	s := plan(t, []string{"a", "copy of a", "unreadable"}, "2", "maturity=1,1.0,2")
	if len(s.Cases) != 9 || len(s.missing()) != 4+6 {
		t.Errorf("got %d cases and %d runs", len(s.Cases), len(s.Runs))
	}
	if name := s.Runs[0].name; !strings.HasPrefix(name, "a-b-seed1-") || name != plan(t, []string{"moved"}, "1").Runs[0].name {
		t.Errorf("got the name %q", name)
	}
	if _, err := Plan([]string{"unreadable"}, Grid{}, "native", load); err == nil {
		t.Error("a sweep with nothing to run was accepted")
	}
}

func TestSummary(t *testing.T) {
	s := plan(t, []string{"a"}, "4", "maturity=1,2.5,3")
	for i, value := range []float64{1, 2, 6} {
		s.Runs[i].Result = &Result{Value: value, Delta: []float64{-2 * value}, Known: new(2.0), Seconds: value * 10, Uncertainty: new(value / 2)}
	}
	s.Runs[3].Failure, s.Runs[4].Result = "diverged", &Result{Value: 5, Delta: []float64{1}, Seconds: 1}
	want := [][]any{
		{"a", 1.0, int64(3), int64(1), 3.0, math.Sqrt(7), 2.0, math.Sqrt(17.0 / 3), 30.0, -6.0, math.Sqrt(28), 1.5},
		{"a", 2.5, int64(1), int64(0), 5.0, nil, nil, nil, 1.0, 1.0, nil, nil},
		{"a", 3.0, int64(0), int64(0), nil, nil, nil, nil, nil, nil, nil, nil},
	}
	if got := s.Summary().Rows; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}
