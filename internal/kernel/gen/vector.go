package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	x "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanes is kernel.Lanes.
const lanes = 64

// target is an instruction set. Its methods write the same arithmetic for AVX2 and AVX-512, in the
// same order, so that the two agree bit for bit.
type target struct {
	name      string
	width     int   // floats in a vector
	unroll    int   // vectors worked on side by side, to hide latency
	blockRows []int // rows of a product block that fit the registers, for 1, 2, … vectors a row
}

// value is one register for each of the unrolled vectors.
type value []reg.VecVirtual

type instruction = func(...operand.Op)

// three adapts the instructions that avo declares with a fixed number of operands.
func three(f func(a, b, c operand.Op)) instruction {
	return func(ops ...operand.Op) { f(ops[0], ops[1], ops[2]) }
}

func (t target) arithmetic() arithmetic[value] { return arithmetic[value]{t} }

func (t target) wide() bool { return t.width == 16 }

func (t target) register() reg.VecVirtual {
	if t.wide() {
		return x.ZMM()
	}
	return x.YMM()
}

// each makes a value by calling emit with every index and a new register.
func (t target) each(emit func(i int, out reg.VecVirtual)) value {
	v := make(value, t.unroll)
	for i := range v {
		v[i] = t.register()
		emit(i, v[i])
	}
	return v
}

func (t target) load(m operand.Mem) value {
	return t.each(func(i int, out reg.VecVirtual) { x.VMOVUPS(m.Offset(4*t.width*i), out) })
}

func (t target) store(v value, m operand.Mem) {
	for i := range v {
		x.VMOVUPS(v[i], m.Offset(4*t.width*i))
	}
}

// rows returns the functions that load and store the numbered places.
func (t target) rows(places ...operand.Mem) (load func(int) value, store func(int, value)) {
	return func(i int) value { return t.load(places[i]) }, func(i int, v value) { t.store(v, places[i]) }
}

func (t target) broadcast(m operand.Op) value {
	r := t.register()
	x.VBROADCASTSS(m, r)
	v := make(value, t.unroll)
	for i := range v {
		v[i] = r
	}
	return v
}

var constants = map[uint32]operand.Mem{}

func (t target) bits(word uint32) value {
	if _, ok := constants[word]; !ok {
		constants[word] = x.ConstData(fmt.Sprintf("c%08x", word), operand.U32(word))
	}
	return t.broadcast(constants[word])
}

func (t target) number(f float64) value { return t.bits(math.Float32bits(float32(f))) }

func (t target) unary(op instruction, a value) value {
	return t.each(func(i int, out reg.VecVirtual) { op(a[i], out) })
}

func (t target) binary(op instruction, a, b value) value {
	return t.each(func(i int, out reg.VecVirtual) { op(b[i], a[i], out) })
}

func (t target) shift(op instruction, a value, n int) value {
	return t.each(func(i int, out reg.VecVirtual) { op(operand.U8(n), a[i], out) })
}

func (t target) add(a, b value) value { return t.binary(x.VADDPS, a, b) }
func (t target) sub(a, b value) value { return t.binary(x.VSUBPS, a, b) }
func (t target) mul(a, b value) value { return t.binary(x.VMULPS, a, b) }
func (t target) div(a, b value) value { return t.binary(x.VDIVPS, a, b) }
func (t target) xor(a, b value) value { return t.binary(x.VXORPS, a, b) }

func (t target) and(a, b value) value    { return t.binary(x.VANDPS, a, b) }
func (t target) or(a, b value) value     { return t.binary(x.VORPS, a, b) }
func (t target) max(a, b value) value    { return t.extreme(x.VMAXPS, a, b) }
func (t target) min(a, b value) value    { return t.extreme(x.VMINPS, a, b) }
func (t target) addInt(a, b value) value { return t.binary(x.VPADDD, a, b) }
func (t target) subInt(a, b value) value { return t.binary(x.VPSUBD, a, b) }

