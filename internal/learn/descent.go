package learn

import (
	"context"
	"errors"
	"math"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// ErrNotFinite is the error of a descent whose loss is not finite.
var ErrNotFinite = errors.New("the loss is not finite")

// Settings are those of a descent.
type Settings struct {
	Engine            NewEngine
	Batch, Iterations int
	Rate              float64 // the peak of the Schedule
	SOAP              bool    // in place of plain Adam
	WeightBound       float64 // see Networks.bound; 0 is none
}

// optimiser moves weights against their gradient.
type optimiser interface {
	Update(weights, grad []float32, rate float64)
}

// Schedule is the learning rate at iteration k of n, as a share of its peak. It rises briefly, so
// that a fresh optimiser does not wreck warm weights, and falls to 0, which averages out the noise.
func Schedule(k, n int) float64 {
	rise := min(tuning.WarmUp, float64(n)/5)
	left := 1 - float64(k)/float64(n)
	return min(float64(k+1)/rise, 1) * left * math.Sqrt(left)
}

// Descent is stochastic gradient descent on one objective. Its result does not depend on the size of the team.
type Descent struct {
	settings      Settings
	engine        Engine
	optimiser     optimiser
	bound         func(weights []float32)
	weights, grad []float32
}

// NewDescent prepares to improve weights, in place.
func NewDescent(o *Objective, source Feed, weights []float32, s Settings, team *parallel.Team) (*Descent, error) {
	engine, err := s.Engine(o, s.Batch, source, team)
	if err != nil {
		return nil, err
	}
	d := &Descent{settings: s, engine: engine, weights: weights, grad: kernel.Alloc(len(weights))}
	if s.SOAP {
		d.optimiser = newSOAP(o.Nets.Layers(), team, s.Iterations)
	} else {
		d.optimiser = newSharedAdam(len(weights), team)
	}
	if s.WeightBound > 0 {
		d.bound = o.Nets.bound(s.WeightBound)
	}
	return d, nil
}

// Run does every iteration.
func (d *Descent) Run(ctx context.Context) error {
	for k := range d.settings.Iterations {
		if err := d.Iterate(k); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Iterate does minibatch k.
func (d *Descent) Iterate(k int) error {
	loss, err := d.engine.Gradient(d.grad, d.weights, k*kernel.TilesFor(d.settings.Batch))
	if err != nil {
		return err
	}
	if !(loss < math.MaxFloat32) {
		return ErrNotFinite
	}
	d.optimiser.Update(d.weights, d.grad, d.settings.Rate*Schedule(k, d.settings.Iterations))
	if d.bound != nil {
		d.bound(d.weights)
	}
	return nil
}
