package equation

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Dynamics is the forward process dX = μ dt + σ dW.
type Dynamics struct {
	Drift *f.Node // μ, of t and x
	Noise *f.Node // σ·dw, of t, x and dw
	Step  *f.Node // X a time dt later, of t, dt, x and dw
	Exact bool    // whether Step has the right law for any dt; if not, it is of weak order 1

	// Diagonal says that each coordinate has a Brownian motion of its own.
	Diagonal bool

	// Logs counts the leading coordinates that stay positive and are best seen as logarithms.
	Logs int

	// Dividend is the yield of each coordinate that is a traded asset, where the model says so.
	Dividend []float64

	exposure *f.Node // σᵀ·du
}

// Diffusion is σ before correlation: either its diagonal or its rows, each of full width.
type Diffusion struct {
	Diagonal *f.Node
	Rows     []*f.Node
}

// times is σ·v.
func (s Diffusion) times(v *f.Node) *f.Node {
	if s.Diagonal != nil {
		return f.Mul(s.Diagonal, v)
	}
	if matrix := f.Concat(s.Rows...); matrix.Op == f.OpConst {
		return f.MatVec(matrix, v)
	}
	parts := make([]*f.Node, len(s.Rows))
	for j, row := range s.Rows {
		parts[j] = f.Dot(row, v)
	}
	return f.Concat(parts...)
}

// General is the process with the given coefficients. Factor, if not nil, is the row-major Cholesky
// factor of the correlation. Where x is a factor of both coefficients and starts positive, the step
// is taken in logarithms.
func General(s Symbols, drift *f.Node, sigma Diffusion, factor []float64, positive bool) Dynamics {
	dim, dw := s.X.Width, s.DW
	if factor != nil {
		dw = f.MatVec(f.Const(factor...), dw)
	}
	d := Dynamics{Drift: f.Broadcast(drift, dim), Noise: sigma.times(dw), Diagonal: sigma.Diagonal != nil && factor == nil}
	d.exposure = f.Dot(s.DU, d.Noise).Gradient(s.DW)
	if positive && sigma.Diagonal != nil {
		if growth, vol := perUnit(d.Drift, s.X), perUnit(sigma.Diagonal, s.X); growth != nil && vol != nil {
			move := f.Add(f.Mul(f.Sub(growth, f.Scale(0.5, f.Square(vol))), s.DT), f.Mul(vol, dw))
			d.Step, d.Exact, d.Logs = f.Exp(f.Add(f.Log(s.X), move)), !move.Uses(s.T, s.X), dim
			return d
		}
	}
	move := f.Add(f.Mul(d.Drift, s.DT), d.Noise)
	d.Step, d.Exact = f.Add(s.X, move), !move.Uses(s.T, s.X)
	return d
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

// Heston holds the parameters of dS = (Rate − Dividend) S dt + √v S dW₁, dv = Kappa (Theta − v) dt + Xi √v dB,
// where B has correlation Rho with W₁.
type Heston struct{ Rate, Dividend, Kappa, Theta, Xi, Rho float64 }

// Dynamics draws the next variance from the lognormal law with the true mean and variance, so that
// it stays positive and is smooth in the increment whether or not Feller's condition holds.
func (h Heston) Dynamics(s Symbols) Dynamics {
	c := f.Const
	spot, v := f.Slice(s.X, 0, 1), f.Max(f.Slice(s.X, 1, 1), c(0))
	dw := f.Slice(s.DW, 0, 1)
	db := f.Dot(c(h.Rho, math.Sqrt(1-h.Rho*h.Rho)), s.DW)
	d := Dynamics{
		Drift: f.Concat(f.Scale(h.Rate-h.Dividend, spot), f.Scale(h.Kappa, f.Sub(c(h.Theta), v))),
		Noise: f.Mul(f.Sqrt(v), f.Concat(f.Mul(spot, dw), f.Scale(h.Xi, db))),
		Logs:  1, Dividend: []float64{h.Dividend},
	}
	d.exposure = f.Dot(s.DU, d.Noise).Gradient(s.DW)

	// 1 − e^(−κ dt), in a form that keeps its digits when κ dt is small.
	half := f.Apply(f.OpTanh, f.Scale(h.Kappa/2, s.DT))
	pull := f.Div(f.Scale(2, half), f.Add(c(1), half))
	mean := f.Max(f.Lerp(v, c(h.Theta), pull), c(1e-12))
	variance := f.Mul(f.Scale(h.Xi*h.Xi/h.Kappa, pull), f.Lerp(v, c(h.Theta/2), pull))
	spread := f.Log(f.Add(c(1), f.Div(variance, f.Square(mean))))
	next := f.Mul(mean, f.Exp(f.Sub(f.Mul(f.Sqrt(f.Div(spread, s.DT)), db), f.Scale(0.5, spread))))
	average := f.Scale(0.5, f.Add(v, mean))
	move := f.Add(f.Mul(f.Sub(c(h.Rate-h.Dividend), f.Scale(0.5, average)), s.DT), f.Mul(f.Sqrt(average), dw))
	d.Step = f.Concat(f.Exp(f.Add(f.Log(spot), move)), next)
	return d
}

// Exposure is z = σᵀ·du.
func (d *Dynamics) Exposure(t, x, du *f.Node) *f.Node {
	return d.exposure.With(f.Bindings{"t": t, "x": x, "du": du})
}

// Shock is σ·dw.
func (d *Dynamics) Shock(t, x, dw *f.Node) *f.Node {
	return d.Noise.With(f.Bindings{"t": t, "x": x, "dw": dw})
}

// Advance is Step with its inputs given.
func (d *Dynamics) Advance(t, dt, x, dw *f.Node) *f.Node {
	return d.Step.With(f.Bindings{"t": t, "dt": dt, "x": x, "dw": dw})
}

// onLogs applies one function to the coordinates that are seen as logarithms, and another to the rest.
func (d *Dynamics) onLogs(v *f.Node, logs, rest func(*f.Node) *f.Node) *f.Node {
	switch d.Logs {
	case 0:
		return rest(v)
	case v.Width:
		return logs(v)
	}
	return f.Concat(logs(f.Slice(v, 0, d.Logs)), rest(f.Slice(v, d.Logs, v.Width-d.Logs)))
}

func same(v *f.Node) *f.Node { return v }

// State is x in the coordinates that networks see.
func (d *Dynamics) State(x *f.Node) *f.Node { return d.onLogs(x, f.Log, same) }

// Point is the inverse of State.
func (d *Dynamics) Point(state *f.Node) *f.Node { return d.onLogs(state, f.Exp, same) }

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
		case j < d.Logs:
			low[j], high[j] = x*math.Exp(-half/x), x*math.Exp(half/x)
		case x > 0 && sd[j] > 0 && !(sdAtZero[j] > 0): // 0 is a boundary of the process
			low[j] = max(low[j], x/2)
		}
	}
	return low, high
}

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
