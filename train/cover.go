package train

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/rare"
)

// placePaths finds out where training's paths must go, beside where the process takes them from the region.
func (j *job) placePaths(p *plan) {
	const wide = 8 // see Process.Wideness
	if j.payoff = rare.Find(j.eq, j.process); !p.scheme.relative {
		return
	}
	if j.carried = j.driverAims(); j.carried != nil {
		return
	}

	// A coordinate without noise has a kink too sharp for a relative fit, and gains nothing from the rest.
	if j.eq.Noise.Opaque() || !j.eq.AllDiffuse() {
		return
	}
	ratio := j.process.Wideness()
	if ratio < wide {
		return
	}
	j.process = j.process.Focused(ratio)

	// Over so wide a region u may be far larger than at x0, where it then needs the care of a rare payoff.
	if j.payoff.Nothing || analysis.Sign(j.eq) == 0 {
		return
	}
	if j.payoff.Aims == nil {
		j.payoff = rare.Describe(j.eq, j.process)
	}
	j.payoff.Heavy = true
}

// driverAims returns drifts of the Brownian motion for training's paths to follow, or nil if they need none.
//
// A driver that takes z or du moves the paths that make the value by ∂f/∂z, as in Burgers' equation. Where
// that outruns the noise, u in the region depends on places which plain paths never visit. The drifts are
// those at some points of the region, with g standing in for u.
func (j *job) driverAims() (aims [][]float64) {
	const (
		points  = 32
		outruns = 2.5 // standard deviations by maturity
	)
	eq := j.eq
	if !eq.Driver.Uses(eq.Z, eq.DU) || eq.Driver.Opaque() || eq.Terminal.Opaque() || eq.Noise.Opaque() || !eq.Diagonal && eq.Dim > 1 {
		return nil
	}
	t := f.Const(eq.Maturity / 2)
	drift := f.Broadcast(eq.DriverAt(t, eq.X, eq.Y, eq.DU).Gradient(eq.DU), eq.Dim)
	drift = drift.With(f.Bindings{"y": eq.Terminal, "du": f.Broadcast(eq.Terminal.Gradient(eq.X), eq.Dim)})
	aim := f.Div(drift, eq.Exposure(t, eq.X, f.Broadcast(f.Const(1), eq.Dim)))
	furthest := 0.0
	for k := range points {
		x := make([]float64, eq.Dim)
		for i := range x {
			x[i] = eq.Low[i] + (eq.High[i]-eq.Low[i])*(float64(k*(2*i+1)%points)+0.5)/points
		}
		a := aim.Eval(f.Values{"x": x})
		if length := floats.Norm(a, 2) * math.Sqrt(eq.Maturity); length <= math.MaxFloat32 {
			aims, furthest = append(aims, a), max(furthest, floats.Norm(a, math.Inf(1))*math.Sqrt(eq.Maturity))
		}
	}
	if furthest < outruns {
		return nil
	}
	return aims
}
