package formula

import (
	"slices"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// compiler assigns each node its rows, reusing those that are no longer needed, and writes the code.
type compiler struct {
	*Program
	inputs   []*Node
	nodes    table[placement] // those that are computed or read, each after its arguments
	free     map[int][]int    // first rows of released blocks, by their width
	literals []float32        // one for each row of constants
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

// placement is how a node is computed, and where to.
type placement struct {
	how  choice
	home home
}

type home struct {
	*block
	offset int
	repeat bool
}

// Compile prepares outputs for evaluation over tiles. It panics if they use an input that is not
// listed, or a matrix that is not constant.
func Compile(inputs []*Node, outputs ...*Node) *Program {
	outputs = Share(outputs...)
	uses := countReaders(outputs)
	if slices.ContainsFunc(uses.keys, func(n *Node) bool { return n.Op == OpPow }) {
		outputs = Share(Rewrite(outputs, vectorise)...)
		uses = countReaders(outputs)
	}
	c := compiler{Program: &Program{stages: []*stage{{}}}, inputs: inputs, free: map[int][]int{}, one: Const(1)}
	c.nodes.reserve(len(uses.keys) + 1)
	for _, n := range append(outputs, c.one) {
		c.visit(uses, n)
	}
	c.house()
	c.stages[0].code.Grow(len(c.nodes.keys))
	for _, n := range outputs {
		c.home(n).readers++
	}
	for _, n := range c.nodes.keys {
		if !n.Op.IsLeaf() && !isView(n) {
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
	if c.nodes.find(n) >= 0 {
		return
	}
	how := uses.choose(n)
	for _, a := range how.args {
		c.visit(uses, a)
	}
	c.nodes.add(n, placement{how: how})
}

func (c *compiler) home(n *Node) *home { return &c.nodes.at(n).home }

// house gives every node a home, and counts the reads of each block.
func (c *compiler) house() {
	for _, n := range slices.Backward(c.nodes.keys) {
		if n.Op.IsLeaf() || isView(n) {
			continue
		}
		if c.home(n).block == nil {
			*c.home(n) = home{block: &block{area: scratchArea, width: n.Width}, repeat: n.Width == 1}
		}
		for k, offset := 0, c.home(n).offset; n.Op == OpConcat && k < len(n.Args); k++ {
			part := n.Args[k]
			if !part.Op.IsLeaf() && !isView(part) && c.home(part).block == nil {
				*c.home(part) = home{c.home(n).block, offset, part.Width == 1}
			}
			offset += part.Width
		}
	}
	for _, n := range c.nodes.keys {
		switch {
		case n.Op.IsLeaf():
			*c.home(n) = c.leaf(n)
		case isView(n):
			h := *c.home(n.Args[0])
			if !h.repeat {
				h.offset, h.repeat = h.offset+n.Start, n.Width == 1
			}
			*c.home(n) = h
		default:
			for _, a := range c.nodes.at(n).how.args {
				c.home(a).readers++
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
		h.area, h.row, c.reads = firstInputArea+i, 0, append(c.reads, n.Name)
	} else if v, uniform := n.Uniform(); uniform {
		h.repeat, c.literals = true, append(c.literals, float32(v))
	} else {
		c.literals = append(c.literals, Narrow(n.Data)...)
	}
	return h
}

// operand locates n, and finds rows for its block when that is first written.
func (c *compiler) operand(n *Node) kernel.Operand {
	h := c.home(n)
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
		h := c.home(a)
		h.readers--
		if h.readers == 0 && h.area == scratchArea {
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
	how, current := c.nodes.at(n).how, c.stages[len(c.stages)-1]
	args := make([]kernel.Operand, 0, 4)
	for _, a := range how.args {
		args = append(args, c.operand(a))
	}

	// An elementwise result may overwrite an argument, but only row for row.
	partial := func(a *Node) bool {
		h := c.home(a)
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
		current.slow, current.dst, current.args = n, dst, slices.Clone(args)
		c.stages = append(c.stages, &stage{})
		if n.Op == OpCall {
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
	k := slices.IndexFunc(c.matrices, func(other []float32) bool {
		return slices.EqualFunc(values, other, func(v float64, w float32) bool { return float32(v) == w })
	})
	if k < 0 {
		k, c.matrices = len(c.matrices), append(c.matrices, Narrow(values))
	}
	return kernel.Matrix{Data: c.matrices[k], Row: len(values) / rows, Col: 1}
}
