package kernel

import (
	"math"
	"math/bits"
)

var portable = isa{"go", applyGo, nil, gemmGo, transposeGo, uniformGo, gaussianGo, adamGo}

func indicator(b bool) float32 {
	if b {
		return 1
	}
	return 0
}

func pick(cond bool, a, b float32) float32 {
	if cond {
		return a
	}
	return b
}

func via(f func(float64) float64, x float32) float32 { return float32(f(float64(x))) }

// tanhGo is x·P(x²)/Q(x²), a minimax fit on [−9, 9] with a relative error of 2e-8 before rounding.
func tanhGo(x float32) float32 {
	x = min(max(x, -9), 9)
	s := x * x
	p := 1 + s*(0.133839803+s*(0.00349899615+s*(2.0661264e-05+s*1.34198242e-08)))
	q := 1 + s*(0.467173018+s*(0.0258902067+s*(0.000329103851+s*7.80473025e-07)))
	return x * p / q
}

// scalar defines each elementwise operation.
var scalar = [numOps]func(a, b, c float32) float32{
	Copy:    func(a, _, _ float32) float32 { return a },
	Add:     func(a, b, _ float32) float32 { return a + b },
	Sub:     func(a, b, _ float32) float32 { return a - b },
	Mul:     func(a, b, _ float32) float32 { return a * b },
	Div:     func(a, b, _ float32) float32 { return a / b },
	Max:     func(a, b, _ float32) float32 { return max(a, b) },
	Min:     func(a, b, _ float32) float32 { return min(a, b) },
	Less:    func(a, b, _ float32) float32 { return indicator(a < b) },
	LessEq:  func(a, b, _ float32) float32 { return indicator(a <= b) },
	Equal:   func(a, b, _ float32) float32 { return indicator(a == b) },
	Select:  func(a, b, c float32) float32 { return pick(a != 0, b, c) },
	MulAdd:  func(a, b, c float32) float32 { return a*b + c },
	Abs:     func(a, _, _ float32) float32 { return via(math.Abs, a) },
	Sqrt:    func(a, _, _ float32) float32 { return via(math.Sqrt, a) },
	Exp:     func(a, _, _ float32) float32 { return via(math.Exp, a) },
	Log:     func(a, _, _ float32) float32 { return via(math.Log, a) },
	Sin:     func(a, _, _ float32) float32 { return via(math.Sin, a) },
	Cos:     func(a, _, _ float32) float32 { return via(math.Cos, a) },
	Tanh:    func(a, _, _ float32) float32 { return tanhGo(a) },
	Sigmoid: func(a, _, _ float32) float32 { return 1 / (1 + via(math.Exp, -a)) },
	ReLU:    func(a, _, _ float32) float32 { return max(a, 0) },
	ELU:     func(a, _, _ float32) float32 { return max(a, 0) + (via(math.Exp, min(a, 0)) - 1) },

	TanhSlope:    func(a, b, _ float32) float32 { return a * (1 - b*b) },
	SigmoidSlope: func(a, b, _ float32) float32 { return a * (b - b*b) },
	ReLUSlope:    func(a, b, _ float32) float32 { return a * indicator(b > 0) },
	ELUSlope:     func(a, b, _ float32) float32 { return a * (min(b, 0) + 1) },

	TanhCurve:    func(a, b, c float32) float32 { return a * b * (-2 * c) },
	SigmoidCurve: func(a, b, c float32) float32 { return a * b * (1 - 2*c) },
	ReLUCurve:    func(a, b, _ float32) float32 { return a * b * 0 },
	ELUCurve:     func(a, b, c float32) float32 { return a * b * indicator(c <= 0) },
}

func applyGo(op Op, rows int, dst, a, b, c Tile) {
	f := scalar[op]
	for r := range rows {
		d, x, y, z := dst.Row(r), a.Row(r), b.Row(r), c.Row(r)
		for l := range Lanes {
			d[l] = f(x[l], y[l], z[l])
		}
	}
}

func gemmGo(c Tile, a Matrix, b Tile, m, n, k int, add bool) {
	for i := range m {
		for j := 0; j < n; j += 8 {
			out := (*[8]float32)(c.Data[i*c.Stride+j:])
			if !add {
				clear(out[:])
			}
			// Eight named sums, because the compiler keeps no array in registers.
			s0, s1, s2, s3, s4, s5, s6, s7 := out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7]
			for p := range k {
				w := a.Data[i*a.Row+p*a.Col]
				x := (*[8]float32)(b.Data[p*b.Stride+j:])
				s0, s1, s2, s3 = s0+w*x[0], s1+w*x[1], s2+w*x[2], s3+w*x[3]
				s4, s5, s6, s7 = s4+w*x[4], s5+w*x[5], s6+w*x[6], s7+w*x[7]
			}
			*out = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

func transposeGo(dst, src Tile, rows int) {
	for r := range rows {
		for l, v := range src.Row(r) {
			dst.Data[l*dst.Stride+r] = v
		}
	}
}

// threefry is Threefry-4×32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011). It needs only
// additions, rotations and exclusive ors, which every vector unit has.
func threefry(key *Key, x [4]uint32) [4]uint32 {
	turns := [8][2]int{{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}}
	ks := schedule(key)
	for round := range 13 {
		if round%4 == 0 {
			for j := range x {
				x[j] += ks[(round/4+j)%5]
			}
			x[3] += uint32(round / 4)
		}
		p, q := 1+2*(round%2), 3-2*(round%2)
		x[0] += x[p]
		x[p] = bits.RotateLeft32(x[p], turns[round%8][0]) ^ x[0]
		x[2] += x[q]
		x[q] = bits.RotateLeft32(x[q], turns[round%8][1]) ^ x[2]
	}
	return x
}

func schedule(key *Key) [5]uint32 {
	return [5]uint32{key[0], key[1], key[2], key[3], 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]}
}

func uniformGo(dst Tile, quads int, key Key, first uint32) {
	for q := range quads {
		for l := range Lanes {
			for j, word := range threefry(&key, [4]uint32{first + uint32(l), uint32(q)}) {
				dst.Row(4*q + j)[l] = float32(word>>8|1) / (1 << 24)
			}
		}
	}
}

// gaussianGo turns each pair of uniform rows into normal ones, by Box and Muller's transform.
func gaussianGo(dst Tile, pairs int) {
	for p := range pairs {
		a, b := dst.Row(2*p), dst.Row(2*p+1)
		for l := range Lanes {
			radius := math.Sqrt(-2 * math.Log(float64(a[l])))
			sin, cos := math.Sincos(2 * math.Pi * (float64(b[l]) - 0.5))
			a[l], b[l] = float32(radius*cos), float32(radius*sin)
		}
	}
}

func adamGo(w, g, m, v []float32, h *AdamStep) {
	for i := range w {
		s := g[i] * h.Scale
		m[i] = s + h.Beta1*(m[i]-s)
		v[i] = s*s + h.Beta2*(v[i]-s*s)
		w[i] -= h.Rate * m[i] / (via(math.Sqrt, v[i]) + h.Epsilon)
	}
}
