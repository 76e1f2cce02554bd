package data

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/problem"
)

func basket(overrides ...string) *problem.Problem {
	return must(problem.Parse("basket", []byte(`{dim: 2, maturity: 2, x0: 100, terminal: sum(x), region: {low: 80, high: 125},
dynamics: {model: black-scholes, rate: 0.05, dividend: 0.01, volatility: 0.3, correlation: 0.6}, train: {steps: 4}}`), overrides...))
}

func simulate(p *problem.Problem, o SimulateOptions) (records []arrow.Record) {
	s := must(Simulate(p, o))
	for r, err := s.Read(); err == nil; r, err = s.Read() {
		records = append(records, r)
	}
	return records
}

// rowsOf has path, step, t, x and dw of each row.
func rowsOf(records []arrow.Record) (rows [][]float64) {
	for _, r := range records {
		batch := make([][]float64, r.NumRows())
		for _, column := range r.Columns() {
			for i, v := range appendNumbers(nil, column) {
				batch[i] = append(batch[i], v)
			}
		}
		rows = append(rows, batch...)
	}
	return rows
}

func TestPathsFollowTheirIncrements(t *testing.T) {
	const paths = 1000
	rows := rowsOf(simulate(basket(), SimulateOptions{Paths: paths, FromX0: true}))
	if len(rows) != paths*5 {
		t.Fatalf("got %d rows", len(rows))
	}
	square := 0.0
	for i, row := range rows {
		want := []float64{float64(i / 5), float64(i % 5), float64(i%5) / 2, 100, 100, 0, 0}
		if i%5 > 0 {
			dw := row[5:]
			for j, shock := range []float64{dw[0], 0.6*dw[0] + 0.8*dw[1]} {
				want[3+j], want[5+j] = rows[i-1][3+j]*math.Exp((0.04-0.045)/2+0.3*shock), dw[j]
				square += dw[j] * dw[j] / (paths * 8)
			}
		}
		if !slices.EqualFunc(row, want, func(g, w float64) bool { return math.Abs(g-w) <= 2e-6*math.Abs(w) }) {
			t.Fatalf("row %d is %v, want %v", i, row, want)
		}
	}
	if math.Abs(square/0.5-1) > 4*math.Sqrt(2./(paths*8)) {
		t.Errorf("dw has the variance %v, want 0.5", square)
	}
}

func TestPathsStartAcrossTheRegion(t *testing.T) {
	low, high := math.Inf(1), 0.0
	for _, row := range rowsOf(simulate(basket(), SimulateOptions{Paths: 500})) {
		if row[1] == 0 {
			low, high = min(low, row[3]), max(high, row[3])
		}
	}
	if low < 75 || low > 81 || high < 124 || high > 130 {
		t.Errorf("starts lie from %v to %v, and the region from 80 to 125", low, high)
	}
}

// With this many steps, records end in the middle of tiles.
func TestAPathDependsOnItsNumberAndTheSeed(t *testing.T) {
	const steps = 3000
	ends := func(paths int, overrides ...string) (out []float32) {
		records := simulate(basket(append(overrides, fmt.Sprint("train.steps=", steps))...), SimulateOptions{Paths: paths})
		for _, r := range records {
			if cells := r.NumRows() * r.NumCols(); cells > 1<<20 {
				t.Errorf("a record has %d cells", cells)
			}
			for i := steps; i < int(r.NumRows()); i += steps + 1 {
				out = append(out, r.Column(3).(*array.Float32).Value(i))
			}
		}
		return out
	}
	many := ends(130)
	if len(slices.Compact(slices.Sorted(slices.Values(many)))) != 130 || !slices.Equal(many[:60], ends(60)) || ends(1, "train.seed=1")[0] == many[0] {
		t.Error("paths repeat, change with their count, or do not change with the seed")
	}
}

func TestGridHoldsTheExerciseDates(t *testing.T) {
	for override, want := range map[string][]float64{
		"train.steps=1":          {0, 0.5, 1.25, 2},
		"train.steps=5":          {0, 0.5, 0.875, 1.25, 1.625, 2},
		"train.grid=[0.5, 1.25]": {0, 0.5, 1.25, 2},
	} {
		if got := must(Simulate(basket("exercise.at=[0.5, 1.25]", override), SimulateOptions{Paths: 1})).Times(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", override, got, want)
		}
	}
}

func TestSimulateRefuses(t *testing.T) {
	for want, p := range map[string]*problem.Problem{
		"lacks the exercise date 1":       basket("exercise.dates=2", "train.grid=[0.5]"),
		"drift: was a Go function":        basket("dynamics={drift: <go function>, diffusion: 1}"),
		"dynamics.diffusion: is NaN at t": basket("dynamics={diffusion: 50 + 50*sqrt(x)}"),
		"leaves float32":                  basket("dynamics={drift: 1000*x, diffusion: x}"),
	} {
		s, err := Simulate(p, SimulateOptions{Paths: 100})
		if err == nil {
			_, err = s.Read()
		}
		wantError(t, err, want)
	}
}

