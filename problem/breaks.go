package problem

import (
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// breaks finds where the formulas read so far change abruptly in t. A change that no grid can follow
// is no fault of the problem's, so that a stored model still opens; training refuses it.
func (c *compiler) breaks() {
	eq := c.eq
	timed := slices.DeleteFunc(slices.Clone(eq.Sources), func(s equation.Source) bool {
		onDatesOnly := strings.Contains(s.Key, "obstacle") && !eq.American
		return onDatesOnly || !s.Formula.Uses(eq.T)
	})
	if len(timed) > c.timed && eq.Missing == nil {
		eq.Timeline, c.timed = analysis.Timeline(eq, timed), len(timed)
	}
}

// timeline completes the breaks, once every formula is read.
func (c *compiler) timeline() {
	eq := c.eq
	c.breaks()
	eq.Pace = analysis.Pace(eq)
	if eq.American && eq.Jumps != nil {
		eq.ObstacleJumps = analysis.Timeline(eq, []equation.Source{{Formula: eq.Obstacle}}).Jumps
	}
	if eq.ObstacleJumpsAt(eq.Maturity) {
		_, justBefore := eq.Inside(0, eq.Maturity)
		eq.Terminal = f.Max(eq.Terminal, equation.At(eq.Obstacle, f.Const(justBefore), eq.X))
	}
}
