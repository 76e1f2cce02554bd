package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/internal/words"
)

// BoundsOptions adjust Bounds. Zero values are the defaults.
type BoundsOptions struct {
	Paths   int // from x0; the default is 4096
	Inner   int // antithetic pairs for each conditional expectation; the default is 4096 over a path, and at least 8
	Refine  int // parts that each step is split into; the default is 1, or enough for 200 steps if their length matters
	Seed    uint64
	Threads int // the default is one for each core; no result depends on it
}

// Interval brackets u(0, x0) of a problem with choices, however good or bad the model is. The comments are for a holder's
// choices. With an issuer's, the two sides change places, and where both choose each side is a dual bound.
type Interval struct {
	Lower   float64 `json:"lower"` // what the model's exercise policy earns
	LowerSE float64 `json:"lower_se"`
	Upper   float64 `json:"upper"` // the dual bound from the model's martingale
	UpperSE float64 `json:"upper_se"`

	// Plain is the mean of the stopped payoff on other paths, with no martingale. It estimates the same
	// number as Lower, with more noise and less to go wrong.
	Plain      float64 `json:"plain"`
	PlainSE    float64 `json:"plain_se"`
	PlainPaths int     `json:"plain_paths"`

	Value  float64 `json:"value"` // the model's own
	Dates  int     `json:"dates"` // on which the holder may stop
	Paths  int     `json:"paths"`
	Inner  int     `json:"inner"`
	Covers string  `json:"covers"` // which problem is bounded

	// NoLower and NoUpper say that a side has no bound; Covers says why. Such a side has what the model's policy earns.
	NoLower bool `json:"no_lower,omitempty"`
	NoUpper bool `json:"no_upper,omitempty"`
}

// missing names the sides that have no bound.
func (b *Interval) missing() []string {
	var sides []string
	if b.NoLower {
		sides = append(sides, "lower")
	}
	if b.NoUpper {
		sides = append(sides, "upper")
	}
	return sides
}

func (b *Interval) String() string {
	var s strings.Builder
	for _, side := range []struct {
		name     string
		mean, se float64
	}{{"lower", b.Lower, b.LowerSE}, {"upper", b.Upper, b.UpperSE}} {
		if slices.Contains(b.missing(), side.name) {
			fmt.Fprintf(&s, "%s  none; the model's policy earns %.7g ± %.1e\n", side.name, side.mean, side.se)
		} else {
			fmt.Fprintf(&s, "%s  %.7g ± %.1e\n", side.name, side.mean, side.se)
		}
	}
	fmt.Fprintf(&s, "plain  %.7g ± %.1e\nmodel  %.7g\n", b.Plain, b.PlainSE, b.Value)
	if b.Lower != 0 && b.missing() == nil {
		fmt.Fprintf(&s, "gap    %s of the lower\n", percent((b.Upper-b.Lower)/math.Abs(b.Lower)))
	}
	fmt.Fprintf(&s, "\n± is one standard error, on %d paths with %d inner pairs a step.\n", b.Paths, b.Inner)
	fmt.Fprintf(&s, "Plain is the lower bound without the martingale, on %d other paths.\n%s\n", b.PlainPaths, b.Covers)
	return s.String()
}

// Bounds estimates a lower and an upper bound of a stopping problem by Monte Carlo.
//
// Both use the martingale M whose increments are the model's discounted value less its conditional
// expectation, which inner draws estimate without bias. The lower bound is the mean of the reward less
// M where the model stops, and the upper that of its maximum over the exercise dates.
func Bounds(ctx context.Context, m *Model, o BoundsOptions) (*Interval, error) {
	const defaultPaths, pairs, leastSteps = 4096, 4096, 200
	steps := len(m.model.Times()) - 1
	err := cmp.Or(m.unbounded(), within("paths", o.Paths, 2, maxPaths), within("inner", o.Inner, 1, 1<<16),
		within("refine", o.Refine, 1, max(20_000/(steps+1), 1)), within("threads", o.Threads, 1, maxThreads))
	if err != nil {
		return nil, err
	}
	if o.Refine == 0 && m.eq.Discretised() {
		o.Refine = (leastSteps + steps - 1) / steps
	}
	effort := montecarlo.BoundsOptions{Paths: cmp.Or(o.Paths, defaultPaths), Inner: o.Inner, Work: pairs}
	found, err := m.simulator(o.Seed, o.Threads).BoundsOnModel(ctx, max(o.Refine, 1), effort)
	if err != nil {
		return nil, err
	}
	return m.interval(found)
}

