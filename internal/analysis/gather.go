package analysis

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Gathered writes a long sum of like kinks, such as a book of options, as one kink of a vector. What is made of it then
// takes a few operations on vectors, in place of many on numbers.
func Gathered(n *f.Node) *f.Node {
	const many = 4
	if n.Width > 1 || n.Op.IsLeaf() {
		return n
	}
	all := summands(n, 1)
	sum, changed := f.Const(0), false
	for _, op := range []f.Op{f.OpMax, f.OpMin, f.OpAbs, f.OpLess, f.OpLessEq} {
		unlike := func(t term) bool { return t.node.Op != op || hasLargest(t.node) }
		like := slices.DeleteFunc(slices.Clone(all), unlike)
		if len(like) < many {
			continue
		}
		all, changed = slices.DeleteFunc(all, func(t term) bool { return !unlike(t) }), true
		sum = f.Add(sum, together(op, like))
	}
	if !changed {
		return n
	}
	for _, t := range all {
		sum = f.Add(sum, f.Scale(t.factor, t.node))
	}
	return sum
}

func hasLargest(n *f.Node) bool {
	return slices.ContainsFunc(f.Sorted(n), func(m *f.Node) bool { return m.Op == f.OpLargest })
}

// summands lists the terms of factor·n, which is a scalar.
func summands(n *f.Node, factor float64) []term {
	switch {
	case n.Op == f.OpAdd:
		return append(summands(n.Args[0], factor), summands(n.Args[1], factor)...)
	case n.Op == f.OpSub:
		return append(summands(n.Args[0], factor), summands(n.Args[1], -factor)...)
	case n.Op == f.OpMul && n.Args[0].Op == f.OpConst:
		return summands(n.Args[1], factor*n.Args[0].Data[0])
	case n.Op == f.OpDiv && n.Args[1].Op == f.OpConst:
		return summands(n.Args[0], factor/n.Args[1].Data[0])
	}
	return []term{{n, factor}}
}

// together is the sum of terms that all have one operation.
func together(op f.Op, terms []term) *f.Node {
	var factors []float64
	args := make([][]*f.Node, len(terms[0].node.Args))
	for _, t := range terms {
		own := slices.Clone(t.node.Args)
		if (op == f.OpMax || op == f.OpMin) && own[0].Op == f.OpConst {
			slices.Reverse(own)
		}
		for k := range args {
			args[k] = append(args[k], own[k])
		}
		factors = append(factors, t.factor)
	}
	var joined []*f.Node
	for _, parts := range args {
		joined = append(joined, f.Concat(parts...))
	}
	return f.Dot(f.Const(factors...), f.Apply(op, joined...))
}
