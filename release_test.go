package dbdp_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/inference"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

// These tests hold every later version to the files that the first release wrote.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// readTable returns the rows of a CSV file after its header, with true and false as 1 and 0.
func readTable(t *testing.T, path string, wantRows int) (rows [][]float64) {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	must(t, err)
	if len(records) != wantRows+1 {
		t.Fatalf("%s has %d lines", path, len(records))
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for k, cell := range record {
			if cell == "true" || cell == "false" {
				row[k] = number(cell == "true")
				continue
			}
			row[k], err = strconv.ParseFloat(cell, 64)
			must(t, err)
		}
		rows = append(rows, row)
	}
	return rows
}

func number(b bool) float64 { return map[bool]float64{true: 1}[b] }

func near(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(b)) })
}

// Both models are puts of strike 100 on the mean of two assets, with volatilities of 0.2 and 0.3, a
// correlation of 0.4 and a rate of 0.06.
var releaseModels = []struct {
	dir, outputs string
	x0, dividend []float64
	dates        []float64 // nil for American exercise
	price        float64   // on the model's grid, by the release's bounds
}{
	{"testdata/format1", "testdata/revision1/format1.csv", []float64{100, 100}, []float64{0, 0}, []float64{1. / 3, 2. / 3, 1}, 5.9906},
	{"testdata/revision1/american", "testdata/revision1/american.csv", []float64{100, 95}, []float64{0, 0.01}, nil, 7.272},
}

func TestReleaseModelsGiveTheSameNumbers(t *testing.T) {
	for _, release := range releaseModels {
		m, err := inference.Load(release.dir)
		must(t, err)
		for _, row := range readTable(t, release.outputs, 40) {
			var r inference.Result
			must(t, m.Eval(row[0], row[1:3], &r))
			got := slices.Concat([]float64{r.U}, r.Z, r.Delta, []float64{number(r.Exercise), number(r.InRegion)})
			if !near(got, row[3:], 5e-5) {
				t.Errorf("%s at %v: got %v, want %v", release.dir, row[:3], got, row[3:])
			}
		}
	}
}

func TestReleaseModelsStateTheSameProblem(t *testing.T) {
	for _, release := range releaseModels {
		var manifest struct{ Problem problem.Problem }
		text, err := os.ReadFile(release.dir + "/manifest.json")
		must(t, err)
		must(t, json.Unmarshal(text, &manifest))
		eq, err := manifest.Problem.Compile()
		must(t, err)
		got := f.Concat(eq.Terminal, eq.Exercise().Pay, eq.Discount, eq.Driver, eq.Drift, eq.Noise).
			Eval(f.Values{"t": {0.5}, "x": {80, 110}, "dw": {1, 2}})
		want := []float64{
			5, 5, 0.06, 0, (0.06 - release.dividend[0]) * 80, (0.06 - release.dividend[1]) * 110,
			0.2 * 80, 0.3 * 110 * (0.4 + 2*math.Sqrt(1-0.4*0.4)),
		}
		if !near(got, want, 1e-12) || !slices.Equal(eq.X0, release.x0) ||
			!near(eq.EventDates(), release.dates, 1e-12) || eq.Continuous() != (release.dates == nil) {
			t.Errorf("%s: the formulas give %v, want %v; x0 is %v and the dates are %v", release.dir, got, want, eq.X0, eq.EventDates())
		}

		// The bounds simulate the problem as check reads it.
		m, err := check.Open(release.dir)
		must(t, err)
		must(t, m.SetProblem(&manifest.Problem))
		b, err := check.Bounds(t.Context(), m, check.BoundsOptions{Paths: 4096, Threads: 1})
		must(t, err)
		if !near([]float64{b.Lower, b.Upper}, []float64{release.price, release.price}, 1e-3) {
			t.Errorf("%s: got %v, want %v", release.dir, b, release.price)
		}
	}
}

func TestReleasePathsGiveTheSameNumbers(t *testing.T) {
	rows := readTable(t, "testdata/revision1/paths.csv", 400) // path, step, t, x1, x2, dw1, dw2
	for _, file := range []string{"paths.parquet", "paths.csv"} {
		s, err := data.ReadScenarios("testdata/revision1/"+file, 2)
		must(t, err)
		if s.Paths != 100 || len(s.Times) != 4 {
			t.Fatalf("%s has %d paths at the times %v", file, s.Paths, s.Times)
		}
		for _, row := range rows {
			path, step := int(row[0]), int(row[1])
			for j, want := range row[3:] {
				got := s.Steps[step].Column(j).(*array.Float32).Value(path)
				if got != float32(want) || s.Times[step] != row[2] {
					t.Fatalf("%s: got %v at t = %v, for column %d of %v", file, got, s.Times[step], j, row)
				}
			}
		}
	}
}
