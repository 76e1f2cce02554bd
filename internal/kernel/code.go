package kernel

// Code is a sequence of elementwise operations and products. Running it checks bounds once, which
// matters because an operation on one row takes less time than its checks.
type Code struct {
	list []instruction
	rows []int // that each area must have
}

// Operand names rows of one of the tiles, called areas, that a Code runs on.
type Operand struct {
	Area, Row int
	Repeat    bool // whether one row stands for all
}

type instruction struct {
	op       Op
	rows     int
	operands [4]Operand // the result first
	product  *product
}

type product struct {
	matrix Matrix
	terms  int
	add    bool
}

func (c *Code) use(o Operand, rows int) {
	for len(c.rows) <= o.Area {
		c.rows = append(c.rows, 0)
	}
	if o.Repeat {
		rows = 1
	}
	c.rows[o.Area] = max(c.rows[o.Area], o.Row+rows)
}

// Apply appends what Apply1, Apply2 or Apply3 does.
func (c *Code) Apply(op Op, rows int, dst Operand, args ...Operand) {
	if rows <= 0 {
		return
	}
	last := len(args) - 1
	in := instruction{op: op, rows: rows, operands: [4]Operand{dst, args[0], args[min(1, last)], args[last]}}
	for _, o := range in.operands {
		c.use(o, rows)
	}
	c.list = append(c.list, in)
}

// Gemm appends the product of the m×k matrix a with k rows of b.
func (c *Code) Gemm(dst Operand, a Matrix, b Operand, m, k int, add bool) {
	_ = a.Data[(m-1)*a.Row+(k-1)*a.Col]
	c.use(dst, m)
	c.use(b, k)
	c.list = append(c.list, instruction{rows: m, operands: [4]Operand{dst, b}, product: &product{a, k, add}})
}

// In returns the view of areas that o names.
func (o Operand) In(areas []Tile) Tile {
	t := areas[o.Area].From(o.Row)
	if o.Repeat {
		t.Stride = 0
	}
	return t
}

// Run does the operations in order.
func (c *Code) Run(areas []Tile) {
	for k, rows := range c.rows {
		if rows > 0 {
			areas[k].need(rows, Lanes)
		}
	}
	for i := range c.list {
		in := &c.list[i]
		o := &in.operands
		switch {
		case in.product != nil:
			active.gemm(o[0].In(areas), in.product.matrix, o[1].In(areas), in.rows, Lanes, in.product.terms, in.product.add)
		case active.direct == nil:
			active.apply(in.op, in.rows, o[0].In(areas), o[1].In(areas), o[2].In(areas), o[3].In(areas))
		default:
			dst, ds := o[0].address(areas)
			a, as := o[1].address(areas)
			b, bs := o[2].address(areas)
			c, cs := o[3].address(areas)
			active.direct[in.op](dst, a, b, c, in.rows, ds, as, bs, cs)
		}
	}
}

func (o *Operand) address(areas []Tile) (first *float32, stride int) {
	t := &areas[o.Area]
	if !o.Repeat {
		stride = t.Stride
	}
	return &t.Data[o.Row*t.Stride], stride
}
