package formula

import (
	"encoding/binary"
	"hash/maphash"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// Share merges the nodes under roots that compute the same thing.
func Share(roots ...*Node) []*Node {
	seed, ids, buckets := maphash.MakeSeed(), map[*Node]int{}, map[uint64][]*Node{}
	var key []byte
	return Rewrite(roots, func(n *Node) *Node {
		key = append(append(key[:0], byte(n.Op)), n.Name...)
		for _, a := range n.Args {
			key = binary.AppendUvarint(key, uint64(ids[a]))
		}
		for _, v := range n.Data[:min(len(n.Data), 8)] {
			key = binary.AppendUvarint(key, math.Float64bits(v))
		}
		hash := maphash.Bytes(seed, key)
		for _, m := range buckets[hash] {
			if m.Op == n.Op && m.Width == n.Width && m.Name == n.Name && m.Start == n.Start && m.Func == n.Func &&
				slices.Equal(m.Args, n.Args) && slices.Equal(m.Data, n.Data) {
				return m
			}
		}
		buckets[hash], ids[n] = append(buckets[hash], n), len(ids)
		return n
	})
}

// vectorise trades a fractional power, which has no kernel, for two operations that have one.
func vectorise(n *Node) *Node {
	if n.Op == OpPow {
		if p, ok := n.Args[1].Uniform(); ok && p != math.Trunc(p) {
			return Broadcast(Exp(Scale(p, Log(n.Args[0]))), n.Width)
		}
	}
	return n
}

// compiler assigns each node its rows, reusing those of nodes that are no longer needed.
type compiler struct {
	*Program
	inputs   []*Node
	places   map[*Node]place
	uses     map[*Node]int
	free     map[int][]int // first rows of released blocks, by their width
	literals []float32     // one for each row of constants
	matrices map[*Node][]float32
}

// Compile prepares outputs for evaluation over tiles. It panics if they use an input that is not listed.
func Compile(inputs []*Node, outputs ...*Node) *Program {
	outputs = Share(Rewrite(outputs, vectorise)...)
	c := compiler{
		Program: &Program{}, inputs: inputs, places: map[*Node]place{}, uses: map[*Node]int{},
		free: map[int][]int{}, matrices: map[*Node][]float32{},
	}
	order := Sorted(outputs...)
	for _, n := range append(order, &Node{Args: outputs}) {
		for _, a := range n.Args {
			c.uses[a]++
		}
	}
	fused := c.fuse(order)
	for _, n := range order {
		if n.Op > OpInput && fused[n] != n {
			c.emit(n, fused[n])
		}
	}
	for _, n := range outputs {
		c.outputs = append(c.outputs, c.place(n))
	}
	c.constants = kernel.Alloc(len(c.literals) * kernel.Lanes)
	for r, v := range c.literals {
		kernel.Tile{Data: c.constants, Stride: kernel.Lanes}.Fill(r, v)
	}
	return c.Program
}

// fuse finds the sums that can absorb a product used nowhere else. It maps both to the product.
func (c *compiler) fuse(order []*Node) map[*Node]*Node {
	fused := map[*Node]*Node{}
	for _, n := range order {
		if n.Op != OpAdd {
			continue
		}
		for _, a := range n.Args {
			if a.Op == OpMul && c.uses[a] == 1 {
				fused[n], fused[a] = a, a
				break
			}
		}
	}
	return fused
}

func (c *compiler) place(n *Node) place {
	p, ok := c.places[n]
	if ok {
		return p
	}
	p = place{area: constantArea, row: len(c.literals), width: n.Width, repeat: n.Width == 1}
	if n.Op == OpInput {
		i := slices.IndexFunc(c.inputs, func(in *Node) bool { return in.Name == n.Name && in.Width == n.Width })
		if i < 0 {
			panic("formula: unbound input " + n.Name)
		}
		p.area, p.row = i, 0
	} else if v, uniform := n.Uniform(); uniform {
		p.repeat, c.literals = true, append(c.literals, float32(v))
	} else {
		c.literals = append(c.literals, Narrow(n.Data)...)
	}
	c.places[n] = p
	return p
}

// Narrow rounds values to float32.
func Narrow(values []float64) []float32 {
	out := make([]float32, len(values))
	for i, v := range values {
		out[i] = float32(v)
	}
	return out
}

func (c *compiler) emit(n, product *Node) {
	in := instruction{op: n.Op, start: n.Start, call: n.Func, fused: product != nil}
	args := n.Args
	switch {
	case in.fused:
		args = append(slices.Clone(product.Args), n.Args[1-slices.Index(n.Args, product)])
	case n.Op == OpMatVec || n.Op == OpVecMat:
		m := n.Args[1]
		if c.matrices[m] == nil {
			c.matrices[m] = Narrow(m.Data)
		}
		args, in.matrix.Data = args[:1], c.matrices[m]
		in.matrix.Row, in.matrix.Col = n.MatrixStrides()
	case n.Op == OpCall:
		c.callSize = max(c.callSize, totalWidth(args)+n.Width+n.Func.Work)
	}
	for _, a := range args {
		in.args = append(in.args, c.place(a))
	}

	// An elementwise result may overwrite an argument; any other may not.
	if n.Op.Elementwise() {
		c.release(args)
	} else {
		defer c.release(args)
	}
	in.dst = place{area: scratchArea, row: c.rows, width: n.Width, repeat: n.Width == 1}
	if free := c.free[n.Width]; len(free) > 0 {
		in.dst.row, c.free[n.Width] = free[len(free)-1], free[:len(free)-1]
	} else {
		c.rows += n.Width
	}
	c.places[n] = in.dst
	c.code = append(c.code, in)
}

func (c *compiler) release(args []*Node) {
	for _, a := range args {
		if c.uses[a]--; c.uses[a] == 0 && c.places[a].area == scratchArea {
			c.free[a.Width] = append(c.free[a.Width], c.places[a].row)
		}
	}
}
