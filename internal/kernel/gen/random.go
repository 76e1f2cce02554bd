package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	x "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func (t target) rotate(a value, n int) value {
	if t.wide() {
		return t.shift(x.VPROLD, a, n)
	}
	return t.binary(three(x.VPOR), t.shift(x.VPSLLD, a, n), t.shift(x.VPSRLD, a, 32-n))
}

func (t target) threefry(s [4]value) [4]value {
	turns := [8][2]int{{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}}
	plus := func(a, b value) value { return t.binary(x.VPADDD, a, b) }
	for round := range 13 {
		if round%4 == 0 {
			for j := range s {
				s[j] = plus(s[j], t.broadcast(address(fmt.Sprint("k", (round/4+j)%5))))
			}
			s[3] = plus(s[3], t.bits(uint32(round/4)))
		}
		p, q := 1+2*(round%2), 3-2*(round%2)
		s[0] = plus(s[0], s[p])
		s[p] = t.xor(t.rotate(s[p], turns[round%8][0]), s[0])
		s[2] = plus(s[2], s[q])
		s[q] = t.xor(t.rotate(s[q], turns[round%8][1]), s[2])
	}
	return s
}

func (t target) uniform() string {
	numbers := x.GLOBL("lanes"+t.name, attr.RODATA|attr.NOPTR)
	for l := range lanes {
		x.DATA(4*l, operand.U32(l))
	}
	name := function("uniform"+t.name,
		"func(dst *float32, stride, quads int, k0, k1, k2, k3, k4, first uint32)", "uniformGo")
	dst, step, quad := parameter("dst"), stride("stride"), x.AllocLocal(8)
	x.MOVQ(operand.U32(0), quad)
	repeat("quad", parameter("quads"), func() {
		t.acrossLanes(func(offset int) {
			path := t.binary(x.VPADDD, t.load(numbers.Offset(offset)), t.broadcast(address("first")))
			row := x.GP64()
			x.MOVQ(dst, row)
			for _, word := range t.threefry([4]value{path, t.broadcast(quad), t.bits(0), t.bits(0)}) {
				odd := t.binary(x.VORPS, t.shift(x.VPSRLD, word, 8), t.bits(1))
				t.store(t.mul(t.unary(x.VCVTDQ2PS, odd), t.number(0x1p-24)), at(row).Offset(offset))
				x.ADDQ(step, row)
			}
		})
		x.LEAQ(at(dst).Idx(step, 4), dst)
		x.INCQ(quad)
	})
	finish()
	return name
}

// gaussian takes the sine and cosine of half the angle, which needs no range reduction, and doubles it.
func (t target) gaussian() string {
	name := function("gaussian"+t.name, "func(dst *float32, stride, pairs int)", "gaussianGo")
	dst, step := parameter("dst"), stride("stride")
	repeat("pair", parameter("pairs"), func() {
		t.acrossLanes(func(offset int) {
			a, b := at(dst).Offset(offset), at(dst).Idx(step, 1).Offset(offset)
			radius := t.unary(x.VSQRTPS, t.mul(t.logNormal(t.load(a)), t.number(-2)))
			half := t.mul(t.sub(t.load(b), t.number(0.5)), t.number(math.Pi))
			sin, cos := t.sinNear(half), t.polynomial(t.mul(half, half), taylor(0, 2, 7, -1)...)
			twice := t.mul(t.add(radius, radius), sin)
			t.store(t.mulSub(twice, sin, radius), a)
			t.store(t.mul(twice, cos), b)
		})
		x.LEAQ(at(dst).Idx(step, 2), dst)
	})
	finish()
	return name
}
