package contract

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/timing"
)

// Timeline says where a problem's formulas change abruptly in t. It is empty if they are smooth and slow.
type Timeline struct {
	// Breaks are the times that a grid must hold: jumps, kinks, and enough others to resolve a narrow
	// bump or a fast wave. They rise, and are at least LeastStep from each other, from 0 and from T.
	Breaks []float64

	// Jumps are the times at which a formula is discontinuous. They are breaks, or lie at 0 or T.
	Jumps []float64

	// ObstacleJumps are those of them that an American obstacle has.
	ObstacleJumps []float64

	// UndefinedAt are the jumps at which an American obstacle is NaN, as 0/0 is. It is read just after them.
	UndefinedAt []float64

	// Pace has, for each stretch that the breaks cut [0, T] into, how many times its ordinary share
	// of steps it is due. It is nil if there are no breaks.
	Pace []float64

	// Unresolved is set if the breaks miss a change, because no grid could follow it.
	Unresolved *Unresolved
}

// Unresolved names a formula whose changes in t no grid can follow.
type Unresolved struct {
	Key    string
	Reason string // with the remedy
}

// jumpNear returns a jump that a grid cannot tell from t and that lies between two limits.
func (c *Contract) jumpNear(t, low, high float64) (jump float64, found bool) {
	gap := timing.LeastStep * c.Maturity
	k, _ := slices.BinarySearch(c.Jumps, max(t-gap, low))
	if k == len(c.Jumps) || c.Jumps[k] > min(t+gap, high) {
		return 0, false
	}
	return c.Jumps[k], true
}

// JumpsAt reports whether a formula is discontinuous at t, or too near it for a grid to tell.
func (c *Contract) JumpsAt(t float64) bool {
	_, found := c.jumpNear(t, 0, c.Maturity)
	return found
}

// Inside returns the times at which to evaluate formulas for the two ends of a step. An end that is a
// jump moves into the step, by enough to stay there when it is rounded to float32. Others stay as they are.
func (c *Contract) Inside(t0, t1 float64) (from, to float64) {
	from, to = t0, t1
	middle, nudge := (t0+t1)/2, timing.SameTime*c.Maturity
	if jump, found := c.jumpNear(t0, 0, middle); found {
		from = min(max(t0, jump)+nudge, middle)
	}
	if jump, found := c.jumpNear(t1, middle, c.Maturity); found {
		to = max(min(t1, jump)-nudge, middle)
	}
	return from, to
}

// ObstacleJumpsAt reports whether what an American holder can take is discontinuous at t.
func (c *Contract) ObstacleJumpsAt(t float64) bool {
	gap := timing.LeastStep * c.Maturity
	k, _ := slices.BinarySearch(c.ObstacleJumps, t-gap)
	return k < len(c.ObstacleJumps) && c.ObstacleJumps[k] <= t+gap
}

// Instant is the time at which to evaluate the obstacle for the grid time t itself. That is the jump
// which t stands for, if there is one; or just after it, where the obstacle is 0/0 at the jump.
func (c *Contract) Instant(t float64) float64 {
	jump, found := c.jumpNear(t, 0, c.Maturity)
	switch {
	case !found || !c.Continuous():
		return t
	case slices.Contains(c.UndefinedAt, jump):
		return jump + timing.SameTime*c.Maturity
	}
	return jump
}
