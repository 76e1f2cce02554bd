package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

var slow = flag.Bool("slow", false, "also check that a slightly wrong solver misses each target")

// TestQuickSubset holds a few rows to their targets, through the exported files. It then fits each again
// with the same settings and a variance that is slightly off, as a fault in a step would leave it. That
// fit must miss the target. It is left out without -slow.
func TestQuickSubset(t *testing.T) {
	rows, err := readRows()
	if err != nil {
		t.Fatal(err)
	}
	const (
		diffusion  = "dynamics.diffusion=sqrt(%v/d)"
		volatility = "dynamics.volatility=0.2*sqrt(%v)"
	)
	for _, c := range []struct {
		problem, set, scheme string
		allowed              float64 // in place of auto's target
		fault                string
		variance             float64 // of the faulty fit, over the right one
	}{
		{"bounded", "dim=10", "auto", 0, diffusion, 1.002},
		{"bounded", "dim=10", "dbdp1", 1e-2, diffusion, 1.05},
		{"bounded", "dim=10", "dbdp2", 1.2e-2, diffusion, 1.05},
		{"geometric-put", "dim=10 exercise.dates=20", "rdbdp", 6e-4, volatility, 1.02},
		{"geometric-put", "dim=1 exercise.dates=10", "rdbdp-bis", 1.5e-3, volatility, 1.05},
		{"geometric-put", "dim=5", "auto", 0, volatility, 1.005},
		{"bermudan-put", "", "auto", 0, volatility, 1.005},
	} {
		t.Run(c.problem+" "+c.scheme, func(t *testing.T) {
			misses := func(fault string) (n int) {
				own := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.problem != c.problem || r.set != c.set || r.exact == "" })
				for k := range own {
					own[k].set += " " + fault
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
			if *slow && misses(fmt.Sprintf(c.fault, c.variance)) == 0 {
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
		r.table = "surfaces"
		got, err := measure(t.Context(), "../problems", []row{r}, r, "auto", 1)
		if err != nil || !(got.ValueError < 0.005 && got.DeltaError < 0.02) {
			t.Errorf("%s: got %+v, %v", r.problem, got, err)
		}
	}
	r := row{table: "surfaces", problem: "exchange", set: "train.steps=4 train.first_iterations=8 train.iterations=8"}
	if got, err := measure(t.Context(), "../problems", []row{r}, r, "auto", 1); err != nil || got.DeltaError < 0.02 {
		t.Errorf("a fit that has hardly begun gives %+v, %v", got, err)
	}

	// The paths have 5% more variance than the solution was written for.
	r = row{
		table:   "surfaces",
		problem: "black-scholes-call",
		set:     "dynamics.volatility=vol*sqrt(1.05) solution=x[1]*normcdf(d1)-present_strike*normcdf(d1-spread)",
	}
	if got, err := measure(t.Context(), "../problems", []row{r}, r, "auto", 1); err != nil || got.ValueError < 0.005 {
		t.Errorf("a variance that is 5%% off gives %+v, %v", got, err)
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
