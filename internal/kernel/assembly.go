//go:build (amd64 || arm64) && !purego

package kernel

type gemmFunc = func(c, a, b *float32, blocks, k, cs, ar, ac, bs int, add bool)

// assembly is the generated code for one instruction set; the generated tables fill it in.
type assembly struct {
	width    int // floats in a vector
	ops      [numOps]applyFunc
	blocks   [][]gemmFunc // blocks[v-1][r-1] keeps r rows of v vectors in registers
	uniform  func(dst *float32, stride, quads int, k0, k1, k2, k3, k4, first uint32)
	gaussian func(dst *float32, stride, pairs int)
	adam     func(w, g, m, v *float32, n int, rate, beta1, beta2, epsilon, scale float32)
}

func (s *assembly) bind(name string, transpose func(dst, src *float32, octets, ds, ss int)) isa {
	return isa{
		name:   name,
		direct: &s.ops,
		gemm:   s.gemm,
		transpose: func(dst, src Tile, rows int) {
			transpose(&dst.Data[0], &src.Data[0], rows/8, dst.Stride, src.Stride)
		},
		uniform: func(dst Tile, quads int, key Key, first uint32) {
			k := schedule(&key)
			s.uniform(&dst.Data[0], dst.Stride, quads, k[0], k[1], k[2], k[3], k[4], first)
		},
		gaussian: func(dst Tile, pairs int) { s.gaussian(&dst.Data[0], dst.Stride, pairs) },
		adam: func(w, g, m, v []float32, h *AdamStep) {
			s.adam(&w[0], &g[0], &m[0], &v[0], len(w), h.Rate, h.Beta1, h.Beta2, h.Epsilon, h.Scale)
		},
	}
}

// gemm cuts c into register blocks of nearly equal size, since a thin block at an edge would wait
// on the latency of its few sums.
func (s *assembly) gemm(c Tile, a Matrix, b Tile, m, n, k int, add bool) {
	vectors := ceilDiv(n, s.width)
	for strips, j := ceilDiv(vectors, len(s.blocks)), 0; strips > 0; strips-- {
		v := ceilDiv(vectors, strips)
		kernels := s.blocks[v-1]
		count := ceilDiv(m, len(kernels))
		rows, tall := m/count, m%count
		if tall > 0 {
			kernels[rows](&c.Data[j], &a.Data[0], &b.Data[j], tall, k, c.Stride, a.Row, a.Col, b.Stride, add)
		}
		i := tall * (rows + 1)
		kernels[rows-1](&c.Data[i*c.Stride+j], &a.Data[i*a.Row], &b.Data[j], count-tall, k, c.Stride, a.Row, a.Col, b.Stride, add)
		vectors -= v
		j += v * s.width
	}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
