package model

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// plain is the parameter that is 1 if nothing happens from a step's time until the maturity.
var plain = f.Input("plain", 1)

// estimateOnGrid marks the rows in which u is the present value of g. It returns the estimate of that, or nil if
// there is none or no such row.
func estimateOnGrid(eq *equation.Equation, estimate *f.Node, dates []bool, rows []surface.Row) *f.Node {
	if estimate == nil || eq.Discretised() || eq.Continuous() || eq.HasEvents() {
		return nil
	}
	for i, row := range rows {
		row[plain.Name] = flag(!slices.Contains(dates[i+1:len(rows)], true))
	}
	return estimate
}

// alongEstimate bends the line in t between two steps as the estimate bends. That follows a kink as it sharpens
// towards maturity, which no line does. At both ends it changes nothing.
func (b blend) alongEstimate(line contract.Value, weight *f.Node) contract.Value {
	eq, estimate := b.eq, b.step.Estimate
	now := estimate.With(f.Bindings{surface.Time.Name: f.Lerp(surface.Time, end, weight)})
	bend := f.Sub(now, f.Lerp(estimate, f.Where(last, eq.Terminal, estimate.With(b.following)), weight))
	bent := contract.Value{U: f.Add(line.U, bend), Delta: f.Add(line.Delta, bend.Gradient(eq.X))}
	return contract.Where(f.Mul(plain, f.Less(f.Const(0), weight)), bent, line)
}
