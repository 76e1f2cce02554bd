package inference

import (
	"fmt"
	"math"
	"slices"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// worker is the memory of one call.
type worker struct {
	machine         f.Machine
	shape           surface.Shape
	t, x, direction kernel.Tile
	queues          []queue // of a batch, by interval
}

func newWorker(shape surface.Shape) *worker {
	return &worker{shape: shape, t: kernel.NewTile(1), x: kernel.NewTile(shape.Width()), direction: kernel.NewTile(shape.Dim)}
}

func (w *worker) run(p *f.Program) []kernel.Tile { return w.machine.Run(p, w.t, w.x, w.direction) }

// place puts one point in every lane.
func (w *worker) place(t float32, x []float64) {
	w.t.Fill(0, t)
	for j, v := range x {
		w.x.Fill(j, float32(v))
	}
	w.startMemory(len(x))
}

// startMemory gives every lane the memory of the start, if points of the given width lack theirs.
func (w *worker) startMemory(width int) {
	for j := width; j < w.shape.Width(); j++ {
		w.x.Fill(j, float32(w.shape.Memory[j-w.shape.Dim].Start))
	}
}

// locate returns a valid t as the formulas take it, and its interval.
func (m *Model) locate(t float64) (float32, int) {
	rounded := float32(min(t, m.Maturity()))
	return rounded, surface.Interval(m.thresholds, rounded)
}

func (m *Model) validate(t float64, x []float64) error {
	dim, memory := m.Dim(), m.surface.Memory
	if memory == nil && len(x) != dim {
		return fmt.Errorf("x has %d coordinates, and the model takes %d", len(x), dim)
	}
	if len(x) != dim+len(memory) && (len(x) != dim || t != 0) {
		return fmt.Errorf("x has %d numbers, and the model takes %d: its coordinates, and then %s; "+
			"the memory may be left out only at t = 0", len(x), dim+len(memory), m.memoryNames())
	}
	if maturity := m.Maturity(); !(t >= 0 && t <= maturity*(1+timing.SameTime)) {
		return fmt.Errorf("t is %v; give a time from 0 to the maturity, %v", t, maturity)
	}
	for k, v := range x[dim:] {
		isListed := func(listed float64) bool { return float32(listed) == float32(v) }
		if values := memory[k].Values; values != nil && !slices.ContainsFunc(values, isListed) {
			return fmt.Errorf("%s is %v; give one of its values, %v", memory[k].Name, v, values)
		} else if !(math.Abs(v) <= math.MaxFloat32) {
			return fmt.Errorf("%s is %v; give a number that is finite in float32", memory[k].Name, v)
		}
	}
	for j, v := range x[:dim] {
		if !(math.Abs(v) <= math.MaxFloat32) {
			return fmt.Errorf("x%d is %v; give a number that is finite in float32", j+1, v)
		}
	}
	return nil
}

func (m *Model) memoryNames() string {
	var names []string
	for _, memory := range m.surface.Memory {
		names = append(names, memory.Name)
	}
	return strings.Join(names, ", ")
}

// firstTake is the place of the first decision among a model's outputs.
const firstTake = 5

// readTakes copies the decisions of one lane.
func readTakes(dst []bool, outputs []kernel.Tile, lane int) {
	for k := range dst {
		dst[k] = outputs[firstTake+k].Data[lane] != 0
	}
}

// resize returns s at length n, in its own memory if that is large enough.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// readLane copies the first rows of one lane of a tile.
func readLane(dst []float64, src kernel.Tile, lane int) {
	for j := range dst {
		dst[j] = float64(src.Data[j*src.Stride+lane])
	}
}
