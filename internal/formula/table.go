package formula

import (
	"math/bits"
	"slices"
	"sync"
	"unsafe"
)

// table is a map from nodes that keeps the order of insertion. Each time step of a fit walks
// thousands of nodes dozens of times, and Go's map is too slow for that.
// The zero value is empty.
type table[V any] struct {
	keys   []*Node
	values []V
	slots  []int32 // open addressing; each is 0, or one more than an index of keys
}

// address identifies a node, since Go does not move what is on the heap.
func address(n *Node) uint64 { return uint64(uintptr(unsafe.Pointer(n))) }

// firstSlot spreads a hash over a number of slots that is a power of 2.
func firstSlot(hash uint64, slots int) int {
	return int(hash * 0x9e3779b97f4a7c15 >> bits.LeadingZeros64(uint64(slots-1)))
}

// slot is the one that holds n, or the free one where it belongs.
func (t *table[V]) slot(n *Node) *int32 {
	for s := firstSlot(address(n), len(t.slots)); ; s = (s + 1) & (len(t.slots) - 1) {
		if k := t.slots[s]; k == 0 || t.keys[k-1] == n {
			return &t.slots[s]
		}
	}
}

// find returns the index of n in keys and values, or −1.
func (t *table[V]) find(n *Node) int {
	if t.slots == nil {
		return -1
	}
	return int(*t.slot(n)) - 1
}

// at points to the value of a node that is in the table, until the next add.
func (t *table[V]) at(n *Node) *V { return &t.values[t.find(n)] }

// add appends a node that is not in the table.
func (t *table[V]) add(n *Node, v V) {
	if len(t.keys) == cap(t.keys) {
		t.reserve(max(4*len(t.keys), 32))
	}
	t.keys, t.values = append(t.keys, n), append(t.values, v)
	*t.slot(n) = int32(len(t.keys))
}

// reserve makes room for the given number of nodes in all.
func (t *table[V]) reserve(size int) {
	t.keys, t.values = append(make([]*Node, 0, size), t.keys...), append(make([]V, 0, size), t.values...)
	t.slots = make([]int32, 2<<bits.Len(uint(size-1)))
	for k, n := range t.keys {
		*t.slot(n) = int32(k + 1)
	}
}

// reset empties the table and keeps its memory.
func (t *table[V]) reset() {
	for _, n := range slices.Backward(t.keys) { // so that no search crosses a slot that was freed
		*t.slot(n) = 0
	}
	clear(t.keys)
	clear(t.values)
	t.keys, t.values = t.keys[:0], t.values[:0]
}

// scratch holds empty tables that have grown already.
var scratch = sync.Pool{New: func() any { return new(table[*Node]) }}

func borrow() *table[*Node] { return scratch.Get().(*table[*Node]) }

func giveBack(t *table[*Node]) {
	t.reset()
	scratch.Put(t)
}

// tabulate lists every node under roots once, each after its arguments and with a zero value.
func tabulate[V any](roots ...*Node) *table[V] {
	var order table[struct{}]
	var visit func(nodes []*Node)
	visit = func(nodes []*Node) {
		for _, n := range nodes {
			if order.find(n) < 0 {
				visit(n.Args)
				order.add(n, struct{}{})
			}
		}
	}
	visit(roots)
	return &table[V]{order.keys, make([]V, len(order.keys)), order.slots}
}
