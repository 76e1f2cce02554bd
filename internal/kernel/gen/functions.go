package main

import "math"

// taylor returns terms coefficients signᵏ/(first + k·step)!.
func taylor(first, step, terms int, sign float64) []float64 {
	c := make([]float64, terms)
	for k := range c {
		c[k] = math.Pow(sign, float64(k)) / math.Round(math.Gamma(float64(first+k*step+1)))
	}
	return c
}

// reduce is a − n·period, with the period split into float32 parts to keep its full precision.
func (t arithmetic[V]) reduce(a, n V, period float64, parts int) V {
	for range parts {
		head := float64(float32(period))
		a = t.mulSub(n, t.number(head), a)
		period -= head
	}
	return a
}

// exp is 2ⁿ·exp(r) with |r| ≤ ½ ln 2. The power is applied in two halves, so that results overflow
// and underflow where they should.
func (t arithmetic[V]) exp(a V) V {
	a = t.atMost(t.atLeast(a, -104), 89)
	n := t.toInt(t.mul(a, t.number(math.Log2E)))
	p := t.polynomial(t.reduce(a, t.toFloat(n), math.Ln2, 2), taylor(0, 1, 8, 1)...)
	half := t.shiftSigned(n, 1)
	for _, e := range []V{half, t.subInt(n, half)} {
		p = t.mul(p, t.shiftLeft(t.addInt(e, t.bits(127)), 23))
	}
	return p
}

// logNormal is the logarithm of a positive, normal a = 2ᵉ·m: e·ln 2 + 2 artanh((m−1)/(m+1)), √½ ≤ m < √2.
func (t arithmetic[V]) logNormal(a V) V {
	e := t.shiftSigned(t.subInt(a, t.number(math.Sqrt2/2)), 23)
	m := t.subInt(a, t.shiftLeft(e, 23))
	one := t.number(1)
	s := t.div(t.sub(m, one), t.add(m, one))
	series := t.mul(s, t.polynomial(t.mul(s, s), 2, 2./3, 2./5, 2./7, 2./9))
	return t.mulAdd(t.toFloat(e), t.number(math.Ln2), series)
}

func (t arithmetic[V]) log(a V) V {
	tiny := t.number(0x1p-126)
	y := t.logNormal(t.choose(less, a, tiny, t.mul(a, t.number(0x1p23)), a))
	y = t.choose(less, a, tiny, t.sub(y, t.number(23*math.Ln2)), y)
	y = t.choose(less, a, t.number(math.Inf(1)), y, a)
	zero := t.number(0)
	y = t.choose(less, a, zero, t.number(math.NaN()), y)
	return t.choose(equal, a, zero, t.number(math.Inf(-1)), y)
}

// sinNear is the sine for |r| ≤ π/2.
func (t arithmetic[V]) sinNear(r V) V {
	return t.mul(r, t.polynomial(t.mul(r, r), taylor(1, 2, 7, -1)...))
}

// sin is sin(a + π·phase) = ±sin r, with r = a + π·phase − nπ. Past 1e7, where neighbouring floats
// are a radian apart, the clamp keeps the result within [−1, 1].
func (t arithmetic[V]) sin(a V, phase float64) V {
	n := t.toInt(t.mulAdd(a, t.number(1/math.Pi), t.number(phase)))
	r := t.reduce(a, t.sub(t.toFloat(n), t.number(phase)), math.Pi, 3)
	r = t.mulAdd(a, t.number(0), t.atMost(t.atLeast(r, -2), 2)) // an infinite a gives NaN
	return t.xor(t.sinNear(r), t.shiftLeft(n, 31))
}

func (t arithmetic[V]) tanh(a V) V {
	a = t.atMost(t.atLeast(a, -9), 9)
	s := t.mul(a, a)
	p := t.polynomial(s, 1, 0.133839803, 0.00349899615, 2.0661264e-05, 1.34198242e-08)
	q := t.polynomial(s, 1, 0.467173018, 0.0258902067, 0.000329103851, 7.80473025e-07)
	return t.div(t.mul(a, p), q)
}

func (t arithmetic[V]) threefry(s [4]V, key func(int) V) [4]V {
	turns := [8][2]int{{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}}
	for round := range 13 {
		if round%4 == 0 {
			for j := range s {
				s[j] = t.addInt(s[j], key((round/4+j)%5))
			}
			s[3] = t.addInt(s[3], t.bits(uint32(round/4)))
		}
		p, q := 1+2*(round%2), 3-2*(round%2)
		s[0] = t.addInt(s[0], s[p])
		s[p] = t.xor(t.rotate(s[p], turns[round%8][0]), s[0])
		s[2] = t.addInt(s[2], s[q])
		s[q] = t.xor(t.rotate(s[q], turns[round%8][1]), s[2])
	}
	return s
}

// fraction maps a random word to (0, 1).
func (t arithmetic[V]) fraction(word V) V {
	return t.mul(t.toFloat(t.or(t.shiftRight(word, 8), t.bits(1))), t.number(0x1p-24))
}

// boxMuller turns the uniform rows 0 and 1 into normal ones. It takes the sine and cosine of half the
// angle, which needs no range reduction, and doubles it.
func (t arithmetic[V]) boxMuller(load func(row int) V, store func(row int, v V)) {
	radius := t.sqrt(t.mul(t.logNormal(load(0)), t.number(-2)))
	half := t.mul(t.sub(load(1), t.number(0.5)), t.number(math.Pi))
	sin, cos := t.sinNear(half), t.polynomial(t.mul(half, half), taylor(0, 2, 7, -1)...)
	twice := t.mul(t.add(radius, radius), sin)
	store(0, t.mulSub(twice, sin, radius))
	store(1, t.mul(twice, cos))
}

// adamStep updates the rows w, grad, m and v, numbered from 0, with the coefficients that h names.
func (t arithmetic[V]) adamStep(load func(row int) V, store func(row int, v V), h func(name string) V) {
	average := func(row int, beta string, sample V) V {
		mean := t.mulAdd(h(beta), t.sub(load(row), sample), sample)
		store(row, mean)
		return mean
	}
	s := t.mul(load(1), h("scale"))
	first, second := average(2, "beta1", s), average(3, "beta2", t.mul(s, s))
	step := t.div(first, t.add(t.sqrt(second), h("epsilon")))
	store(0, t.mulSub(h("rate"), step, load(0)))
}
