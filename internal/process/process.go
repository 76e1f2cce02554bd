// Package process is the forward process: its coordinates and their roles, and the most accurate time step
// that its coefficients allow. It knows nothing of what is paid.
//
// It tells the kinds of coefficients apart by their values, so that no result depends on how a formula
// is spelt. In the state, which has the logarithm of each coordinate that is multiplicative:
//
//   - Constant coefficients have an exact step that is one formula for every length.
//   - A drift that is linear, with noise that does not depend on x, has an exact Gaussian step.
//   - Any other process has a split step: square-root coordinates first, and then the rest.
//
// Params that vary leave the kind of step as it is, and make its numbers formulas.
package process

import (
	"math"
	"slices"
	"sync"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Setting is where and for how long a process runs.
type Setting struct {
	Symbols
	X0       []float64
	Maturity float64
	Breaks   []float64 // the times at which a formula changes abruptly
}

// Spec is a process as a problem states it.
type Spec struct {
	Setting
	Drift *f.Node // of t and x

	// σ before correlation is either its diagonal or its rows, each of full width.
	Diagonal *f.Node
	Rows     []*f.Node
	Factor   []float64 // the row-major Cholesky factor of the correlation, or nil

	// Correlation takes the place of Factor if all pairs share one that is a formula of the params.
	Correlation *f.Node

	Low []float64 // the region's lower corner, or nil if the problem leaves it open

	Held   []bool // see Space
	Ranges []Range
}

// New returns the process with its step.
func New(spec Spec) Dynamics {
	m := newModel(spec)
	if m.Drift.Op != f.OpConst || m.Noise.Uses(spec.T, spec.X) {
		m.classify()
	}
	m.toState()
	m.Calm = m.calm()
	if m.constant() {
		m.setConstantStep()
		return m.Dynamics
	}
	step, exact, secondOrder := m.chooseStep()
	m.MoveOver, m.Exact, m.SecondOrder = remembered(m.holding(step)), exact, secondOrder
	return m.Dynamics
}

// chooseStep is for coefficients that are not constant.
func (m *model) chooseStep() (step func(t, dt float64) Move, exact, secondOrder bool) {
	varies := m.UsesParams(f.Concat(m.Drift, m.Noise))
	if m.gaussian(varies) {
		if !varies {
			return m.gaussianStep, true, true
		}
		if m.uncoupled && m.keepsCorrelation() {
			return m.uncoupledStep, true, true
		}
		if coupled := m.newCoupled(); coupled != nil {
			return coupled.step, true, true
		}
		if m.uncoupled {
			return m.uncoupledStep, false, true
		}
	}
	split := m.newSplit()
	return split.step, false, split.secondOrder
}

// holding makes a step leave the held coordinates exactly as they are.
func (m *model) holding(step func(t, dt float64) Move) func(t, dt float64) Move {
	if !slices.Contains(m.Held, true) {
		return step
	}
	return func(t, dt float64) Move {
		move := step(t, dt)
		move.End = f.Where(f.Indicator(m.Marks(m.IsHeld)), m.spec.X, move.End)
		return move
	}
}

// Lognormal returns the Black–Scholes process. The growth and the volatility of each of its own coordinates are
// constants, or formulas of held memory. It must have no other memory.
func Lognormal(spec Spec, growth, volatility *f.Node) Dynamics {
	spec.Drift, spec.Diagonal = f.Mul(Padded(growth, spec.X.Width), spec.X), f.Mul(Padded(volatility, spec.X.Width), spec.X)
	m := newModel(spec)
	for j := range m.Own() {
		m.setDomain(j, Positive)
	}
	m.toState()
	m.Calm = m.calm()
	m.setConstantStep()
	return m.Dynamics
}

// Padded is a vector with zeros after it, up to the given width.
func Padded(v *f.Node, width int) *f.Node {
	if v.Width == width {
		return v
	}
	return f.Concat(v, f.Const(make([]float64, width-v.Width)...))
}

// model is a process while its step is being chosen.
type model struct {
	Dynamics
	spec Spec
	dim  int

	probe      *probe
	variance   *f.Node // the diagonal of σσᵀ, of t and x
	stateNoise *f.Node // σ·dw in the state, of t, x and dw
	uncoupled  bool    // whether the drift of each coordinate of a Gaussian state depends on itself alone
}

func newModel(spec Spec) *model {
	m := &model{spec: spec, dim: spec.X.Width}
	m.Dynamics = newDynamics(spec.Symbols, spec.Drift, spec.noise(f.Const(1)))
	m.Diagonal = spec.Diagonal != nil && spec.Factor == nil && spec.Correlation == nil
	m.Held, m.Variances = spec.Held, sync.OnceValue(func() *f.Node { return spec.variance(f.Const(1)) })
	m.Ranges = spec.Ranges
	m.findRoles()
	return m
}

// sigma returns the diagonal or the rows of σ, with each coordinate in the given unit.
func (s Spec) sigma(unit *f.Node) (diagonal *f.Node, rows []*f.Node) {
	if s.Diagonal != nil {
		return f.Broadcast(f.Div(s.Diagonal, unit), s.X.Width), nil
	}
	for j, row := range s.Rows {
		rows = append(rows, f.Div(row, f.Slice(unit, min(j, unit.Width-1), 1)))
	}
	return nil, rows
}

// noise is σ·dw, with each coordinate in the given unit.
func (s Spec) noise(unit *f.Node) *f.Node {
	dw := s.correlated(s.DW)
	diagonal, rows := s.sigma(unit)
	if diagonal != nil {
		return f.Mul(diagonal, dw)
	}
	if matrix := f.Concat(rows...); matrix.Op == f.OpConst {
		return f.MatVec(matrix, dw)
	}
	for j, row := range rows {
		rows[j] = f.Dot(row, dw)
	}
	return f.Concat(rows...)
}

// variance is the diagonal of σσᵀ, with each coordinate in the given unit.
func (s Spec) variance(unit *f.Node) *f.Node {
	diagonal, rows := s.sigma(unit)
	if diagonal != nil {
		return f.Square(diagonal)
	}
	for j, row := range rows {
		row = s.loadings(row)
		rows[j] = f.Dot(row, row)
	}
	return f.Concat(rows...)
}

// toState restates the coefficients for the state, by Itô's formula.
func (m *model) toState() {
	m.StateDrift, m.stateNoise = m.Drift, m.Noise
	if m.Logs == 0 {
		return
	}
	stretch := m.Stretch(m.spec.X)
	ito := f.Mul(f.Scale(0.5, f.Indicator(m.Marks(m.Logged))), m.spec.variance(stretch))
	m.StateDrift, m.stateNoise = f.Sub(f.Div(m.Drift, stretch), ito), m.spec.noise(stretch)
}

// constant reports whether the coefficients of the state depend on neither t nor x.
func (m *model) constant() bool {
	if m.probe == nil {
		return true
	}
	return !m.anyFloored() && m.steady() && m.probe.ignores(m.StateDrift, m.probe.all) && m.additive(m.probe.all)
}

// calm reports whether the noise of some logged coordinate, as it is at the start, is below 1% by maturity.
func (m *model) calm() bool {
	const least = 0.01
	if m.Logs == 0 || m.Noise.Opaque() || len(m.spec.X0) != m.dim {
		return false
	}
	for j, volatility := range m.Volatilities(m.spec.X0) {
		if m.Logged(j) && volatility*math.Sqrt(m.spec.Maturity) < least*m.spec.X0[j] {
			return true
		}
	}
	return false
}

// steady reports whether the coefficients do not depend on t.
func (m *model) steady() bool { return !m.Drift.Uses(m.spec.T) && !m.Noise.Uses(m.spec.T) }

// additive reports whether the noise of the state does not depend on the marked coordinates.
func (m *model) additive(marked []bool) bool {
	return m.probe.ignores(m.stateNoise, marked)
}

func (m *model) setConstantStep() {
	point := m.StandingAt(m.spec.X, m.Point(f.Const(make([]float64, m.dim)...)).Data)
	if m.probe == nil && m.Held != nil { // the coefficients may use the memory
		point = f.Concat(f.Slice(point, 0, m.Own()), f.Slice(m.spec.X, m.Own(), len(m.Held)))
	}
	origin := f.Bindings{"x": point}
	move := f.Add(f.Mul(m.StateDrift.With(origin), m.spec.DT), m.stateNoise.With(origin))
	m.StateDrift = m.StateDrift.With(origin)
	m.Step, m.Exact, m.SecondOrder = m.Moved(m.spec.X, move), true, true
}

// remembered keeps the steps that have been built, since training asks for each many times.
func remembered(step func(t, dt float64) Move) func(t, dt float64) Move {
	const most = 2048 // bounds the memory, which in high dimension is two matrices a step
	var mutex sync.Mutex
	built := map[[2]float64]Move{}
	return func(t, dt float64) Move {
		mutex.Lock()
		defer mutex.Unlock()
		key := [2]float64{t, dt}
		if built[key].End == nil {
			if len(built) == most {
				clear(built)
			}
			built[key] = step(t, dt)
		}
		return built[key]
	}
}
