package train

import f "github.com/deepbackward/dbdp/internal/formula"

// rdbdp is dbdp1 reflected on the obstacle: on exercise dates, Û_i = max(U_i, obstacle).
func rdbdp() scheme {
	return scheme{stopping: true, hedgeNet: true, defaults: paperDefaults, solve: solveBackward, loss: eulerLoss}
}

// rdbdpBis is rdbdp without Z, for drivers that do not take it. Its hedge is the gradient of U_i.
func rdbdpBis() scheme {
	return scheme{stopping: true, defaults: paperDefaults, solve: solveBackward, loss: func(s *step) loss {
		return loss{residual: s.withoutHedge(), penalty: f.Const(0)}
	}}
}
