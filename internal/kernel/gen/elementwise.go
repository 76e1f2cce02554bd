package main

import (
	"strings"

	x "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// operation is a kernel.Op: its name, its number of operands and its arithmetic.
type operation struct {
	name  string
	arity int
	body  func(v []value) value
}

func (t target) operations() []operation {
	c := t.number
	return []operation{
		{"Copy", 1, func(v []value) value { return v[0] }},
		{"Add", 2, func(v []value) value { return t.add(v[0], v[1]) }},
		{"Sub", 2, func(v []value) value { return t.sub(v[0], v[1]) }},
		{"Mul", 2, func(v []value) value { return t.mul(v[0], v[1]) }},
		{"Div", 2, func(v []value) value { return t.div(v[0], v[1]) }},
		{"Max", 2, func(v []value) value { return t.extreme(x.VMAXPS, v[0], v[1]) }},
		{"Min", 2, func(v []value) value { return t.extreme(x.VMINPS, v[0], v[1]) }},
		{"Less", 2, func(v []value) value { return t.indicator(less, v[0], v[1]) }},
		{"LessEq", 2, func(v []value) value { return t.indicator(lessEq, v[0], v[1]) }},
		{"Equal", 2, func(v []value) value { return t.indicator(equal, v[0], v[1]) }},
		{"Select", 3, func(v []value) value { return t.choose(notEqual, v[0], c(0), v[1], v[2]) }},
		{"MulAdd", 3, func(v []value) value { return t.mulAdd(v[0], v[1], v[2]) }},
		{"Abs", 1, func(v []value) value { return t.binary(x.VANDPS, v[0], t.bits(1<<31-1)) }},
		{"Sqrt", 1, func(v []value) value { return t.unary(x.VSQRTPS, v[0]) }},
		{"Exp", 1, func(v []value) value { return t.exp(v[0]) }},
		{"Log", 1, func(v []value) value { return t.log(v[0]) }},
		{"Sin", 1, func(v []value) value { return t.sin(v[0], 0) }},
		{"Cos", 1, func(v []value) value { return t.sin(v[0], 0.5) }},
		{"Tanh", 1, func(v []value) value { return t.tanh(v[0]) }},
		{"Sigmoid", 1, func(v []value) value { return t.div(c(1), t.add(t.exp(t.sub(c(0), v[0])), c(1))) }},
		{"ReLU", 1, func(v []value) value { return t.atLeast(v[0], 0) }},
		{"ELU", 1, func(v []value) value {
			return t.add(t.sub(t.exp(t.atMost(v[0], 0)), c(1)), t.atLeast(v[0], 0))
		}},
		{"TanhSlope", 2, func(v []value) value { return t.mul(v[0], t.mulSub(v[1], v[1], c(1))) }},
		{"SigmoidSlope", 2, func(v []value) value { return t.mul(v[0], t.mulSub(v[1], v[1], v[1])) }},
		{"ReLUSlope", 2, func(v []value) value { return t.mul(v[0], t.indicator(less, c(0), v[1])) }},
		{"ELUSlope", 2, func(v []value) value { return t.mul(v[0], t.add(t.atMost(v[1], 0), c(1))) }},
		{"TanhCurve", 3, func(v []value) value { return t.mul(t.mul(v[0], v[1]), t.mul(v[2], c(-2))) }},
		{"SigmoidCurve", 3, func(v []value) value { return t.mul(t.mul(v[0], v[1]), t.mulSub(v[2], c(2), c(1))) }},
		{"ReLUCurve", 2, func(v []value) value { return t.mul(t.mul(v[0], v[1]), c(0)) }},
		{"ELUCurve", 3, func(v []value) value { return t.mul(t.mul(v[0], v[1]), t.indicator(lessEq, v[2], c(0))) }},
	}
}

func (t target) elementwise(op operation) string {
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
	average := func(p reg.Register, beta string, sample value) value {
		mean := t.mulAdd(h(beta), t.sub(t.load(at(p)), sample), sample)
		t.store(mean, at(p))
		return mean
	}
	x.Label("loop")
	s := t.mul(t.load(at(g)), h("scale"))
	first, second := average(m, "beta1", s), average(v, "beta2", t.mul(s, s))
	step := t.div(first, t.add(t.unary(x.VSQRTPS, second), h("epsilon")))
	t.store(t.mulSub(h("rate"), step, t.load(at(w))), at(w))
	for _, p := range []reg.Register{w, g, m, v} {
		x.ADDQ(operand.U32(4*t.width*t.unroll), p)
	}
	x.SUBQ(operand.U32(t.width*t.unroll), n)
	x.JG(operand.LabelRef("loop"))
	finish()
	return name
}
