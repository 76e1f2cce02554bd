package check

import (
	"context"
	"fmt"

	"github.com/deepbackward/dbdp/internal/montecarlo"
)

// Forward is an estimate of u(0, x0) that needs no known answer: the mean of the discounted
// g + Σ f Δt − Σ Z·ΔW on fresh paths. A driver that takes u or z is linearised about the model's.
type Forward struct {
	Estimate float64 `json:"estimate"` // on a grid of its own; extrapolated if its error is of first order
	SE       float64 `json:"se"`       // its standard error
	Gap      float64 `json:"gap"`      // the model's value less the estimate
	Change   float64 `json:"change"`   // what the last halving of the steps added
	ChangeSE float64 `json:"change_se"`

	// Unhedged is the share of the standard deviation of g + Σ f Δt that Σ Z·ΔW leaves.
	Unhedged float64 `json:"unhedged"`

	Paths  int    `json:"paths"`
	Covers string `json:"covers"` // which errors these figures cover
	Failed bool   `json:"failed"`

	Steps     int     `json:"steps"`
	Converged bool    `json:"converged"`  // whether halving the steps is known to change little of the tolerance
	Steered   bool    `json:"importance"` // whether the paths were sampled by importance
	Scale     float64 `json:"scale"`      // what the tolerance is a share of
}

func (e *Forward) String() string { return e.describe(fmt.Sprintf("%.1e", e.Gap)) }

func (e *Forward) describe(gap string) string {
	kind := "fresh"
	if e.Steered {
		kind = "importance-sampled"
	}
	return fmt.Sprintf("%.7g ± %.1e on %d %s paths of %d steps; the model is off by %s; "+
		"halving the steps changed the estimate by %.1e ± %.1e",
		e.Estimate, e.SE, e.Paths, kind, e.Steps, gap, e.Change, e.ChangeSE)
}

func (r *Report) checkForward(ctx context.Context, s *sampling) error {
	// mostUnhedged is the share of the noise that only a z which explains nothing leaves.
	const mostUnhedged = 0.9

	found, err := s.Forward(ctx, r.Tolerance, r.options.Paths)
	if err != nil {
		return err
	}
	c := s.compare(r.Value, &found.Reading)
	e := &Forward{
		Estimate: found.Value.Mean, SE: found.Value.SE, Gap: c.gap, Change: found.Change.Mean, ChangeSE: found.Change.SE,
		Unhedged: found.Unhedged, Paths: found.Paths, Covers: r.model.forwardCovers(),
		Steps: found.Steps, Converged: c.converged(), Steered: found.Steered, Scale: found.Scale(),
	}
	r.Forward = e
	detail := e.describe(c.gapText())

	// A nonlinear driver is linearised about the model, which is of no use if the model is nowhere near.
	lost := montecarlo.Nonlinear(r.model.eq.Equation) && !found.Steered &&
		found.Unhedged > mostUnhedged && found.Noise > max(c.harmless(), r.Tolerance*s.payment)
	switch {
	case c.refuted():
		r.add(forwardName, Failed, "%s", detail)
		r.advise("the model's value is not the problem's; " + retrain)
	case lost:
		r.add(forwardName, Failed, "the model's z leaves %s of the noise of the paths, so it does not solve the equation: %s",
			percent(found.Unhedged), detail)
		r.advise("the fit has not found the solution; train with more --steps or another --seed")
	case c.doubt() != "":
		r.add(forwardName, Skipped, "%s: %s", c.doubt(), detail)
	default:
		r.add(forwardName, Passed, "%s", detail)
	}
	e.Failed = r.finding(forwardName).Status == Failed
	r.checkUncertainty(c)
	return nil
}

func (m *Model) forwardCovers() string {
	text := "The standard error covers sampling, and the change on halving the steps measures the error of the grid. "
	switch nonlinear := montecarlo.Nonlinear(m.eq.Equation); {
	case nonlinear && m.startOnly():
		text += "The driver takes the model's own z, so the gap is the model's mean residual in the equation " +
			"along the paths: it is of the size of the model's error, but no bound on it."
	case nonlinear && m.eq.HasEvents() && m.eq.Driver.Uses(m.eq.Z, m.eq.DU):
		text += "The driver takes the model's own z, so the gap is of the size of the model's error, but no bound on it."
	case nonlinear:
		text += "The driver is linearised about the model's u and z, so the gap is the model's error " +
			"up to terms of second order in it."
	default:
		text += "The driver does not take u or z, so the estimate does not depend on the model's values being right."
	}
	if m.eq.HasChoice() {
		text += m.policyCaveat()
	}
	return text
}

func (m *Model) policyCaveat() string {
	if m.eq.HasEvents() {
		return " Each party chooses as the model says, so a better policy may be worth more to it."
	}
	return " The holder stops where the model says, so a better policy may be worth more."
}
