// Package selftest estimates the error of a fitted u(0, x0) on fresh paths.
//
// If U_i misses the expectation of U_{i+1} by the residual R_i, then the value of the scheme with perfect
// fits is U_0 + E Σ R_i, along paths from x0 that are discounted and end where the holder stops. That is
// exact for a linear equation. For any other it is a step of Newton's method: the paths are also
// discounted by ∂f/∂y and moved by ∂f/∂(∇u), and what is left is of second order in the error.
//
// The residuals of two steps taken as one give the value on a grid of half the steps in the same way, and
// Richardson's extrapolation from the two gives the error of the time step.
package selftest

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// The inputs of Step.Choice.
var (
	Continuation = f.Input("selftest.continuation", 1)
	HoldingCost  = f.Input("selftest.cost", 1)
)

// Step is the fit at one grid time.
type Step struct {
	Continuation, HoldingCost *f.Node // U_i and the cost of holding for a step, of x
	Choice                    *f.Node // the value after the holder's choice, of x and the inputs Continuation and HoldingCost

	// Residual estimates what the step's equation asks for, less U_i. It is a formula of x, dw and
	// quadrature.Noise, and is drawn Draws times on each path.
	Residual *f.Node
	Draws    int

	Growth, Drift *f.Node // ∂f/∂y and ∂f/∂(∇u), of x
	Tilt          *f.Node // nil, or a drift of the Brownian motion that leads to where the value is made

	Pair *Pair // nil unless this step and the next are also taken as one

	// Both are nil if the contract has no events. The first is those of this time, which come before all of the above.
	// The second is the step itself, of x, dw and the equation's Dice.
	Events, Move *Leg
}

// Leg is a part of a path.
type Leg struct {
	End, Alive *f.Node // x after it, and 1 if the contract goes on
	Before     *f.Node // the fit's value before it; only Events has one
}

// Pair is two steps that are taken as one.
type Pair struct {
	Whole *f.Node // the residual of the double step
	First *f.Node // that of the first step, without any exercise date that the double step passes over
}

// Test is a fit, and how much to spend on it.
type Test struct {
	Equation *equation.Equation
	Times    []float64
	Step     func(i int) Step

	// Order is that of the scheme in the time step, or 0 if the length of a step does not matter.
	Order float64

	Aims  [][]float64 // drifts of the Brownian motion that lead to a rare payoff, or nil
	Paths int
	Seed  uint64
}

// Result has the corrections that would take the fit's value to the true one.
type Result struct {
	Value float64 // the fit's own

	Fit, FitSE   float64 // for the errors of the networks
	Time, TimeSE float64 // for the length of the steps
	Rounding     float64 // for the payoff being in float32

	// TimeByStep is the share of each step in Time.
	TimeByStep []float64

	// Size is the largest mean of |u| along the paths, which is a scale for a value that is near 0 only
	// because its parts cancel.
	Size float64
}

// Run makes the test. Its result does not depend on the size of the team.
func (t Test) Run(ctx context.Context, team *parallel.Team) (Result, error) {
	w := newWalk(t, team)
	r := Result{TimeByStep: make([]float64, len(t.Times)-1)}
	paired := 0.0
	for i := range r.TimeByStep {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		step := t.Step(i)
		if i == 0 {
			at := f.Values{"x": t.Equation.X0}
			at[Continuation.Name], at[HoldingCost.Name] = step.Continuation.Eval(at), step.HoldingCost.Eval(at)
			r.Value = step.Choice.Eval(at)[0]
			if step.Events != nil {
				r.Value = step.Events.Before.Eval(at)[0]
			}
		}
		if step.Pair != nil {
			paired += t.Times[i+2] - t.Times[i]
		}
		size, time := w.visit(i, step)
		r.Size, r.TimeByStep[i] = max(r.Size, size), time
	}
	r.Fit, r.FitSE = estimate(w.tiles, func(t *tile) *lanes { return &t.fit })
	choice, choiceSE := estimate(w.tiles[:w.close], func(t *tile) *lanes { return &t.choice })
	r.Fit, r.FitSE = r.Fit+choice, math.Hypot(r.FitSE, choiceSE)
	if paired > 0 { // steps without a partner count as the others do
		r.Time, r.TimeSE = estimate(w.tiles[:w.close], func(t *tile) *lanes { return &t.time })
		r.Time, r.TimeSE = r.Time*t.Equation.Maturity/paired, r.TimeSE*t.Equation.Maturity/paired
	}
	r.Rounding = w.rounding()
	return r, nil
}

// lanes holds a number for each path of a tile.
type lanes = [kernel.Lanes]float64

// estimate is the mean over paths, and its standard error.
func estimate(tiles []tile, of func(*tile) *lanes) (mean, se float64) {
	var sample []float64
	for k := range tiles {
		sample = append(sample, of(&tiles[k])[:]...)
	}
	if sample == nil {
		return 0, 0
	}
	mean, sd := stat.MeanStdDev(sample, nil)
	return mean, stat.StdErr(sd, float64(len(sample)))
}

// extrapolation turns what a double step adds to the value into what infinitely many would add to that
// of the two steps of lengths a and b.
func extrapolation(a, b, order float64) float64 {
	fine := math.Pow(a, order+1) + math.Pow(b, order+1)
	return -fine / (math.Pow(a+b, order+1) - fine)
}
