package scheme

import (
	"math"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/features"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/quadrature"
	"github.com/deepbackward/dbdp/internal/sampler"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// usualRule is the quadrature of a step's labels, unless the payoff is rare or jumps.
// The mix is that of quadrature.Pair.
func usualRule(eq *equation.Equation, over equation.Transition, guide quadrature.Guide, traits features.Traits,
	mix []float64) *quadrature.Rule {
	if traits.Pairs {
		return quadrature.Pair(eq, over.Start, over.Length, guide, mix)
	}
	guide.Direction = mostCurved(eq, over, guide.Gradient, traits.Straight)
	rule := quadrature.New(eq, over.Start, over.Length, guide)
	if traits.Straight {
		rule.Straighten(over.Start, over.Length)
	}
	return rule
}

// quietestMix finds the mix of quadrature.Curvatures that leaves the least noise in the mean of u over a step. It uses
// the survey's paths, on which nothing is fitted.
func quietestMix(sample *sampler.Sampler, over equation.Transition, u *f.Node, guide quadrature.Guide) []float64 {
	eq := sample.Eq
	rule := quadrature.Pair(eq, over.Start, over.Length, guide, nil)
	noise := f.Sub(rule.Mean(func(end *f.Node) *f.Node { return over.PresentValue(u, end) }), over.PresentValue(u, over.Diffuse(f.Const(0))))
	ofStep := f.Bindings{"dw": f.Scale(math.Sqrt(over.Length/sample.Transition().Length), eq.DW)}
	rows := sample.Survey(ofStep.Apply(noise, quadrature.Curvatures(eq, over.Start, over.Length, guide))...)
	return stats.Regress(rows[0], rows[1:])
}

// mostCurved is the direction, as a gradient by x, in which a function curves most: one step of the power
// method from its gradient. A trace of the gradient remains, for where the function is straight.
func mostCurved(eq *equation.Equation, over equation.Transition, gradient *f.Node, inX bool) *f.Node {
	if eq.States() == 1 {
		return gradient
	}
	z := f.Broadcast(eq.Exposure(over.From, eq.X, gradient), eq.Dim)
	increment := f.Mul(f.Div(f.Const(math.Sqrt(over.Length)), f.Sqrt(f.Add(f.Dot(z, z), f.Const(1e-30)))), z)

	// The curvature is that in the state, along which paths are straight, unless a control has taken the difference away.
	stretch, shock := eq.Stretch(eq.X), f.Input("shock", eq.Dim)
	if inX {
		stretch = f.Const(1)
	}
	change := f.Dot(shock, f.Mul(stretch, gradient)).Gradient(eq.X)
	change = change.With(f.Bindings{shock.Name: f.Div(eq.Shock(over.From, eq.X, increment), stretch)})
	return f.Add(change, f.Scale(tuning.GradientTrace, gradient))
}

// chooseRule completes the traits with the rule that has the least noise for its cost. It tries each on the first
// feature, halfway to maturity, which stands for u. That is no picture of u if anything else is paid on the way.
func (r *run) chooseRule(traits features.Traits, form ansatz.Form) features.Traits {
	eq, middle := r.eq, r.plan.Training.Steps/2
	paysOnTheWay := eq.HasEvents() || eq.Moves(eq.Driver) || eq.Driver.Opaque()
	if !r.scheme.lowVarianceLabels || eq.Step == nil || eq.States() == 1 || paysOnTheWay || form.Raw.Width == eq.Dim {
		return traits
	}
	over := eq.Over(r.plan.Times[middle], r.plan.Times[middle+1])
	row := surface.Row{}
	if form.Tables != nil {
		row = form.Tables[middle]
	}
	u := f.Slice(form.Raw, eq.Dim, 1).With(row.Bindings()).With(f.Bindings{surface.Time.Name: f.Const(over.Start)})
	guide := quadrature.Guide{Gradient: f.Broadcast(u.Gradient(eq.X), eq.Dim)}
	_, spare := quadrature.Noise(eq)

	mix := quietestMix(r.paths, over, u, guide)
	best, least := traits, math.Inf(1)
	for _, kind := range tuning.Rules {
		if kind.Straight && eq.Logs == 0 {
			continue
		}
		traits.Pairs, traits.Straight = kind.Pairs, kind.Straight
		rule := usualRule(eq, over, guide, traits, mix)
		label := rule.Bind(rule.Mean(func(end *f.Node) *f.Node { return over.PresentValue(u, end) }))[0]
		withIncrement := func(normal *f.Node) *f.Node {
			return label.With(f.Bindings{"dw": f.Scale(math.Sqrt(over.Length), normal)})
		}
		own := f.Scale(1/math.Sqrt(r.paths.Transition().Length), eq.DW)
		noise := stats.RMS(r.paths.Survey(f.Sub(withIncrement(own), withIncrement(spare)))[0])
		if score := kind.Cost * noise * noise; score < least {
			best, least = traits, score
		}
	}
	return best
}
