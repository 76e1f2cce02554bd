package main

import (
	"fmt"

	x "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func clone(r reg.Register) reg.Register {
	c := x.GP64()
	x.MOVQ(r, c)
	return c
}

// gemm writes the product for a column of blocks, each of rows rows and vectors vectors.
func (t target) gemm(rows, vectors int) string {
	name := function(fmt.Sprintf("gemm%dx%d%s", rows, vectors, t.name),
		"func(c, a, b *float32, blocks, k, cs, ar, ac, bs int, add bool)", "gemmGo")
	t.unroll = vectors
	c, a := parameter("c"), parameter("a")
	cs, ar, ac, bs := stride("cs"), stride("ar"), stride("ac"), stride("bs")
	repeat("block", parameter("blocks"), func() {
		sums := make([]value, rows)
		for r := range sums {
			sums[r] = t.each(func(_ int, out reg.VecVirtual) { x.VXORPS(out, out, out) })
		}
		x.CMPB(address("add"), operand.U8(0))
		x.JE(operand.LabelRef("start"))
		row := clone(c)
		for _, sum := range sums {
			for v := range sum {
				x.VMOVUPS(at(row).Offset(4*t.width*v), sum[v])
			}
			x.ADDQ(cs, row)
		}
		x.Label("start")

		// One pointer into a reaches three rows, through the index scales 1 and 2.
		var thirds []reg.Register
		for r := range rows {
			if r%3 == 0 {
				thirds = append(thirds, clone(a))
			}
			x.ADDQ(ar, a)
		}
		b := parameter("b")
		repeat("term", parameter("k"), func() {
			term := t.load(at(b))
			for r, sum := range sums {
				m := at(thirds[r/3])
				if r%3 > 0 {
					m = m.Idx(ar, uint8(r%3))
				}
				w := t.broadcast(m)
				for v := range sum {
					x.VFMADD231PS(term[v], w[v], sum[v])
				}
			}
			x.ADDQ(bs, b)
			for _, p := range thirds {
				x.ADDQ(ac, p)
			}
		})
		for _, sum := range sums {
			t.store(sum, at(c))
			x.ADDQ(cs, c)
		}
	})
	finish()
	return name
}

// transpose works on 8 rows by 4 lanes. Rows r and r+4 are loaded into the halves of one register,
// so that only shuffles within a half remain. AVX-512 machines use it too.
func transpose() {
	function("transposeAVX2", "func(dst, src *float32, octets, ds, ss int)", "transposeGo")
	dst, src, ds, ss := parameter("dst"), parameter("src"), stride("ds"), stride("ss")
	repeat("octet", parameter("octets"), func() {
		ss3, upper, out := x.GP64(), x.GP64(), clone(dst)
		x.LEAQ(at(ss).Idx(ss, 2), ss3)
		x.LEAQ(at(src).Idx(ss, 4), upper)
		rows := func(p reg.Register) [4]operand.Mem {
			return [4]operand.Mem{at(p), at(p).Idx(ss, 1), at(p).Idx(ss, 2), at(p).Idx(ss3, 1)}
		}
		for l := 0; l < lanes; l += 4 {
			var in [4]reg.VecVirtual
			for r := range in {
				in[r] = x.YMM()
				x.VBROADCASTF128(rows(src)[r].Offset(4*l), in[r])
				x.VINSERTF128(operand.U8(1), rows(upper)[r].Offset(4*l), in[r], in[r])
			}
			for _, unpack := range []instruction{x.VUNPCKLPS, x.VUNPCKHPS} {
				p, q := x.YMM(), x.YMM()
				unpack(in[1], in[0], p)
				unpack(in[3], in[2], q)
				for _, order := range []operand.U8{0x44, 0xEE} {
					lane := x.YMM()
					x.VSHUFPS(order, q, p, lane)
					x.VMOVUPS(lane, at(out))
					x.ADDQ(ds, out)
				}
			}
		}
		x.LEAQ(at(src).Idx(ss, 8), src)
		x.ADDQ(operand.U8(32), dst)
	})
	finish()
}
