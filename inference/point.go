package inference

import (
	"fmt"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Result is what a model says about one point.
type Result struct {
	U     float64
	Z     []float64 // σᵀ∇u
	Delta []float64 // ∇u, the units of each asset to hold; where the holder exercises, the obstacle's gradient

	// Exercise is whether the holder may stop at t, and should. With events, it is whether any that a party
	// chooses is taken at t.
	Exercise bool

	// InRegion is whether the point is in the problem's region or within the range of the training
	// paths; for given paths, only the latter. It is no measure of accuracy. If false, the other fields are an
	// extrapolation, and are NaN where the problem's formulas are, as for a negative spot.
	InRegion bool

	// Take says of each of Model.Takes whether it is taken at t.
	Take []bool
}

// Value returns u(t, x), for about half the work of Eval.
//
// Like every method that takes a point, it fails if t is outside [0, T], if x has the wrong length,
// or if a number is not finite. A t that exceeds T by no more than float32 rounding counts as T.
func (m *Model) Value(t float64, x []float64) (float64, error) {
	if err := m.validate(t, x); err != nil {
		return 0, err
	}
	at, interval := m.locate(t)
	return m.scalar(&m.value, at, interval, x), nil
}

func (m *Model) scalar(q *query, t float32, interval int, x []float64) float64 {
	w := m.workers.Get().(*worker)
	defer m.workers.Put(w)
	w.place(t, x)
	return float64(w.run(m.program(q, interval))[0].Data[0])
}

// Eval fills out for the point (t, x). It reuses the slices of out, so pass the same Result again.
func (m *Model) Eval(t float64, x []float64, out *Result) error {
	if err := m.validate(t, x); err != nil {
		return err
	}
	w := m.workers.Get().(*worker)
	defer m.workers.Put(w)
	at, interval := m.locate(t)
	w.place(at, x)
	got := w.run(m.program(&m.all, interval))
	out.U, out.Exercise, out.InRegion = float64(got[0].Data[0]), got[3].Data[0] != 0, got[4].Data[0] != 0
	out.Z, out.Delta = resize(out.Z, m.Dim()), resize(out.Delta, m.Dim())
	out.Take = resize(out.Take, len(m.surface.Takes))
	readTakes(out.Take, got, 0)
	readLane(out.Z, got[1], 0)
	readLane(out.Delta, got[2], 0)
	return nil
}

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
	for i := range d {
		for j := range i {
			mean := (out[i*d+j] + out[j*d+i]) / 2
			out[i*d+j], out[j*d+i] = mean, mean
		}
	}
	return nil
}

// Theta returns ∂u/∂t. The model is linear in t between grid times, so this is the mean slope over
// the step that holds t: at a grid time the step that starts there, and at maturity the last.
func (m *Model) Theta(t float64, x []float64) (float64, error) {
	if err := m.validate(t, x); err != nil {
		return 0, err
	}
	// Within rounding of a step's start or of the maturity, the formulas do not move with t.
	at, interval := m.locate(min(t, m.Maturity()*(1-2*timing.SameTime)))
	earliest := m.surface.Times[interval]
	if m.surface.HasEventsAt(interval) { // at the date itself, u is that before its events
		earliest += 2 * timing.SameTime * m.Maturity()
	}
	return m.scalar(&m.theta, max(at, float32(earliest)), interval, x), nil
}
