package formula

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// compiler assigns each node its rows, reusing those that are no longer needed, and writes the code.
type compiler struct {
	*Program
	inputs   []*Node
	choices  map[*Node]choice
	order    []*Node
	homes    map[*Node]home
	free     map[int][]int // first rows of released blocks, by their width
	literals []float32     // one for each row of constants
	matrices [][]float32
	one      *Node
}

// block is rows of one area. Slices and broadcasts are views of their argument's block, and the parts
// of a concatenation are computed straight into its own.
type block struct {
	area, row, width int
	readers          int  // reads that are still to come
	placed           bool // whether row is set
}

type home struct {
	*block
	offset int
	repeat bool
}

// Compile prepares outputs for evaluation over tiles. It panics if they use an input that is not
// listed, or a matrix that is not constant.
func Compile(inputs []*Node, outputs ...*Node) *Program {
	outputs = Share(Rewrite(outputs, vectorise)...)
	nodes := Sorted(outputs...)
	c := compiler{
		Program: &Program{stages: []*stage{{}}}, inputs: inputs,
		choices: make(map[*Node]choice, len(nodes)), homes: make(map[*Node]home, len(nodes)), free: map[int][]int{}, one: Const(1),
	}
	uses := make(readers, len(nodes))
	for _, n := range append(nodes, &Node{Args: outputs}) {
		for _, a := range n.Args {
			uses[a]++
		}
	}
	for _, n := range append(outputs, c.one) {
		c.visit(uses, n)
	}
	c.house()
	for _, n := range outputs {
		c.homes[n].readers++
	}
	for _, n := range c.order {
		if n.Op > OpInput && !isView(n) {
			c.emit(n)
		}
	}
	for _, n := range outputs {
		c.outputs = append(c.outputs, c.operand(n))
	}
	c.constants = kernel.Alloc(len(c.literals) * kernel.Lanes)
	for r, v := range c.literals {
		kernel.Tile{Data: c.constants, Stride: kernel.Lanes}.Fill(r, v)
	}
	return c.Program
}

func isView(n *Node) bool { return n.Op == OpSlice || n.Op == OpBroadcast }

// visit chooses how to compute n and what that needs, and lists each node after its arguments.
func (c *compiler) visit(uses readers, n *Node) {
	if _, seen := c.choices[n]; seen {
		return
	}
	c.choices[n] = uses.choose(n)
	for _, a := range c.choices[n].args {
		c.visit(uses, a)
	}
	c.order = append(c.order, n)
}

// house gives every node a home, and counts the reads of each block.
func (c *compiler) house() {
	for _, n := range slices.Backward(c.order) {
		if n.Op <= OpInput || isView(n) {
			continue
		}
		if c.homes[n].block == nil {
			c.homes[n] = home{block: &block{area: scratchArea, width: n.Width}, repeat: n.Width == 1}
		}
		for k, offset := 0, c.homes[n].offset; n.Op == OpConcat && k < len(n.Args); k++ {
			part := n.Args[k]
			if part.Op > OpInput && !isView(part) && c.homes[part].block == nil {
				c.homes[part] = home{c.homes[n].block, offset, part.Width == 1}
			}
			offset += part.Width
		}
	}
	for _, n := range c.order {
		switch {
		case n.Op <= OpInput:
			c.homes[n] = c.leaf(n)
		case isView(n):
			h := c.homes[n.Args[0]]
			if !h.repeat {
				h.offset, h.repeat = h.offset+n.Start, n.Width == 1
			}
			c.homes[n] = h
		default:
			for _, a := range c.choices[n].args {
				c.homes[a].readers++
			}
		}
	}
}

func (c *compiler) leaf(n *Node) home {
	h := home{block: &block{area: constantArea, row: len(c.literals), placed: true}, repeat: n.Width == 1}
	if n.Op == OpInput {
		i := slices.IndexFunc(c.inputs, func(in *Node) bool { return in.Name == n.Name && in.Width == n.Width })
		if i < 0 {
			panic("formula: unbound input " + n.Name)
		}
		h.area, h.row = firstInputArea+i, 0
	} else if v, uniform := n.Uniform(); uniform {
		h.repeat, c.literals = true, append(c.literals, float32(v))
	} else {
		c.literals = append(c.literals, Narrow(n.Data)...)
	}
	return h
}

