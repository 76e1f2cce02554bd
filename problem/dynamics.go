package problem

import (
	"cmp"
	"slices"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
)

// modelKeys lists the keys that each model takes.
var modelKeys = map[string][]string{
	"general":       {"drift", "diffusion", "correlation"},
	"black-scholes": {"rate", "dividend", "volatility", "correlation", "jumps"},
	"heston":        {"rate", "dividend", "kappa", "theta", "xi", "rho", "jumps"},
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
		{"drift", d.Drift != nil || d.DriftFunc != nil}, {"diffusion", d.diffusions() > 0},
		{"correlation", d.Correlation != nil || d.CorrelationFormula != ""},
		{"volatility", d.Volatility != nil || d.VolatilityFormula != nil}, {"rate", d.Rate != 0 || d.RateFormula != ""},
		{"dividend", d.Dividend != nil || d.DividendFormula != nil}, {"jumps", d.Jumps != nil},
		{"kappa", d.Kappa != 0 || d.KappaFormula != ""}, {"theta", d.Theta != 0 || d.ThetaFormula != ""},
		{"xi", d.Xi != 0 || d.XiFormula != ""}, {"rho", d.Rho != 0 || d.RhoFormula != ""},
	} {
		if field.set && field.key == "rate" && model == "general" {
			c.fail("dynamics.rate", "is not part of the general model; "+
				"set dynamics.model, or give the rate as discount at the top of the problem")
		} else if field.set && !slices.Contains(modelKeys[model], field.key) {
			c.fail("dynamics."+field.key, "is not part of the %s model, which takes %s; remove it, or set dynamics.model",
				model, strings.Join(modelKeys[model], ", "))
		}
	}
	c.eq.Discount = c.rate()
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
	return f.Call(&f.Func{Eval: func(in, out, _ []float64) { fn(in[0], in[1:], out) }}, width, c.eq.T, c.x)
}

// coefficients reads one formula of t and x, or one for each coordinate.
func (c *compiler) coefficients(key string, sources []string) *f.Node {
	if !c.oneOrDim(key, "formula", len(sources)) {
		return c.x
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
	spec.Drift = drift
	c.correlate(&spec)
	if c.err != nil {
		return
	}
	c.source("dynamics.drift", drift)
	if spec.Diagonal != nil {
		c.source(key, spec.Diagonal)
	} else {
		c.source(key, f.Concat(spec.Rows...))
	}
	c.setProcess(spec)
}

// setProcess takes coefficients that are formulas, and finds the step for them.
func (c *compiler) setProcess(spec process.Spec) {
	spec = c.withMemory(spec)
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
	spec := process.Spec{Setting: c.eq.Setting(), Low: c.eq.Low, Ranges: c.ranges}
	for _, m := range c.eq.Memory {
		spec.Held = append(spec.Held, !m.Drifts)
	}
	return spec
}

// withMemory adds the memories and the params to the coefficients that a spec has, as coordinates without noise.
func (c *compiler) withMemory(spec process.Spec) process.Spec {
	width := c.eq.Dim
	if width == c.Dim {
		return spec
	}
	if spec.Drift != nil {
		spec.Drift = f.Concat(append([]*f.Node{f.Broadcast(spec.Drift, c.Dim)}, c.memoryDrifts()...)...)
	}
	if spec.Diagonal != nil {
		spec.Diagonal = process.Padded(f.Broadcast(spec.Diagonal, c.Dim), width)
	}
	for j, row := range spec.Rows {
		spec.Rows[j] = process.Padded(row, width)
	}
	for spec.Rows != nil && len(spec.Rows) < width {
		spec.Rows = append(spec.Rows, f.Const(make([]float64, width)...))
	}
	if spec.Factor != nil {
		factor := make([]float64, width*width)
		for j := range width {
			factor[j*width+j] = 1
			if j < c.Dim {
				copy(factor[j*width:], spec.Factor[j*c.Dim:][:c.Dim])
			}
		}
		spec.Factor = factor
	}
	return spec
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
