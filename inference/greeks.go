package inference

import (
	"fmt"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Gamma fills out, a row-major matrix of Dim × Dim numbers, with ∂²u/∂xᵢ∂xⱼ. It is the exact
// derivative of Delta, made symmetric; a kink, such as a payoff's strike at maturity, adds nothing.
func (m *Model) Gamma(t float64, x, out []float64) error {
	if err := m.validate(t, x); err != nil {
		return err
	}
	d := m.Dim()
	if len(out) != d*d {
		return fmt.Errorf("out has %d numbers, and gamma needs %d × %d", len(out), d, d)
	}
	w := m.workers.Get().(*worker)
	defer m.workers.Put(w)
	at, interval := m.locate(t)
	w.place(at, x)
	for first := 0; first < d; first += kernel.Lanes { // each lane differentiates one element of Delta
		lanes := min(kernel.Lanes, d-first)
		clear(w.direction.Data)
		for l := range lanes {
			w.direction.Row(first + l)[l] = 1
		}
		got := w.run(m.program(&m.gamma, interval))[0]
		for l := range lanes {
			readLane(out[(first+l)*d:][:d], got, l)
		}
	}
	symmetrise(out, d)
	return nil
}

func symmetrise(matrix []float64, d int) {
	for i := range d {
		for j := range i {
			mean := (matrix[i*d+j] + matrix[j*d+i]) / 2
			matrix[i*d+j], matrix[j*d+i] = mean, mean
		}
	}
}

// Theta returns ∂u/∂t; at a grid time just after it, and at maturity just before.
//
// Between grid times u is a line in t, perhaps bent by a closed form, whose slope is right at the middle of the step.
// Theta spreads the jump of that slope at the nearest grid time evenly between the middles of the two steps, so its error
// falls with the square of the step. It reaches across no date, and across no time at which a formula breaks.
func (m *Model) Theta(t float64, x []float64) (float64, error) {
	if err := m.validate(t, x); err != nil {
		return 0, err
	}
	w := m.workers.Get().(*worker)
	defer m.workers.Put(w)
	at, interval := m.locate(t)
	w.place(at, x)
	return m.thetas(w, interval)[0], nil
}

// Greeks has theta and gamma for each row of a batch.
type Greeks struct {
	Theta []float64
	Gamma []float64 // row-major: the diagonal of each row's matrix, or all of it if Full is set

	// Full is for the caller to set.
	Full bool
}

// GreeksBatch fills out with what Theta and Gamma give, for the points that EvalBatch takes. It takes about Dim + 2
// times as long as that.
func (m *Model) GreeksBatch(t, x []float64, out *Greeks) error {
	width, err := m.validateBatch(t, x)
	if err != nil {
		return err
	}
	d, size := m.Dim(), m.Dim()
	if out.Full {
		size = d * d
	}
	out.Theta, out.Gamma = resize(out.Theta, len(t)), resize(out.Gamma, len(t)*size)
	m.eachTile(t, x, width, func(w *worker, interval int, rows []int) {
		for j := range d {
			clear(w.direction.Data)
			w.direction.Fill(j, 1)
			got := w.run(m.program(&m.gamma, interval))[0]
			for l, i := range rows {
				if out.Full {
					readLane(out.Gamma[i*size+j*d:][:d], got, l)
				} else {
					out.Gamma[i*d+j] = float64(got.Row(j)[l])
				}
			}
		}
		thetas := m.thetas(w, interval)
		for l, i := range rows {
			out.Theta[i] = thetas[l]
			if out.Full {
				symmetrise(out.Gamma[i*size:][:size], d)
			}
		}
	})
	return nil
}

// lanes has a number for each lane of a tile.
type lanes = [kernel.Lanes]float64

// thetas is Theta for the worker's points, which lie in one interval. It changes their times.
func (m *Model) thetas(w *worker, interval int) lanes {
	// Within rounding of a step's start or of the maturity, the formulas do not move with t.
	s, slack := m.surface, 2*timing.SameTime*m.Maturity()
	earliest := s.Times[interval]
	if s.HasEventsAt(interval) { // at the date itself, u is that before its events
		earliest += slack
	}
	var times lanes
	for l, t := range w.t.Row(0) {
		times[l] = min(max(float64(t), earliest), m.Maturity()-slack)
		w.t.Data[l] = float32(times[l])
	}
	thetas, stops := m.slopes(w, interval)
	hasBefore, hasAfter := s.IsSmoothAt(interval), s.IsSmoothAt(interval+1)
	beforeEvents := interval+1 < len(s.Rows) && s.HasEventsAt(interval+1) // where u is no line, but follows its jumps
	if !hasBefore && !hasAfter || beforeEvents {
		return thetas
	}

	middle := func(i int) float64 { return (s.Times[i] + s.Times[i+1]) / 2 }
	jumpTo := func(other int, exists bool) (jumps lanes) { // of the slope, from this interval to its neighbour
		if exists {
			shared, towards := s.Times[max(interval, other)], float64(other-interval)*slack
			w.t.Fill(0, float32(shared-towards))
			own, _ := m.slopes(w, interval)
			w.t.Fill(0, float32(shared+towards))
			jumps, _ = m.slopes(w, other)
			for l := range jumps {
				jumps[l] -= own[l]
			}
		}
		return jumps
	}
	before, after := jumpTo(interval-1, hasBefore), jumpTo(interval+1, hasAfter)
	for l, t := range times {
		other, jump := interval+1, after[l]
		if hasBefore && (t < middle(interval) || !hasAfter) {
			other, jump = interval-1, before[l]
		}
		if stops[l] == 0 { // else u is what is paid, whose slope is exact
			thetas[l] += jump * (t - middle(interval)) / (middle(other) - middle(interval))
		}
	}
	return thetas
}

// slopes has the derivative of an interval's formula by t at the worker's points, and 1 where a party acts.
func (m *Model) slopes(w *worker, interval int) (slopes, acts lanes) {
	got := w.run(m.program(&m.theta, interval))
	for l := range slopes {
		slopes[l], acts[l] = float64(got[0].Data[l]), float64(got[1].Data[l])
	}
	return slopes, acts
}
