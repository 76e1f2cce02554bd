package model_test

import (
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

func TestBermudanSurface(t *testing.T) {
	p, err := problem.Parse("test", []byte("{dim: 1, maturity: 2, x0: 1, dynamics: {diffusion: 2}, terminal: 3*x, exercise: {dates: 2}}"))
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	level := f.Input("level", 1)
	s := model.Build(c.Equation, model.Step{Continuation: f.Add(level, c.X), Delta: f.Const(1), Trained: f.Const(1)},
		[]float64{0, 1, 2}, []bool{false, true, true}, []surface.Row{{"level": {0}}, {"level": {1}}})

	// At x = 1 the holder has 1 at t = 0, takes 3 rather than 2 at t = 1, and gets 3 at t = 2.
	for time, want := range map[float64][5]float64{
		0: {1, 2, 1, 0, 1}, 0.5: {2, 4, 2, 0, 1}, 1: {3, 6, 3, 1, 1}, 1 - 1e-7: {3, 6, 3, 1, 1}, 1.5: {2.5, 4, 2, 0, 1}, 2: {3, 6, 3, 1, 1}, 2.5: {3, 6, 3, 1, 0},
	} {
		outputs := f.Concat(s.U, s.Z, s.Delta, s.Exercise, s.InRegion).With(s.Bindings(surface.Interval(s.Thresholds(), float32(time))))
		if got := [5]float64(outputs.Eval(f.Values{"t": {time}, "x": {1}})); got != want {
			t.Errorf("t = %v: got u, z, delta, exercise and in_region %v, want %v", time, got, want)
		}
	}
}
