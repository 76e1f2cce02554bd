package train

import f "github.com/deepbackward/dbdp/internal/formula"

// dbdp1 is the paper's first scheme, in which U_i and Z_i are separate networks.
func dbdp1() scheme {
	return scheme{european: true, hedgeNet: true, defaults: paperDefaults, solve: solveBackward, loss: eulerLoss}
}

// dbdp2 is the second, in which Z_i is σᵀ times the exact gradient of U_i.
func dbdp2() scheme {
	return scheme{european: true, defaults: paperDefaults, solve: solveBackward, loss: eulerLoss}
}

// eulerLoss is the error of one Euler step of the backward equation:
//
//	Û_{i+1}(X_{i+1}) − (U_i − f(t_i, X_i, U_i, Z_i) Δt + Z_i·ΔW).
func eulerLoss(s *step) loss {
	from, _ := s.inside()
	return loss{residual: f.Sub(s.withoutHedge(), f.Dot(s.eq.Exposure(from, s.eq.X, s.du), s.eq.DW)), penalty: f.Const(0)}
}

// withoutHedge is Û_{i+1}(X_{i+1}) − (U_i − f Δt), with the first term discounted.
func (s *step) withoutHedge() *f.Node {
	x := s.eq.Advance(s.t, f.Const(s.dt), s.eq.X, s.eq.DW)
	if s.Scenarios != nil {
		x = s.given
	}
	from, _ := s.inside()
	return f.Sub(s.discounted(s.next, x), f.Sub(s.u, f.Scale(s.dt, s.eq.DriverAt(from, s.eq.X, s.u, s.du))))
}
