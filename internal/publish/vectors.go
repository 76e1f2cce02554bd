package publish

import (
	"math/rand/v2"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/vectors"
)

const vectorCount = 24

// testVectors returns a table that any runtime should reproduce.
func testVectors(s *surface.Surface, eq *equation.Equation) []byte {
	var rows []vectors.Vector
	for _, point := range samplePoints(s.Times, eq) {
		if v, ok := vectors.At(s, point.T, point.X); ok {
			rows = append(rows, v)
		}
	}
	return vectors.Encode(s.Shape(), rows)
}

// samplePoints starts at (0, x0). Grid times from 0 to T then alternate with times between them, and
// two points stray from the region. Some are on the dates of events.
func samplePoints(times []float64, eq *equation.Equation) []vectors.Vector {
	random, steps := rand.NewPCG(1, 2), len(times)-1
	uniform := func() float64 { return float64(random.Uint64()>>11) / (1 << 53) }
	points := []vectors.Vector{{X: f.Narrow(eq.X0)}}
	for k := 1; k < vectorCount; k++ {
		v := vectors.Vector{T: float32(uniform() * times[steps])}
		if k%2 == 0 {
			v.T = float32(times[k*steps/(vectorCount-2)])
		}
		var x []float64
		for j, low := range eq.Low {
			share := uniform()
			if k%12 == 11 && !eq.IsParam(j) { // beyond its range a param may mean nothing
				share += float64(k / 3)
			}
			x = append(x, low+share*(eq.High[j]-low))
			if eq.Discrete(j) {
				values := eq.Memory[j-eq.Own()].Values
				x[j] = values[random.Uint64()%uint64(len(values))]
			}
		}
		if eq.Memory != nil {
			x = eq.RegionAt(float64(v.T), x)
		}
		if dates := eq.EventDates(); eq.HasEvents() && k%4 == 2 && len(dates) > 0 {
			v.T = float32(dates[k*len(dates)/vectorCount])
		}
		v.X = f.Narrow(x)
		points = append(points, v)
	}
	return points
}
