package revision1

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/ansatz"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/problem"
)

func (s *sample) form(t problem.Training) ansatz.Form {
	a := ansatz.Form{
		Raw: s.centredState(), Stretch: s.stretch(s.X), Damping: 1, Premium: t.Scheme == "auto" && s.american,
		Admit: s.onLogs(s.X, func(v *f.Node) *f.Node { return f.Max(v, f.Const(1e-20)) }, same),
	}
	if t.Features == "payoff" {
		a.Raw = f.Concat(append([]*f.Node{a.Raw}, s.features()...)...)
	}
	if a.Raw.Width > s.dim {
		a.Damping = min(1, math.Pow(10/float64(s.dim), 1.4))
	}
	net := func(name string, out int) network.Net {
		return network.Net{Name: name, In: a.Raw.Width, Out: out, Hidden: t.Layers, Activation: t.Activation}
	}
	a.Nets = []network.Net{net("u", 1)}
	a.Nets[0].Skip = t.Features == "payoff" || t.Scheme == "auto"
	if t.Scheme == "dbdp1" || t.Scheme == "rdbdp" || t.Scheme == "deep-bsde" {
		a.Nets = append(a.Nets, net("g", s.dim))
		a.Whiten, a.NullSpace = s.whitening()
	}
	if s.noise.Opaque() {
		a.ZNet = new(net("z", s.dim))
	}
	return a
}

// whitening returns the inverse root of the mean of σσᵀ in the state's coordinates, or its diagonal
// if that is all there is, and the projection on its null space.
func (s *sample) whitening() (whiten, unseen *f.Node) {
	d := s.dim
	shock := f.Div(s.shock(s.t), s.stretch(s.X))
	rows := s.evaluate(max(surveyTiles, d/2), f.Scale(1/math.Sqrt(s.dt), shock))
	unit, blind, singular := make([]float64, d), make([]float64, d), false
	for j, row := range rows {
		if unit[j] = 1 / rootMeanSquare(row); !(unit[j] < math.MaxFloat32) {
			unit[j], blind[j], singular = 0, 1, true
		}
	}
	if s.diagonal || d == 1 {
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