func saveRows(t *testing.T, rows [][]float64) string {
	var text strings.Builder
	text.WriteString("Path Step T X1 X2 dW1 dW2\n")
	for _, row := range rows {
		fmt.Fprintln(&text, strings.Trim(fmt.Sprint(row), "[]"))
	}
	path := filepath.Join(t.TempDir(), "paths.csv")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestScenariosInAnyFormatAndOrder(t *testing.T) {
	records := simulate(basket(), SimulateOptions{Paths: 100})
	want, shuffled := rowsOf(records), rowsOf(records)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for _, row := range shuffled {
		row[0] = 7*row[0] - 20
	}
	files := []string{saveRows(t, shuffled)}
	for _, format := range formats {
		files = append(files, save(t, format, records...))
	}
	for _, path := range files {
		s := must(ReadScenarios(path, 2))
		if s.Paths != 100 || !slices.Equal(s.Times, []float64{0, 0.5, 1, 1.5, 2}) || s.SHA256 != fmt.Sprintf("%x", sha256.Sum256(must(os.ReadFile(path)))) {
			t.Fatalf("%s: %d paths at %v, with the checksum %s", path, s.Paths, s.Times, s.SHA256)
		}
		for i, row := range rowsOf(s.Steps) {
			if step, id := i/100, i%100; !slices.Equal(row, want[5*id+step][3:]) {
				t.Fatalf("%s: path %d at step %d is %v, want %v", path, id, step, row, want[5*id+step][3:])
			}
		}
	}
}

func TestBadScenarios(t *testing.T) {
	type rows = [][]float64
	set := func(i, j int, v float64) func(rows) rows {
		return func(r rows) rows { r[i][j] = v; return r }
	}
	each := func(change func(row []float64)) func(rows) rows {
		return func(r rows) rows {
			for _, row := range r {
				change(row)
			}
			return r
		}
	}
	records := simulate(basket(), SimulateOptions{Paths: 300})
	for want, spoil := range map[string]func(rows) rows{
		"no row has a step after 0":                        func(rows) rows { return nil },
		"line 7: path 1 has this row, but none for step 2": func(r rows) rows { return slices.Delete(r, 7, 8) },
		"line 7: path 1 has this row, but none for step 0": func(r rows) rows { return slices.Delete(r, 5, 6) },
		"path 299 has this row, but none for step 4":       func(r rows) rows { return r[:len(r)-1] },
		"line 1502: path 0 has step 3 on line 5 too":       func(r rows) rows { return append(r, r[3]) },
		"line 2: path is 0.5":                              set(0, 0, 0.5),
		"line 3: step is 1e+09":                            set(1, 1, 1e9),
		"line 8: path 1 has step 1 at t = 0.6":             set(6, 2, 0.6),
		"line 7: dw is not 0 at step 0":                    set(5, 6, 0.1),
		"line 4, column X2: got NaN":                       set(2, 4, math.NaN()),
		"no row has step 0":                                each(func(row []float64) { row[1]++ }),
		"start every path at t = 0":                        each(func(row []float64) { row[2]++ }),
		"give times that rise":                             each(func(row []float64) { row[2] = min(row[2], 1) }),
		"times the variance Δt":                            each(func(row []float64) { row[6] *= math.Sqrt2 }),
		"dw1 has 0 times the variance":                     each(func(row []float64) { row[5] = 0 }),
		"dw1 has a mean":                                   each(func(row []float64) { row[5] = 0.9*row[5] + 0.3*min(row[1], 1) }),
		"dw1 and dw2 have a correlation":                   each(func(row []float64) { row[6] = 0.6*row[5] + 0.8*row[6] }),
		"at step 1, dw has":                                each(func(row []float64) { row[2] = []float64{0, 0.3, 1, 1.5, 2}[int(row[1])] }),
	} {
		_, err := ReadScenarios(saveRows(t, spoil(rowsOf(records))), 2)
		wantError(t, err, want)
	}
	_, err := ReadScenarios(save(t, ".parquet", records...), 3)
	wantError(t, err, "there is no column x3")
}

func TestFewTruePathsAreAccepted(t *testing.T) {
	for seed := range 40 {
		p := basket(fmt.Sprint("train.seed=", seed), fmt.Sprint("train.steps=", 1+seed%4), "train.grid=graded")
		if _, err := ReadScenarios(saveRows(t, rowsOf(simulate(p, SimulateOptions{Paths: 1 + seed%7}))), 2); err != nil {
			t.Error(err)
		}
	}
}
