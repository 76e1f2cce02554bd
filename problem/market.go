package problem

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// This file has the two models of traded assets: Black–Scholes and Heston.

// rate is the short rate, which is 0 in the general model.
func (c *compiler) rate() *f.Node {
	const key = "dynamics.rate"
	d := c.Dynamics
	if c.finite(key, d.Rate); d.RateFormula == "" {
		return f.Const(d.Rate)
	}
	if d.Rate != 0 {
		c.fail(key, "is given both as a number and as a formula; keep one")
	}
	return c.withoutX(key, c.source(key, c.scalar(key, d.RateFormula, "t", "x")))
}

// perAsset reads a coefficient that has either numbers or formulas.
func (c *compiler) perAsset(key string, numbers []float64, formulas []string) *f.Node {
	if formulas == nil {
		return f.Const(c.vector(key, numbers)...)
	}
	if numbers != nil {
		c.fail(key, "is given both as numbers and as formulas; keep one")
	}
	return c.source(key, c.coefficients(key, formulas))
}

func (c *compiler) withoutX(key string, n *f.Node) *f.Node {
	own := f.Input("own", c.Dim)
	parts := contract.Parts(c.eq.X, len(c.eq.Memory))
	if parts[0] = own; n.With(f.Bindings{"x": f.Concat(parts...)}).Uses(own) {
		c.fail(key, "depends on x; write it in t, params and memory, or use the general model, with its drift and discount")
	}
	return n
}

// growth checks that the first n coordinates start above 0, and returns their drift as a share of themselves.
func (c *compiler) growth(n int) *f.Node {
	const key = "dynamics.dividend"
	d, dividend := c.Dynamics, f.Const(make([]float64, c.Dim)...)
	if low := slices.Min(c.eq.X0[:n]); low <= 0 {
		c.fail("x0", "got %v; a spot must be above 0", low)
	}
	if c.eq.Low != nil && slices.Min(c.eq.Low[:n]) <= 0 {
		c.fail("region.low", "got %v; a spot must be above 0", slices.Min(c.eq.Low[:n]))
	}
	if d.Dividend != nil || d.DividendFormula != nil {
		dividend = c.withoutX(key, c.perAsset(key, d.Dividend, d.DividendFormula))
	}
	c.yields = slices.Clone(dividend.Eval(f.Values{"t": {0}, "x": c.eq.X0})[:n])
	growth := f.Sub(c.eq.Discount, f.Slice(dividend, 0, n))
	if d.Jumps != nil {
		intensity, mean, sd := c.jumpNumbers()
		growth = f.Sub(growth, f.Mul(intensity, f.Sub(f.Exp(f.Add(mean, f.Scale(0.5, f.Square(sd)))), f.Const(1))))
	}
	return growth
}

const jumpsKey = "dynamics.jumps"

// jumpNumbers reads those of dynamics.jumps.
func (c *compiler) jumpNumbers() (intensity, mean, sd *f.Node) {
	j := c.Dynamics.Jumps
	read := func(name string, number float64, source string, low, high float64, remedy string) *f.Node {
		n, value := c.ofParams(jumpsKey+"."+name, number, source)
		if !(value >= low && value <= high) {
			c.fail(jumpsKey+"."+name, "got %v; give %s", value, remedy)
		}
		return n
	}
	intensity = read("intensity", j.Intensity, j.IntensityFormula, 0, 1e30, "the mean number of jumps in a year, which is not negative")
	sd = read("sd", j.SD, j.SDFormula, 0, 3, "the deviation of the logarithm of a jump, from 0 to 3")
	mean = read("mean", j.Mean, j.MeanFormula, -10, 10, "the mean logarithm of a jump, such as -0.1 for a fall of about 10%")
	return intensity, mean, sd
}

