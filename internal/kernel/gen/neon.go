package main

import (
	"bytes"
	"fmt"
	"log"
	"math"
	"slices"
)

// neon writes arm64 assembly as text, since avo has none. Vector instructions are first recorded on
// virtual registers; flush then gives them real ones. R25 points to the constants.
type neon struct {
	text, stubs bytes.Buffer
	offsets     map[string]int // of the current function's parameters
	constants   []uint32       // each is stored as a whole vector
	pending     []step
	virtuals    int
}

// group is four vectors of four lanes, worked on side by side to hide latency.
type group [4]int

const (
	groupBytes = 64
	none       = -1
)

// step is an instruction. One that accumulates starts with its output equal to its first input.
type step struct {
	out         int
	in          []int
	accumulates bool
	emit        encoder
}

type encoder func(out int, in []int) string

func (n *neon) line(format string, args ...any) { fmt.Fprintf(&n.text, "\t"+format+"\n", args...) }

func (n *neon) record(emit encoder, accumulates bool, in ...int) int {
	n.virtuals++
	n.pending = append(n.pending, step{n.virtuals, in, accumulates, emit})
	return n.virtuals
}

// flush allocates registers in one pass: the code has no branches, and a value dies at its last use.
func (n *neon) flush() {
	last, register := map[int]int{}, map[int]int{}
	for i, s := range n.pending {
		for _, v := range s.in {
			last[v] = i
		}
	}
	var busy [32]bool
	for i, s := range n.pending {
		in := make([]int, len(s.in))
		for j, v := range s.in {
			in[j] = register[v]
		}
		out := slices.Index(busy[:], false)
		switch {
		case s.out == none:
		case s.accumulates && last[s.in[0]] == i:
			out = in[0]
		case out < 0:
			log.Fatal("NEON code needs more than 32 registers")
		case s.accumulates:
			n.line("VMOV V%d.B16, V%d.B16", in[0], out)
		}
		n.line("%s", s.emit(out, in))
		for j, v := range s.in {
			busy[in[j]] = last[v] > i
		}
		if s.out != none {
			register[s.out], busy[out] = out, true
		}
	}
	n.pending = nil
}

func (n *neon) each(emit encoder, accumulates bool, operands ...group) (out group) {
	for i := range out {
		var in []int
		for _, operand := range operands {
			in = append(in, operand[i])
		}
		out[i] = n.record(emit, accumulates, in...)
	}
	return out
}

// named is an instruction that Go's assembler knows, with its last two inputs as sources.
func named(name, shape string) encoder {
	return func(out int, in []int) string {
		return fmt.Sprintf("%s V%d.%s, V%d.%[3]s, V%[5]d.%[3]s", name, in[len(in)-1], shape, in[len(in)-2], out)
	}
}

// encoded is one that it lacks. The comment is in Arm's syntax, and .ci/arm64 holds the word to it.
func encoded(name string, word int, suffix string) encoder {
	return func(out int, in []int) string {
		code, operands := word|out, fmt.Sprintf("v%d.4s", out)
		for j, r := range in {
			code |= r << (5 + 11*j)
			operands += fmt.Sprintf(", v%d.4s", r)
		}
		return fmt.Sprintf("WORD $0x%08x // %s %s%s", code, name, operands, suffix)
	}
}

func shifted(name string, by int) encoder {
	return func(out int, in []int) string {
		return fmt.Sprintf("%s $%d, V%d.S4, V%d.S4", name, by, in[len(in)-1], out)
	}
}

// source is a vector that comes from outside the vector registers; format has a %d for its number.
func (n *neon) source(format string) int {
	return n.record(func(out int, _ []int) string { return fmt.Sprintf(format, out) }, false)
}

func (n *neon) load(pointer int) (g group) {
	for i := range g {
		g[i] = n.source(fmt.Sprintf("FMOVQ %d(R%d), F%%d", 16*i, pointer))
	}
	return g
}

func (n *neon) store(pointer int, g group) {
	for i, v := range g {
		emit := func(_ int, in []int) string { return fmt.Sprintf("FMOVQ F%d, %d(R%d)", in[0], 16*i, pointer) }
		n.pending = append(n.pending, step{out: none, in: []int{v}, emit: emit})
	}
}

