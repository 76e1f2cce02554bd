package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/analysis"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// ofConditions is the mean of n if that is a condition, or a product that has several. Otherwise it is nil.
func (e *estimator) ofConditions(n *f.Node) *f.Node {
	switch {
	case n.Width > 1 && (n.Op == f.OpLess || n.Op == f.OpLessEq):
		return e.step(f.Sub(n.Args[1], n.Args[0]))
	case n.Op == f.OpEqual && n.Args[1].Is(0) && analysis.IsCondition(n.Args[0]):
		return f.Sub(f.Const(1), e.mean(n.Args[0]))
	case n.Width > 1:
		return nil
	}
	holds, fails := e.gaps(n, true), e.gaps(n, false)
	switch {
	case count(fails) > count(holds):
		return f.Sub(f.Const(1), e.allAbove(fails))
	case holds != nil:
		return e.allAbove(holds)
	case n.Op != f.OpMul:
		return nil
	}
	var gaps, others []*f.Node
	conditions := 0
	for _, factor := range factors(n) {
		if own := e.gaps(factor, true); own != nil {
			gaps, conditions = append(gaps, own...), conditions+1
		} else {
			others = append(others, factor)
		}
	}
	if conditions < 2 {
		return nil
	}
	product := e.allAbove(gaps)
	for _, other := range others {
		product = f.Mul(product, e.mean(other))
	}
	return product
}

func factors(n *f.Node) []*f.Node {
	if n.Op != f.OpMul {
		return []*f.Node{n}
	}
	return append(factors(n.Args[0]), factors(n.Args[1])...)
}

func count(formulas []*f.Node) (elements int) {
	for _, n := range formulas {
		elements += n.Width
	}
	return elements
}

// gaps lists formulas that are all above 0 just where every element of a condition has the given truth. It is nil
// if there are none such.
func (e *estimator) gaps(c *f.Node, truth bool) []*f.Node {
	if c.Op.IsLeaf() || !e.moves(c) {
		return nil
	}
	a, b := c.Args[0], c.Args[len(c.Args)-1]
	both := func(a, b *f.Node) []*f.Node {
		if first, second := e.gaps(a, truth), e.gaps(b, truth); first != nil && second != nil {
			return append(first, second...)
		}
		return nil
	}
	switch op := c.Op; {
	case op == f.OpLess || op == f.OpLessEq:
		if !truth {
			a, b = b, a
		}
		gaps := e.choices(f.Sub(a, b), 1)
		for k, choice := range gaps {
			if gaps[k] = f.Scale(-1, choice); !e.moves(choice) {
				return []*f.Node{f.Sub(b, a)}
			}
		}
		return gaps
	case op == f.OpConcat:
		gaps := []*f.Node{}
		for _, part := range c.Args {
			own := e.gaps(part, truth)
			if own == nil {
				return nil
			}
			gaps = append(gaps, own...)
		}
		return gaps
	case op == f.OpEqual && b.Is(0):
		return e.gaps(a, !truth)
	case truth && op == f.OpProd, !truth && op == f.OpLargest:
		return e.gaps(a, truth)
	case truth && (op == f.OpMul || op == f.OpMin), !truth && op == f.OpMax:
		return both(a, b)
	case op == f.OpWhere && truth && b.Is(0):
		return both(a, c.Args[1])
	case op == f.OpWhere && !truth && c.Args[1].Is(1):
		return both(a, b)
	}
	return nil
}

// allAbove is the chance that every element of some formulas is above 0. Given the two factors that explain most of
// their correlation they count as independent, and Gauss's rule of three points takes the mean over each factor.
func (e *estimator) allAbove(gaps []*f.Node) *f.Node {
	if count(gaps) == 1 {
		return e.step(gaps[0])
	}
	e.kinks++
	var centres []*f.Node
	for _, gap := range gaps {
		centres = append(centres, e.normalForm(gap))
	}
	means := f.Concat(centres...).With(e.standIns)
	law := e.noteSharpness(means)
	loadings, own, correlations := law.factors()
	for j, variance := range law.variances() {
		own[j] = math.Sqrt(own[j])
		floats.Scale(1/own[j], loadings[j])
		own[j] *= math.Sqrt(variance)
	}
	z := f.Div(means, f.Mul(f.Mul(f.Sqrt(horizon), f.Const(own...)), law.scale))

	middle := allBelow(z, correlations)
	chance := middle
	for k := range loadings[0] {
		node := make([]float64, len(loadings))
		for j := range node {
			node[j] = math.Sqrt(3) * loadings[j][k]
		}
		up, down := allBelow(f.Add(z, f.Const(node...)), correlations), allBelow(f.Sub(z, f.Const(node...)), correlations)
		chance = f.Add(chance, f.Scale(1.0/6, f.Sub(f.Add(up, down), f.Scale(2, middle))))
		e.corrections = append(e.corrections, up, down)
	}
	for j := 0; j < z.Width && z.Width == 2; j++ { // two may well be opposite, as the ends of a range are
		e.corrections = append(e.corrections, cumulative(f.Div(f.Slice(means, j, 1), e.deviation(f.Slice(means, j, 1)))))
	}
	return chance
}
