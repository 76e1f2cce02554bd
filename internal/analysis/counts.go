package analysis

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// WithoutCounts rewrites each comparison of a count of conditions that only asks whether all hold, or any. So
// sum(x > 80) == d becomes prod(x > 80), and sum(x < 80) > 0 becomes max(x < 80).
func WithoutCounts(n *f.Node) *f.Node {
	return f.Rewrite([]*f.Node{n}, func(m *f.Node) *f.Node {
		if !m.Op.IsComparison() || m.Width > 1 {
			return m
		}
		conditions, weight, rest := asCount(append(summands(m.Args[0], 1), summands(m.Args[1], -1)...))
		if conditions == nil || conditions.Width < 2 {
			return m
		}
		var holds []float64 // for each count
		for count := range conditions.Width + 1 {
			holds = append(holds, f.Apply(m.Op, f.Const(float64(float32(weight*float64(count)))), f.Const(float64(float32(-rest)))).Data[0])
		}
		switch last := conditions.Width; {
		case len(slices.Compact(slices.Clone(holds[1:]))) == 1 && holds[0] != holds[1]:
			return withTruth(f.Apply(f.OpLargest, conditions), holds[1])
		case len(slices.Compact(slices.Clone(holds[:last]))) == 1 && holds[0] != holds[last]:
			return withTruth(f.Apply(f.OpProd, conditions), holds[last])
		}
		return m
	})[0]
}

func withTruth(condition *f.Node, truth float64) *f.Node {
	if truth == 0 {
		return f.Not(condition)
	}
	return condition
}

// asCount writes a sum as weight·sum(conditions) + rest. The conditions are nil if it is no such sum.
func asCount(terms []term) (conditions *f.Node, weight, rest float64) {
	var all []*f.Node
	for _, t := range terms {
		if t.node.Op == f.OpConst {
			rest += t.factor * t.node.Data[0]
			continue
		}
		if t.node.Op == f.OpSum {
			t.node = t.node.Args[0]
		}
		if !IsCondition(t.node) || all != nil && t.factor != weight {
			return nil, 0, 0
		}
		all, weight = append(all, t.node), t.factor
	}
	if all == nil {
		return nil, 0, 0
	}
	return f.Concat(all...), weight, rest
}
