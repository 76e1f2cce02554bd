package lower

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/onnx/interpret"
)

// arranged runs arrange on the interval of each row, and returns the fields of its blocks.
func arranged(t *testing.T, intervals []float64, steps int) (source, interval, place []float64) {
	t.Helper()
	g := newGraph(&onnx.Model{Inputs: []onnx.Port{{Name: "intervals", Type: onnx.Int64}}})
	b := g.arrange("intervals", g.op("Shape", "intervals"), steps)
	for k, value := range []string{b.source, b.interval, b.place} {
		g.output(onnx.Port{Name: fmt.Sprint("output", k), Type: onnx.Int64}, g.reshape(value, -1))
	}
	graph, err := interpret.Load(g.Model)
	if err != nil {
		t.Fatal(err)
	}
	input := &interpret.Tensor{Type: onnx.Int64, Shape: []int{len(intervals)}, Data: intervals}
	outputs, err := graph.Run(map[string]*interpret.Tensor{"intervals": input})
	if err != nil {
		t.Fatal(err)
	}
	return outputs[0].Data, outputs[1].Data, outputs[2].Data
}

func checkArrangement(t *testing.T, what string, intervals []float64, steps int) {
	t.Helper()
	source, interval, place := arranged(t, intervals, steps)
	size := len(source) / len(interval)
	for row, at := range place {
		if source[int(at)] != float64(row) || interval[int(at)/size] != intervals[row] {
			t.Fatalf("%s: row %d is not at its place, in a block of its interval", what, row)
		}
	}
	rows, distinct := len(intervals), len(slices.Compact(slices.Sorted(slices.Values(intervals))))
	padding := len(source) - rows
	if len(place) != rows || len(interval) >= 4*distinct || 2*padding >= rows || distinct == 1 && padding > 0 {
		t.Errorf("%s: %d distinct intervals take %d blocks of %d", what, distinct, len(interval), size)
	}
}

// The numbers of steps are those at which the sort takes another pass, and their neighbours.
func TestEveryRowGetsAPlaceInItsInterval(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, steps := range []int{1, 2, 3, 15, 16, 17, 25, 26, 255, 256, 257, 4096, 4097} {
		for name, draw := range map[string]func(row int) int{
			"the last":  func(int) int { return steps - 1 },
			"falling":   func(row int) int { return steps - 1 - row%steps },
			"uniform":   func(int) int { return random.IntN(steps) },
			"lopsided":  func(int) int { return min(int(random.ExpFloat64()), steps-1) },
			"both ends": func(row int) int { return row % 2 * (steps - 1) },
		} {
			for _, rows := range []int{1, 2, 7, 100, 4500} {
				intervals := make([]float64, rows)
				for row := range intervals {
					intervals[row] = float64(draw(row))
				}
				checkArrangement(t, fmt.Sprintf("%d rows, %s of %d steps", rows, name, steps), intervals, steps)
			}
		}
	}
}
