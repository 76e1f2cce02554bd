package train

import (
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// fitCarry fits what one step of holding costs where the value is the obstacle h:
//
//	−(∂h/∂t + μ·∇h + ½Tr(σσᵀ∇²h) − rh + f) Δt.
//
// The trace would take d derivatives, so one random term of it is regressed on the last layer of U.
// The cost is taken at the end of the step, on the paths that are then in the exercise region, since
// that is where it is paid; taken at x it leaves a larger error. Other paths only keep the fit tame.
func (s *step) fitCarry() error {
	eq, h := s.eq, s.eq.Exercise().Pay
	gradient, shock := f.Broadcast(h.Gradient(eq.X), eq.Dim), f.Input("shock", eq.Dim)
	curvature := f.Dot(shock, f.Dot(shock, gradient).Gradient(eq.X)).With(f.Bindings{shock.Name: eq.Shock(eq.T, eq.X, s.spare)})
	drift := f.Add(f.Add(h.Gradient(eq.T), f.Dot(eq.Drift, gradient)), f.Sub(eq.DriverAt(eq.T, eq.X, h, gradient), f.Mul(eq.Discount, h)))
	carry := f.Scale(-s.dt, f.Add(drift, f.Scale(0.5, curvature)))

	stopped, pays := f.LessEq(eq.Terminal, h), f.Const(1)
	if s.later != nil {
		frozen := s.later.Bindings().Apply(s.ansatz.hold(), s.ansatz.carry())
		_, _, stopped = contract.Stop(frozen[0], h, frozen[1])
	}
	if s.traits.floor {
		pays = f.Less(f.Const(0), h)
	}
	_, to := s.inside()
	atEnd := func(n *f.Node) *f.Node { return equation.At(n, to, s.stepEnd()) }
	weight := atEnd(f.Where(f.Mul(stopped, pays), f.Const(1), f.Const(0.02)))
	unit := s.size.value * s.dt / eq.Maturity
	rows := f.Concat(s.ansatz.nets[0].Basis(s.ansatz.input()), f.Const(1), f.Scale(1/unit, atEnd(f.Where(pays, carry, f.Const(0)))))
	fit := s.newRegression(f.Mul(weight, rows).With(s.row.Bindings()))
	fit.extend(4 * surveyTiles)
	coefficients, ok := fit.solve(0.3)
	if !ok {
		return s.diagnose(s.index, s.later)
	}
	all := f.Narrow(f.Scale(unit, f.Const(coefficients...)).Data)
	s.row["carry.w"], s.row["carry.b"] = all[:len(all)-1], all[len(all)-1:]
	return s.ctx.Err() // a regression that was cut short must not reach a checkpoint
}
