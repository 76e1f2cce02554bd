// Package placement decides where training's paths go, beside where the process takes them from the region.
package placement

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/rare"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Placement is the process that training draws from, and the drifts that its paths follow.
type Placement struct {
	Process *paths.Process
	Payoff  rare.Payoff

	// Aims are drifts of the Brownian motion that lead to a rare payoff, or where the driver carries the
	// paths. They are nil if none is needed.
	Aims [][]float64

	// Carried says that some of them are the driver's.
	Carried bool
}

// Plain leaves the paths to the process, and only describes the payoff.
func Plain(eq *equation.Equation) Placement {
	process := paths.NewProcess(eq)
	return Placement{Process: process, Payoff: rare.Find(eq, process)}
}

// Aimed also sends paths to where the value is made.
func Aimed(eq *equation.Equation) Placement {
	if eq.HasEvents() { // the search for a rare payoff does not play them
		return Placement{Process: paths.NewProcess(eq)}
	}
	p, carried := Plain(eq), driverAims(eq)

	// A coordinate without noise has a kink too sharp for a relative fit, and gains nothing from a focus.
	if carried == nil && !eq.Noise.Opaque() && eq.AllDiffuse() {
		p.focusIfWide(eq)
	}
	p.Aims, p.Carried = slices.Concat(p.Payoff.Aims, carried), carried != nil
	return p
}

// focusIfWide gathers starts around x0 if the region is so wide that few would be there.
func (p *Placement) focusIfWide(eq *equation.Equation) {
	ratio := p.Process.Wideness()
	if ratio < tuning.WideRegion {
		return
	}
	p.Process = p.Process.Focused(ratio)

	// Over so wide a region u may be far larger than at x0, where it then needs the care of a rare payoff.
	if p.Payoff.Nothing || analysis.Sign(eq) == 0 {
		return
	}
	if p.Payoff.Aims == nil {
		p.Payoff = rare.Describe(eq, p.Process)
	}
	p.Payoff.Heavy = true
}

// driverAims returns drifts of the Brownian motion for training's paths to follow, or nil if they need none.
//
// A driver that takes z or du moves the paths that make the value by ∂f/∂z, as in Burgers' equation. Where
// that outruns the noise, u in the region depends on places which plain paths never visit. The drifts are
// those at some points of the region, with g standing in for u.
func driverAims(eq *equation.Equation) (aims [][]float64) {
	const points = 32
	if !eq.Driver.Uses(eq.Z, eq.DU) || eq.Driver.Opaque() || eq.Terminal.Opaque() || eq.Noise.Opaque() || !eq.Diagonal &&
		eq.Dim > 1 {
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
	if furthest < tuning.DriverOutruns {
		return nil
	}
	return aims
}
