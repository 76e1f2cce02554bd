package problem

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/timing"
)

func (c *compiler) exercise() {
	e := c.Exercise
	event := contract.Event{Key: "exercise", During: e.American, Pay: c.obstacle}
	if e.American && (e.Dates != 0 || e.At != nil) || e.Dates != 0 && e.At != nil {
		c.fail("exercise", "has more than one style; keep one of american, dates and at")
	}
	event.Dates = c.dates("exercise", e.Dates, e.At)
	if c.obstacle != nil {
		c.eq.AllowExercise(event)
	}
}

// dates reads the keys dates and at, of which at most one is given.
func (c *compiler) dates(parent string, count int, listed []float64) (dates []float64) {
	if count < 0 || count > maxSteps {
		c.fail(parent+".dates", "got %d; give the number of dates, from 1 to %d", count, maxSteps)
		return nil
	}
	if listed != nil {
		return c.times(parent+".at", listed)
	}
	for k := 1; k <= count; k++ {
		dates = append(dates, c.Maturity*(float64(k)/float64(count)))
	}
	return dates
}

// times checks a list of rising times within [0, T], far enough apart for float32.
func (c *compiler) times(key string, times []float64) []float64 {
	if len(times) == 0 || len(times) > maxSteps+1 {
		c.fail(key, "has %d times; give from 1 to %d", len(times), maxSteps)
	}
	times = slices.Clone(times)
	for k, t := range times {
		if math.Abs(t-c.Maturity) <= timing.SameTime*c.Maturity {
			t, times[k] = c.Maturity, c.Maturity
		} else if math.Abs(t) <= timing.LeastStep*c.Maturity {
			t, times[k] = 0, 0
		}
		if at := element(key, k, len(times)); !(t >= 0 && t <= c.Maturity) {
			c.fail(at, "%v is outside [0, %v]; give times from 0 to the maturity", t, c.Maturity)
		} else if k > 0 && t <= times[k-1]+timing.LeastStep*c.Maturity {
			c.fail(at, "%v does not come after %v; list the times in rising order, each once", t, times[k-1])
		}
	}
	return times
}

func (c *compiler) training() {
	t := c.Train
	c.choice("train.scheme", t.Scheme, catalog.Names()...)
	c.choice("train.effort", t.Effort, "quick", "normal", "high")
	c.choice("train.grid", t.Grid, "uniform", "graded")
	c.choice("train.activation", t.Activation, "tanh", "sigmoid", "relu", "elu")
	c.choice("train.features", t.Features, "payoff", "none")
	within := func(key string, n, low, high int) {
		if n < low || n > high {
			c.fail(key, "got %d; give a number from 1 to %d", n, high)
		}
	}
	within("train.steps", t.Steps, 0, maxSteps)
	within("train.batch", t.Batch, 0, maxBatch)
	within("train.iterations", t.Iterations, 0, maxIterations)
	within("train.first_iterations", t.FirstIterations, 0, maxIterations)
	if len(t.Layers) > maxLayers {
		c.fail("train.layers", "has %d layers; give at most %d", len(t.Layers), maxLayers)
	}
	for k, width := range t.Layers {
		within(element("train.layers", k, len(t.Layers)), width, 1, maxWidth)
	}
	positive := func(key string, v float64) {
		if c.finite(key, v); v < 0 {
			c.fail(key, "got %v; give a number above 0", v)
		}
	}
	positive("train.learning_rate", t.LearningRate)
	positive("train.weight_bound", t.WeightBound)
	if t.Times != nil {
		c.times("train.grid", t.Times)
	}
}
