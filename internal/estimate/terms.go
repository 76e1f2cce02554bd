package estimate

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// This file takes formulas apart: into their positive and negative terms, and into the choices of a maximum.

// sign is 1 if every element of n is always above 0, −1 if always below, and otherwise 0.
func (e *estimator) sign(n *f.Node) float64 {
	switch n.Op {
	case f.OpConst:
		sign, _ := f.Sign(n).Uniform()
		return sign
	case f.OpInput:
		if k := slices.IndexFunc(e.extremes, func(x extreme) bool { return x.standIn == n }); k >= 0 {
			return e.extremes[k].sign
		}
		return e.signOfCoordinates(n, 0, n.Width)
	case f.OpExp, f.OpSigmoid:
		return 1
	}
	a, b := n.Args[0], n.Args[len(n.Args)-1]
	switch n.Op {
	case f.OpSlice:
		if a.Op == f.OpInput {
			return e.signOfCoordinates(a, n.Start, n.Width)
		}
		return e.sign(a)
	case f.OpMul, f.OpDiv:
		return e.sign(a) * e.sign(b)
	case f.OpProd, f.OpPow, f.OpSqrt:
		return max(e.sign(a), 0)
	case f.OpAdd, f.OpMax, f.OpMin, f.OpConcat, f.OpSum, f.OpLargest, f.OpBroadcast:
		sign := e.sign(a)
		if !slices.ContainsFunc(n.Args[1:], func(arg *f.Node) bool { return e.sign(arg) != sign }) {
			return sign
		}
	}
	return 0
}

func (e *estimator) signOfCoordinates(input *f.Node, start, width int) float64 {
	for j := start; j < start+width; j++ {
		if input.Name != e.eq.X.Name || !e.eq.Logged(j) && !(e.eq.IsParam(j) && e.eq.Low[j] > 0) {
			return 0
		}
	}
	return 1
}

// split writes n as up − down, both of which are above 0. One that is nil stands for 0. If both are, n could not be split.
func (e *estimator) split(n *f.Node) (up, down *f.Node) {
	switch sign := e.sign(n); {
	case sign > 0:
		return n, nil
	case sign < 0:
		return nil, f.Scale(-1, n)
	case n.Op.IsLeaf():
		return nil, nil
	}
	a, b := n.Args[0], n.Args[len(n.Args)-1]
	switch n.Op {
	case f.OpAdd, f.OpSub:
		firstUp, firstDown := e.split(a)
		up, down = e.split(b)
		if n.Op == f.OpSub {
			up, down = down, up
		}
		if (firstUp != nil || firstDown != nil) && (up != nil || down != nil) {
			return plus(firstUp, up), plus(firstDown, down)
		}
	case f.OpMul, f.OpDiv:
		if n.Op == f.OpMul && e.sign(b) == 0 {
			a, b = b, a
		}
		if sign := e.sign(b); sign != 0 {
			if up, down = e.split(a); sign < 0 {
				up, down = down, up
			}
			scaled := func(part *f.Node) *f.Node { return f.Apply(n.Op, part, f.Scale(sign, b)) }
			return ifAny(up, scaled), ifAny(down, scaled)
		}
	case f.OpSum:
		return e.splitSum(a)
	case f.OpConcat:
		ups, downs := make([]*f.Node, len(n.Args)), make([]*f.Node, len(n.Args))
		for k, part := range n.Args {
			if up, down = e.split(part); up == nil || down == nil {
				return nil, nil
			}
			ups[k], downs[k] = f.Broadcast(up, part.Width), f.Broadcast(down, part.Width)
		}
		return f.Concat(ups...), f.Concat(downs...)
	}
	return nil, nil
}

// splitSum is split for the sum of a vector, which may have weights of either sign.
func (e *estimator) splitSum(v *f.Node) (up, down *f.Node) {
	if v.Op != f.OpMul || v.Args[0].Op != f.OpConst || e.sign(v.Args[1]) <= 0 {
		up, down = e.split(v)
		sum := func(part *f.Node) *f.Node { return f.Sum(f.Broadcast(part, v.Width)) }
		return ifAny(up, sum), ifAny(down, sum)
	}
	side := func(weights *f.Node) *f.Node {
		if weights = f.Max(weights, f.Const(0)); !weights.Is(0) {
			return f.Dot(weights, v.Args[1])
		}
		return nil
	}
	return side(v.Args[0]), side(f.Scale(-1, v.Args[0]))
}

func plus(a, b *f.Node) *f.Node {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return f.Add(a, b)
}

func ifAny(n *f.Node, change func(*f.Node) *f.Node) *f.Node {
	if n == nil {
		return nil
	}
	return change(n)
}

// choices lists formulas whose largest element is the largest of sign·n. It looks through maxima, and through what
// is added to one or multiplies it. So max(max(x) − 100, 0) and max(max(x − 100, 0)) both have the choices x − 100 and 0.
func (e *estimator) choices(n *f.Node, sign float64) []*f.Node {
	whole := []*f.Node{f.Scale(sign, n)}
	if n.Op.IsLeaf() || !e.moves(n) {
		return whole
	}
	a, b := n.Args[0], n.Args[len(n.Args)-1]
	through := func(inner *f.Node, sign float64, change func(*f.Node) *f.Node) []*f.Node {
		all := e.choices(inner, sign)
		if len(all) == 1 && all[0].Width == inner.Width {
			return nil
		}
		for k, choice := range all {
			all[k] = change(choice)
		}
		return all
	}
	var found []*f.Node
	switch op := n.Op; {
	case op == f.OpMax && sign > 0, op == f.OpMin && sign < 0:
		found = append(e.choices(a, sign), e.choices(b, sign)...)
	case op == f.OpLargest && sign > 0:
		found = e.choices(a, sign)
	case op == f.OpAdd || op == f.OpSub:
		second := sign
		if op == f.OpSub {
			second = -sign
		}
		ofA := through(a, sign, func(c *f.Node) *f.Node { return f.Add(c, f.Scale(second, b)) })
		ofB := through(b, second, func(c *f.Node) *f.Node { return f.Add(f.Scale(sign, a), c) })
		if ofB == nil && b.Width == 1 {
			found = ofA
		} else if ofA == nil && a.Width == 1 {
			found = ofB
		}
	case op == f.OpMul || op == f.OpDiv:
		if op == f.OpMul && !e.moves(a) {
			a, b = b, a
		}
		if by := e.sign(b); by != 0 && b.Width == 1 && !e.moves(b) {
			found = through(a, sign*by, func(c *f.Node) *f.Node { return f.Apply(op, c, f.Scale(by, b)) })
		}
	}
	if found == nil {
		return whole
	}
	return found
}
