package inference

import (
	"fmt"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timing"
)

// worker is the memory of one call.
type worker struct {
	machine         f.Machine
	t, x, direction kernel.Tile
	queues          []queue // of a batch, by interval
}

func newWorker(dim int) *worker {
	return &worker{t: kernel.NewTile(1), x: kernel.NewTile(dim), direction: kernel.NewTile(dim)}
}

func (w *worker) run(p *f.Program) []kernel.Tile { return w.machine.Run(p, w.t, w.x, w.direction) }

// place puts one point in every lane.
func (w *worker) place(t float32, x []float64) {
	w.t.Fill(0, t)
	for j, v := range x {
		w.x.Fill(j, float32(v))
	}
}

// locate returns a valid t as the formulas take it, and its interval.
func (m *Model) locate(t float64) (float32, int) {
	rounded := float32(min(t, m.Maturity()))
	return rounded, surface.Interval(m.thresholds, rounded)
}

func (m *Model) validate(t float64, x []float64) error {
	if len(x) != m.Dim() {
		return fmt.Errorf("x has %d coordinates, and the model takes %d", len(x), m.Dim())
	}
	if maturity := m.Maturity(); !(t >= 0 && t <= maturity*(1+timing.SameTime)) {
		return fmt.Errorf("t is %v; give a time from 0 to the maturity, %v", t, maturity)
	}
	for j, v := range x {
		if !(math.Abs(v) <= math.MaxFloat32) {
			return fmt.Errorf("x%d is %v; give a number that is finite in float32", j+1, v)
		}
	}
	return nil
}

// resize returns s at length n, in its own memory if that is large enough.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// readLane copies the first rows of one lane of a tile.
func readLane(dst []float64, src kernel.Tile, lane int) {
	for j := range dst {
		dst[j] = float64(src.Data[j*src.Stride+lane])
	}
}
