package main

import (
	"strings"

	x "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (t target) elementwise(op operation[value]) string {
	name := function(strings.ToLower(op.name)+t.name,
		"func(dst, a, b, c *float32, rows, ds, as, bs, cs int)", "scalar["+op.name+"]")
	var pointers, strides []reg.Register
	for _, p := range []string{"dst", "a", "b", "c"}[:op.arity+1] {
		pointers = append(pointers, parameter(p))
		strides = append(strides, stride(p[:1]+"s"))
	}
	repeat("row", parameter("rows"), func() {
		t.acrossLanes(func(offset int) {
			var operands []value
			for _, p := range pointers[1:] {
				operands = append(operands, t.load(at(p).Offset(offset)))
			}
			t.store(op.body(operands), at(pointers[0]).Offset(offset))
		})
		for i, p := range pointers {
			x.ADDQ(strides[i], p)
		}
	})
	finish()
	return name
}

func (t target) adam() string {
	name := function("adam"+t.name,
		"func(w, grad, m, v *float32, n int, rate, beta1, beta2, epsilon, scale float32)", "adamGo")
	w, g, m, v, n := parameter("w"), parameter("grad"), parameter("m"), parameter("v"), parameter("n")
	h := func(name string) value { return t.broadcast(address(name)) }
	x.Label("loop")
	load, store := t.rows(at(w), at(g), at(m), at(v))
	t.arithmetic().adamStep(load, store, h)
	for _, p := range []reg.Register{w, g, m, v} {
		x.ADDQ(operand.U32(4*t.width*t.unroll), p)
	}
	x.SUBQ(operand.U32(t.width*t.unroll), n)
	x.JG(operand.LabelRef("loop"))
	finish()
	return name
}
