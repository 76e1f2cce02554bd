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
	return vectors.Encode(s.Dim, rows)
}

// samplePoints starts at (0, x0). Grid times from 0 to T then alternate with times between them, and
// two points stray from the region.
func samplePoints(times []float64, eq *equation.Equation) []vectors.Vector {
	random, steps := rand.NewPCG(1, 2), len(times)-1
	uniform := func() float64 { return float64(random.Uint64()>>11) / (1 << 53) }
	points := []vectors.Vector{{X: f.Narrow(eq.X0)}}
	for k := 1; k < vectorCount; k++ {
		v := vectors.Vector{T: float32(uniform() * times[steps])}
		if k%2 == 0 {
			v.T = float32(times[k*steps/(vectorCount-2)])
		}
		for j, low := range eq.Low {
			share := uniform()
			if k%12 == 11 {
				share += float64(k / 3)
			}
			v.X = append(v.X, float32(low+share*(eq.High[j]-low)))
		}
		points = append(points, v)
	}
	return points
}
