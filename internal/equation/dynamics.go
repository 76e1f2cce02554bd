package equation

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Dynamics is the forward process dX = μ dt + σ dW. Package process builds one.
type Dynamics struct {
	Drift *f.Node // μ, of t and x
	Noise *f.Node // σ·dw, of t, x and dw

	// Step is X a time dt later, of dt, x and dw, for a process whose coefficients are constant in
	// the state. Any other process has a Transition instead. Advance takes whichever there is.
	Step       *f.Node
	Transition func(t, dt float64) Move

	Exact       bool // whether a step of any length has the right law
	SecondOrder bool // whether steps are exact or of weak order 2; if not, they are of weak order 1

	// Diagonal says that each coordinate has a Brownian motion of its own.
	Diagonal bool

	// Logged marks the coordinates that stay above 0 and are seen as logarithms, and Logs counts them.
	// The state is x with those coordinates replaced.
	Logged []bool
	Logs   int

	// Calm says that a logged coordinate moves so little that the rounding of its logarithm would show.
	Calm bool

	// Floored marks the other coordinates that cannot fall below 0, and Roots lists those of them
	// that are square-root processes.
	Floored []bool
	Roots   []int

	// StateDrift is the drift of the state, of t and x.
	StateDrift *f.Node

	// Dividend is the yield of each coordinate that is a traded asset, where the model says so.
	Dividend []float64

	exposure *f.Node // σᵀ·du
}

// Move is one step of given start and length, as formulas of x and dw.
type Move struct {
	End *f.Node // X after the step

	// Shock is the part of the state's change that has mean 0. It is nil unless that is far from
	// linear in dw, as it is for a square-root process near 0.
	Shock *f.Node

	// Sticky is nil unless the process has one square-root coordinate, and that can reach 0.
	Sticky *Sticky
}

// Sticky describes the noise of a coordinate that mostly stays near 0, and now and then leaps away.
type Sticky struct {
	Axis []float64 // the unit vector of the Brownian motion that drives it

	// Flat is a formula of x, in standard deviations of the step. All increments along the axis that are
	// below it have the same effect.
	Flat *f.Node
}

// NewDynamics returns the process with the given coefficients, as yet without a step.
func NewDynamics(s Symbols, drift, noise *f.Node) Dynamics {
	dim := s.X.Width
	return Dynamics{
		Drift: f.Broadcast(drift, dim), Noise: noise, Logged: make([]bool, dim), Floored: make([]bool, dim),
		exposure: f.Dot(s.DU, noise).Gradient(s.DW),
	}
}

// Exposure is z = σᵀ·du.
func (d *Dynamics) Exposure(t, x, du *f.Node) *f.Node {
	return d.exposure.With(f.Bindings{"t": t, "x": x, "du": du})
}

// Shock is σ·dw.
func (d *Dynamics) Shock(t, x, dw *f.Node) *f.Node {
	return d.Noise.With(f.Bindings{"t": t, "x": x, "dw": dw})
}

// Advance is X a time dt after it was x at t. Unless the process has a Step, t and dt must be constants.
func (d *Dynamics) Advance(t, dt, x, dw *f.Node) *f.Node {
	if d.Step != nil {
		return d.Step.With(f.Bindings{"dt": dt, "x": x, "dw": dw})
	}
	return d.Transition(t.Data[0], dt.Data[0]).End.With(f.Bindings{"x": x, "dw": dw})
}

// onLogs applies one function to the coordinates that are seen as logarithms, and another to the rest.
func (d *Dynamics) onLogs(v *f.Node, logs, rest func(*f.Node) *f.Node) *f.Node {
	switch d.Logs {
	case 0:
		return rest(v)
	case v.Width:
		return logs(v)
	}
	var parts []*f.Node
	for first, end := 0, 0; first < v.Width; first = end {
		for end < v.Width && d.Logged[end] == d.Logged[first] {
			end++
		}
		apply := rest
		if d.Logged[first] {
			apply = logs
		}
		parts = append(parts, apply(f.Slice(v, first, end-first)))
	}
	return f.Concat(parts...)
}

