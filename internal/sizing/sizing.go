// Package sizing chooses the number of steps, the networks and the iterations of a fit, from what a pilot of
// cheap trial fits has found and within a budget. What the user has set, it leaves alone.
package sizing

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Pilot is what trial fits say about a problem. Checkpoints hold it.
type Pilot struct {
	Steps    int     // of the finest trial
	Bias     float64 // its time-step error in u(0, ·), relative to the size of u
	Scatter  float64 // the relative difference in ∇u between two seeds, which measures how hard u is to fit
	Order    float64 // of the error in the time step
	Features int
	Estimate int // the numbers that the estimate among the features computes for a path
}

// Size completes a plan. The pilot may be the zero value if the plan has its grid.
func Size(eq *equation.Equation, p *plan.Plan, pilot Pilot) {
	effort, hardness := p.Effort(), hardnessOf(eq, p, pilot)
	width := tuning.NarrowestLayer
	for _, threshold := range tuning.WideningHardness {
		if hardness*math.Sqrt(effort) > threshold {
			width += tuning.LayerGrowth
		}
	}
	iterationsAt := func(width int) float64 { // that the budget affords, over all steps
		cost := Cost(eq, width, pilot.Features) + estimateCost(pilot.Estimate)
		return Budget(eq, p) / cost / float64(p.Training.Batch)
	}
	affordable := iterationsAt(width)
	if p.Times == nil {
		most := max(int(affordable/tuning.LeastAffordable), p.StepsLike(eq, tuning.AlwaysAffordable))
		most = min(most, p.StepsLike(eq, int(tuning.MostSteps*math.Sqrt(effort))))
		steps := min(WantedSteps(eq, p, pilot), most)
		if eq.HasEvents() {
			steps = eventSteps(eq, p)
		}
		p.SetSteps(eq, EvenSteps(eq, steps))
	}

	// With more steps each changes u less, and needs fewer iterations.
	steps := float64(p.Training.Steps)
	factor := min(hardness, tuning.MostHardness)
	if eq.HasChoice() {
		factor *= tuning.ChoiceIterations
	}
	if followsEstimate(eq, pilot) && hardness > 1 {
		factor *= tuning.EstimatedIterations
	}
	iterations := tuning.Iterations * effort * math.Sqrt(tuning.LeastSteps/steps) * max(factor, 1)
	if eq.Sticky() { // with fewer, the sharp core of u lags behind by a little more at every step
		iterations = max(iterations, tuning.Iterations*math.Sqrt(effort))
	}
	for eq.Dim <= tuning.FewCoordinates && width > tuning.NarrowestLayer && affordable/steps < tuning.LeastWideIterations {
		width -= tuning.LayerGrowth
		affordable = iterationsAt(width)
	}
	iterations = max(min(iterations, affordable/(steps+tuning.FirstFactor)), tuning.LeastIterations)

	first := min(effort*max(tuning.FirstIterations, tuning.FirstPerStep*steps), affordable*tuning.MostFirstShare)
	later := float64(cmp.Or(p.Training.Iterations, int(iterations)))
	least := tuning.FirstFactor * later
	if followsEstimate(eq, pilot) && hardness > 1 { // the later steps are long ones, and the estimate is a good start
		least = later
	}
	setWork(eq, p, width, iterations, max(first, least))
}

// hardnessOf is the factor by which a problem needs more work than an easy one.
func hardnessOf(eq *equation.Equation, p *plan.Plan, pilot Pilot) float64 {
	hardness := pilot.Scatter / tuning.EasyScatter
	if followsEstimate(eq, pilot) || eq.States() > tuning.ManyCoordinates && pilot.Features > 0 && !eq.HasEvents() {
		hardness = min(hardness, tuning.MostNoisyHardness*max(p.Effort(), 1))
	}
	if eq.Params != nil {
		hardness = max(hardness, tuning.VaryingHardness)
	}
	return hardness
}

// followsEstimate reports whether u is the present value of g, and the networks only correct an estimate of that.
func followsEstimate(eq *equation.Equation, pilot Pilot) bool {
	return pilot.Estimate > 0 && !eq.Discretised() && !eq.HasExercise()
}

// Assumed stands in for the pilot of a contract with events.
func Assumed(eq *equation.Equation) Pilot {
	hardness := tuning.EventHardness + tuning.HardnessPerCoordinate*float64(eq.Dim)
	return Pilot{Scatter: hardness * tuning.EasyScatter, Order: 1, Features: 2 * tuning.TypicalFeatures}
}

// eventSteps gives each date a few steps, as far as their number allows. The closing test adds more if they are needed.
func eventSteps(eq *equation.Equation, p *plan.Plan) int {
	const lastStretch = 4 // more steps, where each date has only one or two
	root, periods := math.Sqrt(p.Effort()), len(eq.Knots())-1
	least := tuning.LeastSteps
	switch {
	case eq.Sticky():
		least = tuning.LeastStickySteps
	case eq.HasTimeError():
		least = tuning.LeastEventSteps
	}
	each := max(int(root*min(tuning.StepsForDates/float64(periods), tuning.MostStepsPerDate)), timegrid.LeastPerStretch(eq))
	jumps := floats.Sum(eq.JumpCounts(timegrid.New(eq, tuning.LeastEventSteps, 1)))
	least = max(least, min(tuning.StepsPerJump*jumps, tuning.MostJumpSteps)/min(root, 1))
	return max(p.StepsLike(eq, int(root*least)), each*(periods+len(eq.Breaks))+lastStretch)
}

