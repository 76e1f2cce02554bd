package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/deepbackward/dbdp/internal/montecarlo"
)

// corners lists x0 with the params at the ends of their ranges. It has every corner of up to three params, and of each
// pair among seven. The elements of a list go to the same end.
func (m *Model) corners() (points [][]float64) {
	columns := []uint{1, 2, 4, 7, 3, 5, 6} // of an orthogonal array
	for row := range uint(1) << min(len(m.eq.Params), 3) {
		x := slices.Clone(m.eq.X0[:m.eq.States()])
		for k, p := range m.eq.Params {
			end := p.Low
			if bits.OnesCount(row&columns[k%len(columns)])%2 == 1 {
				end = p.High
			}
			x = append(x, end...)
		}
		points = append(points, x)
	}
	return points
}

// corner is the model's value at one of them, and the bounds there.
type corner struct {
	*montecarlo.Bounds
	point []float64
	value float64
}

// spread is the width of what holds the value and both bounds, with some standard errors added.
func (c corner) spread(errors float64) float64 {
	return max(c.Upper.Mean, c.value) - min(c.Lower.Mean, c.value) + errors*math.Hypot(c.Lower.SE, c.Upper.SE)
}

// checkCorners takes the bounds at the ends of the params' ranges. A fit is at its worst there, and the policy most unlike
// that at x0; and the estimates across the region cannot see that another policy would earn more.
func (r *Report) checkCorners(ctx context.Context, s *sampling) error {
	m := r.model
	if m.eq.Params == nil || r.Bounds == nil {
		return nil
	}
	if len(r.Bounds.missing()) > 0 {
		r.add(cornersName, Skipped, "a side has no bound, so nothing shows whether another policy does better")
		return nil
	}
	points, paths := m.corners(), max(r.options.Paths, checkPaths)/4 // on fewer, too few would be paid to show anything
	found, err := s.BoundsFrom(ctx, points, montecarlo.BoundsOptions{Paths: paths, Work: checkPairs})
	if err != nil {
		return err
	}
	var corners []corner
	for k, point := range points {
		value, err := m.model.Value(0, point)
		if err != nil {
			return err
		} else if !finite(value) {
			return montecarlo.ErrNotFinite
		}
		corners = append(corners, corner{found[k], point, value})
	}

	// A corner at which the contract is worth little need not be right in its own terms.
	r.judgeCorners(corners, max(r.Sampled[0].U.own, leastFailing*s.payment), s.payment)
	return nil
}

// judgeCorners takes the size of u over the region, and a typical payment.
func (r *Report) judgeCorners(corners []corner, size, payment float64) {
	describe := func(c corner) string {
		return fmt.Sprintf("lower %.7g ± %.1e, upper %.7g ± %.1e and model %.7g, at %s",
			c.Lower.Mean, c.Lower.SE, c.Upper.Mean, c.Upper.SE, c.value, r.model.paramsText(c.point))
	}
	for _, c := range corners {
		if c.spread(-sureErrors) > r.Tolerance*max(farApart*c.Scale(), size)+c.Unseen*payment {
			r.add(cornersName, Failed, "%s; they are so far apart that the model's policy or its surface is poor there", describe(c))
			r.advise("do not rely on the model at those params; narrow their ranges, or " + retrain)
			return
		}
	}
	excess := func(c corner) float64 { return c.spread(likelyErrors) - r.Tolerance*max(c.Scale(), size) }
	widest := slices.MaxFunc(corners, func(a, b corner) int { return cmp.Compare(excess(a), excess(b)) })
	if excess(widest) > 0 {
		r.add(cornersName, Skipped, "too far apart to confirm the model within the tolerance: %s", describe(widest))
		return
	}
	r.add(cornersName, Passed, "the value and both bounds agree at %d corners of the params' ranges; at worst, %s",
		len(corners), describe(widest))
}
