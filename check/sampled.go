package check

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/montecarlo"
)

const (
	sureErrors   = 4 // standard errors that chance does not explain; a failure needs as many
	likelyErrors = 2 // and those that a pass must have to spare

	// sureChanges bounds the error that the grid leaves, in changes on halving its steps. An error
	// like the root of the step would leave 2.4.
	sureChanges = 3

	// leastFailing is the least scale for a failure, as a share of a typical payment. A contract that
	// is almost never paid need not be right in its own terms.
	leastFailing = 2e-3

	retrain = "train with --effort high, more --steps or another --seed"
)

// sampling is what the Monte Carlo checks share.
type sampling struct {
	*montecarlo.Simulator
	eq        *equation.Equation
	tolerance float64
	points    []float64 // of the region, row-major
	payment   float64   // a typical one
	exact     bool      // whether the length of a step should not matter
}

func (m *Model) simulator(seed uint64, threads int) *montecarlo.Simulator {
	o := montecarlo.Options{Seed: seed, Threads: threads, StartOnly: m.startOnly()}
	return montecarlo.New(m.eq.Equation, m.dir.Surface, o)
}

// checkSampled holds the model to Monte Carlo estimates, which need no known answer.
func (r *Report) checkSampled(ctx context.Context) error {
	m, name := r.model, forwardName
	if m.eq.HasChoice() {
		name = boundsName
	}
	hindrance := m.missing()
	switch {
	case !finite(r.Value):
		hindrance = errors.New("the model is not finite at (0, x0)")
	case m.startOnly() && m.eq.Driver.Uses(m.eq.Y):
		hindrance = fmt.Errorf("the driver takes u along the paths, which a %s model does not give", m.scheme())
	}
	if hindrance != nil {
		r.add(name, Skipped, "%v", hindrance)
		return nil
	}
	s := &sampling{
		Simulator: m.simulator(r.options.Seed, r.options.Threads), eq: m.eq.Equation, tolerance: r.Tolerance,
		points: m.points(sampledPoints, r.options.Seed), exact: !m.eq.HasTimeError(),
	}
	var err error
	if s.payment, err = s.TypicalPayment(ctx, s.points); err != nil {
		return err
	}
	if err := r.checkValue(ctx, s); err != nil {
		return err
	}
	if m.eq.Solution != nil || m.startOnly() {
		return nil
	}
	if err := r.unlessNotFinite(regionUName, r.checkRegion(ctx, s)); err != nil || r.Sampled == nil {
		return err
	}
	return r.unlessNotFinite(cornersName, r.checkCorners(ctx, s))
}

// checkValue judges u(0, x0): by the bounds if there are any that say something, else by the forward estimate.
func (r *Report) checkValue(ctx context.Context, s *sampling) error {
	switch why := r.model.unbounded(); {
	case why == nil:
		b, err := r.checkBounds(ctx, s)
		if err != nil {
			return r.unlessNotFinite(boundsName, err)
		}
		if b.Unseen == 0 {
			nearer := b.Reading // the bound, or the value itself if it lies between them
			if r.Value > b.Value.Mean {
				nearer.Value = montecarlo.Estimate{Mean: min(r.Value, b.Upper.Mean), SE: b.Upper.SE}
			} else {
				nearer.Value = montecarlo.Estimate{Mean: max(r.Value, b.Lower.Mean), SE: b.Lower.SE}
			}
			r.checkUncertainty(s.compare(r.Value, &nearer))
			return nil
		}
	case r.model.eq.HasChoice():
		r.add(boundsName, Skipped, "%v", why)
	}
	return r.unlessNotFinite(forwardName, r.checkForward(ctx, s))
}

// unlessNotFinite turns a simulation that was not finite into a failed check, and passes on any other error.
func (r *Report) unlessNotFinite(name string, err error) error {
	if !errors.Is(err, montecarlo.ErrNotFinite) {
		return err
	}
	detail, remedy, _ := strings.Cut(err.Error(), "; ")
	r.add(name, Failed, "%s", detail)
	r.advise(remedy)
	return nil
}

// comparison is the model's value beside an estimate. The estimate's own errors count against both a
// pass and a failure, so what it cannot settle is neither.
type comparison struct {
	*sampling
	reading *montecarlo.Reading
	gap     float64 // the model less the estimate
}

func (s *sampling) compare(value float64, reading *montecarlo.Reading) comparison {
	return comparison{s, reading, value - reading.Value.Mean}
}

// allowed is the error that a pass permits.
func (c comparison) allowed() float64 { return c.tolerance * c.reading.Scale() }

