package inference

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

	// Sensitivity has the derivative of u by each of Model.Inputs that Varies, in their order.
	Sensitivity []float64
}

// Value returns u(t, x), for about half the work of Eval.
//
// Like every method that takes a point, it fails if t is outside [0, T], if x has the wrong length,
// or if a number is not finite. A t that exceeds T by no more than float32 rounding counts as T.
func (m *Model) Value(t float64, x []float64) (float64, error) {
	if err := m.validate(t, x); err != nil {
		return 0, err
	}
	w := m.workers.Get().(*worker)
	defer m.workers.Put(w)
	at, interval := m.locate(t)
	w.place(at, x)
	return float64(w.run(m.program(&m.value, interval))[0].Data[0]), nil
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
	out.Sensitivity = resize(out.Sensitivity, m.varying())
	readTakes(out.Take, got, 0)
	m.readSensitivities(out.Sensitivity, got, 0)
	readLane(out.Z, got[1], 0)
	readLane(out.Delta, got[2], 0)
	return nil
}
