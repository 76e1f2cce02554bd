package main

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

// TestQuickSubset holds a few rows to their targets, through the exported files. Beside each it fits
// a wrong equation, or the right one to first order, which must miss the same target.
func TestQuickSubset(t *testing.T) {
	rows, err := readRows()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		problem, set, scheme string
		allowed              float64 // in place of auto's target
		wrong                string
	}{
		{"bounded", "dim=10", "auto", 0, "train.scheme=dbdp2"},
		{"bounded", "dim=10", "dbdp1", 1e-2, "driver=0"},
		{"bounded", "dim=10", "dbdp2", 1.2e-2, "driver=0"},
		{"geometric-put", "dim=10 exercise.dates=20", "rdbdp", 6e-4, "exercise.dates=1"},
		{"geometric-put", "dim=1 exercise.dates=10", "rdbdp-bis", 1.5e-3, "exercise.dates=1"},
		{"geometric-put", "dim=5", "auto", 0, "exercise.dates=20"},
		{"bermudan-put", "", "auto", 0, "exercise.dates=2"},
	} {
		t.Run(c.problem+" "+c.scheme, func(t *testing.T) {
			misses := func(wrong string) (n int) {
				own := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.problem != c.problem || r.set != c.set || r.exact == "" })
				for k := range own {
					if own[k].set += " " + wrong; wrong != "" {
						own[k].set, own[k].steps = own[k].set+" train.effort=quick", "20"
					}
				}
				got, err := measure(t.Context(), "", own, own[0], c.scheme, 1)
				if err != nil {
					t.Fatal(err)
				}
				for _, r := range own {
					t.Logf("%s: got %v, want %s", r.fitName(c.scheme), got.Values[r.at], r.exact)
					if !(math.Abs(got.Values[r.at]-numbers(r.exact)[0]) <= max(c.allowed, r.allowed())) {
						n++
					}
				}
				return n
			}
			if misses("") > 0 {
				t.Error("the target is missed")
			}
			if misses(c.wrong) == 0 {
				t.Error("a wrong solver meets the target too")
			}
		})
	}
}

func TestSurfaces(t *testing.T) {
	for _, r := range []row{
		{problem: "geometric-basket"}, {problem: "exchange"}, {problem: "displaced"},
		{problem: "black-scholes-call", set: "x0=0.02 params.strike=0.021 maturity=0.05"},
		{problem: "black-scholes-call", set: "x0=30000 params.strike=36000 maturity=20"},
	} {
		got, err := measure(t.Context(), "../problems", []row{r}, r, "auto", 1)
		if err != nil || !(got.ValueError < 0.005 && got.DeltaError < 0.02) {
			t.Errorf("%s: got %+v, %v", r.problem, got, err)
		}
	}
	r := row{problem: "exchange", set: "train.steps=4 train.first_iterations=8 train.iterations=8"}
	if got, err := measure(t.Context(), "../problems", []row{r}, r, "auto", 1); err != nil || got.DeltaError < 0.02 {
		t.Errorf("a fit that has hardly begun gives %+v, %v", got, err)
	}
}

func TestPageIsCurrent(t *testing.T) {
	t.Chdir("../..")
	rows, _ := readRows()
	done, err := readResults()
	page, _ := os.ReadFile(pageFile)
	if err != nil || !strings.Contains(string(page), "| bounded d=10 |") || string(fillTables(page, rows, done)) != string(page) {
		t.Errorf("%s does not show %s (%v); run go run ./bench/accuracy", pageFile, resultsFile, err)
	}
}
