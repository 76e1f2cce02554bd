package revision1

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

const sameTime = 5e-7

// model is an equation as the release saw it.
type model struct {
	equation.Symbols
	dim       int
	maturity  float64
	x0        []float64
	low, high []float64
	american  bool
	dates     []float64

	drift, noise, discount, driver, terminal, obstacle *f.Node

	step     *f.Node // X a time dt later, of t, dt, x and dw
	exact    bool    // whether step has the right law for any dt
	diagonal bool    // whether each coordinate has a Brownian motion of its own
	logs     int     // the leading coordinates that are seen as logarithms
}

func newModel(p *problem.Problem, eq *equation.Equation) *model {
	m := &model{
		Symbols: eq.Symbols, dim: eq.Dim, maturity: eq.Maturity, x0: eq.X0,
		drift: eq.Drift, noise: eq.Noise, discount: eq.Discount, driver: eq.Driver,
	}
	if exercise := eq.Exercise(); exercise != nil {
		m.obstacle, m.american, m.dates = exercise.Pay, exercise.During, exercise.Dates
	}
	written := map[string]*f.Node{}
	for _, s := range eq.Sources {
		written[s.Key] = s.Formula
	}
	m.terminal = written["terminal"]
	if at := p.Exercise.At; p.Obstacle != "" && (len(at) == 0 || at[len(at)-1] >= m.maturity*(1-sameTime)) {
		last := f.Share(m.obstacle.With(f.Bindings{"t": f.Const(m.maturity)}), m.terminal)
		if last[0] != last[1] {
			m.terminal = f.Max(last[0], last[1])
		}
	}
	if p.Region.Low != nil {
		m.low, m.high = m.vector(p.Region.Low), m.vector(p.Region.High)
	}
	switch d := p.Dynamics; {
	case d.Model == "heston":
		m.heston(d)
	case d.Model == "black-scholes":
		m.general(d, f.Mul(f.Const(m.vector(d.Volatility)...), m.X))
	case d.DiffusionMatrix == nil && d.DiffusionMatrixFunc == nil:
		m.general(d, written["dynamics.diffusion"])
	default:
		m.general(d, nil)
	}
	if m.low == nil {
		m.defaultRegion()
	}
	return m
}

func (m *model) vector(v []float64) []float64 { return slices.Repeat(v, m.dim/len(v)) }

// general takes an Euler step, in logarithms if x is a factor of both coefficients and starts positive.
// Sigma is the diagonal of σ before correlation, or nil for a matrix.
func (m *model) general(d problem.Dynamics, sigma *f.Node) {
	independent := d.Correlation == nil || len(d.Correlation) == 1 && (d.Correlation[0][0] == 0 || m.dim == 1)
	m.diagonal = sigma != nil && independent
	if sigma != nil && slices.Min(slices.Concat(m.x0, m.low)) > 0 {
		growth, vol := perUnit(m.drift, m.X), perUnit(sigma, m.X)
		if growth != nil && vol != nil {
			move := f.Add(f.Mul(f.Sub(growth, f.Scale(0.5, f.Square(vol))), m.DT), f.Div(m.noise, m.X))
			m.step, m.logs = f.Exp(f.Add(f.Log(m.X), move)), m.dim
			m.exact = !growth.Uses(m.T, m.X) && !vol.Uses(m.T, m.X)
			return
		}
	}
	move := f.Add(f.Mul(m.drift, m.DT), m.noise)
	m.step, m.exact = f.Add(m.X, move), !move.Uses(m.T, m.X)
}

func (m *model) heston(h problem.Dynamics) {
	c, growth := f.Const, h.Rate
	if h.Dividend != nil {
		growth -= h.Dividend[0]
	}
	spot, v := f.Slice(m.X, 0, 1), f.Max(f.Slice(m.X, 1, 1), c(0))
	dw, db := f.Slice(m.DW, 0, 1), f.Dot(c(h.Rho, math.Sqrt(1-h.Rho*h.Rho)), m.DW)
	half := f.Apply(f.OpTanh, f.Scale(h.Kappa/2, m.DT))
	pull := f.Div(f.Scale(2, half), f.Add(c(1), half))
	mean := f.Max(f.Lerp(v, c(h.Theta), pull), c(1e-12))
	variance := f.Mul(f.Scale(h.Xi*h.Xi/h.Kappa, pull), f.Lerp(v, c(h.Theta/2), pull))
	spread := f.Log(f.Add(c(1), f.Div(variance, f.Square(mean))))
	next := f.Mul(mean, f.Exp(f.Sub(f.Mul(f.Sqrt(f.Div(spread, m.DT)), db), f.Scale(0.5, spread))))
	average := f.Scale(0.5, f.Add(v, mean))
	move := f.Add(f.Mul(f.Sub(c(growth), f.Scale(0.5, average)), m.DT), f.Mul(f.Sqrt(average), dw))
	m.step, m.logs = f.Concat(f.Exp(f.Add(f.Log(spot), move)), next), 1
}

