package problem

import (
	"cmp"
	"math"
	"slices"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// modelKeys lists the keys that each model takes.
var modelKeys = map[string][]string{
	"general":       {"drift", "diffusion", "correlation"},
	"black-scholes": {"rate", "dividend", "volatility", "correlation"},
	"heston":        {"rate", "dividend", "kappa", "theta", "xi", "rho"},
}

func (c *compiler) dynamics() {
	d, model := c.Dynamics, cmp.Or(c.Dynamics.Model, "general")
	if c.choice("dynamics.model", model, "general", "black-scholes", "heston"); c.err != nil {
		return
	}
	for _, field := range []struct {
		key string
		set bool
	}{
		{"drift", d.Drift != nil || d.DriftFunc != nil}, {"diffusion", d.diffusions() > 0}, {"correlation", d.Correlation != nil},
		{"volatility", d.Volatility != nil}, {"rate", d.Rate != 0}, {"dividend", d.Dividend != nil},
		{"kappa", d.Kappa != 0}, {"theta", d.Theta != 0}, {"xi", d.Xi != 0}, {"rho", d.Rho != 0},
	} {
		if field.set && field.key == "rate" && model == "general" {
			c.fail("dynamics.rate", "is not part of the general model; "+
				"set dynamics.model, or give the rate as discount at the top of the problem")
		} else if field.set && !slices.Contains(modelKeys[model], field.key) {
			c.fail("dynamics."+field.key, "is not part of the %s model, which takes %s; remove it, or set dynamics.model",
				model, strings.Join(modelKeys[model], ", "))
		}
	}
	c.finite("dynamics.rate", d.Rate)
	switch model {
	case "general":
		c.general()
	case "black-scholes":
		c.blackScholes()
	default:
		c.heston()
	}
}

// diffusions counts the ways in which σ is given.
func (d Dynamics) diffusions() (n int) {
	for _, given := range []bool{d.Diffusion != nil, d.DiffusionMatrix != nil, d.DiffusionFunc != nil,
		d.DiffusionMatrixFunc != nil} {
		if given {
			n++
		}
	}
	return n
}

// call wraps a coefficient that is a Go function.
func (c *compiler) call(fn func(t float64, x, out []float64), width int) *f.Node {
	return f.Call(&f.Func{Eval: func(in, out, _ []float64) { fn(in[0], in[1:], out) }}, width, c.eq.T, c.eq.X)
}

// coefficients reads one formula of t and x, or one for each coordinate.
func (c *compiler) coefficients(key string, sources []string) *f.Node {
	if !c.oneOrDim(key, "formula", len(sources)) {
		return c.eq.X
	}
	if len(sources) == 1 {
		return f.Broadcast(c.parse(key, sources[0], "t", "x"), c.Dim)
	}
	parts := make([]*f.Node, c.Dim)
	for j, source := range sources {
		parts[j] = c.scalar(element(key, j, c.Dim), source, "t", "x")
	}
	return f.Concat(parts...)
}

func (c *compiler) general() {
	const key = "dynamics.diffusion"
	d, drift := c.Dynamics, f.Const(0)
	switch {
	case d.DriftFunc != nil && d.Drift != nil:
		c.fail("dynamics.drift", "is given both as a formula and as a function; keep one")
	case d.DriftFunc != nil:
		drift = c.call(d.DriftFunc, c.Dim)
	case d.Drift != nil:
		drift = c.coefficients("dynamics.drift", d.Drift)
	}
	spec := c.processSpec()
	switch {
	case d.diffusions() > 1:
		c.fail(key, "is given in more than one way; keep one")
	case d.DiffusionFunc != nil:
		spec.Diagonal = c.call(d.DiffusionFunc, c.Dim)
	case d.DiffusionMatrixFunc != nil:
		matrix := c.call(d.DiffusionMatrixFunc, c.Dim*c.Dim)
		for j := range c.Dim {
			spec.Rows = append(spec.Rows, f.Slice(matrix, j*c.Dim, c.Dim))
		}
	case d.DiffusionMatrix != nil:
		if square(c, key, d.DiffusionMatrix) {
			for j, row := range d.DiffusionMatrix {
				spec.Rows = append(spec.Rows, c.coefficients(element(key, j, c.Dim), row))
			}
		}
	default:
		spec.Diagonal = c.coefficients(key, d.Diffusion)
	}
	spec.Drift, spec.Factor = drift, c.cholesky()
	if c.err != nil {
		return
	}
	c.source("dynamics.drift", drift)
	if spec.Diagonal != nil {
		c.source(key, spec.Diagonal)
	} else {
		c.source(key, f.Concat(spec.Rows...))
	}
	if err := c.eq.Blame(f.Values{"t": {0}, "x": c.eq.X0}); err != nil && c.eq.Missing == nil {
		key, fault, _ := strings.Cut(err.Error(), " ") // it starts with the key
		c.fail(key, "%s", fault)
	}
	c.breaks()
	spec.Breaks = c.eq.Breaks
	if c.err == nil {
		c.eq.Dynamics = process.New(spec)
	}
}

// processSpec is the problem's process without its coefficients.
func (c *compiler) processSpec() process.Spec {
	return process.Spec{Setting: c.eq.Setting(), Low: c.eq.Low}
}

func square[T any](c *compiler, key string, rows [][]T) bool {
	if len(rows) != c.Dim {
		c.fail(key, "has %d rows, and dim is %d; give a row for each coordinate", len(rows), c.Dim)
	}
	for j, row := range rows {
		if len(row) != c.Dim {
			c.fail(element(key, j, len(rows)), "has %d elements, and dim is %d; give the whole row", len(row), c.Dim)
		}
	}
	return c.err == nil
}

// spots checks that the first n coordinates start above 0, and returns their dividends.
func (c *compiler) spots(n int) []float64 {
	if low := slices.Min(c.eq.X0[:n]); low <= 0 {
		c.fail("x0", "got %v; a spot must be above 0", low)
	}
	if c.eq.Low != nil && slices.Min(c.eq.Low[:n]) <= 0 {
		c.fail("region.low", "got %v; a spot must be above 0", slices.Min(c.eq.Low[:n]))
	}
	if c.Dynamics.Dividend == nil {
		return make([]float64, n)
	}
	return c.vector("dynamics.dividend", c.Dynamics.Dividend)
}

func (c *compiler) blackScholes() {
	dividend, volatility := c.spots(c.Dim), c.vector("dynamics.volatility", c.Dynamics.Volatility)
	if low := slices.Min(volatility); low < 0 {
		c.fail("dynamics.volatility", "got %v; give a number that is not negative, such as 0.2 for 20%%", low)
	}
	if high := slices.Max(volatility); high*math.Sqrt(c.Maturity) > 6 {
		c.fail("dynamics.volatility", "%v would carry spots beyond float32; give a fraction, such as 0.2 for 20%%", high)
	}
	spec := c.processSpec()
	spec.Factor = c.cholesky()
	c.eq.Dynamics = process.Lognormal(spec, f.Sub(f.Const(c.Dynamics.Rate), f.Const(dividend...)).Data, volatility)
	c.eq.Dividend = dividend
}

func (c *compiler) heston() {
	d := c.Dynamics
	if c.Dim != 2 {
		c.fail("dim", "got %d; the Heston model has x = (spot, variance), so set dim: 2", c.Dim)
		return
	}
	dividend := c.spots(1)
	switch {
	case len(d.Dividend) > 1:
		c.fail("dynamics.dividend", "is a list; the Heston model has one asset, so give one number")
	case len(c.X0) != 2 || c.X0[1] < 0:
		c.fail("x0", "got %v; give [spot, variance], with a variance that is not negative", c.X0)
	case c.eq.Low != nil && c.eq.Low[1] < 0:
		c.fail("region.low", "got %v; a variance cannot be negative", c.eq.Low[1])
	case !(math.Abs(d.Rho) <= 1):
		c.fail("dynamics.rho", "got %v; give a correlation from -1 to 1", d.Rho)
	}
	for k, v := range []float64{d.Kappa, d.Theta, d.Xi} {
		key := "dynamics." + []string{"kappa", "theta", "xi"}[k]
		if c.finite(key, v); v <= 0 {
			c.fail(key, "is missing or not positive; give a number above 0")
		}
	}
	if c.err != nil {
		return
	}
	spec := c.processSpec()
	spot, variance := f.Slice(c.eq.X, 0, 1), f.Max(f.Slice(c.eq.X, 1, 1), f.Const(0))
	spec.Drift = f.Concat(f.Scale(d.Rate-dividend[0], spot), f.Scale(d.Kappa, f.Sub(f.Const(d.Theta), variance)))
	spec.Diagonal = f.Concat(f.Mul(f.Sqrt(variance), spot), f.Scale(d.Xi, f.Sqrt(variance)))
	spec.Factor = []float64{1, 0, d.Rho, math.Sqrt(1 - d.Rho*d.Rho)}
	c.eq.Dynamics = process.New(spec)
	c.eq.Dividend = dividend[:1]
}
