package formula

import (
	"encoding/binary"
	"hash/maphash"
	"math"
	"slices"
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
