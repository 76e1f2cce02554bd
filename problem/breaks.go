package problem

import (
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/analysis"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
)

// breaks finds where the formulas read so far change abruptly in t. A change that no grid can follow
// is no fault of the problem's, so that a stored model still opens; training refuses it.
func (c *compiler) breaks() {
	eq := c.eq
	timed := slices.DeleteFunc(slices.Clone(eq.Sources), func(s equation.Source) bool {
		onDatesOnly := strings.Contains(s.Key, "obstacle") && !eq.Continuous()
		for _, e := range eq.All() {
			onDatesOnly = onDatesOnly || e.Dates != nil && !e.Early && strings.HasPrefix(s.Key, e.Key+".")
		}
		drawn := s.Formula.Uses(contract.Normal, contract.Uniform, contract.Normals(1))
		return onDatesOnly || drawn || !s.Formula.Uses(eq.T)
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
	if eq.Continuous() && eq.Jumps != nil {
		own := analysis.Timeline(eq, []equation.Source{{Formula: eq.Exercise().Pay}})
		eq.SetObstacleJumps(own.Jumps, eq.X0)
	}
}
