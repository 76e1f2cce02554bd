package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// split is the step of a process that has no exact one. Its coefficients are those at the middle of the step.
//
// The square-root coordinates move first. The others then take an Euler step in the state, in which a
// square-root coordinate counts with its mean over the step, and the noise that drove it is replaced by
// its actual move. For Heston's model this is the usual decomposition of the logarithm of the spot.
//
// A drift that is linear in its own coordinate is integrated exactly, so it may be stiff. Where the noise
// is additive, Heun's correction of the drift makes the step of weak order 2.
type split struct {
	*model
	isRoot, isRest []bool
	ownLine        []bool // whether a coordinate's drift is linear in itself, and depends on no other

	// Each direction is the mix of Brownian motions that drives a root. Inverse is the pseudo-inverse of their
	// matrix, or nil if they are formulas of the params, and then orthogonal.
	directions []*f.Node
	inverse    *mat.Dense

	secondOrder bool
	corrected   bool // whether Heun's correction is made
}

func (m *model) newSplit() *split {
	s := &split{model: m, isRoot: make([]bool, m.dim), isRest: slices.Clone(m.probe.all), ownLine: make([]bool, m.dim)}
	if m.Drift.Opaque() || m.Noise.Opaque() {
		return s
	}
	p := m.probe
	s.ownLine = p.ownLines(m.StateDrift)
	independent := true
	for _, j := range m.Roots() {
		s.isRoot[j], s.isRest[j] = true, false
		s.directions = append(s.directions, m.direction(j))
	}
	if n := len(s.directions); n > 0 && f.Concat(s.directions...).Op == f.OpConst {
		directions := mat.NewDense(n, m.dim, f.Concat(s.directions...).Data)
		var svd mat.SVD
		svd.Factorize(directions, mat.SVDThin) // of finite unit vectors
		s.inverse = new(mat.Dense)
		svd.SolveTo(s.inverse, identity(n), svd.Rank(1e-4))
		independent = mat.EqualApprox(s.inverse, directions.T(), 1e-9)
	}

	// The variance of one mix of the coordinates is affine if all their covariances are.
	mix := f.Dot(f.Div(f.Const(p.dw...), f.Const(stateUnits(&m.Dynamics, p.sizes)...)), m.stateNoise).Gradient(m.spec.DW)
	affineInRoots := len(m.Roots()) == 0 || p.affine(f.Concat(f.Dot(mix, mix), m.StateDrift), s.isRoot, true)
	s.secondOrder = independent && affineInRoots && slices.Equal(m.Marks(m.Floored), s.isRoot) && m.additive(s.isRest)
	s.corrected = s.secondOrder && slices.Contains(s.ownLine, false) && !p.ignores(m.StateDrift, s.isRest)
	return s
}

func (s *split) step(t, dt float64) Move {
	x, dw, middle := s.admit(s.spec.X), s.spec.DW, f.Const(t+dt/2)
	noise := func(x, dw *f.Node) *f.Node { return s.stateNoise.With(f.Bindings{"t": middle, "x": x, "dw": dw}) }
	during, shock := x, noise(x, dw)
	var roots rootStep
	var sticky *Sticky
	if len(s.Roots()) > 0 {
		z := s.along(dw)
		numbers := readRoots(s.probe, s.variance, t+dt/2)
		roots = stepRoots(numbers, f.Max(gather(s.Roots(), s.spec.X), f.Const(0)), f.Scale(1/math.Sqrt(dt), z), dt)
		if len(s.Roots()) == 1 && numbers.reachZero(s.probe) {
			sticky = &Sticky{Axis: s.directions[0], Flat: roots.flat}
		}
		during = s.scatter(roots.realised, x)
		along := noise(s.scatter(roots.expected, x), s.spread(f.Scale(math.Sqrt(dt), roots.unit)))
		shock = f.Add(along, noise(during, f.Sub(dw, s.spread(z))))
	}

	driftTime, noiseScale := s.damping(t+dt/2, dt)
	drift := at(s.StateDrift, middle, during)
	shock = f.Mul(noiseScale, shock)
	change := f.Add(f.Mul(driftTime, drift), shock)
	end := s.Moved(x, change)
	if s.corrected {
		later := at(s.StateDrift, middle, s.scatter(roots.realised, s.admit(end)))
		end = s.Moved(end, f.Mul(f.Scale(dt/2, f.Not(f.Indicator(s.ownLine))), f.Sub(later, drift)))
	}
	move := Move{End: s.scatter(roots.end, s.admit(end)), Sticky: sticky}
	if len(s.Roots()) > 0 {
		move.Shock = s.scatter(roots.shock, shock)
	}
	return move
}

// along has the part of an increment that drives each root.
func (s *split) along(dw *f.Node) *f.Node {
	if s.inverse != nil {
		return f.MatVec(f.Concat(s.directions...), dw)
	}
	var parts []*f.Node
	for _, direction := range s.directions {
		parts = append(parts, f.Dot(direction, dw))
	}
	return f.Concat(parts...)
}

// spread is the least increment that has the given parts along the roots' directions.
func (s *split) spread(parts *f.Node) *f.Node {
	if s.inverse != nil {
		return f.MatVec(f.Const(s.inverse.RawMatrix().Data...), parts)
	}
	dw := f.Const(0)
	for k, direction := range s.directions {
		dw = f.Add(dw, f.Mul(f.Slice(parts, k, 1), direction))
	}
	return dw
}

// admit keeps the coordinates that cannot fall below 0 just above it, where their coefficients are finite.
func (s *split) admit(x *f.Node) *f.Node {
	const least = 1e-18 // of a coordinate's usual size
	floors := slices.Repeat([]float64{-math.MaxFloat32}, s.dim)
	for j, size := range s.probe.sizes {
		if s.Logged(j) || s.Floored(j) {
			floors[j] = least * size
		}
	}
	if slices.Max(floors) < 0 {
		return x
	}
	return f.Max(x, f.Const(floors...))
}

// damping is the time for which each coordinate's drift acts, and the factor on its noise. A linear pull
// on the coordinate shortens both.
func (s *split) damping(t, dt float64) (driftTime, noiseScale *f.Node) {
	pulls := f.Const(0)
	if slices.Contains(s.ownLine, true) {
		pulls = s.probe.pulls(s.StateDrift, t, s.ownLine)
	}
	return f.Scale(dt, meanDecay(f.Scale(dt, pulls))), f.Sqrt(meanDecay(f.Scale(2*dt, pulls)))
}

// gather picks some coordinates of x.
func gather(coordinates []int, x *f.Node) *f.Node {
	if len(coordinates) == x.Width {
		return x
	}
	var parts []*f.Node
	for _, j := range coordinates {
		parts = append(parts, f.Slice(x, j, 1))
	}
	return f.Concat(parts...)
}

// scatter is x with its square-root coordinates replaced by roots.
func (s *split) scatter(roots, x *f.Node) *f.Node {
	switch len(s.Roots()) {
	case 0:
		return x
	case s.dim:
		return roots
	}
	var parts []*f.Node
	next := 0
	for k, j := range s.Roots() {
		if j > next {
			parts = append(parts, f.Slice(x, next, j-next))
		}
		parts, next = append(parts, f.Slice(roots, k, 1)), j+1
	}
	if next < s.dim {
		parts = append(parts, f.Slice(x, next, s.dim-next))
	}
	return f.Concat(parts...)
}
