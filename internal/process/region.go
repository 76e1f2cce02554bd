package process

import (
	"math"

	"gonum.org/v1/gonum/floats"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// DefaultRegion is a box around x0 of one standard deviation at maturity. In high dimension it is
// narrower, so that its corners are no more than two deviations of the coordinates' mean away.
func (d *Dynamics) DefaultRegion(x0 []float64, maturity float64) (low, high []float64) {
	dim := len(x0)
	sigma, atZero := d.columns(x0), d.columns(make([]float64, dim))
	sd, together := rowNorms(sigma), 0.0
	for _, column := range sigma {
		sum := 0.0
		for j, v := range column {
			if sd[j] > 0 {
				sum += v / sd[j]
			}
		}
		together += sum * sum
	}
	own := float64(d.Own())
	share := min(1, 2*math.Sqrt(max(together, own))/own)
	drift, sdAtZero := d.Drift.Eval(f.Values{"t": {0}, "x": x0}), rowNorms(atZero)
	low, high = make([]float64, dim), make([]float64, dim)
	for j, x := range x0 {
		half := share * sd[j] * math.Sqrt(maturity)
		if !(half > 0) { // no noise reaches this coordinate directly
			half = max(0.1*math.Abs(drift[j])*maturity, 0.1*math.Abs(x))
			if !(half > 0) {
				half = 0.1
			}
			if inherited := share * d.inheritedDeviation(j, x0, maturity); inherited > 0 && inherited < half {
				half = inherited
			}
		}
		low[j], high[j] = x-half, x+half
		switch {
		case d.Logged(j):
			low[j], high[j] = x*math.Exp(-half/x), x*math.Exp(half/x)
		case x > 0 && sd[j] > 0 && !(sdAtZero[j] > 0): // 0 is a boundary of the process
			low[j] = max(low[j], x/2)
		}
	}
	return low, high
}

// inheritedDeviation is about the deviation at maturity of a coordinate that has no noise of its own, and whose
// drift depends on others that have: that of the integral of a Brownian motion. It is 0 if it cannot be told.
func (d *Dynamics) inheritedDeviation(j int, x0 []float64, maturity float64) float64 {
	if d.Drift.Opaque() || d.Noise.Opaque() {
		return 0
	}
	x := f.Input("x", len(x0))
	z := d.Exposure(f.Input("t", 1), x, f.Slice(d.Drift, j, 1).Gradient(x))
	return floats.Norm(z.Eval(f.Values{"t": {maturity / 2}, "x": x0}), 2) * maturity * math.Sqrt(maturity/3)
}

// Volatilities has the size of the noise in each coordinate at (0, x).
func (d *Dynamics) Volatilities(x []float64) []float64 { return rowNorms(d.columns(x)) }

// columns returns σ(0, x) column by column.
func (d *Dynamics) columns(x []float64) [][]float64 {
	dim := len(x)
	noise, out := at(d.Noise, f.Const(0), f.Const(x...)), make([][]float64, dim)
	for k := range out {
		unit := make([]float64, dim)
		unit[k] = 1
		out[k] = noise.Eval(f.Values{"dw": unit})
	}
	return out
}

func rowNorms(columns [][]float64) []float64 {
	norms := make([]float64, len(columns))
	for _, column := range columns {
		for j, v := range column {
			norms[j] = math.Hypot(norms[j], v)
		}
	}
	return norms
}
