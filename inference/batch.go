package inference

import (
	"fmt"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// Results has the fields of Result for each row of a batch. Z, Delta, Take and Sensitivity are row-major.
type Results struct {
	U, Z, Delta        []float64
	Exercise, InRegion []bool
	Take               []bool
	Sensitivity        []float64
}

// RowError is the first row of a batch that cannot be evaluated.
type RowError struct {
	Row int // counted from 0
	Err error
}

func (e *RowError) Error() string { return fmt.Sprintf("row %d: %v", e.Row, e.Err) }
func (e *RowError) Unwrap() error { return e.Err }

// queue holds the rows of one interval until they fill a tile.
type queue struct {
	rows [kernel.Lanes]int
	size int
}

// EvalBatch fills out for the points (t[i], x[i·Dim : (i+1)·Dim]), whose times may differ and be in
// any order. It reuses the slices of out. A bad row gives a *RowError, and leaves out as it was. For a model with Inputs,
// each row of x has those after its coordinates. All rows, or none, may leave out the params.
//
// It runs on the calling goroutine. To use more cores, give each a part of the batch.
func (m *Model) EvalBatch(t, x []float64, out *Results) error {
	width, err := m.validateBatch(t, x)
	if err != nil {
		return err
	}
	n, d, takes, varying := len(t), m.Dim(), len(m.surface.Takes), m.varying()
	out.U, out.Z, out.Delta = resize(out.U, n), resize(out.Z, n*d), resize(out.Delta, n*d)
	out.Exercise, out.InRegion = resize(out.Exercise, n), resize(out.InRegion, n)
	out.Take, out.Sensitivity = resize(out.Take, n*takes), resize(out.Sensitivity, n*varying)
	m.eachTile(t, x, width, func(w *worker, interval int, rows []int) {
		got := w.run(m.program(&m.all, interval))
		u, z, delta, exercise, inRegion := got[0].Row(0), got[1], got[2], got[3].Row(0), got[4].Row(0)
		for l, i := range rows {
			out.U[i], out.Exercise[i], out.InRegion[i] = float64(u[l]), exercise[l] != 0, inRegion[l] != 0
			readLane(out.Z[i*d:][:d], z, l)
			readLane(out.Delta[i*d:][:d], delta, l)
			readTakes(out.Take[i*takes:][:takes], got, l)
			m.readSensitivities(out.Sensitivity[i*varying:][:varying], got, l)
		}
	})
	return nil
}

// eachTile sorts valid rows into tiles that lie in one interval of the grid. It visits each with a worker that has
// those rows in its first lanes.
func (m *Model) eachTile(t, x []float64, width int, visit func(w *worker, interval int, rows []int)) {
	w, maturity := m.workers.Get().(*worker), m.Maturity()
	defer m.workers.Put(w)
	w.queues = resize(w.queues, len(m.surface.Rows))
	w.complete(max(width, m.Dim())) // an empty batch has no width
	flush := func(interval int) {
		q := &w.queues[interval]
		rows := q.rows[:q.size]
		q.size = 0
		for l := range kernel.Lanes {
			i := rows[min(l, len(rows)-1)] // spare lanes repeat a row, since stale numbers can be slow
			w.t.Data[l] = float32(min(t[i], maturity))
			for j, v := range x[i*width:][:width] {
				w.x.Data[j*kernel.Lanes+l] = float32(v)
			}
		}
		visit(w, interval, rows)
	}
	interval := 0
	for i := range t {
		if i == 0 || t[i] != t[i-1] {
			_, interval = m.locate(t[i])
		}
		q := &w.queues[interval]
		q.rows[q.size] = i
		q.size++
		if q.size == kernel.Lanes {
			flush(interval)
		}
	}
	for interval := range w.queues {
		if w.queues[interval].size > 0 {
			flush(interval)
		}
	}
}
