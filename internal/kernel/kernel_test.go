package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const sentinel = -12345.5

func onEachISA(t *testing.T, test func(t *testing.T)) {
	for _, name := range Supported() {
		t.Run(name, func(t *testing.T) {
			defer Use(name)()
			test(t)
		})
	}
}

// guarded returns a misaligned tile whose first cols columns are drawn by draw. All else is a sentinel.
func guarded(rows, cols, stride int, draw func() float32) Tile {
	t := Tile{slices.Repeat([]float32{sentinel}, (rows+1)*stride+3)[3:], stride}
	for r := range rows {
		for c := range cols {
			t.Data[r*stride+c] = draw()
		}
	}
	return t
}

func checkGuards(t *testing.T, tile Tile, rows, cols int) {
	t.Helper()
	for i, v := range tile.Data {
		if (i/tile.Stride >= rows || i%tile.Stride >= cols) && v != sentinel {
			t.Fatalf("wrote outside %d×%d, at row %d, column %d", rows, cols, i/tile.Stride, i%tile.Stride)
		}
	}
}

func near(got, want float32, relative, absolute float64) bool {
	g, w := float64(got), float64(want)
	if math.IsNaN(w) || math.IsInf(w, 0) {
		return g == w || math.IsNaN(g) && math.IsNaN(w)
	}
	return math.Abs(g-w) <= relative*math.Abs(w)+absolute
}

func normals(seed uint64) func() float32 {
	rng := rand.New(rand.NewPCG(seed, 0))
	return func() float32 { return float32(rng.NormFloat64()) }
}

func TestElementwiseMatchesTwin(t *testing.T) {
	special := []float32{0, 1, -1, 2, float32(math.NaN()), float32(math.Inf(1)), float32(math.Inf(-1))}
	onEachISA(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		draw := func() float32 {
			if rng.IntN(4) == 0 {
				return special[rng.IntN(len(special))]
			}
			return float32(rng.NormFloat64())
		}
		for op := range numOps {
			for _, rows := range []int{1, 2, 19} {
				dst, a := guarded(rows, Lanes, 70, draw), guarded(rows, Lanes, 64, draw)
				b, c := guarded(1, Lanes, 64, draw).Repeat(0), guarded(rows, Lanes, 99, draw)
				Apply3(op, rows, dst, a, b, c)
				checkGuards(t, dst, rows, Lanes)
				for r := range rows {
					for l, got := range dst.Row(r) {
						x, y, z := a.Row(r)[l], b.Row(r)[l], c.Row(r)[l]
						if want := scalar[op](x, y, z); !near(got, want, 5e-7, 5e-7) {
							t.Fatalf("op %d of %v, %v, %v = %v, want %v", op, x, y, z, got, want)
						}
					}
				}
			}
		}
	})
}

func TestFunctionsAreAccurateOverTheirRange(t *testing.T) {
	linear := func(low, high float64) func(float64) float64 {
		return func(u float64) float64 { return low + u*(high-low) }
	}
	cases := []struct {
		op       Op
		exact    func(float64) float64
		argument func(u float64) float64
		absolute float64
	}{
		{Exp, math.Exp, linear(-110, 95), 3e-45},
		{Log, math.Log, func(u float64) float64 { return math.Exp(-103 + 191*u) }, 0},
		{Log, math.Log, linear(0.5, 2), 0},
		{Sin, math.Sin, linear(-1e-3, 1e-3), 0},
		{Sin, math.Sin, linear(-1e5, 1e5), 1e-7},
		{Cos, math.Cos, linear(-1e5, 1e5), 1e-7},
		{Tanh, math.Tanh, linear(-12, 12), 0},
		{Sigmoid, func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }, linear(-80, 80), 0},
	}
	onEachISA(t, func(t *testing.T) {
		const rows = 512
		in, out := NewTile(rows), NewTile(rows)
		for _, c := range cases {
			for i := range in.Data {
				in.Data[i] = float32(c.argument(float64(i) / (rows * Lanes)))
			}
			Apply1(c.op, rows, out, in)
			for i, x := range in.Data {
				if want := via(c.exact, x); !near(out.Data[i], want, 4e-7, c.absolute) {
					t.Fatalf("op %d of %v = %v, want %v", c.op, x, out.Data[i], want)
				}
			}
		}
	})
}

func TestStrideZeroAccumulates(t *testing.T) {
	onEachISA(t, func(t *testing.T) {
		sum, terms := NewTile(1).Repeat(0), NewTile(10)
		for r := range 10 {
			terms.Fill(r, float32(r+1))
		}
		Apply2(Add, 10, sum, sum, terms)
		if got := sum.Row(0)[Lanes-1]; got != 55 {
			t.Fatalf("sum = %v, want 55", got)
		}
	})
}

