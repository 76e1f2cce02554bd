package train

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// geometricAsian is the value and the delta of a call on exp(total/T), where total accrues log(spot), with T = 1 and
// no rate. The final total is normal.
func geometricAsian(t, spot, total, strike, volatility float64) (u, delta float64) {
	left := 1 - t
	mean, sd := total+left*math.Log(spot)-volatility*volatility*left*left/4, volatility*left*math.Sqrt(left/3)
	d := (mean - math.Log(strike)) / sd
	asset := math.Exp(mean+sd*sd/2) * distuv.UnitNormal.CDF(d+sd)
	return asset - strike*distuv.UnitNormal.CDF(d), asset * left / spot
}

// The total travels 1,600 times as far as it is uncertain, and tens of deviations in each step.
func TestRunningTotalWithLittleNoise(t *testing.T) {
	t.Parallel()
	const strike, volatility = 100.1, 0.005
	p, err := problem.Parse("asian", []byte(`
dim: 2
maturity: 1
x0: [100, 0]
dynamics: {drift: [0, "log(x[1])"], diffusion: ["0.005*x[1]", 0]}
terminal: max(exp(x[2]) - 100.1, 0)
train: {steps: 16, iterations: 150}`))
	must(t, err)
	m := solve(t, p)
	s := m.Surface
	between := (s.Times[3] + s.Times[4]) / 2
	eval := func(time, spot, total float64) []float64 {
		outputs := f.Concat(s.U, f.Slice(s.Delta, 0, 1), s.InRegion)
		row := s.Bindings(surface.Interval(s.Thresholds(), float32(time)))
		return outputs.With(row).Eval(f.Values{"t": {time}, "x": {spot, total}})
	}
	for _, time := range []float64{0, s.Times[4], between} {
		spot, total := 100+0.3*time, time*math.Log(100.1)
		u, delta := geometricAsian(time, spot, total, strike, volatility)
		got := eval(time, spot, total)
		near(t, fmt.Sprint("u at ", time), got, 5e-3*u, u)
		near(t, fmt.Sprint("delta at ", time), got[1:], 0.02*delta, delta)
		near(t, "in_region on the paths", got[2:], 0, 1)
	}
	near(t, "in_region where no path can be", eval(between, 100, 0)[2:], 0, 0)
}

func TestOnlyATotalThatLeavesItsRegionTravels(t *testing.T) {
	const base = "{dim: 2, maturity: 1, x0: [100, 0], terminal: 1, dynamics: {diffusion: [20, 0], "
	for keys, want := range map[string][]bool{
		`drift: [0, "x[1]"]}}`:                                           {false, true},
		`drift: [0, "where(t > 0.5, x[1], 0)"]}}`:                        {false, true},
		`drift: [0, "x[1]"]}, region: {low: [80, 0], high: [120, 130]}}`: nil,
		`drift: [0, "50*(x[1] - x[2])"]}, region: {low: -1, high: 110}}`: nil,
		`drift: [0, "x[1] - x[2]"]}}`:                                    nil,
		`drift: [0, "x[1] - 100"]}}`:                                     nil,
	} {
		p, err := problem.Parse("test", []byte(base+keys))
		must(t, err)
		eq, err := p.Compile()
		must(t, err)
		if got := eq.Totals(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v", keys, got)
		}
	}
}
