package inference

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/surface"
)

// worker is the memory of one call.
type worker struct {
	machine         f.Machine
	dim             int
	extras          []Input
	t, x, direction kernel.Tile
	queues          []queue // of a batch, by interval
}

func newWorker(dim int, extras []Input) *worker {
	return &worker{dim: dim, extras: extras, t: kernel.NewTile(1), x: kernel.NewTile(dim + len(extras)), direction: kernel.NewTile(dim)}
}

func (w *worker) run(p *f.Program) []kernel.Tile { return w.machine.Run(p, w.t, w.x, w.direction) }

// place puts one point in every lane.
func (w *worker) place(t float32, x []float64) {
	w.t.Fill(0, t)
	for j, v := range x {
		w.x.Fill(j, float32(v))
	}
	w.complete(len(x))
}

// complete gives every lane the inputs that points of the given width lack, as they are at the start.
func (w *worker) complete(width int) {
	for j := width; j < w.dim+len(w.extras); j++ {
		w.x.Fill(j, float32(w.extras[j-w.dim].Start))
	}
}

// locate returns a valid t as the formulas take it, and its interval.
func (m *Model) locate(t float64) (float32, int) {
	rounded := float32(min(t, m.Maturity()))
	return rounded, surface.Interval(m.thresholds, rounded)
}

// firstTake is the place of the first decision among a model's outputs.
const firstTake = 5

// readTakes copies the decisions of one lane.
func readTakes(dst []bool, outputs []kernel.Tile, lane int) {
	for k := range dst {
		dst[k] = outputs[firstTake+k].Data[lane] != 0
	}
}

// readSensitivities copies those of one lane. They are the last of a model's outputs.
func (m *Model) readSensitivities(dst []float64, outputs []kernel.Tile, lane int) {
	for k, p := range m.surface.Params {
		readLane(dst[:len(p.Value)], outputs[firstTake+len(m.surface.Takes)+k], lane)
		dst = dst[len(p.Value):]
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
