package exact_test

import (
	"math"
	"testing"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// The barriers are from Haug's tables, the lookback from bench/sheets/references.py, the fixings from QuantLib's tests, and
// the last is d'Halluin, Forsyth and Labahn's.
func TestContractsAgainstPublishedValues(t *testing.T) {
	haug := exact.Asset{Spot: 100, Rate: 0.08, Yield: 0.04, Volatility: 0.25}
	above := func(level float64) exact.Corridor { return exact.Corridor{Low: level, High: math.Inf(1)} }
	plain := exact.Asset{Spot: 100, Rate: 0.1, Volatility: 0.25}
	stock := exact.Asset{Spot: 50, Rate: 0.04, Yield: 0.01, Volatility: 0.3}
	fixed := exact.Asset{Spot: 100, Rate: 0.06, Yield: 0.03, Volatility: 0.2}
	for name, c := range map[string]struct{ got, want float64 }{
		"down and out":     {haug.KnockOut(exact.Call, 100, 0.5, above(95)).Value + 3*haug.Touch(95, 0.5).Value, 6.7924},
		"up and out":       {haug.KnockOut(exact.Put, 100, 0.5, exact.Corridor{High: 105}).Value + 3*haug.Touch(105, 0.5).Value, 5.4932},
		"double knock-out": {plain.KnockOut(exact.Call, 100, 0.25, exact.Corridor{Low: 80, High: 120}).Value, 2.6387},
		"lookback":         {math.Exp(-0.04)*stock.Extreme(exact.Call, 1).Value - 50*math.Exp(-0.01), 12.10235},
		"fixings":          {math.Exp(-0.06) * fixed.GeometricFixings(1, 10).Option(exact.Call, 100), 5.3426},
		"Merton": {exact.Asset{Spot: 100, Rate: 0.05, Volatility: 0.15}.
			Merton(exact.Put, 100, 0.25, exact.Jumps{Intensity: 0.1, Mean: -0.9, SD: 0.45}).Value, 3.149026},
	} {
		if !(math.Abs(c.got-c.want) < 1e-4) {
			t.Errorf("%s: got %.6f, want %v", name, c.got, c.want)
		}
	}
}