func same(v *f.Node) *f.Node { return v }

// State is x in the coordinates that networks see.
func (d *Dynamics) State(x *f.Node) *f.Node { return d.onLogs(x, f.Log, same) }

// Point is the inverse of State.
func (d *Dynamics) Point(state *f.Node) *f.Node { return d.onLogs(state, f.Exp, same) }

// Moved is the point whose state is that of x plus move.
//
// Going through the state lets formulas cancel a logarithm against the exponential, which is faster. But
// float32 may round a logarithm of 5 by 2e-7, and in the same way at every step, which acts as a drift.
func (d *Dynamics) Moved(x, move *f.Node) *f.Node {
	if !d.Calm {
		return d.Point(f.Add(d.State(x), move))
	}
	move = f.Broadcast(move, x.Width)
	one := func(v *f.Node) *f.Node { return f.Broadcast(f.Const(1), v.Width) }
	zero := func(v *f.Node) *f.Node { return f.Broadcast(f.Const(0), v.Width) }
	return f.Add(f.Mul(x, d.onLogs(move, f.Exp, one)), d.onLogs(move, zero, same))
}

// Stretch is the derivative of each coordinate of x by its state.
func (d *Dynamics) Stretch(x *f.Node) *f.Node {
	return d.onLogs(x, same, func(v *f.Node) *f.Node { return f.Broadcast(f.Const(1), v.Width) })
}

// Admit moves x to where State is finite.
func (d *Dynamics) Admit(x *f.Node) *f.Node {
	return d.onLogs(x, func(v *f.Node) *f.Node { return f.Max(v, f.Const(1e-20)) }, same)
}

// DefaultRegion is a box around x0 of one standard deviation at maturity. In high dimension it is
// narrower, so that its corners are no more than two deviations of the coordinates' mean away.
func (d *Dynamics) DefaultRegion(x0 []float64, maturity float64) (low, high []float64) {
	dim := len(x0)
	sigma, atZero := d.columns(x0), d.columns(make([]float64, dim))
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
	share := min(1, 2*math.Sqrt(max(together, float64(dim)))/float64(dim))
	drift, sdAtZero := d.Drift.Eval(f.Values{"t": {0}, "x": x0}), rowNorms(atZero)
	low, high = make([]float64, dim), make([]float64, dim)
	for j, x := range x0 {
		half := share * sd[j] * math.Sqrt(maturity)
		if !(half > 0) { // no noise reaches this coordinate directly
			half = max(0.1*math.Abs(drift[j])*maturity, 0.1*math.Abs(x))
		}
		if !(half > 0) {
			half = 0.1
		}
		switch low[j], high[j] = x-half, x+half; {
		case d.Logged[j]:
			low[j], high[j] = x*math.Exp(-half/x), x*math.Exp(half/x)
		case x > 0 && sd[j] > 0 && !(sdAtZero[j] > 0): // 0 is a boundary of the process
			low[j] = max(low[j], x/2)
		}
	}
	return low, high
}

// Volatilities has the size of the noise in each coordinate at (0, x).
func (d *Dynamics) Volatilities(x []float64) []float64 { return rowNorms(d.columns(x)) }

// columns returns σ(0, x) column by column.
func (d *Dynamics) columns(x []float64) [][]float64 {
	dim := len(x)
	noise, out := At(d.Noise, f.Const(0), f.Const(x...)), make([][]float64, dim)
	for k := range out {
		unit := make([]float64, dim)
		unit[k] = 1
		out[k] = noise.Eval(f.Values{"dw": unit})
	}
	return out
}

func rowNorms(columns [][]float64) []float64 {
	norms := make([]float64, len(columns))
	for _, column := range columns {
		for j, v := range column {
			norms[j] = math.Hypot(norms[j], v)
		}
	}
	return norms
}
