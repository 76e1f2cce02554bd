package main

// unit is what a vector instruction set offers, on its values V of float32 or 32-bit integers.
type unit[V any] interface {
	number(f float64) V
	bits(word uint32) V

	add(a, b V) V
	sub(a, b V) V
	mul(a, b V) V
	div(a, b V) V
	sqrt(a V) V
	mulAdd(a, b, c V) V // c + a·b, rounded once
	mulSub(a, b, c V) V // c − a·b, rounded once
	polynomial(s V, c ...float64) V

	// These pass NaN on.
	max(a, b V) V
	min(a, b V) V
	atLeast(a V, low float64) V
	atMost(a V, high float64) V

	choose(predicate int, a, b, yes, no V) V

	toInt(a V) V // the nearest, ties to even
	toFloat(a V) V
	addInt(a, b V) V
	subInt(a, b V) V
	and(a, b V) V
	or(a, b V) V
	xor(a, b V) V
	shiftLeft(a V, n int) V
	shiftRight(a V, n int) V
	shiftSigned(a V, n int) V
	rotate(a V, n int) V
}

// arithmetic states each formula once, so that every instruction set rounds alike.
type arithmetic[V any] struct{ unit[V] }

func (t arithmetic[V]) indicator(predicate int, a, b V) V {
	return t.choose(predicate, a, b, t.number(1), t.number(0))
}

// operation is a kernel.Op: its name, its number of operands and its arithmetic.
type operation[V any] struct {
	name  string
	arity int
	body  func(v []V) V
}

func (t arithmetic[V]) operations() []operation[V] {
	c := t.number
	return []operation[V]{
		{"Copy", 1, func(v []V) V { return v[0] }},
		{"Add", 2, func(v []V) V { return t.add(v[0], v[1]) }},
		{"Sub", 2, func(v []V) V { return t.sub(v[0], v[1]) }},
		{"Mul", 2, func(v []V) V { return t.mul(v[0], v[1]) }},
		{"Div", 2, func(v []V) V { return t.div(v[0], v[1]) }},
		{"Max", 2, func(v []V) V { return t.max(v[0], v[1]) }},
		{"Min", 2, func(v []V) V { return t.min(v[0], v[1]) }},
		{"Less", 2, func(v []V) V { return t.indicator(less, v[0], v[1]) }},
		{"LessEq", 2, func(v []V) V { return t.indicator(lessEq, v[0], v[1]) }},
		{"Equal", 2, func(v []V) V { return t.indicator(equal, v[0], v[1]) }},
		{"Select", 3, func(v []V) V { return t.choose(notEqual, v[0], c(0), v[1], v[2]) }},
		{"MulAdd", 3, func(v []V) V { return t.mulAdd(v[0], v[1], v[2]) }},
		{"Abs", 1, func(v []V) V { return t.and(v[0], t.bits(1<<31-1)) }},
		{"Sqrt", 1, func(v []V) V { return t.sqrt(v[0]) }},
		{"Exp", 1, func(v []V) V { return t.exp(v[0]) }},
		{"Log", 1, func(v []V) V { return t.log(v[0]) }},
		{"Sin", 1, func(v []V) V { return t.sin(v[0], 0) }},
		{"Cos", 1, func(v []V) V { return t.sin(v[0], 0.5) }},
		{"Tanh", 1, func(v []V) V { return t.tanh(v[0]) }},
		{"Sigmoid", 1, func(v []V) V { return t.div(c(1), t.add(t.exp(t.sub(c(0), v[0])), c(1))) }},
		{"ReLU", 1, func(v []V) V { return t.atLeast(v[0], 0) }},
		{"ELU", 1, func(v []V) V {
			return t.add(t.sub(t.exp(t.atMost(v[0], 0)), c(1)), t.atLeast(v[0], 0))
		}},
		{"TanhSlope", 2, func(v []V) V { return t.mul(v[0], t.mulSub(v[1], v[1], c(1))) }},
		{"SigmoidSlope", 2, func(v []V) V { return t.mul(v[0], t.mulSub(v[1], v[1], v[1])) }},
		{"ReLUSlope", 2, func(v []V) V { return t.mul(v[0], t.indicator(less, c(0), v[1])) }},
		{"ELUSlope", 2, func(v []V) V { return t.mul(v[0], t.add(t.atMost(v[1], 0), c(1))) }},
		{"TanhCurve", 3, func(v []V) V { return t.mul(t.mul(v[0], v[1]), t.mul(v[2], c(-2))) }},
		{"SigmoidCurve", 3, func(v []V) V { return t.mul(t.mul(v[0], v[1]), t.mulSub(v[2], c(2), c(1))) }},
		{"ReLUCurve", 2, func(v []V) V { return t.mul(t.mul(v[0], v[1]), c(0)) }},
		{"ELUCurve", 3, func(v []V) V { return t.mul(t.mul(v[0], v[1]), t.indicator(lessEq, v[2], c(0))) }},
	}
}
