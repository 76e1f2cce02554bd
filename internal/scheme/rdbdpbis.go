package scheme

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

// RDBDPbis is RDBDP without Z, for drivers that do not take it. Its hedge is the gradient of U_i.
func init() {
	register("rdbdp-bis", scheme{
		stopping: true, defaults: paperDefaults,
		refuse: func(job *Job, _ problem.Training) string {
			if job.Eq.Driver.Uses(job.Eq.Z, job.Eq.DU) {
				return "learns no Z, and the driver takes z or du; use auto or rdbdp"
			}
			return ""
		},
		loss: func(s *span, c *candidate) loss {
			return loss{residual: unhedgedResidual(s, c), penalty: f.Const(0)}
		},
	})
}
