package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/timegrid"
)

// autoDefaults sets what needs no trial.
func autoDefaults(j *job, p *plan) {
	if p.times == nil {
		p.Grid = cmp.Or(p.Grid, j.autoGrid())
	}
	p.Activation, p.Features, p.Batch = cmp.Or(p.Activation, "tanh"), cmp.Or(p.Features, "payoff"), cmp.Or(p.Batch, 256)
	p.LearningRate, p.warmedRate = cmp.Or(p.LearningRate, 0.01), 0.6
	if j.sticky {
		p.warmedRate = 0.25 // or each step would begin by losing the sharp core of u near a variance of 0
	}
	p.whitened, p.premium, p.noise = true, j.eq.Continuous(), 2e-5/math.Sqrt(efforts[p.Effort])
}

func (j *job) autoGrid() string {
	if j.eq.HasChoice() || kinked(j.eq, j.eq.Terminal) || hasRoot(j.eq.Terminal) {
		return "graded"
	}
	return "uniform"
}

// setWork sizes the networks and their training, where the user has not.
func (j *job) setWork(p *plan, width int, iterations, first float64) {
	if p.Layers == nil {
		p.Layers = []int{width, width}
	}
	p.Iterations, p.FirstIterations = cmp.Or(p.Iterations, int(iterations)), cmp.Or(p.FirstIterations, int(first))

	// A label costs more than a pass over it, so each is used a few times.
	p.reuse, p.refit = 4, max(2*p.Iterations*p.Batch, 4096)
	if j.sticky { // whose labels cost several times as much, and have far less noise
		p.reuse, p.refit = 12, max(p.Iterations*p.Batch/8, 4096)
	}
}

// stepsFor is the number of steps that would bring the time-step error down to the effort's tolerance.
func (j *job) stepsFor(p *plan, v verdict) int {
	effort, least, tolerance := efforts[p.Effort], 24.0, 5e-5 // relative to the size of u
	switch {
	case j.sticky:
		least, tolerance = 64, 2e-4
	case j.eq.Continuous():
		least, tolerance = 48, 1e-4
	}
	wanted := min(float64(v.Steps)*math.Pow(v.Bias*effort/tolerance, 1/v.Order), 1e6)
	return max(int(math.Ceil(wanted)), j.stepsLike(p, int(math.Ceil(least*math.Sqrt(effort)))))
}

// stepsLike raises a number of steps by what the equation's breaks take.
func (j *job) stepsLike(p *plan, steps int) int {
	return timegrid.StepsLike(j.eq, steps, timegrid.Power(j.eq, p.Grid))
}

// cost estimates the time that training spends on one path, in nanoseconds of one recent core. It is
// a formula and not a measurement, since the model must not depend on the machine's load.
func (j *job) cost(width, features int) float64 {
	eq := j.eq
	d, w := float64(eq.Dim), float64(width)
	units := w*(w+d+float64(features)) + 30*d + 15*w
	if !eq.Diagonal {
		units += d * d / 2
	}
	if eq.Driver.Uses(eq.Z, eq.DU) {
		units *= 1.6
	}
	if !eq.SecondOrder {
		units *= 1.7
	}
	return 0.25 * units
}

// budget is the work of a first attempt, at most, in the units of cost.
func (j *job) budget(p *plan) float64 {
	budget := 26e9 * efforts[p.Effort]
	if j.eq.Dim <= 10 && !j.eq.HasChoice() {
		budget /= 2
	}
	return budget
}

// work is what a plan takes of the budget.
func (j *job) work(p *plan) float64 {
	const features = 8 // of a typical problem
	return j.cost(slices.Max(p.Layers), features) * float64(p.Batch) * float64(p.Steps*p.Iterations+p.FirstIterations)
}

// evenSteps raises a number of steps so that there are as many between each two exercise dates.
func (j *job) evenSteps(steps int) int {
	if gaps := len(timegrid.New(j.eq, 1, 1)) - 1; len(j.eq.Breaks) == 0 && steps%gaps > 0 {
		steps += gaps - steps%gaps
	}
	return steps
}

// solveAuto sizes the fit from the pilot's verdict, within a budget, and runs it.
func solveAuto(j *job, p *plan, m *Model) (_ *assessment, err error) {
	if p.resumed != nil {
		return solveBackward(j, p, m)
	}
	eq, effort := j.eq, efforts[p.Effort]
	var v verdict
	if p.times == nil || p.Iterations == 0 && p.Effort != "quick" {
		name := fmt.Sprintf("pilot-%d", revision) // a verdict is about the numerics that reached it
		v, err = remember(j.journal, name, func() (verdict, error) { return j.pilot(p) })
		if err != nil {
			return nil, err
		}
	}

	// A fit that two seeds agree on needs little work. Widths are one short of whole vectors, for the bias.
	hardness := v.Scatter / 0.01
	width := 31
	for _, threshold := range []float64{2.5, 10} {
		if hardness*math.Sqrt(effort) > threshold {
			width += 16
		}
	}
	affordable := j.budget(p) / j.cost(width, v.Features) / float64(p.Batch) // iterations, over all steps
	if p.times == nil {
		const leastIterations = 50
		most := min(max(int(affordable/leastIterations), j.stepsLike(p, 32)), j.stepsLike(p, int(300*math.Sqrt(effort))))
		p.setSteps(eq, j.evenSteps(min(j.stepsFor(p, v), most)))
	}

	// With more steps each changes u less, and needs fewer iterations.
	n := float64(p.Steps)
	iterations := 350 * effort * math.Sqrt(24/n) * min(max(hardness, 1), 4)
	if eq.HasChoice() { // the maximum turns errors of the fit into bias
		iterations *= 2.2
	}
	if j.sticky { // with fewer, the core of u lags behind by a little more at every step
		iterations = max(iterations, 350*math.Sqrt(effort))
	}
	iterations = max(min(iterations, affordable/(n+4)), 30)

	// Short fits cannot mend a poor start, so the first fit grows with the number of steps.
	first := min(effort*max(1000, 20*n), affordable/4)
	j.setWork(p, width, iterations, max(4*float64(cmp.Or(p.Iterations, int(iterations))), first))
	if err := j.checkSize(p); err != nil {
		return nil, err
	}
	return solveBackward(j, p, m)
}
