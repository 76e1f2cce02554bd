package process

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// findRoles looks at the coefficients at the start, with each setting of the params. A σ that is a Go function is
// taken to move every coordinate.
func (m *model) findRoles() {
	if m.Noise.Opaque() || len(m.spec.X0) != m.dim {
		return
	}
	random, dw := rand.New(rand.NewPCG(1, 1)), make([]float64, m.dim)
	for j := range dw {
		dw[j] = 0.5 + random.Float64() // in no special direction, so that no row of σ cancels it
	}
	noisy, drifting := make([]bool, m.dim), slices.Repeat([]bool{m.Drift.Opaque()}, m.dim)
	for _, x := range m.settings(m.spec.X0, []float64{0}) {
		mark := func(marks []bool, n *f.Node) {
			for j, v := range n.Eval(f.Values{"t": {0}, "x": x, "dw": dw}) {
				marks[j] = marks[j] || v != 0
			}
		}
		mark(noisy, m.Noise)
		if !m.Drift.Opaque() {
			mark(drifting, m.Drift)
		}
	}
	for j := range m.Coordinates {
		switch {
		case noisy[j]:
			m.Coordinates[j].Role = Diffuses
		case drifting[j]:
			m.Coordinates[j].Role = Accumulates
		default:
			m.Coordinates[j].Role = StandsStill
		}
	}
}

func (m *model) setDomain(j int, domain Domain) {
	m.Coordinates[j].Domain = domain
	if domain == Positive {
		m.Logs++
	}
}

func (m *model) anyFloored() bool { return slices.Contains(m.Marks(m.Floored), true) }

// classify finds the coordinates that cannot fall below 0, and among them the multiplicative ones and
// the square-root processes.
func (m *model) classify() {
	spec := m.spec
	m.variance = m.Variances()
	times := probeTimes(&m.Dynamics, spec.T, spec.Breaks, spec.Maturity)
	sizes := usualSizes(&m.Dynamics, spec.X0, times[0], spec.Maturity)
	if !m.Drift.Opaque() && !m.Noise.Opaque() { // a Go function is not called where no path may go
		settings := m.settings(sizes, times)
		for j := range m.Own() {
			logged, floored := true, true
			for _, setting := range settings {
				isLogged, isFloored := m.nearZero(j, times, setting)
				logged, floored = logged && isLogged, floored && (isFloored || isLogged)
			}
			switch {
			case logged:
				m.setDomain(j, Positive)
			case floored:
				m.setDomain(j, NonNegative)
			}
		}
	}
	m.probe = newProbe(&m.Dynamics, spec.X, times, sizes)
	m.findRoots()
}

// nearZero looks at the coefficients of coordinate j as it tends to 0. If both shrink in proportion, it
// is multiplicative. If it has noise that dies out there, and a drift that does not point down, it is floored.
func (m *model) nearZero(j int, times, sizes []float64) (logged, floored bool) {
	const (
		near, nearer = 1e-20, 1e-40 // shares of the usual size
		slack        = 2.5          // on the growth of a coefficient over x, which allows for x·log x
	)
	least := m.spec.X0[j]
	if m.spec.Low != nil {
		least = min(least, m.spec.Low[j])
	}
	if least < 0 {
		return false, false
	}
	both := f.Concat(f.Slice(m.Drift, j, 1), f.Sqrt(f.Slice(m.variance, j, 1)))
	logged, floored = least > 0, true
	noisy := false
	for _, t := range times {
		for _, others := range []float64{1, 0.31, 2.7} {
			x := slices.Clone(sizes)
			floats.Scale(others, x[:m.States()])
			at := func(share float64) (drift, sigma float64) {
				x[j] = share * sizes[j]
				v := both.Eval(f.Values{"t": {t}, "x": x})
				return v[0], v[1]
			}
			drift, sigma := at(1)
			nearDrift, nearSigma := at(near)
			lastDrift, lastSigma := at(nearer)
			logged = logged && math.Abs(lastDrift)/nearer <= slack*math.Abs(nearDrift)/near &&
				lastSigma/nearer <= slack*nearSigma/near

			// A guard such as max(x, 1e-10) under a root leaves a trace of noise.
			floored = floored && lastSigma <= 1e-3*sigma && lastDrift >= -rounding*math.Abs(drift)
			noisy = noisy || sigma > 0
		}
	}
	return logged, floored && noisy && !logged
}

// findRoots marks the coordinates with dv = (inflow − κv) dt + ξ√v dB, where the three numbers depend
// on t alone and B is a fixed mix of the Brownian motions.
func (m *model) findRoots() {
	if !m.anyFloored() {
		return
	}
	p := m.probe
	drifts, variances := p.ownLines(m.Drift), p.ownLines(m.variance)
	var roots []int
	var directions []*f.Node
	for j := range m.dim {
		if m.Floored(j) && drifts[j] && variances[j] && p.algebraic(f.Slice(m.Drift, j, 1)) && m.direction(j) != nil {
			roots, directions = append(roots, j), append(directions, m.direction(j))
		}
	}
	if m.UsesParams(f.Concat(append(directions, f.Const(0))...)) && !m.orthogonal(directions) {
		return // their step would take the inverse of a matrix of formulas
	}
	for _, j := range roots {
		m.setDomain(j, SquareRoot)
	}
}

// orthogonal reports whether directions are at right angles, whatever the params.
func (m *model) orthogonal(directions []*f.Node) bool {
	for k, a := range directions {
		for _, b := range directions[:k] {
			for _, x := range m.probe.settings {
				if math.Abs(m.probe.eval(f.Dot(a, b), 0, x)[0]) > 1e-9 {
					return false
				}
			}
		}
	}
	return true
}

// row is row j of σ after correlation, of t and x.
func (m *model) row(j int) *f.Node {
	var row *f.Node
	if m.spec.Diagonal != nil {
		unit := make([]float64, m.dim)
		unit[j] = 1
		row = f.Mul(f.Const(unit...), f.Slice(m.spec.Diagonal, j, 1))
	} else {
		row = m.spec.Rows[j]
	}
	return m.spec.loadings(row)
}

// direction is the unit vector along row j of σ, as a formula of the params. It is nil if it turns with t or x.
func (m *model) direction(j int) *f.Node {
	p, row := m.probe, m.row(j)
	unit := f.Div(row, f.Sqrt(f.Dot(row, row)))
	k := slices.IndexFunc(p.times, func(t float64) bool { return floats.Norm(p.eval(row, t, p.sizes), 2) != 0 })
	if k < 0 || !p.algebraic(row) {
		return nil
	}
	direction := p.reduced(p.atSizes(unit, p.times[k]))
	fixed := p.always(func(t float64, a, _ []float64) bool {
		return floats.Norm(p.eval(row, t, a), 2) == 0 || floats.Distance(p.eval(direction, t, a), p.eval(unit, t, a), 2) < 1e-9
	})
	if !fixed {
		return nil
	}
	return direction
}

// sigmaAt is σ in the state after correlation, at one point.
func (m *model) sigmaAt(t float64, x []float64) *mat.Dense {
	at, sigma := f.Values{"t": {t}, "x": x}, mat.NewDense(m.dim, m.dim, nil)
	diagonal, rows := m.spec.sigma(m.Stretch(f.Const(x...)))
	if diagonal != nil {
		for j, v := range diagonal.Eval(at) {
			sigma.Set(j, j, v)
		}
	}
	for j, row := range rows {
		sigma.SetRow(j, row.Eval(at))
	}
	if m.spec.Factor == nil {
		return sigma
	}
	return product(sigma, mat.NewDense(m.dim, m.dim, m.spec.Factor))
}