func TestGemm(t *testing.T) {
	onEachISA(t, func(t *testing.T) {
		draw := normals(3)
		for _, m := range []int{1, 2, 3, 4, 5, 6, 7, 11, 20, 61} {
			for _, n := range []int{1, 8, 11, 21, 33, 49, 64, 111} {
				for variant, k := range []int{1, 21, 64, 5} {
					add, a := variant&1 == 1, Matrix{guarded(64, 64, 64, draw).Data, 64, 1}
					if variant&2 != 0 {
						a = a.T()
					}
					b, c := guarded(k, Pad(n), Pad(n)+1, draw), guarded(m, Pad(n), Pad(n)+5, draw)
					before := slices.Clone(c.Data)
					Gemm(c, a, b, m, n, k, add)
					checkGuards(t, c, m, Pad(n))
					for e := range m * n {
						i, j := e/n, e%n
						want := float64(before[i*c.Stride+j] * indicator(add))
						for p := range k {
							want += float64(a.Data[i*a.Row+p*a.Col]) * float64(b.Data[p*b.Stride+j])
						}
						if got := c.Data[i*c.Stride+j]; !near(got, float32(want), 0, 2e-5) {
							t.Fatalf("%d×%d×%d: c[%d,%d] = %v, want %v", m, n, k, i, j, got, want)
						}
					}
				}
			}
		}
	})
}

func TestTranspose(t *testing.T) {
	onEachISA(t, func(t *testing.T) {
		for _, rows := range []int{1, 16, 21, 111} {
			src, dst := guarded(Pad(rows), Lanes, 67, normals(4)), guarded(Lanes, 0, Pad(rows)+2, nil)
			Transpose(dst, src, rows)
			checkGuards(t, dst, Lanes, Pad(rows))
			for r := range Pad(rows) {
				for l, want := range src.Row(r) {
					if got := dst.Data[l*dst.Stride+r]; got != want {
						t.Fatalf("%d rows: dst[%d,%d] = %v, want %v", rows, l, r, got, want)
					}
				}
			}
		}
	})
}

// The expected words are the known-answer vector that Random123 publishes for threefry4x32-13.
func TestThreefryKnownAnswer(t *testing.T) {
	want := [4]uint32{0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a}
	if got := threefry(&Key{}, [4]uint32{}); got != want {
		t.Fatalf("got %08x, want %08x", got, want)
	}
}

func TestRandomMatchesTwin(t *testing.T) {
	key, want := &Key{1, 2, 3, 4}, NewTile(12)
	onEachISA(t, func(t *testing.T) {
		got := guarded(12, 0, 80, nil)
		compare := func(tolerance float64) {
			checkGuards(t, got, 12, Lanes)
			for r := range 10 {
				if !slices.EqualFunc(got.Row(r), want.Row(r), func(a, b float32) bool { return near(a, b, 0, tolerance) }) {
					t.Fatalf("row %d = %v, want %v", r, got.Row(r), want.Row(r))
				}
			}
		}
		Uniform(got, 10, key, 1000)
		uniformGo(want, 3, *key, 1000)
		compare(0)
		Normal(got, 10, key, 1000)
		gaussianGo(want, 5)
		compare(3e-6)
	})
}

func TestNormalMoments(t *testing.T) {
	const tiles, rows = 4096, 4
	var moment [5]float64
	var cross float64
	tile := NewTile(rows)
	for i := range tiles {
		Normal(tile, rows, &Key{7}, uint32(i*Lanes))
		for j, v := range tile.Data[:rows*Lanes] {
			for p := range moment {
				moment[p] += math.Pow(float64(v), float64(p))
			}
			cross += float64(v * tile.Data[(j+Lanes)%(rows*Lanes)])
		}
	}
	n := moment[0]
	for _, c := range []struct{ got, want, sd float64 }{
		{moment[1], 0, 1}, {moment[2], 1, 1.42}, {moment[3], 0, 3.88}, {moment[4], 3, 9.8}, {cross, 0, 1},
	} {
		if math.Abs(c.got/n-c.want) > 4*c.sd/math.Sqrt(n) {
			t.Errorf("moment = %v, want %v", c.got/n, c.want)
		}
	}
}

func TestAdamMatchesTwin(t *testing.T) {
	onEachISA(t, func(t *testing.T) {
		const n = 3 * Lanes
		h := &AdamStep{Rate: 0.1, Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-3, Scale: 0.5}
		w, g := guarded(1, n, n+9, normals(5)), guarded(1, n, n, normals(6))
		want, state := slices.Clone(w.Data[:n]), make([]float32, 4*n)
		for range 3 {
			Adam(w.Data[:n], g.Data, state[:n], state[n:], h)
			adamGo(want, g.Data, state[2*n:], state[3*n:], h)
		}
		checkGuards(t, w, 1, n)
		if !slices.EqualFunc(w.Data[:n], want, func(a, b float32) bool { return near(a, b, 0, 2e-6) }) {
			t.Fatalf("got %v, want %v", w.Data[:n], want)
		}
	})
}

func BenchmarkGemm(b *testing.B) {
	for _, name := range Supported() {
		for _, w := range []int{20, 60, 110} {
			b.Run(fmt.Sprintf("%s/width=%d", name, w), func(b *testing.B) {
				defer Use(name)()
				in, out, a := NewTile(w), NewTile(w), Matrix{Alloc(w * w), w, 1}
				for b.Loop() {
					Gemm(out, a, in, w, Lanes, w, false)
				}
				b.ReportMetric(float64(2*w*w*Lanes*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}
