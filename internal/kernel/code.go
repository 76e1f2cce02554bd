package kernel

import (
	"slices"
	"unsafe"
)

// Code is a sequence of elementwise operations and products. Running it checks bounds once, which
// matters because an operation on one row takes less time than its checks.
type Code struct {
	list     []instruction
	products []product // one for each instruction that is a product, in order
	rows     []int     // that each area must have
}

// Operand names rows of one of the tiles, called areas, that a Code runs on.
type Operand struct {
	Area, Row int
	Repeat    bool // whether one row stands for all
}

// instruction is compact, since a step's labels take thousands, and they share the cache with the data.
type instruction struct {
	op, rows int32
	operands [4]place // the result first
}

const opProduct = int32(numOps)

// place is an Operand. The rows of its area are step strides apart.
type place struct{ area, row, step uint32 }

type product struct {
	matrix Matrix
	terms  int
	add    bool
}

// Grow makes room for n more operations.
func (c *Code) Grow(n int) { c.list = slices.Grow(c.list, n) }

func (c *Code) use(o Operand, rows int) place {
	for len(c.rows) <= o.Area {
		c.rows = append(c.rows, 0)
	}
	if o.Repeat {
		rows = 1
	}
	c.rows[o.Area] = max(c.rows[o.Area], o.Row+rows)
	return o.place()
}

// Apply appends what Apply1, Apply2 or Apply3 does.
func (c *Code) Apply(op Op, rows int, dst Operand, args ...Operand) {
	if last := len(args) - 1; rows > 0 {
		operands := [4]place{c.use(dst, rows), c.use(args[0], rows), c.use(args[min(1, last)], rows), c.use(args[last], rows)}
		c.list = append(c.list, instruction{int32(op), int32(rows), operands})
	}
}

// Gemm appends the product of the m×k matrix a with k rows of b.
func (c *Code) Gemm(dst Operand, a Matrix, b Operand, m, k int, add bool) {
	_ = a.Data[(m-1)*a.Row+(k-1)*a.Col]
	c.list = append(c.list, instruction{opProduct, int32(m), [4]place{c.use(dst, m), c.use(b, k)}})
	c.products = append(c.products, product{a, k, add})
}

// In returns the view of areas that o names.
func (o Operand) In(areas []Tile) Tile {
	p := o.place()
	return p.tile(areas)
}

func (o Operand) place() place {
	p := place{uint32(o.Area), uint32(o.Row), 1}
	if o.Repeat {
		p.step = 0
	}
	return p
}

// Run does the operations in order.
func (c *Code) Run(areas []Tile) {
	for k, rows := range c.rows {
		if rows > 0 {
			areas[k].need(rows, Lanes)
		}
	}
	direct, products := active.direct, c.products
	for i := range c.list {
		in := &c.list[i]
		o, rows := &in.operands, int(in.rows)
		switch {
		case in.op == opProduct:
			p := &products[0]
			active.gemm(o[0].tile(areas), p.matrix, o[1].tile(areas), rows, Lanes, p.terms, p.add)
			products = products[1:]
		case direct == nil:
			active.apply(Op(in.op), rows, o[0].tile(areas), o[1].tile(areas), o[2].tile(areas), o[3].tile(areas))
		default:
			dst, ds := o[0].address(areas)
			a, as := o[1].address(areas)
			b, bs := o[2].address(areas)
			c, cs := o[3].address(areas)
			direct[in.op](dst, a, b, c, rows, ds, as, bs, cs)
		}
	}
}

func (p *place) tile(areas []Tile) Tile {
	t := &areas[p.area]
	return Tile{t.Data[int(p.row)*t.Stride:], t.Stride * int(p.step)}
}

func (p *place) address(areas []Tile) (first *float32, stride int) {
	t := &areas[p.area]
	return (*float32)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(t.Data)), 4*int(p.row)*t.Stride)), t.Stride * int(p.step)
}
