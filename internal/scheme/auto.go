package scheme

import (
	"cmp"
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// The default scheme has one network for U, is of second order in time, and has labels of little noise.
func init() {
	register("auto", scheme{
		european: true, stopping: true, events: true,
		piloted: true, skipConnection: true, premium: true, importanceSampled: true, lowVarianceLabels: true,
		forScenarios: paperInstead, defaults: autoDefaults, loss: trapezoidLoss,
	})
}

func paperInstead(eq *equation.Equation, p *plan.Plan) {
	t := &p.Training
	t.Scheme, t.Features = "dbdp1", cmp.Or(t.Features, "payoff")
	if eq.HasExercise() {
		t.Scheme = "rdbdp"
	}
	p.Notef("fitted by %s, since auto must draw transitions of its own and the paths were given", t.Scheme)
}

func autoDefaults(eq *equation.Equation, p *plan.Plan) {
	t := &p.Training
	if p.Times == nil {
		t.Grid = cmp.Or(t.Grid, suitedGrid(eq))
	}
	t.Activation, t.Features = cmp.Or(t.Activation, "tanh"), cmp.Or(t.Features, "payoff")
	t.Batch, t.LearningRate = cmp.Or(t.Batch, tuning.Batch), cmp.Or(t.LearningRate, tuning.LearningRate)
	p.SOAP, p.WarmRate, p.Noise = true, tuning.WarmRate, tuning.RefitNoise/math.Sqrt(p.Effort())
	if eq.Sticky() {
		p.WarmRate = tuning.StickyWarmRate
	}
}

// trapezoidLoss fits
//
//	U_i − ½Δt f(t_i, U_i, σᵀ∇U_i)   to   E[Û_{i+1} + ½Δt f(t_{i+1}, Û_{i+1}, σᵀ∇Û_{i+1})].
//
// The penalty fits ∇U_i to the derivative of the label along the path, which tells the network d
// numbers for each path instead of one. It is of lower order in Δt, so the refit leaves it out.
func trapezoidLoss(s *span, c *candidate) loss {
	eq, t := s.eq, newTrapezoid(s)
	mean := t.expectation(s.next)

	// In the label, Û_{i+1} stands in for U_i in the driver at t_i, which spares the loss a second derivative.
	label := f.Add(mean, f.Scale(t.startWeight(), eq.DriverAt(s.over.From, eq.X, s.guess, s.guessGradient)))

	weight := min(tuning.GradientWeight*math.Sqrt(float64(eq.Dim)), tuning.MostGradientWeight)
	if eq.HasChoice() {
		weight = min(weight, tuning.MostGradientWeightWithChoice)
	}
	relative := s.model.Tail != nil
	differentiable := t.endShare > 0 && !s.traits.Rough && len(s.edges) <= tuning.MostEdges
	if relative && s.later == nil { // a gradient of g is noise where few paths reach it
		differentiable = false
	}
	formulas := []*f.Node{mean, label}
	if differentiable {
		formulas = append(formulas, label.Gradient(eq.X))
	}
	formulas = t.rule.Bind(formulas...)
	mean, label = formulas[0], formulas[1]

	penalty := f.Const(0)
	switch {
	case differentiable && relative:
		penalty = f.Scale(weight*weight, s.relative(c).penalty(label, formulas[2]))
	case differentiable:
		miss := f.Scale(weight/c.size.gradient, s.model.ScaledGradient(c.params, f.Sub(c.du, formulas[2])))
		miss = f.Mul(f.Const(c.size.emphasis...), miss)
		penalty = f.Mul(s.calm(c, formulas[2], tuning.SteepForGradient), f.Dot(miss, miss))
	case !relative:
		// The odd part of the step gives the derivative along the increment, whatever the function.
		present := t.present(t.driven(s.next, 2*t.endShare))
		end := func(sign float64) *f.Node { return present(s.over.Diffuse(f.Scale(sign, eq.DW))) }
		miss := f.Sub(f.Dot(eq.Exposure(s.over.From, eq.X, c.du), eq.DW), f.Scale(0.5, f.Sub(end(1), end(-1))))
		penalty = f.Scale(1/s.over.Length, f.Square(f.Scale(weight/c.size.z, miss)))
	}
	return loss{residual: t.residual(mean, c.u, c.du), penalty: penalty, label: label}
}
