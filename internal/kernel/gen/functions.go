package main

import (
	"math"

	x "github.com/mmcloughlin/avo/build"
)

// taylor returns terms coefficients signᵏ/(first + k·step)!.
func taylor(first, step, terms int, sign float64) []float64 {
	c := make([]float64, terms)
	for k := range c {
		c[k] = math.Pow(sign, float64(k)) / math.Round(math.Gamma(float64(first+k*step+1)))
	}
	return c
}

// reduce is a − n·period, with the period split into float32 parts to keep its full precision.
func (t target) reduce(a, n value, period float64, parts int) value {
	for range parts {
		head := float64(float32(period))
		a = t.mulSub(n, t.number(head), a)
		period -= head
	}
	return a
}

// exp is 2ⁿ·exp(r) with |r| ≤ ½ ln 2. The power is applied in two halves, so that results overflow
// and underflow where they should.
func (t target) exp(a value) value {
	a = t.atMost(t.atLeast(a, -104), 89)
	n := t.unary(x.VCVTPS2DQ, t.mul(a, t.number(math.Log2E)))
	p := t.polynomial(t.reduce(a, t.unary(x.VCVTDQ2PS, n), math.Ln2, 2), taylor(0, 1, 8, 1)...)
	half := t.shift(x.VPSRAD, n, 1)
	for _, e := range []value{half, t.binary(x.VPSUBD, n, half)} {
		p = t.mul(p, t.shift(x.VPSLLD, t.binary(x.VPADDD, e, t.bits(127)), 23))
	}
	return p
}

// logNormal is the logarithm of a positive, normal a = 2ᵉ·m: e·ln 2 + 2 artanh((m−1)/(m+1)), √½ ≤ m < √2.
func (t target) logNormal(a value) value {
	e := t.shift(x.VPSRAD, t.binary(x.VPSUBD, a, t.number(math.Sqrt2/2)), 23)
	m := t.binary(x.VPSUBD, a, t.shift(x.VPSLLD, e, 23))
	one := t.number(1)
	s := t.div(t.sub(m, one), t.add(m, one))
	series := t.mul(s, t.polynomial(t.mul(s, s), 2, 2./3, 2./5, 2./7, 2./9))
	return t.mulAdd(t.unary(x.VCVTDQ2PS, e), t.number(math.Ln2), series)
}

func (t target) log(a value) value {
	tiny := t.number(0x1p-126)
	y := t.logNormal(t.choose(less, a, tiny, t.mul(a, t.number(0x1p23)), a))
	y = t.choose(less, a, tiny, t.sub(y, t.number(23*math.Ln2)), y)
	y = t.choose(less, a, t.number(math.Inf(1)), y, a)
	zero := t.number(0)
	y = t.choose(less, a, zero, t.number(math.NaN()), y)
	return t.choose(equal, a, zero, t.number(math.Inf(-1)), y)
}

// sinNear is the sine for |r| ≤ π/2.
func (t target) sinNear(r value) value {
	return t.mul(r, t.polynomial(t.mul(r, r), taylor(1, 2, 7, -1)...))
}

// sin is sin(a + π·phase) = ±sin r, with r = a + π·phase − nπ. Past 1e7, where neighbouring floats
// are a radian apart, the clamp keeps the result within [−1, 1].
func (t target) sin(a value, phase float64) value {
	n := t.unary(x.VCVTPS2DQ, t.mulAdd(a, t.number(1/math.Pi), t.number(phase)))
	r := t.reduce(a, t.sub(t.unary(x.VCVTDQ2PS, n), t.number(phase)), math.Pi, 3)
	r = t.mulAdd(a, t.number(0), t.atMost(t.atLeast(r, -2), 2)) // an infinite a gives NaN
	return t.xor(t.sinNear(r), t.shift(x.VPSLLD, n, 31))
}

func (t target) tanh(a value) value {
	a = t.atMost(t.atLeast(a, -9), 9)
	s := t.mul(a, a)
	p := t.polynomial(s, 1, 0.133839803, 0.00349899615, 2.0661264e-05, 1.34198242e-08)
	q := t.polynomial(s, 1, 0.467173018, 0.0258902067, 0.000329103851, 7.80473025e-07)
	return t.div(t.mul(a, p), q)
}

// extreme is the maximum or minimum, NaN if either operand is.
func (t target) extreme(op instruction, a, b value) value {
	return t.choose(unordered, a, a, a, t.binary(op, a, b))
}
