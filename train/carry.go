package train

import (
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// fitCarry fits what one step of holding costs where the value is the obstacle h:
//
//	−(∂h/∂t + μ·∇h + ½Tr(σσᵀ∇²h) − rh + f) Δt.
//
// The trace would take d derivatives, so one random term of it is regressed on the last layer of U.
// Points near the exercise region count most, since surface.Stop needs the carry only there.
func (s *step) fitCarry() error {
	eq, h := s.eq, s.eq.Obstacle
	gradient, shock := f.Broadcast(h.Gradient(eq.X), eq.Dim), f.Input("shock", eq.Dim)
	curvature := f.Dot(shock, f.Dot(shock, gradient).Gradient(eq.X)).With(f.Bindings{shock.Name: eq.Noise})
	drift := f.Add(f.Add(h.Gradient(eq.T), f.Dot(eq.Drift, gradient)), f.Sub(eq.DriverAt(eq.T, eq.X, h, gradient), f.Mul(eq.Discount, h)))
	carry := equation.At(f.Sub(f.Scale(-s.dt, drift), f.Scale(0.5, curvature)), s.t, eq.X)

	h = equation.At(h, s.t, eq.X)
	margin := f.Sub(s.ansatz.hold(), h)
	weight := f.Where(f.Less(margin, f.Const(0.03*float64(s.row[spread.Name][0]))), f.Const(1), f.Const(0.03))
	if s.traits.floor {
		weight = f.Mul(weight, f.Less(f.Const(0), h))
	}
	unit := s.size.value * s.dt / eq.Maturity
	rows := f.Concat(s.ansatz.nets[0].Basis(s.ansatz.input()), f.Const(1), f.Scale(1/unit, carry))
	fit := s.newRegression(f.Where(weight, f.Mul(weight, rows), f.Const(0)).With(s.row.Bindings()))
	fit.extend(2 * surveyTiles)
	coefficients, ok := fit.solve(knob("CPRIOR", 0.3))
	if !ok {
		return s.diagnose(s.index, s.later)
	}
	all := f.Narrow(f.Scale(unit, f.Const(coefficients...)).Data)
	s.row["carry.w"], s.row["carry.b"] = all[:len(all)-1], all[len(all)-1:]
	return nil
}