// SizeTrial completes the plan of a trial fit, which has its grid.
func SizeTrial(eq *equation.Equation, p *plan.Plan) {
	t, share := &p.Training, min(math.Sqrt(p.Effort()), 1)
	t.Iterations = min(t.Iterations, tuning.MostTrialIterations)
	t.FirstIterations = min(t.FirstIterations, tuning.TrialFirstIterations)
	iterations := share * max(tuning.TrialIterations/float64(t.Steps), tuning.LeastTrialIterations)
	setWork(eq, p, tuning.NarrowestLayer, iterations, share*tuning.TrialFirstIterations)
}

func setWork(eq *equation.Equation, p *plan.Plan, width int, iterations, first float64) {
	t := &p.Training
	if t.Layers == nil {
		t.Layers = []int{width, width}
	}
	t.Iterations, t.FirstIterations = cmp.Or(t.Iterations, int(iterations)), cmp.Or(t.FirstIterations, int(first))
	seen := t.Iterations * t.Batch
	p.Reuse, p.Refit = tuning.Reuse, max(int(tuning.RefitPaths*float64(seen)), tuning.LeastRefitPaths)
	if eq.HasEvents() {
		p.Reuse, p.Refit = tuning.EventReuse, max(seen, tuning.LeastRefitPaths)
	}
	if eq.Sticky() {
		p.Reuse, p.Refit = tuning.StickyReuse, max(seen/tuning.StickyRefitCut, tuning.LeastRefitPaths)
	}
}

// WantedSteps is the number of steps that would bring the time-step error down to the effort's tolerance.
func WantedSteps(eq *equation.Equation, p *plan.Plan, pilot Pilot) int {
	tolerance, least := tuning.StepTolerance, tuning.LeastSteps
	switch {
	case eq.Sticky():
		tolerance, least = tuning.StickyStepTolerance, tuning.LeastStickySteps
	case eq.Continuous():
		tolerance, least = tuning.AmericanStepTolerance, tuning.LeastAmericanSteps
	case followsEstimate(eq, pilot) && eq.Params == nil:
		least = tuning.LeastEstimatedSteps
	}
	wanted := min(float64(pilot.Steps)*math.Pow(pilot.Bias*p.Effort()/tolerance, 1/pilot.Order), 1e6)
	return max(int(math.Ceil(wanted)), p.StepsLike(eq, int(math.Ceil(least*math.Sqrt(p.Effort())))))
}

// EvenSteps raises a number of steps so that there are as many between each two dates.
func EvenSteps(eq *equation.Equation, steps int) int {
	if gaps := len(timegrid.New(eq, 1, 1)) - 1; len(eq.Breaks) == 0 && !eq.HasEvents() && steps%gaps > 0 {
		steps += gaps - steps%gaps
	}
	return steps
}

// Cost estimates the time that training spends on one path, in nanoseconds of one recent core. It is
// a formula and not a measurement, since the model must not depend on the machine's load.
func Cost(eq *equation.Equation, width, features int) float64 {
	d, w := float64(eq.Dim), float64(width)
	units := w*(w+d+float64(features)) + tuning.CoordinateCost*d + tuning.UnitCost*w
	if !eq.Diagonal {
		units += d * d / 2
	}
	if eq.Driver.Uses(eq.Z, eq.DU) {
		units *= tuning.GradientDriverCost
	}
	if !eq.SecondOrder {
		units *= tuning.EulerCost
	}
	if eq.HasEvents() {
		units *= tuning.EventCost
	}
	return tuning.WeightCost * units
}

func estimateCost(size int) float64 { return tuning.WeightCost * tuning.EstimateCost * float64(size) }

// CheapWork is the Work that all attempts together may take to better a value that is safely right. Work leaves out
// the estimate among the features, so a fit that has one gets less.
func CheapWork(eq *equation.Equation, p *plan.Plan, estimate int) float64 {
	counted := Cost(eq, slices.Max(p.Training.Layers), tuning.TypicalFeatures)
	return tuning.CheapWork * p.Effort() * (counted / (counted + estimateCost(estimate)))
}

// Budget is the work of a first attempt, at most, in the units of Cost.
func Budget(eq *equation.Equation, p *plan.Plan) float64 {
	budget := tuning.Budget * p.Effort()
	if eq.Params != nil {
		budget *= tuning.VaryingBudgets
	} else if eq.Dim <= tuning.SmallDim && !eq.HasExercise() && !eq.HasEvents() {
		budget /= 2
	}
	if eq.Own() > tuning.SmallDim && eq.HasEvents() {
		budget *= tuning.LargeEventBudgets
	}
	return budget
}

// Work is what a plan takes of the budget.
func Work(eq *equation.Equation, p *plan.Plan) float64 {
	t := p.Training
	perPath := Cost(eq, slices.Max(t.Layers), tuning.TypicalFeatures)
	return perPath * float64(t.Batch) * float64(t.Steps*t.Iterations+t.FirstIterations)
}
