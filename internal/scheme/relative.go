package scheme

import (
	"math"

	"github.com/deepbackward/dbdp/internal/ansatz"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// relativeFit is the loss for a payoff that few paths reach. There u at x0 may be a millionth of what it is on
// those paths, and errors that are small beside the one would swamp the other. If u has one sign, the network gives
// it through an ansatz.Tail, and the loss is of relative errors. Sizes are in the tail's units.
type relativeFit struct {
	model     *ansatz.Ansatz
	tail      *ansatz.Tail
	candidate *candidate
	relevant  *f.Node // see relevantSize
}

func (s *span) relative(c *candidate) relativeFit {
	tail := s.model.Tail
	return relativeFit{model: s.model, tail: tail, candidate: c, relevant: relevantSize(tail, s.over.Start/s.eq.Maturity)}
}

// relevantSize is the size of u below which it adds little to u(0, x0), once a share of the maturity has passed.
// Along the paths that make that value, u grows about exponentially from the mean payment to the typical one.
func relevantSize(tail *ansatz.Tail, elapsed float64) *f.Node {
	return f.Const(tuning.RelevantShare * math.Pow(tail.Start, 1-elapsed))
}

// weight is that of a relative error where u is about the given size.
func (r relativeFit) weight(size *f.Node) *f.Node {
	return f.Add(f.Div(size, f.Add(size, r.relevant)), f.Const(tuning.LeastRelevance))
}

// resolved is the size of a label, but no less than the fit resolves.
func (r relativeFit) resolved(label *f.Node) *f.Node {
	return f.Max(r.tail.InUnits(label), f.Const(r.tail.Least))
}

// logMiss is log U less the logarithm of the label. Where the label is too small to be resolved, any U
// below that will do, and is only drawn up gently.
func (r relativeFit) logMiss(label *f.Node) *f.Node {
	miss := f.Sub(f.Log(r.tail.InUnits(r.candidate.u)), f.Log(r.resolved(label)))
	unresolved := f.Less(r.tail.InUnits(label), f.Const(r.tail.Least))
	return f.Where(f.Mul(unresolved, f.Less(miss, f.Const(0))), f.Scale(tuning.UnresolvedPull, miss), miss)
}

// loss is what the optimiser minimises. The logarithm keeps it moderate while U is far off.
func (r relativeFit) loss(label *f.Node) *f.Node {
	return f.Mul(r.weight(r.resolved(label)), f.Square(r.logMiss(label)))
}

// target is what the refit takes to 0. Where U is near its label it is the plain residual over U,
// which does not have the bias that the logarithm of a noisy label has.
func (r relativeFit) target(l loss) refitTarget {
	u := r.candidate.u
	size, miss := r.tail.InUnits(u), r.logMiss(l.label)
	root := f.Sqrt(r.weight(size))
	near := f.Mul(f.Less(f.Apply(f.OpAbs, miss), f.Const(tuning.NearLabel)), f.Less(f.Const(r.tail.Least), size))
	return refitTarget{
		residual: l.residual, weight: f.Div(root, u), miss: f.Mul(root, f.Where(near, f.Div(l.residual, u), miss)),
	}
}

// penalty compares the gradient of log U with that of the label's logarithm.
func (r relativeFit) penalty(label, gradient *f.Node) *f.Node {
	c, size := r.candidate, r.resolved(label)
	want := r.model.ScaledGradient(c.params, f.Div(r.tail.InUnits(gradient), size))
	miss := f.Sub(r.model.ScaledGradient(c.params, f.Div(r.tail.InUnits(c.du), r.tail.InUnits(c.u))), want)
	weight := f.Div(f.Div(size, f.Add(size, r.relevant)), f.Add(f.Const(1), f.Dot(want, want)))
	return f.Mul(weight, f.Dot(miss, miss))
}

// logGradient is the gradient of log Û_{i+1}, or 0 where that is too small to have been resolved.
func (s *span) logGradient() *f.Node {
	const margin = 10
	tail := s.model.Tail
	resolved := f.Less(f.Const(margin*tail.Least), tail.InUnits(s.guess))
	return f.Where(resolved, f.Div(s.guessGradient, s.guess), f.Const(0))
}

// tilt is the drift of the Brownian motion under which the step leaves a value with the given gradient nearly
// constant: σᵀ∇log u. It is cut where one step would not be short beside it.
func (s *span) tilt(value, gradient *f.Node) *f.Node {
	const most = 2 // standard deviations of the step
	eq, tail := s.eq, s.model.Tail
	size := f.Add(f.Apply(f.OpAbs, tail.InUnits(value)), f.Const(tail.Least))
	tilt := f.Broadcast(eq.Exposure(s.over.From, eq.X, f.Div(tail.InUnits(gradient), size)), eq.Dim)
	length := f.Sqrt(f.Scale(s.over.Length/most/most, f.Dot(tilt, tilt)))
	return f.Div(tilt, f.Max(length, f.Const(1)))
}