// interval words what the simulation found.
func (m *Model) interval(found *montecarlo.Bounds) (b *Interval, err error) {
	b = &Interval{
		Lower: found.Lower.Mean, LowerSE: found.Lower.SE, Upper: found.Upper.Mean, UpperSE: found.Upper.SE,
		Plain: found.Plain.Mean, PlainSE: found.Plain.SE, PlainPaths: found.PlainPaths,
		Dates: len(m.eq.EventDates()), Paths: found.Paths, Inner: found.Inner,
	}
	b.Covers = fmt.Sprintf("They bound the problem on its exercise grid of %d dates.", b.Dates)
	if m.eq.Continuous() {
		b.Dates = found.Steps + 1
		b.Covers = fmt.Sprintf("They bound the problem on its exercise grid, here of %d dates. Exercise at any time "+
			"is worth a little more, so only the lower bound holds for it; --refine adds dates.", b.Dates)
	}
	if m.eq.HasEvents() {
		m.describeSides(b, found)
	}
	if m.eq.Discretised() {
		b.Covers += fmt.Sprintf(" The paths, the discount and any running reward are taken in %d steps, "+
			"whose error the bounds do not cover; --refine reduces it.", found.Steps)
	}
	if found.Unseen > 0 {
		b.Covers += " So few paths were paid that the standard errors may be far too small; more --paths may help."
	}
	b.Value, err = m.model.Value(0, m.eq.X0)
	return b, err
}

// describeSides says what each side is, for a contract with events.
func (m *Model) describeSides(b *Interval, found *montecarlo.Bounds) {
	b.Covers = "Plain is for both parties following the model."
	for _, side := range []struct {
		name, who string
		party     contract.Party
		none      *bool
	}{{"lower", "issuer", contract.Issuer, &b.NoLower}, {"upper", "holder", contract.Holder, &b.NoUpper}} {
		always := func(e *contract.Event) bool { return e.During && e.By == side.party }
		switch lack := found.Lacks[side.party]; {
		case lack != "":
			*side.none = true
			b.Covers += fmt.Sprintf(" There is no %s bound, since the %s's best choices cannot be found on one path: %s.",
				side.name, side.who, lack)
		case !m.eq.Chooses(side.party):
			b.Covers += fmt.Sprintf(" The %s bound is what the model's policy earns.", side.name)
		case slices.ContainsFunc(m.eq.All(), always):
			b.Dates = found.Steps + 1
			b.Covers += fmt.Sprintf(" The %s bound lets the %s choose with hindsight, but on %d dates only, and at any time it "+
				"gains a little more; --refine adds dates.", side.name, side.who, b.Dates)
		default:
			b.Covers += fmt.Sprintf(" The %s bound lets the %s choose with hindsight, less the model's martingale.", side.name, side.who)
		}
	}
}

// unbounded says why there are no bounds for the model's problem, or is nil.
func (m *Model) unbounded() error {
	switch eq := m.eq; {
	case !eq.HasChoice():
		return errors.New("this problem has no early exercise, so there is no policy to bound; dbdp check estimates its error")
	case montecarlo.Nonlinear(eq.Equation):
		return errors.New("the driver takes y, z or du, so the value is no expectation over stopping times and these " +
			"would not be bounds; if the driver is -r*y, give r as discount instead")
	}
	return m.missing()
}

