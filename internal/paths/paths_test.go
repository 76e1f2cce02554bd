package paths_test

import (
	"math"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/array"
	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

func compile(t *testing.T, overrides ...string) *equation.Equation {
	t.Helper()
	p, err := problem.Parse("test", []byte("{dim: 2, maturity: 2, x0: 1, dynamics: {drift: 3, diffusion: 0.5}, terminal: 0}"), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return c.Equation
}

// draw reads x1 and x2 at the start of a step and dw1 and dw2 at its end, through Arrow alone.
func draw(source paths.Source, step int) [][]float64 {
	const tiles = 400
	columns := make([][]float64, 4)
	source.Seek(step)
	for k := range tiles {
		for j, column := range source.Draw(0, paths.Training, k).Columns()[3:] {
			for row := range column.Len() {
				if column.IsValid(row) {
					columns[j] = append(columns[j], float64(column.(*array.Float32).Value(row)))
				}
			}
		}
	}
	return columns
}

func TestTilesAreArrowMemory(t *testing.T) {
	team := parallel.New(1)
	defer team.Close()
	source := paths.NewProcess(compile(t, "dim=3")).NewSource([]float64{0, 1, 2}, paths.SourceOptions{}, team)
	source.Seek(1)
	record := source.Draw(0, paths.Training, 0)
	sample := paths.View(record)
	for _, c := range []struct {
		name  string
		first int
		row   []float32
	}{{"x1", 0, sample.X.Row(0)}, {"x3", 0, sample.X.Row(2)}, {"dw2", 64, sample.DW.Row(1)}, {"x3", 64, sample.End.Row(2)}} {
		column := record.Column(record.Schema().FieldIndices(c.name)[0]).(*array.Float32)
		if &column.Float32Values()[c.first] != &c.row[0] {
			t.Errorf("%s from row %d is a copy", c.name, c.first)
		}
	}
}

// The same process, once with constant coefficients and once disguised so that it is walked step by step.
func TestExactAndPooledPathsHaveOneLaw(t *testing.T) {
	team := parallel.New(2)
	defer team.Close()
	exact, euler := compile(t), compile(t, "dynamics.drift=3 + 1e-20*t")
	if exact.Step == nil || euler.Step != nil {
		t.Fatal("the dynamics are not what the test needs")
	}
	times := timegrid.New(exact, 40, 1)
	direct, pool := paths.NewProcess(exact).NewSource(times, paths.SourceOptions{Seed: 1}, team), paths.NewProcess(euler).NewSource(times, paths.SourceOptions{Seed: 1}, team)
	for _, step := range []int{39, 22, 21, 0} {
		a, b := draw(direct, step), draw(pool, step)
		meanA, sdA := stat.MeanStdDev(a[0], nil)
		meanB, sdB := stat.MeanStdDev(b[0], nil)
		if math.Abs(meanA-meanB) > 0.04*sdA || math.Abs(sdA/sdB-1) > 0.03 || meanA < 1+0.7*3*times[step]-0.01 {
			t.Errorf("step %d: exact %v ± %v, pooled %v ± %v", step, meanA, sdA, meanB, sdB)
		}
		for _, sample := range [][][]float64{a, b} {
			if inside := len(slices.DeleteFunc(slices.Clone(sample[0]), func(x float64) bool { return x > exact.High[0] })); inside < len(a[0])/20 {
				t.Errorf("step %d: the drift has left only %d paths in the region", step, inside)
			}
			if v, c := stat.Variance(sample[2], nil), stat.Correlation(sample[0], sample[2], nil); math.Abs(v/0.05-1) > 0.04 || math.Abs(c) > 0.03 {
				t.Errorf("step %d: the increments have variance %v, and correlation %v with x", step, v, c)
			}
		}
	}
	if !slices.Equal(draw(pool, 21)[1], draw(paths.NewProcess(euler).NewSource(times, paths.SourceOptions{Seed: 1}, team), 21)[1]) {
		t.Error("the pool depends on the steps that were visited before")
	}
}

func TestStartsReachX0AndTheDiagonal(t *testing.T) {
	eq := compile(t, "dim=100", "region={low: 0, high: 2}")
	w := paths.NewProcess(eq).NewWalker()
	nearest, highest := math.Inf(1), 0.0
	for tile := range 30 {
		w.Start(paths.Stream{}, tile)
		for l := range 64 {
			mean, farthest := 0.0, 0.0
			for j := range 100 {
				x := float64(w.X.Row(j)[l])
				mean, farthest = mean+x/100, max(farthest, math.Abs(x-1))
			}
			nearest, highest = min(nearest, farthest), max(highest, mean)
		}
	}
	if nearest > 0.02 || highest < 2 || highest > 2.15 {
		t.Errorf("the nearest start is %v from x0, and the highest mean is %v", nearest, highest)
	}
}
