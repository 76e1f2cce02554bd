package formula

import (
	"math"
	"slices"
)

// Share merges the nodes under roots that compute the same thing.
func Share(roots ...*Node) []*Node {
	var seen distinct
	return Rewrite(roots, seen.first)
}

// distinct is a set of nodes of which no two are the same operation on the same arguments.
type distinct struct {
	slots []*Node // open addressing
	count int
}

// first returns the node in the set that is the same as n, which it adds if there is none.
func (d *distinct) first(n *Node) *Node {
	if 2*d.count >= len(d.slots) {
		old := d.slots
		*d = distinct{slots: make([]*Node, max(4*len(old), 64))}
		for _, m := range old {
			if m != nil {
				d.first(m)
			}
		}
	}
	for s := firstSlot(n.hash(), len(d.slots)); ; s = (s + 1) & (len(d.slots) - 1) {
		switch m := d.slots[s]; {
		case m == nil:
			d.slots[s] = n
			d.count++
			return n
		case m.Op == n.Op && m.Width == n.Width && m.Name == n.Name && m.Start == n.Start && m.Func == n.Func &&
			slices.Equal(m.Args, n.Args) && slices.EqualFunc(m.Data, n.Data, sameBits):
			return m
		}
	}
}

func (n *Node) hash() uint64 {
	h := uint64(n.Op) + uint64(n.Width)<<8 + uint64(n.Start)<<32
	mix := func(v uint64) { h = (h ^ v ^ v>>32) * 0x100000001b3 }
	for _, a := range n.Args {
		mix(address(a))
	}
	for _, v := range n.Data[:min(len(n.Data), 8)] {
		mix(math.Float64bits(v))
	}
	for k := range len(n.Name) {
		mix(uint64(n.Name[k]))
	}
	return h
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