const (
	checkPaths, checkPairs = 1024, 1024 // of the bounds in Run

	// farApart is the gap between the bounds, in tolerances, that only a failed fit leaves.
	farApart = 5
)

// checkBounds holds the value to what the model's own policy earns. If the two differ, one of them
// is wrong, however loose the upper bound is.
func (r *Report) checkBounds(ctx context.Context, s *sampling) (*montecarlo.Bounds, error) {
	effort := montecarlo.BoundsOptions{Paths: cmp.Or(r.options.Paths, checkPaths), Work: checkPairs}
	found, err := s.BoundsOnOwnGrid(ctx, r.Value, r.Tolerance, effort)
	if err != nil {
		return nil, err
	}
	if r.Bounds, err = r.model.interval(found); err != nil {
		return nil, err
	}
	b, c := r.Bounds, s.compare(r.Value, &found.Reading)
	detail := fmt.Sprintf("lower %.7g ± %.1e, upper %.7g ± %.1e", b.Lower, b.LowerSE, b.Upper, b.UpperSE)
	width := b.Upper - b.Lower - sureErrors*math.Hypot(b.LowerSE, b.UpperSE)
	toUpper, toLower := math.Abs(b.Upper-b.Value), math.Abs(b.Lower-b.Value)
	switch {
	case c.refuted():
		r.add(boundsName, Failed, "%s; the model's value less %s its policy earns, is %s",
			detail, r.model.policySide(), c.gapText())
		r.advise("the model's value and its policy disagree; " + retrain)
	case width > farApart*c.harmless()+c.unseen():
		r.add(boundsName, Failed, "%s; they are so far apart that the model's policy or its surface is poor", detail)
		r.advise("do not rely on the model's exercise decisions; " + retrain)
	case c.doubt() != "":
		r.add(boundsName, Skipped, "%s: %s", c.doubt(), detail)
	case b.missing() != nil:
		r.add(boundsName, Skipped, "the value is what the model's policy earns, but there is no %s bound to show that "+
			"no policy does better: %s", words.Or(b.missing()), detail)
	case max(toUpper+likelyErrors*b.UpperSE, toLower+likelyErrors*b.LowerSE)+c.leftOver() > c.allowed():
		r.add(boundsName, Skipped, "too wide to confirm the value within the tolerance: %s", detail)
	default:
		far := max(toLower, toUpper)
		r.add(boundsName, Passed, "%s; the model's value is within %.1e of both, or %s", detail, far, c.share(far))
	}
	r.checkMartingale(found)
	return found, nil
}

// policySide begins a clause on what the model's policy earns.
func (m *Model) policySide() string {
	if m.eq.Chooses(contract.Issuer) {
		return "the estimate of what"
	}
	return "the lower, which is what"
}

// checkMartingale tests that the martingale has mean 0, on which both bounds rest.
func (r *Report) checkMartingale(b *montecarlo.Bounds) {
	const (
		chance   = 5    // standard errors; the plain payoff is skewed, so more than elsewhere
		rounding = 1e-5 // of float32 sums, as a share of the value
	)
	detail := fmt.Sprintf("the plain mean of the stopped payoff is %.7g ± %.1e on %d paths",
		b.Plain.Mean, b.Plain.SE, b.PlainPaths)
	miss, se := math.Abs(b.Plain.Mean-b.Value.Mean), math.Hypot(b.Plain.SE, b.Value.SE)
	switch {
	case b.Unseen > 0 || b.PlainPaid < 4*montecarlo.LeastPaid:
		r.add(martingaleName, Skipped, "too few paths were paid to test it: %s", detail)
	case miss > chance*se+rounding*b.Scale():
		r.add(martingaleName, Failed, "%s, which is %.1e from the lower bound", detail, miss)
		r.advise("do not rely on the bounds; run again with more --paths, and if this stays, report it as a fault of dbdp")
	default:
		r.add(martingaleName, Passed, "%s, which agrees with the lower bound", detail)
	}
}
