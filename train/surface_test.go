package train

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

// surfaceError is the root mean square error of an output at some points of a box, relative to that of the truth.
func surfaceError(m *Model, output *f.Node, time float64, low, high []float64, truth func(x []float64) []float64) float64 {
	step, onGrid := slices.BinarySearch(m.Surface.Times, time)
	if !onGrid {
		step--
	}
	output = output.With(m.Surface.Bindings(step))
	random := rand.New(rand.NewPCG(1, 2))
	var got, want []float64
	for range 100 {
		x := make([]float64, len(low))
		for j := range x {
			x[j] = low[j] + (high[j]-low[j])*random.Float64()
		}
		got, want = append(got, output.Eval(f.Values{"t": {time}, "x": x})...), append(want, truth(x)...)
	}
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// slopes differentiates a function along the coordinates from first up to end.
func slopes(fn func(x []float64) float64, first, end int) func(x []float64) []float64 {
	return func(x []float64) (out []float64) {
		const bump = 1e-4
		for j := first; j < end; j++ {
			up, down := slices.Clone(x), slices.Clone(x)
			up[j], down[j] = x[j]+bump, x[j]-bump
			out = append(out, (fn(up)-fn(down))/(2*bump))
		}
		return out
	}
}

// The assets are independent, so that the chance of all ending above a level is a product.
func TestHedgeOfAWorstOfIsRightUpToMaturity(t *testing.T) {
	t.Parallel()
	volatilities := []float64{0.15, 0.4, 0.25, 0.3, 0.2, 0.35}
	p, err := problem.Parse("worst-of", []byte(`{dim: 6, maturity: 1, x0: 100, terminal: "max(100 - min(x), 0)",
		region: {low: 85, high: 125}, train: {effort: quick},
		dynamics: {model: black-scholes, rate: 0, volatility: [0.15, 0.4, 0.25, 0.3, 0.2, 0.35]}}`))
	must(t, err)
	m := solve(t, p)
	for time, tolerance := range map[float64]float64{0: 0.01, 0.5: 0.01, 0.96: 0.02} {
		value := func(x []float64) float64 {
			return quad.Fixed(func(level float64) float64 {
				above := 1.0
				for j, v := range volatilities {
					deviation := v * math.Sqrt(1-time)
					above *= distuv.UnitNormal.CDF(math.Log(x[j]/level)/deviation - deviation/2)
				}
				return 1 - above
			}, 5, 100, 100, nil, 0)
		}
		low, high := slices.Repeat([]float64{85}, 6), slices.Repeat([]float64{125}, 6)
		if miss := surfaceError(m, m.Surface.Delta, time, low, high, slopes(value, 0, 6)); !(miss < tolerance) {
			t.Errorf("at t = %g the delta is %.2g%% off", time, 100*miss)
		}
	}
}

// The only date is halfway, after which the put has Black's formula. The value at the start is the mean of the better choice.
func TestSensitivitiesOfABermudanPutAreRightInEveryMarket(t *testing.T) {
	t.Parallel()
	p, err := problem.Parse("put", []byte(`{dim: 1, maturity: 1, x0: 100, terminal: "max(100 - x, 0)", exercise: {dates: 2},
		params: {r: 0.05, vol: 0.3}, vary: {r: {low: 0.01, high: 0.1}, vol: {low: 0.15, high: 0.5}},
		dynamics: {model: black-scholes, rate: r, volatility: vol}, region: {low: 80, high: 120}, train: {effort: quick}}`))
	must(t, err)
	m := solve(t, p)
	value := func(x []float64) float64 {
		const points, reach = 4000, 7.0
		discount, deviation, sum := math.Exp(-x[1]/2), x[2]/math.Sqrt2, 0.0
		for k := range points {
			z := reach * (2*(float64(k)+0.5)/points - 1)
			spot := x[0] / discount * math.Exp(deviation*z-deviation*deviation/2)
			held := spot/100*call(1e4*discount/spot, deviation) - spot + 100*discount
			sum += distuv.UnitNormal.Prob(z) * max(held, 100-spot)
		}
		return discount * sum * 2 * reach / points
	}
	low, high := []float64{80, 0.01, 0.15}, []float64{120, 0.1, 0.5}
	if miss := surfaceError(m, m.Surface.U, 0, low, high, func(x []float64) []float64 { return []float64{value(x)} }); !(miss < 0.001) {
		t.Errorf("u is %.2g%% off", 100*miss)
	}
	for k, sensitivity := range m.Surface.Sensitivities {
		if miss := surfaceError(m, sensitivity, 0, low, high, slopes(value, 1+k, 2+k)); !(miss < 0.01) {
			t.Errorf("the sensitivity to %s is %.2g%% off", m.Surface.Params[k].Name, 100*miss)
		}
	}
}

// Each payoff is a call or a digital on the first asset, spelt so as to mislead a closed form or to be lost in float32.
func TestOddSpellingsHaveTheRightSurface(t *testing.T) {
	t.Parallel()
	vanilla := func(x, deviation float64) float64 { return x / 100 * call(1e4/x, deviation) }
	digital := func(x, deviation float64) float64 {
		return distuv.UnitNormal.CDF(math.Log(x/100)/deviation - deviation/2)
	}
	for name, c := range map[string]struct {
		keys  string
		value func(x, deviation float64) float64
	}{
		"no cap":             {`terminal: "min(max(x[1] - 100, 0), 1e9)"`, vanilla},
		"no cap, with dates": {`terminal: "min(max(x[1] - 100, 0), 1e9)", exercise: {dates: 2}`, vanilla},
		"a weight of 0":      {`terminal: "max(max(w*x) - 100, 0)", params: {w: [1, 0]}`, vanilla},
		"a tie":              {`terminal: "max(x[1] - 100, 0) > 0"`, digital},
		"a root":             {`terminal: "sqrt(max(x[1] - 100, 0))^2"`, vanilla},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := problem.Parse(name, []byte(`{dim: 2, maturity: 1, x0: 100, region: {low: 80, high: 120}, train: {effort: quick},
				dynamics: {model: black-scholes, rate: 0, volatility: 0.2}, `+c.keys+"}"))
			must(t, err)
			m, low, high := solve(t, p), []float64{80, 80}, []float64{120, 120}
			value := func(x []float64) float64 { return c.value(x[0], 0.2*math.Sqrt(0.6)) }
			if miss := surfaceError(m, m.Surface.Delta, 0.4, low, high, slopes(value, 0, 2)); !(miss < 0.02) {
				t.Errorf("the delta is %.2g%% off", 100*miss)
			}
			atEnd := func(x []float64) []float64 { return []float64{c.value(x[0], 0.2*math.Sqrt(1e-5))} }
			if miss := surfaceError(m, m.Surface.U, 1-1e-5, low, high, atEnd); !(miss < 0.05) {
				t.Errorf("just before maturity u is %.2g%% off", 100*miss)
			}
		})
	}
}

// The ratio of the assets all but stands still, so the option is worth what it pays today.
func TestAKinkThatNoNoiseCrossesIsFitted(t *testing.T) {
	t.Parallel()
	for _, correlation := range []string{"1", "0.9999999"} {
		p, err := problem.Parse("exchange", []byte(`{dim: 2, maturity: 1, x0: [105, 100], terminal: "max(x[1] - x[2], 0)",
			dynamics: {model: black-scholes, rate: 0.05, volatility: 0.2, correlation: `+correlation+"}}"))
		must(t, err)
		m := solve(t, p)
		pays := func(x []float64) []float64 { return []float64{x[0] - x[1]} }
		if miss := surfaceError(m, m.Surface.U, 0, []float64{104, 95}, []float64{110, 100}, pays); !(miss < 0.003) {
			t.Errorf("at a correlation of %s, u is %.2g%% off", correlation, 100*miss)
		}
	}
}
