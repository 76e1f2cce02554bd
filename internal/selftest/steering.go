package selftest

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/rare"
)

// steering leads a tile of paths to a rare payoff. Some follow the model's tilt, which is best if the model
// is right. The others follow constant drifts, which find a payoff that the model has missed. A path is
// weighted back by its likelihood under the whole mixture. A nil steering leaves the paths alone.
type steering struct {
	drifts  [][]float64
	tilted  float64           // the share of paths that follow the tilt
	follows [kernel.Lanes]int // the index of each path's drift, or −1 for the tilt

	brownian [kernel.Lanes][]float64 // where W is
	logTilt  lanes                   // the logarithm of the likelihood ratio of the tilt
}

func newSteering(aims [][]float64, tilted bool, seed uint64, tile int) *steering {
	s, random := &steering{drifts: rare.Mixture(aims)}, rand.New(rand.NewPCG(seed, uint64(tile)))
	if tilted {
		s.tilted = 0.6
	}
	for l := range s.follows {
		s.follows[l], s.brownian[l] = random.IntN(len(s.drifts)), make([]float64, len(aims[0]))
		if random.Float64() < s.tilted {
			s.follows[l] = -1
		}
	}
	return s
}

// steer adds each path's drift to its increment.
func (s *steering) steer(dw, tilt kernel.Tile, dt float64) {
	if s == nil {
		return
	}
	for l, follows := range s.follows {
		for j := range s.brownian[l] {
			along := 0.0
			if s.tilted > 0 {
				along = float64(tilt.Row(j)[l])
			}
			drift := along
			if follows >= 0 {
				drift = s.drifts[follows][j]
			}
			dw.Row(j)[l] += float32(drift * dt)
			increment := float64(dw.Row(j)[l])
			s.brownian[l][j] += increment
			s.logTilt[l] += along * (increment - along*dt/2)
		}
	}
}

var even = lanes(slices.Repeat([]float64{1}, kernel.Lanes))

// odds is the likelihood of each path up to time t without steering, over that with it.
func (s *steering) odds(t float64) *lanes {
	if s == nil {
		return &even
	}
	var odds lanes
	for l, w := range s.brownian {
		likelihood := s.tilted * math.Exp(s.logTilt[l])
		for _, drift := range s.drifts {
			likelihood += (1 - s.tilted) / float64(len(s.drifts)) * math.Exp(floats.Dot(drift, w)-floats.Dot(drift, drift)*t/2)
		}
		odds[l] = 1 / likelihood
	}
	return &odds
}