// harmless is the error that a failure must exceed.
func (c comparison) harmless() float64 {
	return c.tolerance * max(c.reading.Scale(), leastFailing*c.payment)
}

// unseen is what payments that no path met may add.
func (c comparison) unseen() float64 { return c.reading.Unseen * c.payment }

// leftOver is the likely error of the estimate from its grid.
func (c comparison) leftOver() float64 {
	change := c.reading.Change
	if c.exact && math.Abs(change.Mean) <= sureErrors*change.SE {
		return 0
	}
	return math.Abs(change.Mean)
}

// converged reports whether halving the steps is known to change little.
func (c comparison) converged() bool {
	return c.leftOver() == 0 && c.exact || c.leftOver()+c.reading.Change.SE <= c.allowed()/2
}

// sureGap is the part of the gap that no error of the estimate can explain. It may be below 0.
func (c comparison) sureGap() float64 {
	// An estimate that moves by this share of itself on halving says nothing of its limit.
	const adrift = 0.25
	change := c.reading.Change
	if math.Abs(change.Mean)-likelyErrors*change.SE > adrift*max(c.reading.Scale(), leastFailing*c.payment) {
		return 0
	}
	return math.Abs(c.gap) - sureErrors*c.reading.Value.SE - sureChanges*c.leftOver() - c.unseen()
}

func (c comparison) refuted() bool { return c.sureGap() > c.harmless() }

// doubt says why the estimate does not confirm the value, or is empty if it does.
func (c comparison) doubt() string {
	gap, se, change := math.Abs(c.gap), c.reading.Value.SE, c.reading.Change
	switch {
	case c.reading.Unseen > 0:
		return "too few paths were paid to say anything of the value"
	case !c.converged() && c.leftOver() > likelyErrors*change.SE:
		return "the estimate has not converged as the steps were halved"
	case !c.converged() || sureErrors*se > c.allowed():
		return "too noisy to confirm the value within the tolerance"
	case gap > c.allowed() && gap <= c.harmless():
		return fmt.Sprintf("off by more than the tolerance, but by too little of a typical payment, %.3g, to fail", c.payment)
	case gap+likelyErrors*se+c.leftOver() > c.allowed():
		return "too near the tolerance for the estimate to tell"
	}
	return ""
}

// share writes an amount as a percentage, and says of what.
func (c comparison) share(amount float64) string {
	switch scale := c.reading.Scale(); scale {
	case 0:
		return "no share of the estimate, which is 0"
	case math.Abs(c.reading.Value.Mean):
		return percent(amount/scale) + " of the estimate"
	default:
		return fmt.Sprintf("%s of %.3g, a tenth of the mean size of the payments, which cancel", percent(amount/scale), scale)
	}
}

func (c comparison) gapText() string {
	return fmt.Sprintf("%.1e, or %s (limit %s)", c.gap, c.share(math.Abs(c.gap)), percent(c.tolerance))
}

// checkUncertainty holds the model to what it says of itself, which may be far less than the tolerance.
func (r *Report) checkUncertainty(c comparison) {
	const (
		farBeyond = 3    // uncertainties, each of which should cover 19 errors in 20
		matters   = 0.25 // of the tolerance
	)
	if r.Uncertainty == nil {
		return
	}
	stated := *r.Uncertainty
	limit := max(farBeyond*stated, matters*c.tolerance*max(c.reading.Scale(), leastFailing*c.payment/matters))
	detail := fmt.Sprintf("the model states ± %.2g, and is %.1e ± %.1e from the estimate", stated, c.gap, c.reading.Value.SE)
	switch {
	case c.sureGap() > limit:
		r.add(uncertaintyName, Failed, "%s", detail)
		r.advise("do not rely on the stated uncertainty; train with another --seed, and if the gap stays, " +
			"report it as a fault of dbdp")
	case c.reading.Unseen > 0 || math.Abs(c.gap)+likelyErrors*c.reading.Value.SE+c.leftOver() > limit:
		r.add(uncertaintyName, Skipped, "the estimate is not precise enough to tell: %s", detail)
	default:
		r.add(uncertaintyName, Passed, "%s (limit %.1e)", detail, limit)
	}
}

// covers says which errors the Monte Carlo estimate covers, if there is one.
func (r *Report) covers() string {
	switch {
	case r.Bounds != nil:
		return strings.ReplaceAll(r.Bounds.Covers, "; --refine", "; dbdp bounds --refine")
	case r.Forward != nil:
		return r.Forward.Covers
	}
	return ""
}