func (m *model) advance(t, dt, x, dw *f.Node) *f.Node {
	return m.step.With(f.Bindings{"t": t, "dt": dt, "x": x, "dw": dw})
}

// shock is σ·dw at time t.
func (m *model) shock(t float64) *f.Node { return m.noise.With(f.Bindings{"t": f.Const(t)}) }

func (m *model) onLogs(v *f.Node, logs, rest func(*f.Node) *f.Node) *f.Node {
	switch m.logs {
	case 0:
		return rest(v)
	case v.Width:
		return logs(v)
	}
	return f.Concat(logs(f.Slice(v, 0, m.logs)), rest(f.Slice(v, m.logs, v.Width-m.logs)))
}

func same(v *f.Node) *f.Node { return v }

func (m *model) state(x *f.Node) *f.Node { return m.onLogs(x, f.Log, same) }

func (m *model) stretch(x *f.Node) *f.Node {
	return m.onLogs(x, same, func(v *f.Node) *f.Node { return f.Broadcast(f.Const(1), v.Width) })
}

func (m *model) centredState() *f.Node {
	return m.state(f.Mul(f.Div(f.Const(1), m.stretch(f.Const(m.x0...))), m.X))
}

func (m *model) defaultRegion() {
	sigma, atZero := m.columns(m.x0), m.columns(make([]float64, m.dim))
	sd, together := rowNorms(sigma), 0.0
	for _, column := range sigma {
		sum := 0.0
		for j, v := range column {
			if sd[j] > 0 {
				sum += v / sd[j]
			}
		}
		together += sum * sum
	}
	share := min(1, 2*math.Sqrt(max(together, float64(m.dim)))/float64(m.dim))
	drift, sdAtZero := m.drift.Eval(f.Values{"t": {0}, "x": m.x0}), rowNorms(atZero)
	m.low, m.high = make([]float64, m.dim), make([]float64, m.dim)
	for j, x := range m.x0 {
		half := share * sd[j] * math.Sqrt(m.maturity)
		if !(half > 0) {
			half = max(0.1*math.Abs(drift[j])*m.maturity, 0.1*math.Abs(x))
		}
		if !(half > 0) {
			half = 0.1
		}
		m.low[j], m.high[j] = x-half, x+half
		if j < m.logs {
			m.low[j], m.high[j] = x*math.Exp(-half/x), x*math.Exp(half/x)
		} else if x > 0 && sd[j] > 0 && !(sdAtZero[j] > 0) {
			m.low[j] = max(m.low[j], x/2)
		}
	}
}

// columns returns σ(0, x) column by column.
func (m *model) columns(x []float64) [][]float64 {
	noise, out := m.shock(0).With(f.Bindings{"x": f.Const(x...)}), make([][]float64, m.dim)
	for k := range out {
		unit := make([]float64, m.dim)
		unit[k] = 1
		out[k] = noise.Eval(f.Values{"dw": unit})
	}
	return out
}

// perUnit returns n/x if x is a factor of n as it is written, and else nil.
func perUnit(n, x *f.Node) *f.Node {
	quotient := map[*f.Node]*f.Node{} // each shared node is divided once
	for _, m := range f.Sorted(n) {
		switch {
		case m == x:
			quotient[m] = f.Const(1)
		case m.Is(0):
			quotient[m] = m
		case (m.Op == f.OpAdd || m.Op == f.OpSub) && quotient[m.Args[0]] != nil && quotient[m.Args[1]] != nil:
			quotient[m] = f.Apply(m.Op, quotient[m.Args[0]], quotient[m.Args[1]])
		case (m.Op == f.OpMul || m.Op == f.OpDiv) && quotient[m.Args[0]] != nil:
			quotient[m] = f.Apply(m.Op, quotient[m.Args[0]], m.Args[1])
		case m.Op == f.OpMul && quotient[m.Args[1]] != nil:
			quotient[m] = f.Mul(m.Args[0], quotient[m.Args[1]])
		}
	}
	return quotient[n]
}
