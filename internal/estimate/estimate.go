// Package estimate writes rough closed forms for the mean of a payoff after some time, for the networks to see as
// features. They need be right only in shape, since the networks fit what they miss.
//
// The mean goes up through the payoff's formula. A kink between two positive amounts gets Black's formula and any
// other Bachelier's, the largest of many gets its distribution function, and conditions that must all hold get their
// joint chance. Each is first brought to one form, so that the result does not depend on how it is spelt.
package estimate

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Applies reports whether there is an estimate for a payoff: if it has a kink or a jump, and the state is a Brownian
// motion with drift, as the logarithms of Black–Scholes assets are. There is none if the payoff takes a power, a root
// or a logarithm of what may be 0, since the estimate of that may be 0 too, or just below.
func Applies(eq *equation.Equation, payoff *f.Node) bool {
	if eq.Step == nil || eq.Calm || !eq.Moves(payoff) || !analysis.Kinked(eq, payoff) {
		return false
	}
	e := &estimator{eq: eq}
	return !slices.ContainsFunc(f.Sorted(analysis.WithoutSignsOfSpots(eq, payoff)), func(n *f.Node) bool {
		return (n.Op == f.OpPow || n.Op == f.OpSqrt || n.Op == f.OpLog) && e.moves(n.Args[0]) && e.sign(n.Args[0]) <= 0
	})
}

// Mean estimates that of a payoff after a time, without any discount, as a formula of x and of that time. The
// corrections are further formulas, of which the estimate's error is mostly a mix. There is no mean if the noise
// does not round off every kink.
func Mean(eq *equation.Equation, payoff, time *f.Node) (mean *f.Node, corrections []*f.Node) {
	const fewKinks = 3 // each of these gets corrections, and a width that follows x
	standing := f.Bindings{"x": eq.StandingAt(eq.X, eq.X0)}
	after := func(drift *f.Node) *f.Node { return eq.Moved(eq.X, f.Mul(horizon, drift.With(standing))) }
	payoff = f.Share(analysis.Gathered(analysis.WithoutCounts(analysis.WithoutSignsOfSpots(eq, payoff))))[0]
	e := &estimator{
		eq: eq, forward: after(f.Div(eq.Drift, eq.Stretch(eq.X))), median: after(eq.StateDrift),
		local: true, means: map[*f.Node]*f.Node{}, standIns: f.Bindings{},
	}
	if mean = e.mean(payoff); e.kinks > fewKinks {
		*e = estimator{eq: eq, forward: e.forward, median: e.median, means: map[*f.Node]*f.Node{}, standIns: f.Bindings{}}
		mean, e.corrections = e.mean(payoff), nil
	}
	if e.sharp {
		return nil, nil
	}
	all := e.standIns.Apply(append([]*f.Node{mean}, e.corrections...)...)
	all = f.Bindings{horizon.Name: time}.Apply(all...)
	return all[0], all[1:]
}

// horizon stands for the time until the payoff is paid.
var horizon = f.Input("horizon", 1)

// estimator makes one estimate.
type estimator struct {
	eq              *equation.Equation
	forward, median *f.Node // of x after the horizon
	local           bool    // whether variances are taken at x, and not at x0

	means       map[*f.Node]*f.Node
	kinks       int
	sharp       bool // whether time leaves some kink as sharp as it is in the payoff
	corrections []*f.Node

	// The largest of many is one random number to the formulas above it. It stands in them as an input.
	extremes []extreme
	standIns f.Bindings // from each of those inputs to its mean
}

// moves reports whether n is random.
func (e *estimator) moves(n *f.Node) bool {
	return e.eq.Moves(n) || slices.ContainsFunc(e.extremes, func(x extreme) bool { return n.Uses(x.standIn) })
}

func (e *estimator) mean(n *f.Node) *f.Node {
	if e.means[n] == nil {
		e.means[n] = e.newMean(n)
	}
	return e.means[n]
}

func (e *estimator) newMean(n *f.Node) *f.Node {
	switch {
	case n.Op == f.OpInput && n.Name == e.eq.X.Name:
		return e.forward
	case n.Op.IsLeaf() || !e.moves(n):
		return n
	}
	if ramp := analysis.AsRamp(e.eq, n); ramp != nil {
		return e.mean(ramp)
	}
	if chance := e.ofConditions(n); chance != nil {
		return chance
	}
	a, b := n.Args[0], n.Args[len(n.Args)-1]
	switch op := n.Op; {
	case op == f.OpMax || op == f.OpLargest:
		return e.largest(n)
	case op == f.OpMin:
		return f.Scale(-1, e.largest(f.Max(f.Scale(-1, a), f.Scale(-1, b))))
	case op == f.OpAbs:
		return f.Sub(f.Scale(2, e.ramp(a)), e.mean(a))
	case op == f.OpWhere && analysis.IsCondition(a) && !analysis.NeedsGuard(n.Args[1:]...):
		return f.Lerp(e.mean(b), e.mean(n.Args[1]), e.mean(a))
	case op == f.OpWhere || op == f.OpEqual || op == f.OpLog && !analysis.Kinked(e.eq, a):
		return n.With(f.Bindings{"x": e.median})
	case e.isProduct(n):
		median := n.With(f.Bindings{"x": e.median})
		return f.Mul(median, f.Exp(f.Scale(0.5, e.varianceAtStart(f.Log(median)))))
	}
	args := make([]*f.Node, len(n.Args))
	for k, arg := range n.Args {
		args[k] = e.mean(arg)
	}
	return n.On(args...)
}

// isProduct reports whether n is a smooth product, ratio or power of positive amounts, and so about lognormal.
func (e *estimator) isProduct(n *f.Node) bool {
	a, b := n.Args[0], n.Args[len(n.Args)-1]
	curved := slices.Contains([]f.Op{f.OpExp, f.OpProd, f.OpPow, f.OpSqrt}, n.Op) ||
		n.Op == f.OpDiv && e.moves(b) || n.Op == f.OpMul && e.moves(a) && e.moves(b)
	return curved && e.sign(n) > 0 && !analysis.Kinked(e.eq, n)
}
