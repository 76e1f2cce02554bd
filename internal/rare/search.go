package rare

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// particle is a straight Brownian path that is paid something. It ends at √T·end.
type particle struct {
	end   []float64
	paid  float64
	width float64 // of its next move, as a share of the temperature
}

// merit is the logarithm of the path's share in the value, but for a constant.
func (c particle) merit() float64 { return math.Log(c.paid) - floats.Dot(c.end, c.end)/2 }

// search returns the drifts whose straight paths have the most merit among their neighbours, or nil if
// nothing is paid within reach. It anneals many particles, since a payoff may have several such places.
func (p *payer) search() [][]float64 {
	const (
		coldest = 0.03 // the last temperature, at which a particle is as good as at its peak
		rounds  = 400
	)
	random := rand.New(rand.NewPCG(1, 1))
	particles, hottest := p.scatter(random)
	for round := range rounds {
		temperature := hottest * math.Pow(coldest/hottest, float64(round)/(rounds-1))
		for group := range slices.Chunk(particles, kernel.Lanes) {
			p.move(group, temperature, random)
		}
	}
	return p.peaks(particles)
}

// straight returns what is paid on each of up to a tile of straight paths.
func (p *payer) straight(particles []particle) []float64 {
	return p.pay(func(_ int, dt float64) {
		for l, c := range particles {
			for j, v := range c.end {
				p.walker.DW.Row(j)[l] = float32(v * dt / math.Sqrt(p.eq.Maturity))
			}
		}
	})
}

// wideSquare estimates the mean square of the payments from straight paths that are spread widely and weighted
// back. It sees a huge payment that no plain path reaches, though only where few coordinates lead to it.
func (p *payer) wideSquare() float64 {
	dim := float64(p.eq.Dim)
	deviation := min(math.Sqrt(1+12/dim), 2.5) // beyond which the weights would be mostly noise
	random, sum := rand.New(rand.NewPCG(1, 2)), 0.0
	for range sampleTiles {
		group := p.spread(random, deviation)
		for l, paid := range p.straight(group) {
			far := floats.Dot(group[l].end, group[l].end)
			sum += paid * paid * math.Exp(dim*math.Log(deviation)-far/2*(1-1/deviation/deviation))
		}
	}
	return sum / (sampleTiles * kernel.Lanes)
}

// spread draws a tile of particles with normal ends.
func (p *payer) spread(random *rand.Rand, deviation float64) []particle {
	group := make([]particle, kernel.Lanes)
	for l := range group {
		group[l] = particle{end: make([]float64, p.eq.Dim), width: 0.5}
		for j := range group[l].end {
			group[l].end[j] = deviation * random.NormFloat64()
		}
	}
	return group
}

// scatter draws ends ever more widely until enough of them are paid. It also returns their deviation.
func (p *payer) scatter(random *rand.Rand) (found []particle, deviation float64) {
	const wanted = 256
	for _, deviation = range []float64{1.5, 2.5, 4, 7} {
		for range sampleTiles {
			group := p.spread(random, deviation)
			for l, paid := range p.straight(group) {
				if paid > 0 {
					group[l].paid = paid
					found = append(found, group[l])
				}
			}
			if len(found) >= wanted {
				return found[:wanted], deviation
			}
		}
	}
	return found, deviation
}

// move takes one Metropolis step towards the law ∝ exp(merit/temperature²). Its proposal keeps the
// Gaussian factor of that law (it is preconditioned Crank–Nicolson), so it works in any dimension.
func (p *payer) move(group []particle, temperature float64, random *rand.Rand) {
	proposed := make([]particle, len(group))
	for l, c := range group {
		kept := math.Sqrt(1 - c.width*c.width)
		proposed[l].end = make([]float64, len(c.end))
		for j, v := range c.end {
			proposed[l].end[j] = kept*v + c.width*temperature*random.NormFloat64()
		}
	}
	for l, paid := range p.straight(proposed)[:len(group)] {
		c := &group[l]
		if math.Log(paid/c.paid) > -temperature*temperature*random.ExpFloat64() {
			c.end, c.paid, c.width = proposed[l].end, paid, min(1.3*c.width, 0.9)
		} else {
			c.width *= 0.87 // so that about a third of the moves are taken
		}
	}
}

// peaks turns particles into drifts, leaving out those that matter little or are near a better one.
func (p *payer) peaks(particles []particle) (aims [][]float64) {
	const (
		apart      = 1  // standard deviations
		negligible = 12 // a loss of merit
		most       = 128
	)
	slices.SortStableFunc(particles, func(a, b particle) int { return cmp.Compare(b.merit(), a.merit()) })
	for _, c := range particles {
		covered := slices.ContainsFunc(aims, func(aim []float64) bool { return floats.Distance(aim, c.end, 2) < apart })
		if !covered && len(aims) < most && c.merit() > particles[0].merit()-negligible {
			aims = append(aims, c.end)
		}
	}
	for _, aim := range aims {
		floats.Scale(1/math.Sqrt(p.eq.Maturity), aim)
	}
	return aims
}
