package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/form"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/timing"
	"github.com/deepbackward/dbdp/problem"
)

// scheme is one way to solve a problem.
type scheme struct {
	european, stopping bool // the problems that it takes
	hedgeNet           bool // whether Z has a network of its own
	relative           bool // whether it follows a rare payoff, and fits it to a relative error

	// defaults fills in the settings that the user left open, but for the grid.
	defaults func(j *job, p *plan)

	// solve fills in the model's surface and losses, and tests it. Where it cannot, it leaves a note.
	solve func(j *job, p *plan, m *Model) (*assessment, error)

	// loss is what a backward scheme minimises at one step.
	loss func(s *step) loss
}

// loss is the square of a residual in the units of u, plus a penalty that has no units.
type loss struct {
	residual, penalty *f.Node

	// label estimates U_i, and does not depend on its weights. Only a relative scheme needs one.
	label *f.Node
}

// plan is a scheme with its settings.
type plan struct {
	problem.Training
	scheme scheme
	times  []float64 // nil until the number of steps is known
	notes  []string

	reuse      int     // how many minibatches each path is in; 0 draws them afresh and keeps none
	refit      int     // the most paths that the last layer is refitted on
	noise      float64 // fewer do if they leave less noise than this in u, relative to its size
	whitened   bool    // whether Adam works in the eigenbasis of the gradients
	premium    bool    // whether American values get the premium of contract.Stop
	warmedRate float64 // the learning rate from warm weights, as a share of that from random ones

	// resumed is the record that the plan was read from, or nil. A field that is added above must be
	// added to form.Plan too.
	resumed *form.Record
}

// efforts scales the work of a fit.
var efforts = map[string]float64{"quick": 0.25, "normal": 1, "high": 4}

func schemeNamed(name string) scheme {
	return map[string]scheme{
		"auto": auto(), "dbdp1": dbdp1(), "dbdp2": dbdp2(), "rdbdp": rdbdp(), "rdbdp-bis": rdbdpBis(), "deep-bsde": deepBSDE(),
	}[name]
}

func (j *job) newPlan(t problem.Training) (*plan, error) {
	p, stopping := &plan{Training: t}, j.eq.HasChoice()
	p.Scheme, p.Effort = cmp.Or(t.Scheme, "auto"), cmp.Or(t.Effort, "normal")
	if p.Scheme == "auto" && j.Scenarios != nil {
		p.Scheme = map[bool]string{false: "dbdp1", true: "rdbdp"}[stopping]
		p.Features = cmp.Or(p.Features, "payoff")
		p.notes = append(p.notes, "fitted by "+p.Scheme+", since auto must draw transitions of its own and the paths were given")
	}
	p.scheme = schemeNamed(p.Scheme)
	switch {
	case stopping && !p.scheme.stopping:
		return nil, j.fault("train.scheme", "%s cannot exercise early; use auto, rdbdp or rdbdp-bis", p.Scheme)
	case !stopping && !p.scheme.european:
		return nil, j.fault("train.scheme", "%s is for early exercise, and this problem has none; use auto, dbdp1 or dbdp2", p.Scheme)
	case p.Scheme == "rdbdp-bis" && j.eq.Driver.Uses(j.eq.Z, j.eq.DU):
		return nil, j.fault("train.scheme", "rdbdp-bis learns no Z, and the driver takes z or du; use auto or rdbdp")
	case p.Scheme == "deep-bsde" && (j.Engine != "native" || j.Scenarios != nil || t.WeightBound > 0 || j.eq.Noise.Opaque()):
		return nil, j.fault("train.scheme", "deep-bsde needs the native engine, paths of its own, a σ that is a formula and no weight bound; use dbdp1")
	}
	if err := j.checkResolved(p); err != nil {
		return nil, err
	}
	if err := j.givenGrid(p); err != nil {
		return nil, err
	}
	p.scheme.defaults(j, p)
	if p.Steps > 0 && p.times == nil {
		p.setSteps(j.eq, p.Steps)
	}
	return p, j.checkSize(p)
}

// setSteps lays out a grid of at least the given number of steps.
func (p *plan) setSteps(eq *equation.Equation, steps int) {
	p.times = timegrid.New(eq, steps, timegrid.Power(eq, p.Grid))
	p.Steps = len(p.times) - 1
}

