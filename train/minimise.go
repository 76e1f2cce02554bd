package train

import (
	"math"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
)

// optimiser moves weights against their gradient.
type optimiser interface {
	update(weights, grad []float32, rate float64)
}

// adam is the optimiser of the paper.
type adam struct {
	mean, square []float32
	beta2        float64
	updates      float64
	step         kernel.AdamStep
}

func newAdam(size int, beta2 float64) *adam {
	return &adam{mean: kernel.Alloc(size), square: kernel.Alloc(size), beta2: beta2}
}

func (a *adam) update(weights, grad []float32, rate float64) {
	a.advance(rate)
	kernel.Adam(weights, grad, a.mean, a.square, &a.step)
}

func (a *adam) advance(rate float64) {
	const beta1 = 0.9
	a.updates++
	rate *= math.Sqrt(1-math.Pow(a.beta2, a.updates)) / (1 - math.Pow(beta1, a.updates))
	a.step = kernel.AdamStep{Rate: float32(rate), Beta1: beta1, Beta2: float32(a.beta2), Epsilon: 1e-12, Scale: 1}
}

// sharedAdam gives each worker the strips of the weights whose gradient it has just summed.
type sharedAdam struct {
	*adam
	team          *parallel.Team
	weights, grad []float32
	job           func(worker, strip int)
}

func newSharedAdam(size int, team *parallel.Team) *sharedAdam {
	a := &sharedAdam{adam: newAdam(size, 0.99), team: team}
	a.job = func(_, k int) {
		first, end := strip(k, size)
		kernel.Adam(a.weights[first:end], a.grad[first:end], a.mean[first:end], a.square[first:end], &a.step)
	}
	return a
}

func (a *sharedAdam) update(weights, grad []float32, rate float64) {
	a.advance(rate)
	a.weights, a.grad = weights, grad
	a.team.Run(strips(len(weights)), a.job)
}

// schedule is the learning rate at iteration k of n, as a share of its peak. It rises briefly, so
// that a fresh optimiser does not wreck warm weights, and falls to 0, which averages out the noise.
func schedule(k, n int) float64 {
	rise := min(20, float64(n)/5)
	left := 1 - float64(k)/float64(n)
	return min(float64(k+1)/rise, 1) * left * math.Sqrt(left)
}

// descent is stochastic gradient descent on one objective.
type descent struct {
	*step
	engine        engine
	optimiser     optimiser
	bound         func(weights []float32)
	weights, grad []float32
	iterations    int
	rate          float64
}

func (s *step) newDescent(o *objective, weights []float32) (d *descent, err error) {
	d = &descent{
		step: s, optimiser: newSharedAdam(len(weights), s.team), bound: o.nets.bounder(s.WeightBound), weights: weights, grad: kernel.Alloc(len(weights)),
		iterations: s.Iterations, rate: s.LearningRate * s.warmedRate,
	}
	if s.startsAfresh() {
		d.iterations, d.rate = s.FirstIterations, s.LearningRate
	}
	if s.whitened {
		d.optimiser = newWhitened(o.nets.layers(), s.team, d.iterations)
	}
	var source feed
	if s.reuse > 0 {
		source = s.stored(paths.Training, tilesFor(s.Batch)*max(d.iterations/s.reuse, 1), o.fixed...)
	} else {
		source = s.fresh(paths.Training, o.fixed...)
	}
	d.engine, err = engines[s.Engine](s.job, o, s.Batch, source)
	return d, err
}

// iterate does minibatch k.
func (d *descent) iterate(k int) error {
	loss, err := d.engine.gradient(d.grad, d.weights, k*tilesFor(d.Batch))
	if err != nil {
		return err
	}
	if !(loss < math.MaxFloat32) {
		return d.diagnose(d.index, d.later)
	}
	d.optimiser.update(d.weights, d.grad, d.rate*schedule(k, d.iterations))
	if d.WeightBound > 0 {
		d.bound(d.weights)
	}
	return d.ctx.Err()
}

// minimise improves weights.
func (s *step) minimise(o *objective, weights []float32) error {
	d, err := s.newDescent(o, weights)
	for k := 0; err == nil && k < d.iterations; k++ {
		err = d.iterate(k)
	}
	return err
}
