package contract_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

func TestStopRecoversTheBoundaryLayer(t *testing.T) {
	const carry, obstacle = 0.01, 3
	hold := f.Input("hold", 1)
	value, share, exercise := contract.Stop(hold, f.Const(obstacle), f.Const(carry))
	all := f.Concat(value, share, value.Gradient(hold), exercise)
	for y := -2.05; y < 6; y += 0.1 {
		held := (y*y+1)*distuv.UnitNormal.CDF(y) + y*distuv.UnitNormal.Prob(y) - 1
		got := all.Eval(f.Values{"hold": {obstacle + carry*held}})
		if want := obstacle + carry*max(y, 0)*y; math.Abs(got[0]-want) > 1e-3*carry || math.Abs(got[1]-got[2]) > 1e-6 || (got[3] == 1) != (y < 0) {
			t.Errorf("y = %.2f: got value, share, derivative and decision %v, want the value %v", y, got, want)
		}
	}
}

func TestLabelsAndExportsDifferOnlyWhereNothingIsPaid(t *testing.T) {
	x, hold := f.Input("x", 1), f.Input("hold", 1)
	continuation, pay := contract.Value{U: hold, Delta: f.Const(0.5)}, f.Max(f.Sub(f.Const(1), x), f.Const(0))
	label, _ := contract.ForLabels(x, true).Exercise(continuation, pay, nil)
	exported, taken := contract.ForExport(x, true).Exercise(continuation, pay, nil)
	for at, want := range map[[2]float64][4]float64{
		{0.25, 0.5}: {0.75, 0.75, -1, 1},
		{0.75, 0.5}: {0.5, 0.5, 0.5, 0},
		{2, 0.5}:    {0.5, 0.5, 0.5, 0},
		{2, -0.5}:   {-0.5, 0, 0, 0},
	} {
		got := f.Concat(label.U, exported.U, exported.Delta, taken).Eval(f.Values{"x": at[:1], "hold": at[1:]})
		if [4]float64(got) != want {
			t.Errorf("at x and a continuation of %v, the label, u, delta and the decision are %v, want %v", at, got, want)
		}
	}
}

func TestScheduleAppliesEventsInTheirOrderAndThenExercise(t *testing.T) {
	x, one := f.Input("x", 1), f.Const(1)
	c := contract.Contract{Maturity: 3, Terminal: x}
	c.SetExercise(contract.Event{Dates: []float64{1, 2.5}, Pay: f.Const(5)})
	c.SetEvents(x, []*contract.Event{
		{Dates: []float64{1, 2, 3}, If: one, Pay: f.Mul(f.Input("t", 1), x), Set: contract.Assignment{f.Scale(2, x)}},
		{Dates: []float64{2}, If: one, By: contract.Issuer, Pay: f.Add(x, f.Const(-1)), Stop: true},
	})
	s, rule := c.On([]float64{0, 1, 2, 3}), contract.ForLabels(x, false)
	var got []float64
	for i := range 3 {
		before, _ := rule.Apply(s.Exercise(i, rule, contract.Value{U: x}, nil), s.Actions(i)...)
		got = append(got, before.U.Eval(f.Values{"x": {2}})...)
	}
	got = append(got, c.Terminal.Eval(f.Values{"x": {2}})...)
	if !slices.Equal(got, []float64{2, 2 + 5, 4 + 3, 6 + 4}) || !slices.Equal(s.Missed, []float64{2.5}) {
		t.Errorf("got the values %v, and the missed dates %v", got, s.Missed)
	}
}
