package contract_test

import (
	"math"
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
