package learn

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// soap runs Adam on each layer's gradient G in the eigenbases of GGᵀ and GᵀG. This is the SOAP method.
// The units of a small network are strongly correlated, and plain Adam stalls on that well above the
// error that this reaches, at nearly the same cost.
type soap struct {
	layers []soapLayer
	team   *parallel.Team
	count  int
	due    int // the count at which the bases are next renewed

	weights, grad []float32
	rate          float64
	job           func(worker, layer int)
}

type soapLayer struct {
	network.Layer
	adam          *Adam
	left, right   basis
	rotated, step []float32
	work, flipped kernel.Tile
	_             [64]byte
}

// basis holds the Gram matrix of one side of the gradients, its eigenvectors Q as columns, and Qᵀ.
type basis struct {
	size        int
	gram, q, qt kernel.Tile
	known       bool // whether there is a Q yet
}

func newMatrix(rows, cols int) kernel.Tile {
	return kernel.Tile{Data: kernel.Alloc(rows * kernel.Pad(cols)), Stride: kernel.Pad(cols)}
}

func asMatrix(t kernel.Tile) kernel.Matrix { return kernel.Matrix{Data: t.Data, Row: t.Stride, Col: 1} }

func newSOAP(layers []network.Layer, team *parallel.Team, iterations int) *soap {
	s := &soap{team: team, due: min(6, iterations/4+1)} // the first gradients only fill the Gram matrices
	s.job = s.updateLayer
	newBasis := func(n int) basis {
		return basis{size: n, gram: newMatrix(n, n), q: newMatrix(n, n), qt: newMatrix(n, n)}
	}
	for _, l := range layers {
		size := kernel.TilesFor(l.Rows*l.Stride) * kernel.Lanes
		s.layers = append(s.layers, soapLayer{
			Layer: l, adam: NewAdam(size, tuning.SOAPBeta2), left: newBasis(l.Rows), right: newBasis(l.Cols),
			rotated: kernel.Alloc(size), step: kernel.Alloc(size), work: newMatrix(l.Rows, l.Cols),
			flipped: newMatrix(l.Cols, l.Rows),
		})
	}
	return s
}

func (s *soap) Update(weights, grad []float32, rate float64) {
	s.weights, s.grad, s.rate = weights, grad, rate
	s.count++
	s.team.Run(len(s.layers), s.job)
	if s.count == s.due {
		s.due += min(2*s.due, tuning.SOAPLongestGap)
	}
}

func (s *soap) updateLayer(_, index int) {
	l := &s.layers[index]
	g := l.Tile(s.grad)
	if s.due-s.count < tuning.SOAPWindow {
		l.observe(g)
	}
	if s.count == s.due {
		l.renew()
	}
	if !l.left.known {
		return
	}
	rotated, step := kernel.Tile{Data: l.rotated, Stride: l.Stride}, kernel.Tile{Data: l.step, Stride: l.Stride}
	l.sandwich(rotated, l.left.qt, g, l.right.q, false)
	clear(l.step)
	l.adam.Update(l.step, l.rotated, s.rate)
	l.sandwich(l.Tile(s.weights), l.left.q, step, l.right.qt, true)
}

// sandwich sets dst to a·m·b, or adds that.
func (l *soapLayer) sandwich(dst, a, m, b kernel.Tile, add bool) {
	kernel.Gemm(l.work, asMatrix(m), b, l.Rows, l.Cols, l.Cols, false)
	kernel.Gemm(dst, asMatrix(a), l.work, l.Rows, l.Cols, l.Rows, add)
}

func (l *soapLayer) observe(g kernel.Tile) {
	for i := range l.Rows {
		for j, v := range g.Data[i*g.Stride:][:l.Cols] {
			l.flipped.Data[j*l.flipped.Stride+i] = v
		}
	}
	kernel.Gemm(l.left.gram, asMatrix(g), l.flipped, l.Rows, l.Rows, l.Cols, true)
	kernel.Gemm(l.right.gram, asMatrix(g).T(), g, l.Cols, l.Cols, l.Rows, true)
}

// renew changes the bases, and carries Adam's moments over: the first exactly, and the second as if
// its entries were independent.
func (l *soapLayer) renew() {
	view := func(v []float32) kernel.Tile { return kernel.Tile{Data: v, Stride: l.Stride} }
	mean, square, first := view(l.adam.mean), view(l.adam.square), !l.left.known
	l.sandwich(mean, l.left.q, mean, l.right.qt, false)
	left, right := l.left.renew(), l.right.renew()
	l.sandwich(mean, l.left.qt, mean, l.right.q, false)
	if !first {
		kernel.Gemm(l.work, asMatrix(square), right, l.Rows, l.Cols, l.Cols, false)
		kernel.Gemm(square, asMatrix(left).T(), l.work, l.Rows, l.Cols, l.Rows, false)
	}
}

// renew decomposes the Gram matrix and lets it fade. It returns the squared cosines between the old
// basis, by row, and the new.
func (b *basis) renew() kernel.Tile {
	n := b.size
	for _, block := range blocks(n) {
		gram := mat.NewSymDense(len(block), nil)
		for i, row := range block {
			for j, column := range block {
				gram.SetSym(i, j, float64(b.gram.Data[row*b.gram.Stride+column]))
				b.gram.Data[row*b.gram.Stride+column] /= 4
			}
		}
		_, q := stats.Eigen(gram)
		for i, row := range block {
			for j, v := range q.RawRowView(i) {
				b.q.Data[row*b.q.Stride+block[j]] = float32(v)
			}
		}
	}
	b.known = true
	overlap := newMatrix(n, n)
	kernel.Gemm(overlap, asMatrix(b.qt), b.q, n, n, n, false)
	for i := range n {
		for j := range n {
			b.qt.Data[j*b.qt.Stride+i] = b.q.Data[i*b.q.Stride+j]
			overlap.Data[i*overlap.Stride+j] *= overlap.Data[i*overlap.Stride+j]
		}
	}
	return overlap
}

// blocks cuts n indices into groups that are decomposed apart, since the time of that grows with the cube of a size.
// The first group has both ends, where a layer has its features, its hidden units and its bias.
func blocks(n int) [][]int {
	indices, count := make([]int, n), (n+tuning.SOAPLargestBlock-1)/tuning.SOAPLargestBlock
	size := (n + count - 1) / count
	for j := range indices {
		if indices[j] = j; count > 1 {
			indices[j] = (j + n - size/3) % n
		}
	}
	return slices.Collect(slices.Chunk(indices, size))
}
