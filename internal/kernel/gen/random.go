package main

import (
	"fmt"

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

func (t target) uniform() string {
	numbers := x.GLOBL("lanes"+t.name, attr.RODATA|attr.NOPTR)
	for l := range lanes {
		x.DATA(4*l, operand.U32(l))
	}
	name := function("uniform"+t.name,
		"func(dst *float32, stride, quads int, k0, k1, k2, k3, k4, first uint32)", "uniformGo")
	dst, step, quad := parameter("dst"), stride("stride"), x.AllocLocal(8)
	x.MOVQ(operand.U32(0), quad)
	key := func(i int) value { return t.broadcast(address(fmt.Sprint("k", i))) }
	repeat("quad", parameter("quads"), func() {
		t.acrossLanes(func(offset int) {
			path := t.binary(x.VPADDD, t.load(numbers.Offset(offset)), t.broadcast(address("first")))
			row := x.GP64()
			x.MOVQ(dst, row)
			for _, word := range t.arithmetic().threefry([4]value{path, t.broadcast(quad), t.bits(0), t.bits(0)}, key) {
				t.store(t.arithmetic().fraction(word), at(row).Offset(offset))
				x.ADDQ(step, row)
			}
		})
		x.LEAQ(at(dst).Idx(step, 4), dst)
		x.INCQ(quad)
	})
	finish()
	return name
}

func (t target) gaussian() string {
	name := function("gaussian"+t.name, "func(dst *float32, stride, pairs int)", "gaussianGo")
	dst, step := parameter("dst"), stride("stride")
	repeat("pair", parameter("pairs"), func() {
		t.acrossLanes(func(offset int) {
			t.arithmetic().boxMuller(t.rows(at(dst).Offset(offset), at(dst).Idx(step, 1).Offset(offset)))
		})
		x.LEAQ(at(dst).Idx(step, 2), dst)
	})
	finish()
	return name
}
