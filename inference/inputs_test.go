package inference_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeltest"
)

func TestInputsAreTheMemoryAndThenTheParams(t *testing.T) {
	m := exported(t, modeltest.Market(t))
	want := []inference.Input{
		{Name: "bonus", Start: 1},
		{Name: "vol1", Start: 0.2, Varies: true, Param: "vol", Low: 0.1, High: 0.5},
		{Name: "vol2", Start: 0.3, Varies: true, Param: "vol", Low: 0.1, High: 0.6},
		{Name: "strike", Start: 100, Varies: true, Param: "strike", Low: 90, High: 110},
		{Name: "theta", Start: 0.4, Varies: true, Param: "theta", High: 0.8},
	}
	if !reflect.DeepEqual(m.Inputs(), want) || !slices.Equal(m.Names(), []string{"SPX", "Euro Stoxx"}) || m.Dim() != 2 {
		t.Errorf("got %+v, with the names %q", m.Inputs(), m.Names())
	}
}

func TestSensitivitiesAreTheSlopesOfU(t *testing.T) {
	fitted := modeltest.Market(t)
	m, s := exported(t, fitted), fitted.Surface
	times, points := modeltest.Points(t, fitted, 70)
	var batch inference.Results
	must(t, m.EvalBatch(times, points, &batch))
	for i, at := range times {
		x := points[i*7:][:7]
		var r inference.Result
		must(t, m.Eval(at, x, &r))
		var want []float64
		for j := 3; j < 7; j++ {
			up, down := slices.Clone(x), slices.Clone(x)
			up[j], down[j] = x[j]+1e-6, x[j]-1e-6
			want = append(want, (exact(s, s.U, at, 0, up)[0]-exact(s, s.U, at, 0, down)[0])/2e-6)
		}
		if !near(r.Sensitivity, want, 1e-4, 1e-3) || !slices.Equal(batch.Sensitivity[i*4:][:4], r.Sensitivity) {
			t.Errorf("at %v, %v: got %v, and in a batch %v, want %v", at, x, r.Sensitivity, batch.Sensitivity[i*4:][:4], want)
		}
		first, second, rho := x[0]*x[3]*r.Delta[0], x[1]*x[4]*r.Delta[1], x[6]
		if z := []float64{first + rho*second, math.Sqrt(1-rho*rho) * second}; rho < 1 && !near(r.Z, z, 1e-4, 1e-3) {
			t.Errorf("at %v, %v: z is %v, and this market's σ gives %v", at, x, r.Z, z)
		}
	}
}

func TestPointsMayLeaveOutTheParams(t *testing.T) {
	m := exported(t, modeltest.Market(t))
	start, other := []float64{95, 105, 1, 0.2, 0.3, 100, 0.4}, []float64{95, 105, 2, 0.4, 0.1, 108, 0.7}
	for _, c := range []struct {
		t     float64
		width int
	}{{0, 2}, {0, 3}, {0.3, 3}} {
		var got, want inference.Result
		var batch inference.Results
		must(t, errors.Join(m.Eval(c.t, start, &want), m.Eval(c.t, other, &got), m.Eval(c.t, start[:c.width], &got)))
		must(t, errors.Join(m.Eval(c.t, other, new(inference.Result)), m.EvalBatch([]float64{c.t}, start[:c.width], &batch)))
		if !reflect.DeepEqual(got, want) || batch.U[0] != want.U || !slices.Equal(batch.Sensitivity, want.Sensitivity) {
			t.Errorf("%d numbers at t = %v give %+v and %+v, want %+v", c.width, c.t, got, batch, want)
		}
	}
	for want, x := range map[string][]float64{
		"x has 2 numbers, and the model takes 7: its coordinates, and then bonus, vol1, vol2, strike, theta": start[:2],
		"the params may be left out, all together":                                                           start[:5],
		"strike is NaN; give a number":                                                                       {95, 105, 1, 0.2, 0.3, math.NaN(), 0.4},
	} {
		if _, err := m.Value(0.3, x); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	err := m.EvalBatch([]float64{0, 0}, slices.Concat(start, start[:3]), new(inference.Results))
	if err == nil || !strings.Contains(err.Error(), "x has 10 numbers, and 2 rows need 14") {
		t.Errorf("got %v", err)
	}
}

func TestInRegionEndsWithTheRanges(t *testing.T) {
	m := exported(t, modeltest.Market(t))
	for k, in := range m.Inputs()[1:] {
		step := 1e-5 * in.High
		for v, want := range map[float64]bool{in.Low - step: false, in.Low: true, in.High: true, in.High + step: false} {
			x := []float64{100, 100, 1, 0.2, 0.3, 100, 0.4}
			x[3+k] = v
			var r inference.Result
			if err := m.Eval(0.3, x, &r); err != nil || r.InRegion != want {
				t.Errorf("with %s = %v, InRegion is %t (%v)", in.Name, v, r.InRegion, err)
			}
		}
	}
}
