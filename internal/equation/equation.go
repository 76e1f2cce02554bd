// Package equation is a problem as the solver sees it: formulas and numbers, checked and at full
// width. It has no place for a known solution, so training cannot read one.
package equation

import (
	"fmt"
	"math"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Symbols are the inputs of an equation's formulas.
type Symbols struct {
	T, DT, Y     *f.Node // time, the length of a step, and the value
	X, DW, Z, DU *f.Node // the point, the Brownian increment, σᵀ∇u and ∇u
}

// NewSymbols returns the symbols in dim dimensions.
func NewSymbols(dim int) Symbols {
	return Symbols{
		T: f.Input("t", 1), DT: f.Input("dt", 1), Y: f.Input("y", 1),
		X: f.Input("x", dim), DW: f.Input("dw", dim), Z: f.Input("z", dim), DU: f.Input("du", dim),
	}
}

// Equation is ∂u/∂t + μ·∇u + ½Tr(σσᵀ∇²u) − ru + f = 0, with u(T, ·) = g and perhaps an obstacle.
type Equation struct {
	Symbols
	Dynamics
	Timeline
	Dim       int
	Maturity  float64
	X0        []float64
	Low, High []float64 // the region

	Discount *f.Node // of t and x
	Driver   *f.Node // of t, x, y, z and du
	G        *f.Node // g, of x
	Terminal *f.Node // the value as t reaches T: g, or the obstacle where that is more and may be taken then
	Obstacle *f.Node // of t and x; nil if there is no early exercise
	American bool
	Dates    []float64 // of Bermudan exercise, rising

	// Sources are the user's formulas, so that a failure can be traced to one.
	Sources []Source

	// Missing lists the keys that were Go functions when the problem was stored.
	Missing []string
}

// SameTime is the share of the maturity within which two times count as one. It is a few times the
// rounding of float32, in which models take t.
const SameTime = 5e-7

// Statement is an equation with what the user said about it.
type Statement struct {
	*Equation
	Solution *f.Node // of t and x, or nil

	// Fault makes an error that points at a key of the problem.
	Fault func(key, format string, args ...any) error
}

// Known returns the true u(0, x0), from the solution or else from a reference, which may be nil.
func (s *Statement) Known(reference *float64) (float64, bool) {
	if s.Solution != nil {
		if u := s.Solution.Eval(f.Values{"t": {0}, "x": s.X0})[0]; u-u == 0 {
			return u, true
		}
	}
	if reference != nil {
		return *reference, true
	}
	return 0, false
}

// Source is a formula and the key that it was given under.
type Source struct {
	Key     string
	Formula *f.Node
}

// At returns a formula of t and x at the given time and point.
func At(n, t, x *f.Node) *f.Node { return n.With(f.Bindings{"t": t, "x": x}) }

// Discretised reports whether the paths, the driver or the discount depend on the length of a step.
func (e *Equation) Discretised() bool {
	return !e.Exact || !e.Driver.Is(0) || e.Discount.Op != f.OpConst
}

// DriverAt is f for the value y and the gradient du.
func (e *Equation) DriverAt(t, x, y, du *f.Node) *f.Node {
	return e.Driver.With(f.Bindings{"t": t, "x": x, "y": y, "du": du, "z": e.Exposure(t, x, du)})
}

// DiscountOver is the discount factor from (t0, x0) to (t1, x1), by the trapezoid rule. Where the
// times are constants, a rate that jumps at one of them is taken from within the step.
func (e *Equation) DiscountOver(t0, x0, t1, x1 *f.Node) *f.Node {
	from, to := t0, t1
	if t0.Op == f.OpConst && t1.Op == f.OpConst {
		start, end := e.Inside(t0.Data[0], t1.Data[0])
		from, to = f.Const(start), f.Const(end)
	}
	return f.Exp(f.Mul(f.Scale(0.5, f.Sub(t0, t1)), f.Add(At(e.Discount, from, x0), At(e.Discount, to, x1))))
}

// Blame names the first of the user's formulas that is not finite in float32 at the given values,
// or returns nil. It passes over formulas that need a value which is not given.
func (e *Equation) Blame(at f.Values) error {
	for _, s := range e.Sources {
		if at["y"] == nil && s.Formula.Uses(e.Y, e.Z, e.DU) || s.Key == "terminal" && at["t"][0] < e.Maturity {
			continue
		}
		for _, v := range s.Formula.Eval(at) {
			if !(math.Abs(v) <= math.MaxFloat32) {
				return fmt.Errorf("%s is %.4g at t = %.4g, x = %s, which the paths reach; "+
					"make it finite there, as sqrt(max(x, 0)) does for a root, or narrow the region", s.Key, v, at["t"][0], Brief(at["x"]))
			}
		}
	}
	return nil
}

// Brief writes a vector for a message, leaving out the middle of a long one.
func Brief(v []float64) string {
	var parts []string
	for j, value := range v {
		switch {
		case j < 5 || j == len(v)-1:
			parts = append(parts, fmt.Sprintf("%.6g", value))
		case j == 5:
			parts = append(parts, "…")
		}
	}
	return "[" + strings.Join(parts, ", ") + "]"
}
