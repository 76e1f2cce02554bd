package scheme

import (
	"context"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// holdingCostTiles is the size of the sample that the holding cost is fitted on.
const holdingCostTiles = 4 * tuning.SurveyTiles

// fitHoldingCost fits what a holder who should stop loses by waiting for one step. With h the obstacle, that is
//
//	−(∂h/∂t + μ·∇h + ½Tr(σσᵀ∇²h) − rh + f) Δt.
//
// It is regressed on the last layer of U. The cost is paid at the end of the step, by the paths that are then in
// the exercise region, so that is where it is taken. The other paths get a small weight, so that the regression
// stays well conditioned.
func (r *run) fitHoldingCost(ctx context.Context, s *span, c *candidate) error {
	eq, a, h := r.eq, r.model, r.eq.Exercise().Pay
	stops, worthTaking := f.LessEq(eq.Terminal, h), f.Const(1)
	if s.later != nil {
		continuation, cost := r.frozen(s.later)
		_, _, stops = contract.Stop(continuation, h, cost)
	}
	if r.traits.Floor {
		worthTaking = f.Less(f.Const(0), h)
	}
	atEnd := func(n *f.Node) *f.Node { return equation.At(n, s.over.To, r.paths.End()) }
	weight := atEnd(f.Where(f.Mul(stops, worthTaking), f.Const(1), f.Const(tuning.HoldingPathWeight)))
	gain := f.Add(generator(eq, h), s.over.JumpGain(s.next, h))
	cost := atEnd(f.Where(worthTaking, f.Scale(-s.over.Length, gain), f.Const(0)))

	unit := c.size.value * s.over.Length / eq.Maturity
	rows := f.Concat(a.Net(ansatz.Value).Basis(a.Input()), f.Const(1), f.Scale(1/unit, cost))
	rows = f.Mul(weight, rows).With(a.Bindings(c.params))
	fit := r.regressions.NewRegression(r.paths.Fresh(paths.Refit, rows), rows.Width)
	fit.Extend(ctx, holdingCostTiles)
	coefficients, finite := fit.Solve(tuning.HoldingCostPrior)
	if !finite {
		return learn.ErrNotFinite
	}
	c.params.HoldingCost = f.Narrow(f.Scale(unit, f.Const(coefficients...)).Data)
	return nil
}

// generator estimates the left side of the PDE for a function h of t and x. The trace would take d derivatives,
// so the second derivative along one random shock stands for it, which has the same mean.
func generator(eq *equation.Equation, h *f.Node) *f.Node {
	_, normal := quadrature.Noise(eq)
	gradient, shock := f.Broadcast(h.Gradient(eq.X), eq.Dim), f.Input("shock", eq.Dim)
	curvature := f.Dot(shock, f.Dot(shock, gradient).Gradient(eq.X))
	curvature = curvature.With(f.Bindings{shock.Name: eq.Shock(eq.T, eq.X, normal)})
	drift := f.Add(h.Gradient(eq.T), f.Dot(eq.Drift, gradient))
	reward := f.Sub(eq.DriverAt(eq.T, eq.X, h, gradient), f.Mul(eq.Discount, h))
	return f.Add(f.Add(drift, reward), f.Scale(0.5, curvature))
}
