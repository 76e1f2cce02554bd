package train

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

const (
	mostAttempts = 3
	cheapWork    = 20e9 // at normal effort, in the units of cost

	// These are errors of u(0, x0) as shares of its size. At quick effort the first two are four times as large.
	aimedError = 7e-4 // a fit that is shown to be further off is refined, if that is cheap
	wrongError = 5e-3 // one that may be further off is refined at more cost, and fails if it is shown to be
	notedError = 5e-3 // any uncertainty above this gets a note
)

// attempt is one fit of the whole problem.
type attempt struct {
	plan  *plan
	model *Model
	test  *assessment // nil where there is none
	err   error       // of a fit that met a number which is not finite
}

// badness orders attempts, from the best.
func (a *attempt) badness() float64 {
	if a.err != nil || a.model.Failed || a.test == nil {
		return math.Inf(1)
	}
	return a.test.uncertainty()
}

// refinable reports whether the user has left it to dbdp to make the fit good.
func (j *job) refinable(given problem.Training, p *plan) bool {
	return p.Scheme == "auto" && given.Iterations == 0 && !j.payoff.Nothing
}

// fitAndRefine fits the problem, and again with more work while its test disagrees. Every attempt differs
// from the first in its settings alone, so those of the best one give the same model when a user sets them.
func (j *job) fitAndRefine(given problem.Training, first *plan, blank Model) (*attempt, error) {
	var best *attempt
	p, spent := first, 0.0
	for n := 1; p != nil; n++ {
		model := blank
		a := &attempt{plan: p, model: &model}
		a.test, a.err = j.solve(n, p, a.model)
		if e := new(notFinite); a.err != nil && (!errors.As(a.err, &e) || n == 1 && !e.diverged) {
			return nil, a.err
		}
		if best == nil || best.err != nil && a.err == nil || a.badness() < best.badness() {
			best = a
		}
		if n == mostAttempts || !j.refinable(given, p) || p.Iterations == 0 {
			break
		}
		spent += j.work(p)
		if p = j.refined(given, a, spent); p != nil {
			p.notes = first.notes
		}
	}
	if best.err != nil {
		return nil, best.err
	}
	j.judge(given, best)
	return best, nil
}

// leniency is the factor by which an effort raises the errors that are accepted.
func (p *plan) leniency() float64 { return max(1/efforts[p.Effort], 1) }

// refined returns the plan that should mend what the test found, or nil if none is called for or affordable.
func (j *job) refined(given problem.Training, a *attempt, spent float64) *plan {
	const mostGrowth = 4 // of the steps, in one attempt
	p, test := a.plan, a.test
	steps, fit, runaway := 1.0, true, math.IsInf(a.badness(), 1)
	allowed := 3 * j.budget(p)
	if runaway {
		steps = 2
	} else {
		aim := aimedError * p.leniency() * test.scale()
		if j.payoff.Aims != nil {
			aim = 4 * aimedError * test.scale() // a rare payoff is fitted to a wider relative tolerance
		}
		if test.uncertainty() < 0.6*wrongError*p.leniency()*test.scale() {
			if allowed = cheapWork * efforts[p.Effort]; math.Abs(test.gap()) < max(aim, 2.5*test.se()) {
				return nil
			}
		}
		if time := math.Abs(test.Time); time > max(aim/2, 2*test.TimeSE) {
			steps = min(max(math.Pow(3*time/aim, 1/test.order), 1.5), mostGrowth)
		}
		fit = math.Abs(test.Fit)+2*test.se() > aim/2
	}
	if given.Steps > 0 || given.Times != nil {
		steps = 1
	}
	if steps == 1 && !fit {
		return nil
	}

	// Where all that is too much, both levers give way alike.
	iterations := 1.0
	if fit {
		iterations = max(3/math.Sqrt(steps), 1.5)
	}
	room := (allowed - spent) / j.work(p)
	if room < 1.5 {
		return nil
	}
	power := min(math.Log(room)/math.Log(steps*iterations), 1)
	steps, iterations = math.Pow(steps, power), math.Pow(iterations, power)

	t := p.Training
	t.Iterations = int(iterations * float64(t.Iterations))
	if given.FirstIterations == 0 {
		t.FirstIterations = int(iterations * float64(t.FirstIterations))
	}
	if given.LearningRate == 0 && fit {
		t.LearningRate /= 2
	}
	if steps > 1 {
		j.moreSteps(&t, a, steps)
	}
	next, err := j.newPlan(t)
	if err != nil { // as for a model that would be too large
		return nil
	}
	return next
}

// moreSteps multiplies the number of steps by about the given factor.
func (j *job) moreSteps(t *problem.Training, a *attempt, factor float64) {
	times := a.plan.times
	wanted := int(math.Ceil(factor * float64(t.Steps)))
	if !math.IsInf(a.badness(), 1) {
		const mostAdded = 160 // to the few steps that hold the error
		if adapted := timegrid.Adapted(j.eq, times, a.test.TimeByStep, a.test.order, min(wanted, t.Steps+mostAdded)); adapted != nil {
			t.Times, t.Steps, t.Grid = adapted, len(adapted)-1, ""
			return
		}
	}
	if t.Times == nil {
		t.Steps = j.evenSteps(wanted)
		return
	}
	t.Times = timegrid.Divided(j.eq, times, slices.Repeat([]int{int(math.Ceil(factor))}, t.Steps))
	t.Steps = len(t.Times) - 1
}

// judge puts what the test says into the model: its uncertainty, a note if that is large, and the failed mark.
func (j *job) judge(given problem.Training, a *attempt) {
	m, test := a.model, a.test
	if test == nil {
		return
	}
	refinable, u := j.refinable(given, a.plan), test.uncertainty()
	if math.IsInf(u, 1) {
		note := "the value has no uncertainty, since the test on fresh paths met a number that is not finite; " +
			"check that every formula is finite wherever paths from x0 can go, and that the solution does not blow up"
		if m.Notes = append(m.Notes, note); refinable && !m.Failed {
			m.Failed, m.Failure = true, note
		}
		return
	}
	m.Uncertainty = &u
	if m.Failed || u <= notedError*math.Abs(test.exported) {
		return
	}

	// What a user's own grid leaves is the user's choice, and so is what is far below the payments.
	ours := *test
	if given.Steps > 0 || given.Times != nil {
		ours.Time, ours.TimeSE = 0, 0
	}
	const negligible = 1e-5
	limit := max(wrongError*a.plan.leniency()*test.scale(), negligible*j.payoff.Typical)
	note := test.doubt()
	if refinable && min(ours.proven(), test.proven()) > limit {
		note = fmt.Sprintf("the fit fails its own test, and the work that train.effort allows did not mend it: %s", note)
		m.Failed, m.Failure = true, note
	}
	m.Notes = append(m.Notes, note)
}