// givenGrid takes the times that the user listed, or those of the scenarios.
func (j *job) givenGrid(p *plan) error {
	eq, key, times := j.eq, "train.grid", p.Times
	slack := 4 * timing.SameTime * eq.Maturity
	sameTime := func(a, b float64) bool { return math.Abs(a-b) <= slack }
	switch s := j.Scenarios; {
	case s != nil && times != nil && !slices.EqualFunc(times, s.Times, sameTime): // a model lists those of its paths
		return j.fault(key, "the paths have their own times, and these differ; remove this list")
	case s != nil && (len(s.Steps) < 2 || len(s.Steps) != len(s.Times) || int(s.Steps[0].NumCols()) != 2*eq.Dim || s.Steps[0].NumRows() == 0):
		return j.fault("dim", "the paths need at least two times and %d coordinates; read them with data.ReadScenarios", eq.Dim)
	case s != nil && !paths.Positive(s.Steps, eq.Marks(eq.Logged)):
		return j.fault("dynamics", "these keep the paths above 0, and the given paths are not; correct them, or use dynamics that fit them")
	case s != nil:
		if key, times = "maturity", s.Times; times[0] > slack || math.Abs(times[len(times)-1]-eq.Maturity) > slack {
			return j.fault(key, "is %v, but the paths run from %v to %v; give paths from 0 to the maturity", eq.Maturity, times[0], times[len(times)-1])
		}
	case times == nil:
		least := len(slices.Compact(slices.Concat([]float64{0}, eq.EventDates(), []float64{eq.Maturity}))) - 1
		if p.Steps > 0 && p.Steps < least {
			return j.fault("train.steps", "%d steps cannot reach all the exercise dates; give at least %d", p.Steps, least)
		}
		p.stepsForBreaks(eq)
		return nil
	}
	inner := slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return t <= slack || t >= eq.Maturity-slack })
	p.times = slices.Concat([]float64{0}, inner, []float64{eq.Maturity})
	if j.Scenarios != nil && len(p.times) != len(times) {
		return j.fault("maturity", "two times of the paths are too close to 0 or to the maturity to tell apart; remove one")
	}
	if missed := eq.On(p.times).Missed; missed != nil {
		return j.fault("exercise", "the date %v is not a time of the grid or of the paths; add it there", missed[0])
	}
	if p.Steps > 0 && p.Steps != len(p.times)-1 {
		return j.fault("train.steps", "is %d, but the given times make %d steps; remove it", p.Steps, len(p.times)-1)
	}
	j.addBreaks(p)
	p.Steps, p.Times = len(p.times)-1, p.times
	return nil
}

// checkSize refuses, before anything is allocated, a model that ONNX could not hold.
func (j *job) checkSize(p *plan) error {
	const limit = 400e6 // weights; a protocol buffer ends at 2 GiB
	weights, in := 0, j.eq.Dim
	for _, width := range append(slices.Clone(p.Layers), j.eq.Dim) {
		weights, in = weights+2*width*(in+1), width
	}
	if total := float64(weights) * float64(max(p.Steps, 1)); total > limit {
		return j.fault("train", "these layers and steps make %.3g weights, and the limit is %.3g; use fewer steps or narrower layers", total, limit)
	}
	return nil
}

// paperDefaults are the paper's networks and minibatches.
func paperDefaults(j *job, p *plan) {
	effort := efforts[p.Effort]
	if p.Layers == nil {
		p.Layers = []int{j.eq.Dim + 10, j.eq.Dim + 10}
	}
	if p.times == nil {
		p.Grid = cmp.Or(p.Grid, "uniform")
		steps := max(int(40*math.Sqrt(effort)), len(j.eq.EventDates()))
		p.Steps = cmp.Or(p.Steps, timegrid.StepsLike(j.eq, steps, timegrid.Power(j.eq, p.Grid)))
	}
	p.Activation, p.Features, p.Batch = cmp.Or(p.Activation, "tanh"), cmp.Or(p.Features, "none"), cmp.Or(p.Batch, 1000)
	p.FirstIterations = cmp.Or(p.FirstIterations, int(3000*effort))
	least := max(100, 300/math.Sqrt(float64(j.eq.Dim))) // the smallest networks are the slowest to settle
	p.Iterations = cmp.Or(p.Iterations, int(effort*min(max(12000/float64(p.Steps), least), 600)))
	p.LearningRate, p.warmedRate = cmp.Or(p.LearningRate, 0.01), 0.3
	p.refit = max(p.Iterations*p.Batch/2, 4096)
}
