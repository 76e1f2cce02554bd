package ansatz

import (
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Ansatz is the model at every step, as formulas of x and the step's Params. What they mean comes from the form
// alone, and not from the dynamics, since the form may be that of an earlier revision.
type Ansatz struct {
	Form
	eq           *equation.Equation
	shift, scale *f.Node
}

// New gives a form its formulas.
func New(eq *equation.Equation, form Form) *Ansatz {
	width := form.Raw.Width
	return &Ansatz{Form: form, eq: eq, shift: f.Input(surface.Shift, width), scale: f.Input(surface.Scale, width)}
}

// Head is one of the functions that a model may have a network for.
type Head uint8

// The heads.
const (
	Value    Head = iota // U
	Gradient             // ∇u, in the schemes that learn Z apart from U
	Z                    // σᵀ∇u, where σ is a Go function and cannot be exported
	heads
)

// Has reports whether a head has a network.
func (a *Ansatz) Has(h Head) bool {
	if h == Z {
		return a.ZNet != nil
	}
	return int(h) < len(a.Nets)
}

// Net is the network of a head that has one.
func (a *Ansatz) Net(h Head) network.Net {
	if h == Z {
		return *a.ZNet
	}
	return a.Nets[h]
}

// LossHeads lists those that a step's loss trains together.
func (a *Ansatz) LossHeads() []Head { return []Head{Value, Gradient}[:len(a.Nets)] }

// Networks has those of the given heads.
func (a *Ansatz) Networks(heads ...Head) (nets learn.Networks) {
	for _, h := range heads {
		nets = append(nets, a.Net(h))
	}
	return nets
}

// Input is what the networks take.
func (a *Ansatz) Input() *f.Node { return f.Mul(a.scale, f.Sub(a.Raw, a.shift)) }

// Continuation is U_i, the value before any event.
func (a *Ansatz) Continuation() *f.Node {
	return a.link(f.Add(level, f.Mul(spread, a.Net(Value).Formula(a.Input()))))
}

// GradientFrom takes an output of the gradient network to a gradient by x.
func (a *Ansatz) GradientFrom(output *f.Node) *f.Node {
	return f.Div(f.Mul(slope, multiply(a.Whiten, output)), a.Stretch)
}

// multiply applies a constant matrix, or its diagonal.
func multiply(matrix, v *f.Node) *f.Node {
	if matrix.Width == v.Width {
		return f.Mul(matrix, v)
	}
	return f.MatVec(matrix, v)
}

// Delta is the model's ∇u.
func (a *Ansatz) Delta() *f.Node {
	gradient := f.Broadcast(a.Continuation().Gradient(a.eq.X), a.eq.Dim)
	if !a.Has(Gradient) {
		return gradient
	}
	delta := a.GradientFrom(a.Net(Gradient).Formula(a.Input()))
	if a.NullSpace != nil {
		delta = f.Add(delta, f.Div(multiply(a.NullSpace, f.Mul(a.Stretch, gradient)), a.Stretch))
	}
	return delta
}

// HoldingCost is that of contract.Stop: a second linear output on the last layer of U. It is 0 without Premium.
func (a *Ansatz) HoldingCost() *f.Node {
	if !a.Premium {
		return f.Const(0)
	}
	basis := a.Net(Value).Basis(a.Input())
	return f.Add(f.MatVec(f.Input(holdingWeights, basis.Width), basis), f.Input(holdingBias, 1))
}

// Trainable returns U and the gradient that stands for Z under a step's scaling, as formulas of x and of what
// an engine computes.
func (a *Ansatz) Trainable(p *Params) (u, du *f.Node) {
	value := a.Net(Value)
	u = f.Add(level, f.Mul(spread, learn.Output(value)))
	if a.Has(Gradient) {
		du = a.GradientFrom(learn.Output(a.Net(Gradient)))
	} else {
		du = f.Dot(f.Mul(spread, learn.InputGradient(value)), a.Input()).Gradient(a.eq.X)
	}
	if a.Tail != nil {
		out := f.Input("linked", 1)
		u, du = a.link(u), f.Mul(a.link(out).Gradient(out).With(f.Bindings{out.Name: u}), du)
	}
	bound := a.Bindings(p).Apply(u, f.Broadcast(du, a.eq.Dim))
	return bound[0], bound[1]
}

// Step describes the model to package model. A point counts as trained if it is within the range of the step's
// paths, or in the region if the paths cover that, as simulated ones do. This says where the paths were, and
// not how well the networks fit them.
func (a *Ansatz) Step(floor, coversRegion bool) model.Step {
	eq, probes := a.eq, a.Probes()
	within := func(v, low, high *f.Node) *f.Node { return f.Mul(f.LessEq(low, v), f.LessEq(v, high)) }
	seen := within(probes, f.Input(seenLow, probes.Width), f.Input(seenHigh, probes.Width))
	s := model.Step{Floor: floor, Totals: a.Totals, Trained: f.All(seen)}
	if coversRegion {
		covered := within(eq.X, f.Const(eq.Low...), f.Const(eq.High...))
		if a.Totals != nil {
			covered = f.Where(f.Indicator(a.Totals), f.Slice(seen, 0, eq.Dim), covered)
		}
		follows := eq.Marks(func(j int) bool { return eq.IsHeld(j) && eq.Low[j] == eq.High[j] })
		covered = f.Where(f.Indicator(follows), f.Slice(seen, 0, eq.Dim), covered)
		s.Trained = f.Max(s.Trained, f.All(covered))
	}
	z := f.Const(0)
	if a.Has(Z) {
		z = f.Mul(zSpread, a.Net(Z).Formula(a.Input()))
	}
	admitted := f.Bindings{"x": a.Admit}.Apply(a.Continuation(), a.Delta(), a.HoldingCost(), z)
	s.Continuation, s.Delta = admitted[0], admitted[1]
	if a.Estimate != nil {
		s.Estimate = a.Estimate.With(f.Bindings{"x": a.Admit})
	}
	if a.Premium {
		s.HoldingCost = admitted[2]
	}
	if a.Has(Z) {
		s.Z = admitted[3]
	}
	return s
}

// StartStep is Step for a model that has a gradient network, and u at (0, x0) alone, as each step's Level.
func (a *Ansatz) StartStep() model.Step {
	eq := a.eq
	return model.Step{
		Continuation: level,
		Delta:        a.GradientFrom(a.Net(Gradient).Formula(a.Input())).With(f.Bindings{"x": a.Admit}),
		Trained:      f.Mul(f.Equal(eq.T, f.Const(0)), f.All(f.Equal(eq.X, f.Const(eq.X0...)))),
	}
}