// broadcast fills every lane from a general register.
func (n *neon) broadcast(register int) group {
	v := n.source(fmt.Sprintf("VDUP R%d, V%%d.S4", register))
	return group{v, v, v, v}
}

func (n *neon) bits(word uint32) group {
	if !slices.Contains(n.constants, word) {
		n.constants = append(n.constants, word)
	}
	v := n.source(fmt.Sprintf("FMOVQ %d(R25), F%%d", 16*slices.Index(n.constants, word)))
	return group{v, v, v, v}
}

func (n *neon) number(f float64) group { return n.bits(math.Float32bits(float32(f))) }

func (n *neon) float(name string, word int, operands ...group) group {
	return n.each(encoded(name, word, ""), false, operands...)
}

func (n *neon) add(a, b group) group { return n.float("fadd", 0x4E20D400, a, b) }
func (n *neon) sub(a, b group) group { return n.float("fsub", 0x4EA0D400, a, b) }
func (n *neon) mul(a, b group) group { return n.float("fmul", 0x6E20DC00, a, b) }
func (n *neon) div(a, b group) group { return n.float("fdiv", 0x6E20FC00, a, b) }
func (n *neon) max(a, b group) group { return n.float("fmax", 0x4E20F400, a, b) }
func (n *neon) min(a, b group) group { return n.float("fmin", 0x4EA0F400, a, b) }

func (n *neon) sqrt(a group) group    { return n.float("fsqrt", 0x6EA1F800, a) }
func (n *neon) toInt(a group) group   { return n.float("fcvtns", 0x4E21A800, a) }
func (n *neon) toFloat(a group) group { return n.float("scvtf", 0x4E21D800, a) }

func (n *neon) atLeast(a group, low float64) group { return n.max(a, n.number(low)) }
func (n *neon) atMost(a group, high float64) group { return n.min(a, n.number(high)) }

func (n *neon) mulAdd(a, b, c group) group { return n.each(named("VFMLA", "S4"), true, c, a, b) }
func (n *neon) mulSub(a, b, c group) group { return n.each(named("VFMLS", "S4"), true, c, a, b) }

func (n *neon) addInt(a, b group) group { return n.each(named("VADD", "S4"), false, a, b) }
func (n *neon) subInt(a, b group) group { return n.each(named("VSUB", "S4"), false, a, b) }
func (n *neon) and(a, b group) group    { return n.each(named("VAND", "B16"), false, a, b) }
func (n *neon) or(a, b group) group     { return n.each(named("VORR", "B16"), false, a, b) }
func (n *neon) xor(a, b group) group    { return n.each(named("VEOR", "B16"), false, a, b) }

func (n *neon) shiftLeft(a group, by int) group  { return n.each(shifted("VSHL", by), false, a) }
func (n *neon) shiftRight(a group, by int) group { return n.each(shifted("VUSHR", by), false, a) }

func (n *neon) shiftSigned(a group, by int) group {
	return n.each(encoded("sshr", 0x4F000400|(64-by)<<16, fmt.Sprintf(", #%d", by)), false, a)
}

func (n *neon) rotate(a group, by int) group {
	return n.each(shifted("VSRI", 32-by), true, n.shiftLeft(a, by), a)
}

func (n *neon) polynomial(s group, c ...float64) group {
	sum := n.number(c[len(c)-1])
	for k := len(c) - 2; k >= 0; k-- {
		sum = n.mulAdd(sum, s, n.number(c[k]))
	}
	return sum
}

func (n *neon) choose(predicate int, a, b, yes, no group) group {
	var mask group
	switch predicate {
	case less:
		mask = n.float("fcmgt", 0x6EA0E400, b, a)
	case lessEq:
		mask = n.float("fcmge", 0x6E20E400, b, a)
	case equal:
		mask = n.float("fcmeq", 0x4E20E400, a, b)
	case notEqual:
		return n.choose(equal, a, b, no, yes)
	default:
		log.Fatalf("NEON code lacks predicate %#x", predicate)
	}
	return n.each(named("VBSL", "B16"), true, mask, yes, no)
}
