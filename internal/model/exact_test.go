package model_test

import (
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

// built returns u, z and delta, in float32, of a surface whose every step holds x − 100.
func built(t *testing.T, keys string) func(time, x float32) [3]float32 {
	t.Helper()
	p, err := problem.Parse("test", []byte("dim: 1\nmaturity: 1\nx0: 100\ndynamics: {diffusion: 2}\n"+keys))
	if err != nil {
		t.Fatal(err)
	}
	eq, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	step := model.Step{Continuation: f.Sub(eq.X, f.Const(100)), Delta: f.Const(1), Trained: f.Const(1)}
	if eq.Continuous() {
		step.HoldingCost = f.Const(0.3)
	}
	times := timegrid.New(eq.Equation, 6, 1)
	dates := eq.On(times).Due
	rows := make([]surface.Row, len(times)-1)
	for i := range rows {
		rows[i] = surface.Row{}
	}
	s := model.Build(eq.Equation, step, times, dates, rows)
	programs := make([]*f.Program, len(rows))
	for i := range programs {
		programs[i] = f.Compile([]*f.Node{eq.T, eq.X}, s.Bindings(i).Apply(s.U, s.Z, s.Delta)...)
	}
	var machine f.Machine
	in := kernel.NewTile(2)
	return func(time, x float32) [3]float32 {
		in.Fill(0, time)
		in.Fill(1, x)
		out := machine.Run(programs[surface.Interval(s.Thresholds(), time)], in, in.From(1))
		return [3]float32{out[0].Data[0], out[1].Data[0], out[2].Data[0]}
	}
}

func TestWhatIsKnownHoldsExactly(t *testing.T) {
	const stepping = "terminal: 0\nobstacle: where(t <= 0.3, 7, 2)\n"
	for _, c := range []struct {
		keys string
		t, x float32
		want [3]float32
	}{
		{"terminal: max(x - 100, 0)", 0.2, 90, [3]float32{0, 0, 0}},
		{"terminal: max(x - 100, 0)", 0.2, 110, [3]float32{10, 2, 1}},
		{"terminal: max(x - 100, 0) - 2*max(x - 900, 0)", 0.2, 90, [3]float32{-10, 2, 1}},
		{"terminal: -max(x - 100, 0)", 0.2, 110, [3]float32{0, 0, 0}},
		{"terminal: x > 100", 0.2, 110, [3]float32{1, 0, 0}},
		{"terminal: 0\nobstacle: max(x, 0)\nexercise: {dates: 1}", 1, 1, [3]float32{1, 2, 1}},
		{"terminal: 0\nobstacle: max(x, 0)\nexercise: {at: [0.5]}", 1, 1, [3]float32{0, 0, 0}},
		{"terminal: 0\nobstacle: max(x, 0)\nexercise: {at: [0, 0.5]}", 0, 1, [3]float32{1, 2, 1}},

		// In float32, 0.3 rounds up, to the wrong side of the condition.
		{stepping + "exercise: {at: [0.3]}", 0.3, 90, [3]float32{7, 0, 0}},
		{stepping + "exercise: american", 0.29999, 90, [3]float32{7, 0, 0}},
		{stepping + "exercise: american", 0.3, 90, [3]float32{7, 0, 0}},
		{stepping + "exercise: american", 0.30001, 90, [3]float32{2, 0, 0}},
	} {
		if got := built(t, c.keys)(c.t, c.x); got != c.want {
			t.Errorf("%s\nat t = %v, x = %v: got u, z and delta %v, want %v", c.keys, c.t, c.x, got, c.want)
		}
	}
}

func TestRoundingCrossesNoLimit(t *testing.T) {
	fly := built(t, "terminal: max(x - 0.1, 0) - 2*max(x - 0.7, 0) + max(x - 1.3, 0)")
	american := built(t, "terminal: max(x - 100, 0)\nobstacle: 0.01*x\nexercise: american")
	for k := range 4000 {
		if x := 1 + float32(k)/37; fly(1, x)[0] < 0 {
			t.Fatalf("a butterfly pays %v at x = %v", fly(1, x)[0], x)
		}
		if x := 100.85 + float32(k)*7.6e-6; american(0, x)[0] < float32(0.01)*x {
			t.Fatalf("u is %v at x = %v, below the obstacle", american(0, x)[0], x)
		}
	}
}
