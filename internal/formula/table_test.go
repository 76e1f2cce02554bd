package formula

import (
	"slices"
	"testing"
)

func TestTableKeepsOrderThroughGrowthAndReset(t *testing.T) {
	var all table[int]
	var earlier []*Node
	for _, size := range []int{5000, 3, 700} {
		var nodes []*Node
		for k := range size {
			nodes = append(nodes, Const(1)) // equal nodes are still different keys
			all.add(nodes[k], -k)
		}
		if !slices.Equal(all.keys, nodes) {
			t.Fatalf("%d keys are out of order", size)
		}
		for k, n := range nodes {
			if all.find(n) != k || *all.at(n) != -k {
				t.Fatalf("key %d of %d is found at %d", k, size, all.find(n))
			}
		}
		if slices.ContainsFunc(earlier, func(n *Node) bool { return all.find(n) >= 0 }) {
			t.Fatal("a key outlived a reset")
		}
		all.reset()
		if earlier = nodes; slices.Max(all.slots) != 0 {
			t.Fatalf("a reset of %d keys left a slot in use", size)
		}
	}
}
