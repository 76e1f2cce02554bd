package train

import (
	"cmp"
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/internal/paths"
)

// autoDefaults sets what needs no trial.
func autoDefaults(j *job, p *plan) {
	if p.times == nil {
		p.Grid = cmp.Or(p.Grid, j.autoGrid())
	}
	p.Activation, p.Features, p.Batch = cmp.Or(p.Activation, "tanh"), cmp.Or(p.Features, "payoff"), cmp.Or(p.Batch, 256)
	p.LearningRate, p.warmedRate = cmp.Or(p.LearningRate, 0.01), 0.6
	p.whitened, p.premium, p.noise = true, j.eq.American, 2e-5/math.Sqrt(efforts[p.Effort])
}

func (j *job) autoGrid() string {
	if j.eq.Obstacle != nil || kinked(j.eq, j.eq.Terminal) || hasRoot(j.eq.Terminal) {
		return "graded"
	}
	return "uniform"
}

// setWork sizes the networks and their training, where the user has not.
func (p *plan) setWork(width int, iterations, first float64) {
	if p.Layers == nil {
		p.Layers = []int{width, width}
	}
	p.Iterations, p.FirstIterations = cmp.Or(p.Iterations, int(iterations)), cmp.Or(p.FirstIterations, int(first))

	// A label costs more than a pass over it, so each is used a few times.
	p.reuse, p.refit = 4, max(2*p.Iterations*p.Batch, 4096)
}

// stepsFor is the number of steps that would bring the time-step error down to the effort's tolerance.
func (j *job) stepsFor(p *plan, v verdict) int {
	effort, least, tolerance := efforts[p.Effort], 24.0, 5e-5 // relative to the size of u
	if j.eq.American {
		least, tolerance = 48, 1e-4
	}
	wanted := min(float64(v.Steps)*math.Pow(v.Bias*effort/tolerance, 1/v.Order), 1e6)
	return max(int(math.Ceil(wanted)), j.stepsLike(p, int(math.Ceil(least*math.Sqrt(effort)))))
}

// stepsLike raises a number of steps by what the equation's breaks take.
func (j *job) stepsLike(p *plan, steps int) int {
	return paths.StepsLike(j.eq, steps, paths.Power(j.eq, p.Grid))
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

// solveAuto sizes the fit from the pilot's verdict, within a budget, and runs it.
func solveAuto(j *job, p *plan, m *Model) (err error) {
	if p.resumed != nil {
		return solveBackward(j, p, m)
	}
	eq, effort := j.eq, efforts[p.Effort]
	var v verdict
	if p.times == nil || p.Iterations == 0 && p.Effort != "quick" {
		name := fmt.Sprintf("pilot-%d", revision) // a verdict is about the numerics that reached it
		v, err = remember(j.journal, name, func() (verdict, error) { return j.pilot(p) })
		if err != nil {
			return err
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
	budget := 26e9 * effort // nanoseconds
	if eq.Dim <= 10 && eq.Obstacle == nil {
		budget /= 2
	}
	affordable := budget / j.cost(width, v.Features) / float64(p.Batch) // iterations, over all steps
	if p.times == nil {
		const leastIterations = 50
		wanted := j.stepsFor(p, v)
		steps := min(wanted, max(int(affordable/leastIterations), j.stepsLike(p, 32)), j.stepsLike(p, int(300*math.Sqrt(effort))))
		gaps := len(paths.Grid(eq, 1, 1)) - 1
		if len(eq.Breaks) == 0 && steps%gaps > 0 { // as many between each two exercise dates
			steps += gaps - steps%gaps
		}
		if left := v.Bias * math.Pow(float64(v.Steps)/float64(steps), v.Order); steps < wanted && left > 2e-3 {
			p.notes = append(p.notes, fmt.Sprintf("the work allowed by train.effort ends at %d steps, which leave a time-step error of about %.1g%% of u; "+
				"raise the effort, or set train.steps", steps, 100*left))
		}
		p.setSteps(eq, steps)
	}

	// With more steps each changes u less, and needs fewer iterations.
	n := float64(p.Steps)
	iterations := 350 * effort * math.Sqrt(24/n) * min(max(hardness, 1), 4)
	if eq.Obstacle != nil { // the maximum turns errors of the fit into bias
		iterations *= 2.2
	}
	iterations = max(min(iterations, affordable/(n+4)), 30)

	// Short fits cannot mend a poor start, so the first fit grows with the number of steps.
	first := min(effort*max(1000, 20*n), affordable/4)
	p.setWork(width, iterations, max(4*float64(cmp.Or(p.Iterations, int(iterations))), first))
	if err := j.checkSize(p); err != nil {
		return err
	}
	return solveBackward(j, p, m)
}
