package train

import (
	"errors"
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timegrid"
)

// verdict is what cheap trial fits say about a problem.
type verdict struct {
	Steps    int     // of the finest trial
	Bias     float64 // its time-step error in u(0, ·), relative to the size of u
	Scatter  float64 // the relative difference in ∇u between two seeds, which measures how hard u is to fit
	Order    float64
	Features int
}

// order is the order of convergence of auto in the time step.
func (r *run) order() float64 {
	switch {
	case !r.eq.Continuous() && r.sticky:
		return 1.5
	case !r.eq.Continuous():
		return 2
	case r.traits.obstacleJumps: // as for a barrier that is watched on dates
		return 0.5
	case !r.premium:
		return 1
	}
	return 1.5
}

// hasTimeError reports whether more steps would bring u(0, ·) closer to the truth.
func (j *job) hasTimeError() bool { return j.eq.Discretised() || j.eq.Continuous() }

// pilot compares trial fits on two grids and with two seeds. It doubles the grids while they are too
// coarse to extrapolate from, or to be stable.
func (j *job) pilot(p *plan) (v verdict, err error) {
	const mostDates, mostSteps = 4, 64
	const mostWithBreaks = 256 // a trial has steps between each two breaks, however few it is asked for

	// A few of the dates show as much as all would.
	thinned, eq := *j, *j.eq
	eq.Contract = eq.Thinned(mostDates)
	thinned.eq, thinned.journal = &eq, new(journal)
	steps, compare := 8, p.times == nil && j.hasTimeError()
	if eq.Continuous() {
		steps = 16
	}
	var coarse *trial
	for ; ; steps *= 2 {
		var fine *trial
		v, fine, err = thinned.tryGrid(p, steps, coarse, compare, v)
		actual := len(thinned.trialGrid(steps)) - 1
		finest := steps == mostSteps || actual >= mostWithBreaks
		switch {
		case err != nil && !errors.As(err, new(*notFinite)):
			return v, err
		case err != nil && finest: // the fit itself has a finer grid, and will say so if that fails too
			return verdict{Steps: actual, Bias: 0.01, Scatter: 0.04, Order: 2}, nil
		case err == nil && (finest || !compare || j.stepsFor(p, v) <= 12*actual):
			return v, nil
		}
		coarse = fine
	}
}

// trial is a cheap fit.
type trial struct {
	*run
	steps []fitted
}

// trialGrid has the given number of steps, a power of 2, or more if there are breaks. Twice the number
// then halves every step, so that two trials show the error of every stretch.
func (j *job) trialGrid(steps int) []float64 {
	const coarsest = 4
	eq, power := j.eq, timegrid.Power(j.eq, j.autoGrid())
	if len(eq.Breaks) == 0 {
		return timegrid.New(eq, steps, power)
	}
	base := coarsest
	if eq.Continuous() {
		base *= 2
	}
	return timegrid.Multiple(eq, timegrid.StepsLike(eq, base, power), steps/base, power)
}

func (j *job) newTrial(p *plan, steps int, seed uint64, progress *meter) (*trial, error) {
	t := *p
	t.Seed = p.Seed + seed
	t.Grid = j.autoGrid()
	t.times = j.trialGrid(steps)
	t.Steps = len(t.times) - 1
	share := min(math.Sqrt(efforts[p.Effort]), 1)
	t.Iterations, t.FirstIterations = min(p.Iterations, 100), min(p.FirstIterations, 400)
	j.setWork(&t, 31, share*max(800/float64(t.Steps), 50), share*400)
	r, err := j.newRun(&t)
	if err != nil {
		return nil, err
	}
	fits, err := r.backward(progress)
	if err != nil {
		return nil, err
	}
	return &trial{r, fits}, nil
}

// tryGrid measures the time-step error against a trial of half the steps, which it fits if coarse is
// nil. It measures the scatter too, unless an earlier verdict has it.
func (j *job) tryGrid(p *plan, steps int, coarse *trial, compare bool, earlier verdict) (v verdict, fine *trial, err error) {
	actual := len(j.trialGrid(steps)) - 1
	total := actual
	if earlier.Steps == 0 {
		total += actual
	}
	if compare && coarse == nil {
		total += actual / 2
	}
	progress := j.newMeter("choosing steps", total)
	if fine, err = j.newTrial(p, steps, 0, progress); err != nil {
		return earlier, nil, err
	}
	v = verdict{Steps: actual, Scatter: earlier.Scatter, Order: fine.order(), Features: fine.ansatz.Raw.Width - j.eq.Dim}
	noise := 0.0
	if earlier.Steps == 0 {
		twin, err := j.newTrial(p, steps, 1<<32, progress)
		if err != nil {
			return earlier, fine, err
		}
		_, late := fine.distance(twin, actual/2)
		noise, v.Scatter = fine.distance(twin, 0)
		v.Scatter = math.Hypot(v.Scatter, late) / math.Sqrt2
		if fine.ansatz.Tail != nil {
			v.Scatter /= tailTolerance
		}
	}
	if compare && coarse == nil {
		if coarse, err = j.newTrial(p, steps/2, 0, progress); err != nil {
			return earlier, fine, err
		}
	}
	if compare {
		change, _ := fine.distance(coarse, 0)
		v.Bias = math.Sqrt(max(change*change-noise*noise, 0)) / (math.Pow(2, v.Order) - 1)

		// An error that falls much faster than its order has only changed sign.
		v.Bias = max(v.Bias, 0.7*earlier.Bias*math.Pow(float64(earlier.Steps)/float64(actual), v.Order))
	}
	return v, fine, nil
}

// distance is the relative difference between two trials at step i, in u and in its gradient.
func (t *trial) distance(other *trial, i int) (value, gradient float64) {
	t.seek(i)
	s := &step{run: t.run, index: i, row: t.steps[i].Row}
	u, others := t.value(i, s.row), other.value(i, other.steps[i].Row)
	size := u
	if a := t.ansatz; a.Tail != nil {
		logarithm := func(u *f.Node) *f.Node { return f.Log(f.Add(f.Apply(f.OpAbs, a.inUnits(u)), s.relevant())) }
		u, others, size = logarithm(u), logarithm(others), f.Const(tailTolerance)
	}
	gap := f.Sub(u, others)
	norm := func(n *f.Node) *f.Node {
		g := f.Broadcast(s.scaled(n.Gradient(t.eq.X)), t.eq.Dim)
		return f.Sqrt(f.Dot(g, g))
	}
	rows := t.evaluate(paths.Validation, surveyTiles, gap, size, norm(gap), norm(u))

	// Paths that wander far do not count for more than their number.
	ratio := func(a, b []float32) float64 {
		for l, v := range a {
			a[l] = max(v, -v)
		}
		slices.Sort(a)
		if r := rootMeanSquare(a[:len(a)*98/100]) / rootMeanSquare(b); r >= 0 {
			return min(r, 1)
		}
		return 0
	}
	return ratio(rows[0], rows[1]), ratio(rows[2], rows[3])
}
