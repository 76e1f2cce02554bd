package train

import (
	"math"

	"github.com/deepbackward/dbdp/internal/kernel"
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
	const beta1 = 0.9
	a.updates++
	rate *= math.Sqrt(1-math.Pow(a.beta2, a.updates)) / (1 - math.Pow(beta1, a.updates))
	a.step = kernel.AdamStep{Rate: float32(rate), Beta1: beta1, Beta2: float32(a.beta2), Epsilon: 1e-12, Scale: 1}
	kernel.Adam(weights, grad, a.mean, a.square, &a.step)
}

// schedule is the learning rate at iteration k of n, as a share of its peak. It rises briefly, so
// that a fresh optimiser does not wreck warm weights, and falls to 0, which averages out the noise.
func schedule(k, n int) float64 {
	rise := min(20, float64(n)/5)
	left := 1 - float64(k)/float64(n)
	return min(float64(k+1)/rise, 1) * math.Pow(left, knob("DECAY", 1.5))
}

// minimise improves weights by stochastic gradient descent.
func (s *step) minimise(o *objective, weights []float32) error {
	iterations, rate := s.Iterations, s.LearningRate*s.warmedRate
	if s.later == nil {
		iterations, rate = s.FirstIterations, s.LearningRate
	}
	var source feed
	if s.labelled > 0 {
		source = s.stored(paths.Training, tilesFor(s.labelled*iterations/s.Iterations), o.fixed...)
	} else {
		source = s.fresh(paths.Training, o.fixed...)
	}
	e, err := engines[s.Engine](s.job, o, s.Batch, source)
	if err != nil {
		return err
	}
	var opt optimiser = newAdam(len(weights), 0.99)
	if s.whitened {
		opt = newWhitened(o.nets.layers(), s.team)
	}
	grad, bound := kernel.Alloc(len(weights)), o.nets.bounder(s.WeightBound)
	for k := range iterations {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		loss, err := e.gradient(grad, weights, k*tilesFor(s.Batch))
		if err != nil {
			return err
		}
		if !(loss < math.MaxFloat32) {
			return s.diagnose(s.index, s.later)
		}
		opt.update(weights, grad, rate*schedule(k, iterations))
		if s.WeightBound > 0 {
			bound(weights)
		}
		s.lastLoss = 0.9*s.lastLoss + 0.1*loss
	}
	return nil
}
