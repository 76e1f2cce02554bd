package learn

import (
	"math"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Adam is the optimiser of the paper.
type Adam struct {
	mean, square []float32
	beta2        float64
	updates      float64
	step         kernel.AdamStep
}

// NewAdam makes one for a vector of the given size. Beta2 is the decay of the second moment.
func NewAdam(size int, beta2 float64) *Adam {
	return &Adam{mean: kernel.Alloc(size), square: kernel.Alloc(size), beta2: beta2}
}

// Update moves the weights against their gradient.
func (a *Adam) Update(weights, grad []float32, rate float64) {
	a.advance(rate)
	kernel.Adam(weights, grad, a.mean, a.square, &a.step)
}

func (a *Adam) advance(rate float64) {
	const beta1 = 0.9
	a.updates++
	rate *= math.Sqrt(1-math.Pow(a.beta2, a.updates)) / (1 - math.Pow(beta1, a.updates))
	a.step = kernel.AdamStep{Rate: float32(rate), Beta1: beta1, Beta2: float32(a.beta2), Epsilon: 1e-12, Scale: 1}
}

// sharedAdam gives each worker the strips of the weights whose gradient it has just summed.
type sharedAdam struct {
	*Adam
	team          *parallel.Team
	weights, grad []float32
	job           func(worker, strip int)
}

func newSharedAdam(size int, team *parallel.Team) *sharedAdam {
	a := &sharedAdam{Adam: NewAdam(size, tuning.AdamBeta2), team: team}
	a.job = func(_, k int) {
		first, end := strip(k, size)
		kernel.Adam(a.weights[first:end], a.grad[first:end], a.mean[first:end], a.square[first:end], &a.step)
	}
	return a
}

func (a *sharedAdam) Update(weights, grad []float32, rate float64) {
	a.advance(rate)
	a.weights, a.grad = weights, grad
	a.team.Run(strips(len(weights)), a.job)
}
