package dbdp_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// problem.Compiled is an internal type, but a program can select all of this through it. The types that hold
// these fields may move, which apidiff would call a break, so this test holds them instead.
//
//nolint:staticcheck // some are deprecated for the module's own code
func TestCompiledKeepsItsReleasedFields(t *testing.T) {
	p, err := examples.Load("max-call", "dim=2", "exercise.dates=3")
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	e, s, d := c.Equation, c.Symbols, c.Dynamics
	now, later := f.Const(0), f.Const(1)
	formulas := []*f.Node{
		s.T, s.DT, s.Y, s.X, s.DW, s.Z, s.DU, c.X, d.Drift, d.Noise, d.Step, c.Drift,
		e.Discount, e.Driver, e.G, e.Terminal, e.Obstacle, c.Obstacle,
		c.DriverAt(c.T, c.X, c.Y, c.DU), c.DiscountOver(now, c.X, later, c.X), d.Exposure(c.T, c.X, c.DU), d.Shock(c.T, c.X, c.DW),
		d.Advance(c.T, c.DT, c.X, c.DW), d.State(c.X), d.Point(c.X), d.Stretch(c.X), d.Admit(c.X),
		c.Sources[0].Formula,
	}
	if k := slices.Index(formulas, nil); k >= 0 {
		t.Errorf("formula %d is nil", k)
	}
	low, high := d.DefaultRegion(c.X0, c.Maturity)
	_, known := c.Known(nil)
	got := fmt.Sprint(c.Dim, e.Maturity, e.American, e.Dates, d.Exact, d.Diagonal, d.Logs, d.Dividend, len(low), len(high), len(c.Low),
		len(c.High), c.Missing, c.Solution == nil, known, c.Blame(f.Values{"t": {0}, "x": c.X0}), c.Sources[0].Key != "", c.Fault("a", "b") != nil)
	if want := "2 3 false [1 2 3] true true 2 [0.1 0.1] 2 2 2 2 [] true false <nil> true true"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
