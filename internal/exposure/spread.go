package exposure

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// spread draws one Brownian motion for each path of a batch, so that at every time they lie far more evenly than
// independent ones would. It is the array-RQMC method of L'Ecuyer, Lécot and Tuffin.
//
// At each step the paths are ranked by where they are, and that of rank k gets the quantile of shift + kφ modulo 1,
// with φ the golden ratio. So neighbours move in unlike ways. The shift is uniform and fresh, which makes each increment
// standard normal and independent of the past: every path by itself is an exact Brownian motion.
type spread struct {
	random  *rand.Rand
	levels  []float64 // the motion on each path
	normals []float32 // of the last step
	bins    []int32   // of each path
	ranks   []int32   // the next one in each bin
}

func newSpread(seed uint64, batch, paths int) *spread {
	return &spread{
		random: rand.New(rand.NewPCG(seed, uint64(batch))), levels: make([]float64, paths), normals: make([]float32, paths),
		bins: make([]int32, paths), ranks: make([]int32, 2*paths+1),
	}
}

// step draws the normal numbers that take the paths from t0 to t1.
func (s *spread) step(t0, t1 float64) {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ
	s.sortIntoBins(math.Sqrt(t0))
	shift, root := s.random.Uint64(), math.Sqrt(t1-t0)
	for path, bin := range s.bins {
		share := (float64((shift+uint64(s.ranks[bin])*golden)>>12) + 0.5) / (1 << 52)
		s.ranks[bin]++
		normal := math.Sqrt2 * math.Erfinv(2*share-1)
		s.normals[path] = float32(normal)
		s.levels[path] += root * normal
	}
}

// sortIntoBins is a counting sort, on bins that hold a path or two each. Any order would be free of bias.
func (s *spread) sortIntoBins(deviation float64) {
	const reach = 4 // deviations to each side
	bins := float64(len(s.ranks) - 1)
	clear(s.ranks)
	for path, level := range s.levels {
		share := 0.5 + level/(2*reach*max(deviation, math.SmallestNonzeroFloat64))
		s.bins[path] = int32(min(max(share*bins, 0), bins-1))
		s.ranks[s.bins[path]+1]++
	}
	for bin := range s.ranks[1:] {
		s.ranks[bin+1] += s.ranks[bin]
	}
}

// direction is the unit vector of the Brownian motion that is spread: that which moves the net value most at the start.
// Its sign does not depend on that of the quantities.
func direction(leader *equation.Equation, trades []Trade) []float64 {
	delta := make([]float64, leader.Dim)
	for _, t := range trades {
		if len(t.Delta) == leader.Own() {
			floats.AddScaled(delta[:leader.Own()], t.Quantity, t.Delta)
		}
	}
	z := f.Broadcast(leader.Exposure(f.Const(0), f.Const(leader.X0...), f.Const(delta...)), leader.Dim).Eval(nil)
	length := floats.Norm(z, 2)
	if !(length > 0) || math.IsInf(length, 0) {
		clear(z)
		z[0] = 1
		return z
	}
	floats.Scale(math.Copysign(1/length, z[slices.IndexFunc(z, func(v float64) bool { return v != 0 })]), z)
	return z
}
