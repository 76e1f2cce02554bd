// Package equation joins a process and a contract into the problem that the solver sees: formulas and
// numbers, checked and at full width. It has no place for a known solution, so training cannot read one.
package equation

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/process"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Symbols are the inputs of an equation's formulas.
type Symbols struct {
	process.Symbols
	Y, Z, DU *f.Node // the value u, σᵀ∇u and ∇u
}

// NewSymbols returns the symbols in dim dimensions.
func NewSymbols(dim int) Symbols {
	return Symbols{
		Symbols: process.Symbols{T: f.Input("t", 1), DT: f.Input("dt", 1), X: f.Input("x", dim), DW: f.Input("dw", dim)},
		Y:       f.Input("y", 1), Z: f.Input("z", dim), DU: f.Input("du", dim),
	}
}

// Equation is ∂u/∂t + μ·∇u + ½Tr(σσᵀ∇²u) − ru + f = 0, with u(T, ·) = g and the contract's events.
type Equation struct {
	Symbols
	process.Dynamics
	contract.Contract
	released

	// Dim counts the coordinates of x: the process's Own, and then the contract's Memory.
	Dim       int
	X0        []float64
	Low, High []float64 // the region

	// Params are those that vary. Their elements are the last of the Memory.
	Params []surface.Param

	// Names is nil, or has the user's for the process's own coordinates.
	Names []string

	// Geometry is where in x the events happen.
	Geometry

	// Sources are the user's formulas, so that a failure can be traced to one.
	Sources []Source

	// Missing lists the keys that were Go functions when the problem was stored.
	Missing []string
}

// released has the fields in which programs can read the exercise, through problem.Compiled.
type released struct {
	// Deprecated: use Exercise.
	Obstacle *f.Node
	// Deprecated: use Continuous.
	American bool
	// Deprecated: use EventDates.
	Dates []float64
}

// AllowExercise adds the holder's right to stop.
func (e *Equation) AllowExercise(exercise contract.Event) {
	e.SetExercise(exercise)
	e.released = released{exercise.Pay, exercise.During, exercise.Dates}
}

// Setting is where and for how long the process runs.
func (e *Equation) Setting() process.Setting {
	return process.Setting{Symbols: e.Symbols.Symbols, X0: e.X0, Maturity: e.Maturity, Breaks: e.Breaks}
}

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

// Discretised reports whether the paths, the driver, the discount or an event depend on the length of a step.
func (e *Equation) Discretised() bool {
	return !e.Exact || !e.Driver.Is(0) || e.Moves(e.Discount) || e.Discount.Uses(e.T) || e.HasUndated()
}

// HasTimeError reports whether more steps would bring u(0, ·) closer to the truth.
func (e *Equation) HasTimeError() bool { return e.Discretised() || e.Continuous() }

// Sticky reports whether the process has a square-root coordinate that reaches 0, at any of a few times.
func (e *Equation) Sticky() bool {
	const parts = 4
	for k := 0.0; k < parts && e.Roots() != nil; k++ {
		if e.MoveOver(k*e.Maturity/parts, e.Maturity/parts).Sticky != nil {
			return true
		}
	}
	return false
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
		otherDate := func(event *contract.Event) bool {
			return strings.HasPrefix(s.Key, event.Key+".") && event.Dates != nil && !event.Early && !slices.Contains(event.Dates, at["t"][0])
		}
		if s.Formula.Uses(contract.Normal, contract.Uniform, contract.Normals(1)) || slices.ContainsFunc(e.Events, otherDate) {
			continue
		}
		if at["y"] == nil && s.Formula.Uses(e.Y, e.Z, e.DU) || s.Key == "terminal" && at["t"][0] < e.Maturity {
			continue
		}
		for _, v := range s.Formula.Eval(at) {
			if !(math.Abs(v) <= math.MaxFloat32) {
				return fmt.Errorf("%s is %.4g at t = %.4g, x = %s, which the paths reach; "+
					"make it finite there, as sqrt(max(x, 0)) does for a root, or "+
					"narrow the region", s.Key, v, at["t"][0], Brief(at["x"]))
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
