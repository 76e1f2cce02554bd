package train

import (
	"maps"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/form"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

// The scalar parameters that take the networks' outputs to the problem's units.
var (
	level, spread = f.Input("level", 1), f.Input("spread", 1) // U = level + spread·output
	slope         = f.Input("slope", 1)                       // of the hedge network
	zSpread       = f.Input("zspread", 1)                     // of the exposure network
)

// ansatz is the model at every step, as formulas of x and the step's parameters. What they mean comes
// from the form alone, and not from the dynamics, since the form may be that of an earlier revision.
type ansatz struct {
	form.Form
	eq           *equation.Equation
	shift, scale *f.Node
	nets         networks // Form.Nets
}

func newAnsatz(eq *equation.Equation, shape form.Form) *ansatz {
	width := shape.Raw.Width
	return &ansatz{Form: shape, eq: eq, shift: f.Input("shift", width), scale: f.Input("scale", width), nets: shape.Nets}
}

// newForm chooses the form of the model, on the paths of the last step.
func (r *run) newForm() form.Form {
	eq := r.eq
	a := form.Form{Raw: centredState(eq), Stretch: eq.Stretch(eq.X), Admit: eq.Admit(eq.X), Premium: r.premium, Damping: 1}
	a.Tail = r.newTail()
	if r.Features == "payoff" {
		w := r.newWidths()
		features := r.features(w, a.Tail != nil)
		for k := 0; k < len(features) && a.Tail != nil && a.Tail.Heavy; k++ {
			features[k] = r.tamed(w, features[k])
		}
		a.Raw = f.Concat(append([]*f.Node{a.Raw}, features...)...)
		a.Tables, a.LeastSpread = w.tables(a.Raw), r.leastSpreads(w, features)
	}
	if a.Raw.Width > eq.Dim {
		a.Damping = min(1, math.Pow(10/float64(eq.Dim), 1.4))
	}
	net := func(name string, out int) network.Net {
		return network.Net{Name: name, In: a.Raw.Width, Out: out, Hidden: r.Layers, Activation: r.Activation}
	}
	a.Nets = networks{net("u", 1)}
	a.Nets[0].Skip = r.Features == "payoff" || r.Scheme == "auto"
	if r.scheme.hedgeNet {
		a.Nets = append(a.Nets, net("g", eq.Dim))
		a.Whiten, a.Unseen = r.whitening()
	}
	if eq.Noise.Opaque() {
		a.Exposure = new(net("z", eq.Dim))
	}
	return a
}

// fixedRow is a new row for step i, with the parameters that are known before it is fitted.
func (a *ansatz) fixedRow(i int, t float64) surface.Row {
	row := surface.Row{surface.Time.Name: {float32(t)}}
	if a.Tables != nil {
		maps.Copy(row, a.Tables[i])
	}
	return row
}

// centredState takes logarithms relative to x0, near which float32 then keeps all their digits.
func centredState(eq *equation.Equation) *f.Node {
	return eq.State(f.Mul(f.Div(f.Const(1), eq.Stretch(f.Const(eq.X0...))), eq.X))
}

// whitening returns the inverse root of the mean of σσᵀ in the state's coordinates, or its diagonal
// if that is all there is, and the projection on its null space.
func (r *run) whitening() (whiten, unseen *f.Node) {
	eq, d, t := r.eq, r.eq.Dim, r.times[r.current]
	shock := f.Div(eq.Shock(f.Const(t), eq.X, eq.DW), eq.Stretch(eq.X))
	rows := r.evaluate(paths.Survey, max(surveyTiles, d/2), f.Scale(1/math.Sqrt(r.times[r.current+1]-t), shock))
	unit, blind, singular := make([]float64, d), make([]float64, d), false
	for j, row := range rows {
		if unit[j] = 1 / rootMeanSquare(row); !(unit[j] < math.MaxFloat32) {
			unit[j], blind[j], singular = 0, 1, true
		}
	}
	if eq.Diagonal || d == 1 {
		if singular {
			unseen = f.Const(blind...)
		}
		return f.Const(unit...), unseen
	}
	sample := mat.NewDense(d, len(rows[0]), nil)
	for j, row := range rows {
		for l, v := range row {
			if unit[j] > 0 {
				sample.Set(j, l, unit[j]*float64(v))
			}
		}
	}
	var correlation mat.SymDense
	correlation.SymOuterK(1/float64(len(rows[0])), sample)
	values, q := eigen(&correlation)
	root, null := make([]float64, d*d), make([]float64, d*d)
	for k, value := range values {
		singular = singular || value < 1e-6
		for i := range d {
			for j := range d {
				if term := q.At(i, k) * q.At(j, k); value < 1e-6 {
					null[i*d+j] += term * (unit[i] + blind[i]) / (unit[j] + blind[j])
				} else {
					root[i*d+j] += term * unit[i] / math.Sqrt(value)
				}
			}
		}
	}
	if singular {
		unseen = f.Const(null...)
	}
	return f.Const(root...), unseen
}

// eigen decomposes a symmetric matrix. If that fails, as on NaN, it returns zeros and the identity.
func eigen(m *mat.SymDense) (values []float64, vectors *mat.Dense) {
	n := m.SymmetricDim()
	vectors = mat.NewDense(n, n, nil)
	var e mat.EigenSym
	if norm := mat.Norm(m, 2); norm < math.Inf(1) && e.Factorize(m, true) {
		e.VectorsTo(vectors)
		return e.Values(nil), vectors
	}
	for i := range n {
		vectors.Set(i, i, 1)
	}
	return make([]float64, n), vectors
}

// times applies a constant matrix, or its diagonal.
func times(m, v *f.Node) *f.Node {
	if m.Width == v.Width {
		return f.Mul(m, v)
	}
	return f.MatVec(m, v)
}

func (a *ansatz) input() *f.Node { return f.Mul(a.scale, f.Sub(a.Raw, a.shift)) }

func (a *ansatz) hold() *f.Node {
	return a.link(f.Add(level, f.Mul(spread, a.nets[0].Formula(a.input()))))
}

// hedge takes the output of the hedge network to a gradient by x.
func (a *ansatz) hedge(out *f.Node) *f.Node {
	return f.Div(f.Mul(slope, times(a.Whiten, out)), a.Stretch)
}

func (a *ansatz) delta() *f.Node {
	gradient := f.Broadcast(a.hold().Gradient(a.eq.X), a.eq.Dim)
	if len(a.nets) == 1 {
		return gradient
	}
	delta := a.hedge(a.nets[1].Formula(a.input()))
	if a.Unseen != nil {
		delta = f.Add(delta, f.Div(times(a.Unseen, f.Mul(a.Stretch, gradient)), a.Stretch))
	}
	return delta
}

// carry is a second linear output on the last layer of U.
func (a *ansatz) carry() *f.Node {
	if !a.Premium {
		return f.Const(0)
	}
	basis := a.nets[0].Basis(a.input())
	return f.Add(f.MatVec(f.Input("carry.w", basis.Width), basis), f.Input("carry.b", 1))
}

// trainable returns U and the gradient that stands for Z under a step's scaling, as formulas of x
// and of what an engine computes.
func (a *ansatz) trainable(row surface.Row) (u, du *f.Node) {
	u = f.Add(level, f.Mul(spread, output(a.nets[0])))
	if len(a.nets) > 1 {
		du = a.hedge(output(a.nets[1]))
	} else {
		du = f.Dot(f.Mul(spread, inputGradient(a.nets[0])), a.input()).Gradient(a.eq.X)
	}
	if a.Tail != nil {
		out := f.Input("linked", 1)
		u, du = a.link(u), f.Mul(a.link(out).Gradient(out).With(f.Bindings{out.Name: u}), du)
	}
	bound := row.Bindings().Apply(u, f.Broadcast(du, a.eq.Dim))
	return bound[0], bound[1]
}

// probes are the quantities whose range on the training paths tells where a step was trained: each
// coordinate, and because a box in high dimension is mostly corners, their mean and mean square.
func (a *ansatz) probes() *f.Node {
	state := f.Scale(1/a.Damping, f.Slice(a.input(), 0, a.eq.Dim))
	if a.eq.Dim == 1 {
		return state
	}
	return f.Concat(state, f.Mean(state), f.Mean(f.Square(state)))
}

// step describes the model to package surface. A point counts as trained if it is within the range of
// the step's paths, or in the region where simulated paths start; given ones need not cover that. This
// says where the paths were, and not how well the networks fit them.
func (a *ansatz) step(floor, coversRegion bool) model.Step {
	eq, probes := a.eq, a.probes()
	within := func(v, low, high *f.Node) *f.Node { return f.All(f.Mul(f.LessEq(low, v), f.LessEq(v, high))) }
	s := model.Step{Floor: floor, Trained: within(probes, f.Input("seen.low", probes.Width), f.Input("seen.high", probes.Width))}
	if coversRegion {
		s.Trained = f.Max(s.Trained, within(eq.X, f.Const(eq.Low...), f.Const(eq.High...)))
	}
	z := f.Const(0)
	if a.Exposure != nil {
		z = f.Mul(zSpread, a.Exposure.Formula(a.input()))
	}
	admitted := f.Bindings{"x": a.Admit}.Apply(a.hold(), a.delta(), a.carry(), z)
	s.Continuation, s.Delta = admitted[0], admitted[1]
	if a.Premium {
		s.HoldingCost = admitted[2]
	}
	if a.Exposure != nil {
		s.Z = admitted[3]
	}
	return s
}