// jumps is the event that dynamics.jumps stands for, or nil.
func (c *compiler) jumps() *contract.Event {
	if c.Dynamics.Jumps == nil {
		return nil
	}
	intensity, mean, sd := c.jumpNumbers()
	if intensity.Is(0) {
		return nil
	}
	spots := f.Indicator(c.eq.Marks(func(k int) bool { return k < c.eq.Traded() })[:c.Dim])
	set := make(contract.Assignment, 1+len(c.eq.Memory))
	set[0] = f.Mul(c.x, f.Exp(f.Mul(spots, f.Add(mean, f.Mul(sd, contract.Normal)))))
	return &contract.Event{Key: jumpsKey, Intensity: intensity, If: f.Const(1), Pay: f.Const(0), Set: set}
}

func (c *compiler) blackScholes() {
	const key = "dynamics.volatility"
	growth, volatility := c.growth(c.Dim), c.perAsset(key, c.Dynamics.Volatility, c.Dynamics.VolatilityFormula)
	if c.err != nil {
		return
	}
	atStart := volatility.Eval(f.Values{"t": {0}, "x": c.eq.X0})
	if low := slices.Min(atStart); low < 0 {
		c.fail(key, "got %v; give a number that is not negative, such as 0.2 for 20%%", low)
	}
	if high := slices.Max(atStart); high*math.Sqrt(c.Maturity) > 6 {
		c.fail(key, "%v would carry spots beyond float32; give a fraction, such as 0.2 for 20%%", high)
	}
	spec, both := c.processSpec(), f.Concat(growth, volatility)
	c.correlate(&spec)
	if both.Uses(c.eq.T) || c.eq.Moves(both) || slices.Contains(spec.Held, false) {
		spec.Drift, spec.Diagonal = f.Mul(growth, c.x), f.Mul(volatility, c.x)
		c.setProcess(spec)
	} else {
		c.eq.Dynamics = process.Lognormal(c.withMemory(spec), growth, volatility)
	}
	c.eq.Dividend = c.yields
}

func (c *compiler) heston() {
	d := c.Dynamics
	if c.Dim != 2 {
		c.fail("dim", "got %d; the Heston model has x = (spot, variance), so set dim: 2", c.Dim)
		return
	}
	growth := c.growth(1)
	switch {
	case len(d.Dividend) > 1 || len(d.DividendFormula) > 1:
		c.fail("dynamics.dividend", "is a list; the Heston model has one asset, so give one number")
	case len(c.X0) != 2 || c.X0[1] < 0:
		c.fail("x0", "got %v; give [spot, variance], with a variance that is not negative", c.X0)
	case c.eq.Low != nil && c.eq.Low[1] < 0:
		c.fail("region.low", "got %v; a variance cannot be negative", c.eq.Low[1])
	}
	rho, value := c.ofParams("dynamics.rho", d.Rho, d.RhoFormula)
	if !(math.Abs(value) <= 1) {
		c.fail("dynamics.rho", "got %v; give a correlation from -1 to 1", value)
	}
	positive := func(key string, number float64, source string) *f.Node {
		n, value := c.ofParams(key, number, source)
		if value <= 0 {
			c.fail(key, "is missing or not positive; give a number above 0")
		}
		return n
	}
	kappa, theta := positive("dynamics.kappa", d.Kappa, d.KappaFormula), positive("dynamics.theta", d.Theta, d.ThetaFormula)
	xi := positive("dynamics.xi", d.Xi, d.XiFormula)
	if c.err != nil {
		return
	}
	spec := c.processSpec()
	spot, variance := f.Slice(c.eq.X, 0, 1), f.Max(f.Slice(c.eq.X, 1, 1), f.Const(0))
	spec.Drift = f.Concat(f.Mul(growth, spot), f.Mul(kappa, f.Sub(theta, variance)))
	spec.Diagonal = f.Concat(f.Mul(f.Sqrt(variance), spot), f.Mul(xi, f.Sqrt(variance)))
	if spec.Correlation = rho; rho.Op == f.OpConst {
		spec.Correlation, spec.Factor = nil, []float64{1, 0, value, math.Sqrt(1 - value*value)}
	}
	c.setProcess(spec)
	c.eq.Dividend = c.yields
}