// operand locates n, and finds rows for its block when that is first written.
func (c *compiler) operand(n *Node) kernel.Operand {
	h := c.homes[n]
	if free := c.free[h.width]; !h.placed && len(free) > 0 {
		h.row, c.free[h.width] = free[len(free)-1], free[:len(free)-1]
	} else if !h.placed {
		h.row, c.rows = c.rows, c.rows+h.width
	}
	h.placed = true
	return kernel.Operand{Area: h.area, Row: h.row + h.offset, Repeat: h.repeat}
}

func (c *compiler) release(args []*Node) {
	for _, a := range args {
		h := c.homes[a]
		if h.readers--; h.readers == 0 && h.area == scratchArea {
			c.free[h.width] = append(c.free[h.width], h.row)
		}
	}
}

// Narrow rounds values to float32.
func Narrow(values []float64) []float32 {
	out := make([]float32, len(values))
	for i, v := range values {
		out[i] = float32(v)
	}
	return out
}

func (c *compiler) emit(n *Node) {
	how, current := c.choices[n], c.stages[len(c.stages)-1]
	args := make([]kernel.Operand, len(how.args))
	for k, a := range how.args {
		args[k] = c.operand(a)
	}

	// An elementwise result may overwrite an argument, but only row for row.
	partial := func(a *Node) bool {
		h := c.homes[a]
		return h.area == scratchArea && (a.Width != h.width || h.repeat && a.Width > 1)
	}
	if how.kernel != kernel.Copy && !slices.ContainsFunc(how.args, partial) {
		c.release(how.args)
	} else {
		defer c.release(how.args)
	}
	dst, code := c.operand(n), &current.code
	switch {
	case how.affine != nil:
		c.emitAffine(code, dst, how.affine, args)
	case how.kernel != kernel.Copy:
		code.Apply(how.kernel, n.Width, dst, args...)
	case n.Op == OpConcat:
		for k, part := range n.Args {
			if args[k].Area != dst.Area || args[k].Row != dst.Row || args[k].Repeat && part.Width > 1 {
				code.Apply(kernel.Copy, part.Width, dst, args[k])
			}
			dst.Row += part.Width
		}
	case n.Op == OpProd || n.Op == OpLargest:
		code.Apply(kernel.Copy, 1, dst, args[0])
		if !args[0].Repeat {
			args[0].Row++
		}
		code.Apply(kernelOp[n.Op.folded()], n.Args[0].Width-1, dst, dst, args[0])
	default:
		current.slow, current.dst, current.args = n, dst, args
		if c.stages = append(c.stages, &stage{}); n.Op == OpCall {
			c.callSize = max(c.callSize, totalWidth(n.Args)+n.Width+n.Func.Work)
		}
	}
}

func (c *compiler) emitAffine(code *kernel.Code, dst kernel.Operand, a *affine, args []kernel.Operand) {
	rows := len(a.bias)
	for k, m := range a.matrices {
		code.Gemm(dst, c.matrix(m, rows), args[k], rows, len(m)/rows, k > 0)
	}
	if slices.ContainsFunc(a.bias, func(b float64) bool { return b != 0 }) {
		code.Gemm(dst, c.matrix(a.bias, rows), c.operand(c.one), rows, 1, true)
	}
}

// matrix keeps one copy of a matrix that is used many times, so that it stays in cache.
func (c *compiler) matrix(values []float64, rows int) kernel.Matrix {
	m := Narrow(values)
	if k := slices.IndexFunc(c.matrices, func(other []float32) bool { return slices.Equal(m, other) }); k >= 0 {
		m = c.matrices[k]
	} else {
		c.matrices = append(c.matrices, m)
	}
	return kernel.Matrix{Data: m, Row: len(m) / rows, Col: 1}
}
