package train

import (
	"fmt"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

// run is one backward induction, on one grid.
type run struct {
	*job
	*plan
	*sampler
	ansatz   *ansatz
	traits   traits
	finished *journal // of the steps
	dates    []bool
	kinks    *f.Node     // of the terminal value; see findKinks
	aims     [][]float64 // the drifts that lead paths to a rare payoff, or where the driver carries them; or nil
	sums     []float64   // the memory of regression.extend
}

// fitted is the result of one step. It is all that the next needs, and what a checkpoint holds.
type fitted struct {
	Row   surface.Row
	Loss  float64
	Paths int // that the last layer was refitted on
}

// step is the fit at one grid time.
type step struct {
	*run
	index  int
	t, end *f.Node // t_i and t_{i+1}
	dt     float64
	later  surface.Row // the parameters of step i+1, or nil at the last step
	row    surface.Row

	next, nextGradient *f.Node // Û_{i+1} and its gradient, of x
	u, du              *f.Node // U_i and the gradient that stands for Z_i, of x and the outputs of the networks
	size               size
}

func solveBackward(j *job, p *plan, m *Model) (*assessment, error) {
	r, err := j.newRun(p)
	if err != nil {
		return nil, err
	}
	steps, err := r.backward(j.newMeter("fitting", p.Steps))
	if err != nil {
		return nil, err
	}
	rows := make([]surface.Row, len(steps))
	for i, s := range steps {
		rows[i], m.Losses = s.Row, append(m.Losses, s.Loss)
	}
	if share := r.unexplained(steps); share > 0.6 {
		m.Failed = true
		m.Notes = append(m.Notes, fmt.Sprintf("the fit has plainly failed, with a residual of %.0f%% of the spread of u; do not use this model, "+
			"but take more steps or iterations, and check that the solution does not blow up", 100*share))
	}
	m.Surface = model.Build(j.eq, r.ansatz.step(r.traits.floor, j.Scenarios == nil), p.times, r.dates, rows)
	if j.Scenarios != nil {
		m.Notes = append(m.Notes, "the value has no uncertainty, since given paths leave no fresh ones to test it on; "+
			"if they follow the problem's dynamics, check estimates the error")
		return nil, nil
	}
	res, err := r.test(steps)
	return &assessment{Result: res, exported: startValue(j.eq, m.Surface), order: r.order()}, err
}

// unexplained is the residual relative to the spread of its target, or of g if the paths have closed in
// on a point. It is that of the worst step for auto, and of the median step for the paper's schemes,
// whose residual holds all the noise of the paths.
func (r *run) unexplained(steps []fitted) float64 {
	if r.ansatz.Tail != nil { // whose relative residual is mostly the noise of labels that matter little
		return 0
	}
	shares := make([]float64, len(steps))
	for i, s := range steps {
		shares[i] = s.Loss / float64(max(s.Row[spread.Name][0], steps[len(steps)-1].Row[spread.Name][0]))
	}
	if slices.Sort(shares); r.Scheme == "auto" {
		return shares[len(shares)-1]
	}
	return shares[(len(shares)-1)/2]
}

func (j *job) newRun(p *plan) (*run, error) {
	var aims [][]float64
	if p.scheme.relative {
		aims = slices.Concat(j.payoff.Aims, j.carried)
	}
	r := &run{job: j, plan: p, aims: aims, sampler: j.newSampler(p, aims, max(tilesFor(p.refit), 4*surveyTiles))}
	r.dates = j.eq.On(p.times).Due
	r.seek(p.Steps - 1)
	if !finite(r.evaluate(paths.Survey, surveyTiles, j.eq.X, j.eq.Terminal.With(f.Bindings{"x": r.stepEnd()}))) {
		return nil, r.diagnose(p.Steps-1, nil)
	}
	record := p.resumed
	if record == nil {
		r.traits = r.findTraits()
		var err error
		if record, err = r.record(r.traits, r.newForm()); err != nil {
			return nil, err
		}
	}
	r.traits, r.ansatz = recordedTraits(record), newAnsatz(j.eq, record.Form)
	r.kinks = r.findKinks()
	r.finished = j.journal.under(record.ID)
	return r, nil
}

// backward is the paper's recursion: from Û_N = g, fit each step to the one after it.
func (r *run) backward(progress *meter) ([]fitted, error) {
	steps := make([]fitted, r.Steps+1)
	for i := r.Steps - 1; i >= 0; i-- {
		computed := false
		var err error
		steps[i], err = remember(r.finished, fmt.Sprintf("step-%04d", i), func() (fitted, error) {
			computed = true
			return r.newStep(i, steps[i+1].Row).fit()
		})
		if err != nil {
			return nil, err
		}
		progress.step(steps[i].Loss, computed)
	}
	return steps[:r.Steps], nil
}

func (r *run) newStep(i int, later surface.Row) *step {
	r.seek(i)
	return r.span(i, i+1, later)
}

// span is the step from t_i to t_k, whose parameters are later, or nil at maturity.
func (r *run) span(i, k int, later surface.Row) *step {
	s := &step{run: r, index: i, t: f.Const(r.times[i]), end: f.Const(r.times[k]), dt: r.times[k] - r.times[i], later: later}
	s.next = r.eq.Terminal
	if later != nil {
		s.next = r.beforeJump(k, r.value(k, later))
	}
	s.nextGradient = f.Broadcast(s.next.Gradient(r.eq.X), r.eq.Dim)
	return s
}

// value is Û_i: the fitted U_i, after the holder's choice if there is one.
func (r *run) value(i int, row surface.Row) *f.Node {
	frozen := row.Bindings().Apply(r.ansatz.hold(), r.ansatz.carry())
	return r.choose(i, frozen[0], frozen[1])
}

// choose is the value at t_i of a holder who would have hold by going on.
func (r *run) choose(i int, hold, carry *f.Node) *f.Node {
	if !r.dates[i] {
		return hold
	}
	if !r.premium {
		carry = nil
	}
	t := r.times[i]
	if r.eq.Continuous() { // the obstacle that lasts through the step; see beforeJump for one that ends here
		t, _ = r.eq.Inside(t, r.times[i+1])
	}
	obstacle := equation.At(r.eq.Exercise().Pay, f.Const(t), r.eq.X)
	value, _, _ := contract.Stop(hold, obstacle, carry)
	if r.traits.floor && r.Scheme == "auto" {
		// Where the obstacle pays nothing, flooring the fit's errors at it would bias the value upward.
		return f.Where(f.Less(f.Const(0), obstacle), value, hold)
	}
	return value
}

// discounted is a formula of x at the end x1 of the step, as of its start.
func (s *step) discounted(n, x1 *f.Node) *f.Node {
	return f.Mul(s.eq.DiscountOver(s.t, s.eq.X, s.end, x1), n.With(f.Bindings{"x": x1}))
}

// pose sets up the step's loss, and the target of its refit.
func (s *step) pose() (*objective, refitTarget, error) {
	if !s.survey() {
		return nil, refitTarget{}, s.diagnose(s.index, s.later)
	}
	s.u, s.du = s.ansatz.trainable(s.row)
	l := s.scheme.loss(s)
	if s.ansatz.Tail != nil {
		return s.newObjective(s.ansatz.nets, f.Add(s.relativeLoss(l.label), l.penalty)), s.relativeTarget(l), nil
	}
	residual := f.Scale(1/s.size.spread, l.residual)
	target := refitTarget{residual: residual, weight: f.Const(1), miss: residual}
	return s.newObjective(s.ansatz.nets, f.Add(f.Square(residual), l.penalty)), target, nil
}

func (s *step) fit() (fitted, error) {
	o, target, err := s.pose()
	if err != nil {
		return fitted{}, err
	}
	weights := s.startingWeights(o.nets)
	if err := s.minimise(o, weights); err != nil {
		return fitted{}, err
	}
	rms, paths, err := s.refitValue(target, weights)
	if err == nil && s.premium {
		err = s.fitCarry()
	}
	if err == nil && s.ansatz.Exposure != nil {
		err = s.fitExposure()
	}
	return fitted{s.row, rms * s.size.spread, paths}, err
}

// fitExposure gives z a network of its own, for a σ that is a Go function and cannot be exported.
func (s *step) fitExposure() error {
	a, nets := s.ansatz, networks{*s.ansatz.Exposure}
	from, _ := s.inside()
	target := s.eq.Exposure(from, s.eq.X, a.delta()).With(s.row.Bindings())
	s.row[zSpread.Name] = []float32{float32(s.size.exposure)}
	weights := s.startingWeights(nets)
	miss := f.Sub(output(nets[0]), f.Scale(1/s.size.exposure, target))
	if err := s.minimise(s.newObjective(nets, f.Dot(miss, miss)), weights); err != nil {
		return err
	}
	nets.store(s.row, weights)
	return nil
}
