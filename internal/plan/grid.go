package plan

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/internal/tuning"
	"github.com/deepbackward/dbdp/internal/words"
)

// SetSteps lays out a grid of at least the given number of steps.
func (p *Plan) SetSteps(eq *equation.Equation, steps int) {
	p.Times = timegrid.New(eq, steps, timegrid.Power(eq, p.Training.Grid))
	p.Training.Steps = len(p.Times) - 1
}

// StepsLike raises a number of steps by what the equation's breaks take.
func (p *Plan) StepsLike(eq *equation.Equation, steps int) int {
	return timegrid.StepsLike(eq, steps, timegrid.Power(eq, p.Training.Grid))
}

// TakeGivenGrid checks what the user has said about the grid. It sets the times if they were listed, or if
// there are scenarios, which may be nil.
func (p *Plan) TakeGivenGrid(eq *equation.Equation, scenarios *paths.Scenarios, fault Fault) error {
	t := &p.Training
	if u := eq.Unresolved; u != nil {
		if t.Steps == 0 && t.Times == nil && scenarios == nil {
			return fault(u.Key, "%s", u.Reason)
		}
		p.Notef("the grid may miss part of the problem, since %s %s", u.Key, u.Reason)
	}
	switch {
	case scenarios != nil:
		if err := checkScenarios(eq, scenarios, t.Times, fault); err != nil {
			return err
		}
		p.Times = timegrid.Listed(eq, scenarios.Times)
	case t.Times != nil:
		p.Times = timegrid.Listed(eq, t.Times)
	default:
		return p.takeSteps(eq, fault)
	}
	if missed := eq.On(p.Times).Missed; missed != nil {
		key := "exercise"
		if eq.HasEvents() {
			key = "events"
		}
		return fault(key, "the date %v is not a time of the grid or of the paths; add it there", missed[0])
	}
	if t.Steps > 0 && t.Steps != len(p.Times)-1 {
		return fault("train.steps", "is %d, but the given times make %d steps; remove it", t.Steps, len(p.Times)-1)
	}
	p.addBreaks(eq, scenarios != nil)
	t.Steps, t.Times = len(p.Times)-1, p.Times
	return nil
}

// checkScenarios holds given paths to the problem, and to the times that it lists, as a model's own does.
func checkScenarios(eq *equation.Equation, s *paths.Scenarios, listed []float64, fault Fault) error {
	slack := timing.LeastStep * eq.Maturity
	sameTime := func(a, b float64) bool { return math.Abs(a-b) <= slack }
	switch {
	case listed != nil && !slices.EqualFunc(listed, s.Times, sameTime):
		return fault("train.grid", "the paths have their own times, and these differ; remove this list")
	case s.Dim() == 0:
		return fault("dim", "the paths need at least two rising times, with float32 coordinates at each; "+
			"make them with data.ReadScenarios or data.NewScenarios")
	case s.Dim() != eq.Dim:
		return fault("dim", "is %d, and the paths have %s; give paths of this problem", eq.Dim, words.Plural(s.Dim(), "coordinate"))
	case !s.Positive(eq.Marks(eq.Logged)):
		return fault("dynamics", "these keep the paths above 0, and the given paths are not; "+
			"correct them, or use dynamics that fit them")
	case s.Times[0] > slack || !sameTime(s.Times[len(s.Times)-1], eq.Maturity):
		return fault("maturity", "is %v, but the paths run from %v to %v; give paths from 0 to the maturity",
			eq.Maturity, s.Times[0], s.Times[len(s.Times)-1])
	case len(timegrid.Listed(eq, s.Times)) != len(s.Times):
		return fault("maturity", "two times of the paths are too close to 0 or to the maturity to tell apart; remove one")
	}
	return nil
}

// takeSteps checks a user's number of steps, and raises it if it is too few to hold the breaks.
func (p *Plan) takeSteps(eq *equation.Equation, fault Fault) error {
	asked, least, breaks := p.Training.Steps, len(eq.Knots())-1, len(eq.Breaks)
	switch {
	case asked == 0:
	case asked < least:
		return fault("train.steps", "%d steps cannot reach all the dates; give at least %d", asked, least)
	case breaks == 0:
	case asked < len(timegrid.New(eq, 1, 1))-1:
		p.Training.Steps = p.StepsLike(eq, asked)
		p.Notef("train.steps was raised from %d to %d, since the grid must hold %d times at which a formula changes abruptly",
			asked, p.Training.Steps, breaks)
	case asked < 2*breaks:
		p.Notef("a formula changes abruptly at %d times, which take up most of the %d steps; raise train.steps, or remove it",
			breaks, asked)
	}
	return nil
}

// addBreaks adds the breaks to a grid that the user listed. Given paths have no other times, so there
// it notes what they miss.
func (p *Plan) addBreaks(eq *equation.Equation, givenPaths bool) {
	all := timegrid.WithBreaks(eq, p.Times)
	missed, first := len(all)-len(p.Times), 0
	if missed == 0 {
		return
	}
	for all[first] == p.Times[first] {
		first++
	}
	if givenPaths {
		p.Notef("the paths lack %d of the times at which a formula changes abruptly, the first at t = %.6g, "+
			"so the model may be far off; give paths on the grid that dbdp simulate writes", missed, all[first])
		return
	}
	p.Times = all
	p.Notef("train.grid was given %d more of the times at which a formula changes abruptly, the first at t = %.6g",
		missed, all[first])
}

// CheckJumps refuses a grid whose steps cannot hold the jumps that they expect.
func (p *Plan) CheckJumps(eq *equation.Equation, fault Fault) error {
	if !eq.HasJumps() {
		return nil
	}
	counts := eq.JumpCounts(p.Times)
	if most := slices.Max(counts); most > tuning.MostJumpsInStep {
		k := slices.IndexFunc(eq.Events, func(e *contract.Event) bool { return e.Intensity != nil && !e.Stop })
		return fault(eq.Events[k].Key+".intensity", "a path expects %.3g jumps in one of the %d steps, and the limit is %v; "+
			"set train.steps to %.0f or more, or replace such frequent jumps by their mean and variance in the dynamics or the driver",
			most, len(counts), tuning.MostJumpsInStep, math.Ceil(most*float64(len(counts))))
	}
	return nil
}