func (t target) sqrt(a value) value    { return t.unary(x.VSQRTPS, a) }
func (t target) toInt(a value) value   { return t.unary(x.VCVTPS2DQ, a) }
func (t target) toFloat(a value) value { return t.unary(x.VCVTDQ2PS, a) }

func (t target) shiftLeft(a value, n int) value   { return t.shift(x.VPSLLD, a, n) }
func (t target) shiftRight(a value, n int) value  { return t.shift(x.VPSRLD, a, n) }
func (t target) shiftSigned(a value, n int) value { return t.shift(x.VPSRAD, a, n) }

// extreme is the maximum or minimum, NaN if either operand is.
func (t target) extreme(op instruction, a, b value) value {
	return t.choose(unordered, a, a, a, t.binary(op, a, b))
}

// atLeast and atMost pass on a NaN in a: the instructions return their second operand then.
func (t target) atLeast(a value, low float64) value { return t.binary(x.VMAXPS, t.number(low), a) }
func (t target) atMost(a value, high float64) value { return t.binary(x.VMINPS, t.number(high), a) }

func (t target) fused(op instruction, a, b, c value) value {
	return t.each(func(i int, out reg.VecVirtual) {
		x.VMOVAPS(c[i], out)
		op(b[i], a[i], out)
	})
}

// mulAdd is c + a·b and mulSub is c − a·b, each rounded once.
func (t target) mulAdd(a, b, c value) value { return t.fused(x.VFMADD231PS, a, b, c) }
func (t target) mulSub(a, b, c value) value { return t.fused(x.VFNMADD231PS, a, b, c) }

// polynomial is c[0] + c[1]·s + …, by Horner's rule.
func (t target) polynomial(s value, c ...float64) value {
	sum := t.unary(x.VMOVAPS, t.number(c[len(c)-1]))
	for k := len(c) - 2; k >= 0; k-- {
		next := t.number(c[k])
		for i := range sum {
			x.VFMADD213PS(next[i], s[i], sum[i])
		}
	}
	return sum
}

// Predicates of VCMPPS.
const (
	equal     = 0x00
	unordered = 0x03
	notEqual  = 0x04
	less      = 0x11
	lessEq    = 0x12
)

// choose is yes where a and b satisfy the predicate, and no elsewhere.
func (t target) choose(predicate int, a, b, yes, no value) value {
	return t.each(func(i int, out reg.VecVirtual) {
		if t.wide() {
			k := x.K()
			x.VCMPPS(operand.U8(predicate), b[i], a[i], k)
			x.VMOVAPS(no[i], out)
			x.VMOVAPS(yes[i], k, out)
			return
		}
		mask := x.YMM()
		x.VCMPPS(operand.U8(predicate), b[i], a[i], mask)
		x.VBLENDVPS(mask, yes[i], no[i], out)
	})
}

// function starts a routine whose Go twin is named.
func function(name, signature, twin string) string {
	x.TEXT(name, attr.NOSPLIT, signature)
	x.Pragma("noescape")
	x.Doc(name + " is defined by " + twin + ".")
	return name
}

func finish() {
	x.VZEROUPPER()
	x.RET()
}

func parameter(name string) reg.Register { return x.Load(x.Param(name), x.GP64()) }

// stride loads a count of floats as a count of bytes.
func stride(name string) reg.Register {
	r := parameter(name)
	x.SHLQ(operand.U8(2), r)
	return r
}

// address is where a scalar parameter lies on the stack.
func address(name string) operand.Mem {
	basic, err := x.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func at(r reg.Register) operand.Mem { return operand.Mem{Base: r} }

// repeat runs body until count, which starts above 0, is counted down to 0.
func repeat(label string, count reg.Register, body func()) {
	x.Label(label)
	body()
	x.DECQ(count)
	x.JNZ(operand.LabelRef(label))
}

// acrossLanes calls body with the byte offset of each unrolled group in a row.
func (t target) acrossLanes(body func(offset int)) {
	for l := 0; l < lanes; l += t.width * t.unroll {
		body(4 * l)
	}
}
