package scheme

import (
	"cmp"
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// The schemes of Huré, Pham and Warin share the loss and the defaults in this file.

// eulerLoss is the error of one Euler step of the backward equation:
//
//	Û_{i+1}(X_{i+1}) − (U_i − f(t_i, X_i, U_i, Z_i) Δt + Z_i·ΔW).
func eulerLoss(s *span, c *candidate) loss {
	hedge := f.Dot(s.eq.Exposure(s.over.From, s.eq.X, c.du), s.eq.DW)
	return loss{residual: f.Sub(unhedgedResidual(s, c), hedge), penalty: f.Const(0)}
}

// unhedgedResidual is Û_{i+1}(X_{i+1}) − (U_i − f Δt), with the first term discounted.
func unhedgedResidual(s *span, c *candidate) *f.Node {
	driver := s.eq.DriverAt(s.over.From, s.eq.X, c.u, c.du)
	return f.Sub(s.over.PresentValue(s.next, c.end), f.Sub(c.u, f.Scale(s.over.Length, driver)))
}

// paperDefaults are the paper's networks and minibatches.
func paperDefaults(eq *equation.Equation, p *plan.Plan) {
	t, effort := &p.Training, p.Effort()
	if t.Layers == nil {
		t.Layers = []int{eq.Dim + tuning.PaperExtraWidth, eq.Dim + tuning.PaperExtraWidth}
	}
	if p.Times == nil {
		t.Grid = cmp.Or(t.Grid, "uniform")
		steps := max(int(tuning.PaperSteps*math.Sqrt(effort)), len(eq.EventDates()))
		t.Steps = cmp.Or(t.Steps, p.StepsLike(eq, steps))
	}
	t.Activation, t.Features = cmp.Or(t.Activation, "tanh"), cmp.Or(t.Features, "none")
	t.Batch, t.LearningRate = cmp.Or(t.Batch, tuning.PaperBatch), cmp.Or(t.LearningRate, tuning.LearningRate)
	t.FirstIterations = cmp.Or(t.FirstIterations, int(tuning.PaperFirstIterations*effort))
	least := max(tuning.LeastPaperIterations, tuning.SmallNetIterations/math.Sqrt(float64(eq.Dim)))
	each := min(max(tuning.PaperIterations/float64(t.Steps), least), tuning.MostPaperIterations)
	t.Iterations = cmp.Or(t.Iterations, int(effort*each))
	p.WarmRate, p.Refit = tuning.PaperWarmRate, max(t.Iterations*t.Batch/2, tuning.LeastRefitPaths)
}
