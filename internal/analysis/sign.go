package analysis

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Sign is 1 if u ≥ 0 everywhere, else −1 if u ≤ 0 everywhere, and 0 if neither can be established. By
// the comparison principle u has the sign that the terminal value, f(t, x, 0, 0) and the payments share. What
// the holder chooses can only raise u, so it matters for −1 alone, and what the issuer chooses for 1 alone.
func Sign(eq *equation.Equation) int {
	zero := f.Const(0)
	source := eq.Driver.With(f.Bindings{"y": zero, "z": zero, "du": zero})
	terminal := eq.Terminal
	if eq.HasEvents() {
		terminal = eq.G
	}
	all := func(sign float64, harmless contract.Party) bool {
		against := func(e *contract.Event) bool { return e.By != harmless && !hasSign(eq, e.Pay, sign) }
		return hasSign(eq, terminal, sign) && hasSign(eq, source, sign) && !slices.ContainsFunc(eq.All(), against)
	}
	switch {
	case all(1, contract.Holder):
		return 1
	case all(-1, contract.Issuer):
		return -1
	}
	return 0
}

// Limits returns formulas of t between which u lies. Either is nil if none is known. Beside the sign,
// they hold the maximum principle: without a driver or events, u is within the discounted range of what is paid.
func Limits(eq *equation.Equation) (low, high *f.Node) {
	switch Sign(eq) {
	case 1:
		low = f.Const(0)
	case -1:
		high = f.Const(0)
	}
	if !eq.Driver.Is(0) || eq.HasEvents() {
		return low, high
	}
	all := domain(eq)
	paid, rate := newEnclosure(eq.Terminal).over(all)[0], newEnclosure(eq.Discount).over(all)[0].low
	if !(rate*eq.Maturity > -saturated) {
		return low, high
	}
	left := f.Max(f.Sub(f.Const(eq.Maturity), eq.T), f.Const(0))
	factor := f.Exp(f.Scale(-rate, left)) // no discount factor is larger
	if low == nil && paid.low < 0 && paid.low > -largest {
		low = f.Scale(paid.low, factor)
	}
	for _, payment := range eq.Obstacles() {
		paid = paid.hull(newEnclosure(payment).over(all)[0])
		factor = f.Exp(f.Scale(max(-rate, 0), left)) // it may be paid at once
	}
	if high == nil && paid.high > 0 && paid.high < largest {
		high = f.Scale(paid.high, factor)
	}
	return low, high
}

// Sizes of numbers beyond which nothing is tried, near the limits of a problem's own.
const smallest, largest = 1e-12, 1e30

// domain holds every input that a model can meet.
func domain(eq *equation.Equation) box {
	x := slices.Repeat([]interval{anything}, eq.Dim)
	for j, least := range eq.Admit(f.Broadcast(f.Const(-1), eq.Dim)).Data {
		if least >= 0 { // the coordinate cannot be negative
			x[j].low = least
		}
	}
	for k, m := range eq.Memory {
		if m.Values != nil {
			x[eq.Own()+k] = interval{m.Values[0], m.Values[len(m.Values)-1]}
		}
	}
	for k, r := range eq.Ranges {
		x[eq.States()+k] = interval{r.Low, r.High}
	}
	all := []interval{anything}
	return box{
		"t": {{0, eq.Maturity}}, "x": x, "y": all, "z": all, "du": all, "dw": all,
		"normal": all, "normals": all, "uniform": {{0, 1}},
	}
}

// hasSign reports whether sign·n ≥ 0 on the whole domain, up to rounding. It errs only towards false.
func hasSign(eq *equation.Equation, n *f.Node, sign float64) bool {
	if n.Opaque() {
		return false
	}
	e := newEnclosure(n)
	e.over(domain(eq))
	p := prover{ranges: map[*f.Node]interval{}, through: map[*f.Node]*f.Node{}, known: map[term]bool{}, held: map[*f.Node]bool{}}
	moving := eq.Moving(e.nodes...)
	for m := range f.Dependents(e.nodes, eq.X) {
		p.held[m] = !moving[m]
	}
	for k, m := range e.nodes {
		p.ranges[m] = e.values[k][0]
		for _, v := range e.values[k] {
			p.ranges[m] = p.ranges[m].hull(v)
		}
		p.through[m] = p.bottleneck(m)
	}
	return p.proves(e.nodes[len(e.nodes)-1], sign)
}

// term is a multiple of a formula.
type term struct {
	node   *f.Node
	factor float64
}

// prover establishes the signs of the parts of one formula. Intervals settle most. They cannot see that
// terms cancel, as in a call spread; but such a sum depends on one number, and can be traced along it.
type prover struct {
	ranges  map[*f.Node]interval
	through map[*f.Node]*f.Node // see bottleneck
	known   map[term]bool
	held    map[*f.Node]bool // the nodes that depend on memory alone
}

// bottleneck returns the earliest node through which alone n depends on the inputs: a scalar, or a
// vector that n takes element by element. It is nil for a constant, and may be n itself.
func (p *prover) bottleneck(n *f.Node) *f.Node {
	if n.Op == f.OpConst {
		return nil
	}
	var common *f.Node
	for _, a := range n.Args {
		if own := p.through[a]; own != nil && common != nil && own != common {
			return n
		} else if own != nil {
			common = own
		}
	}
	if common == nil || common.Width > 1 && !n.Op.Elementwise() {
		return n
	}
	return common
}

// proves reports whether sign·n ≥ 0, for a sign of ±1.
func (p *prover) proves(n *f.Node, sign float64) bool {
	proved, seen := p.known[term{n, sign}]
	if !seen {
		proved = p.ranges[n].times(point(sign)).low >= 0 || p.byParts(n, sign) ||
			p.through[n] != nil && p.through[n] != n && p.byTracing(f.Scale(sign, n), p.through[n])
		p.known[term{n, sign}] = proved
	}
	return proved
}

func (p *prover) byParts(n *f.Node, sign float64) bool {
	all := func(parts []*f.Node, sign float64) bool {
		return !slices.ContainsFunc(parts, func(a *f.Node) bool { return !p.proves(a, sign) })
	}
	switch n.Op {
	case f.OpSlice, f.OpConcat, f.OpBroadcast, f.OpSum, f.OpLargest:
		return all(n.Args, sign)
	case f.OpProd:
		return sign > 0 && all(n.Args, 1)
	case f.OpWhere:
		return all(n.Args[1:], sign) || p.isPositivePart(n, sign)
	case f.OpMax, f.OpMin:
		if (n.Op == f.OpMax) == (sign > 0) {
			return p.proves(n.Args[0], sign) || p.proves(n.Args[1], sign)
		}
		return all(n.Args, sign)
	case f.OpMul, f.OpDiv:
		a, b := n.Args[0], n.Args[1]
		return p.proves(a, 1) && p.proves(b, sign) || p.proves(a, -1) && p.proves(b, -sign) ||
			n.Op == f.OpMul && (isGated(a, b, sign) || isGated(b, a, sign))
	case f.OpAdd, f.OpSub:
		return p.bySummands(n, sign) || n.Op == f.OpSub && sign > 0 && exceeds(n.Args[0], n.Args[1])
	}
	return false
}

// isPositivePart recognises where(a > b, a - b, c), with c of the same sign.
func (p *prover) isPositivePart(n *f.Node, sign float64) bool {
	return isGated(n.Args[0], n.Args[1], sign) && p.proves(n.Args[2], sign)
}

// isGated reports whether a condition is a comparison that gives a difference its sign.
func isGated(condition, difference *f.Node, sign float64) bool {
	if condition.Op != f.OpLess && condition.Op != f.OpLessEq || difference.Op != f.OpSub {
		return false
	}
	less, more := condition.Args[0], condition.Args[1]
	if sign < 0 {
		less, more = more, less
	}
	return difference.Args[0] == more && difference.Args[1] == less
}

// exceeds reports whether a ≥ b because a is a maximum over b, or b a minimum over a.
func exceeds(a, b *f.Node) bool {
	switch {
	case a == b:
		return true
	case a.Op == f.OpMax && (a.Args[0] == b || exceeds(a.Args[1], b) || exceeds(a.Args[0], b)):
		return true
	case b.Op == f.OpMin && slices.Contains(b.Args, a):
		return true
	}
	return a.Op == f.OpLargest && b.Op == f.OpSlice && b.Args[0] == a.Args[0]
}

// bySummands proves the sign of a sum from those of its groups of terms that share a bottleneck.
func (p *prover) bySummands(n *f.Node, sign float64) bool {
	factors := map[*f.Node]float64{n: sign}
	var necks []*f.Node
	groups := map[*f.Node][]term{}
	for _, m := range slices.Backward(f.Sorted(n)) {
		factor := factors[m]
		switch {
		case factor == 0:
		case m.Op == f.OpAdd || m.Op == f.OpSub:
			factors[m.Args[0]] += factor
			if m.Op == f.OpSub {
				factor = -factor
			}
			factors[m.Args[1]] += factor
		case m.Op == f.OpMul && m.Args[0].Op == f.OpConst && m.Args[0].Width == 1:
			factors[m.Args[1]] += factor * m.Args[0].Data[0]
		default:
			neck := p.through[m]
			if groups[neck] == nil {
				necks = append(necks, neck)
			}
			groups[neck] = append(groups[neck], term{m, factor})
		}
	}
	return !slices.ContainsFunc(necks, func(neck *f.Node) bool {
		sum, each := f.Const(0), true
		for _, t := range groups[neck] {
			sum = f.Add(sum, f.Scale(t.factor, t.node))
			each = each && p.proves(t.node, math.Copysign(1, t.factor))
		}
		return !each && (neck == nil || len(groups[neck]) == 1 || !p.byTracing(sum, neck))
	})
}

// byTracing reports whether n ≥ 0, where n depends on the inputs through one number alone. It looks on
// both sides of every kink and jump, at every scale, and into each dip between the samples.
func (p *prover) byTracing(n, neck *f.Node) bool {
	const rounding = 1e-13 // the share by which the number may be off
	if p.held[neck] {      // a memory sits exactly on values, such as 2 in state == 2, which a trace takes for rounding
		return false
	}
	t, span := f.Input("t", 1), p.ranges[neck]
	if math.IsNaN(span.width()) {
		span = anything
	}
	number := f.Input("number", 1)
	n = f.Rewrite([]*f.Node{n}, func(m *f.Node) *f.Node {
		if m == neck {
			return f.Broadcast(number, m.Width)
		}
		return m
	})[0]
	mayTie := func(m *f.Node) bool { return m.Op.IsComparison() && m.Args[0].Uses(number) && m.Args[1].Uses(number) }
	if slices.ContainsFunc(f.Sorted(n), mayTie) { // a tie that lasts, as in max(x, 100) > x, would pass for rounding too
		return false
	}

	// As t goes from 0 to 1, the number passes through all sizes of both signs.
	turn := f.Scale(2*math.Log(largest/smallest), f.Sub(t, f.Const(0.5)))
	sweep := f.Scale(smallest, f.Sub(f.Exp(turn), f.Exp(f.Scale(-1, turn))))
	sweep = f.Min(f.Max(sweep, f.Const(max(span.low, -largest))), f.Const(min(span.high, largest)))

	// highest encloses n around the number at a time, so it is below 0 only where rounding is not the cause.
	numbers, values, offset := newEnclosure(sweep), newEnclosure(n), roundingOfOffsets(n, number)
	highest := func(t float64) float64 {
		v := numbers.over(box{"t": {point(t)}})[0].low
		least := math.Inf(1)
		off := rounding*math.Abs(v) + offset
		for _, value := range values.over(box{"number": {{v - off, v + off}}}) {
			if value.high < least {
				least = value.high
			}
		}
		return least
	}
	for k := range 4 * firstCells { // most formulas that go below 0 do so widely
		if highest(float64(k)/(4*firstCells)) < 0 {
			return false
		}
	}
	samples, ok := trace(n.With(f.Bindings{"number": sweep}), 1)
	if !ok {
		return false
	}
	heights := make([]float64, len(samples))
	for k, s := range samples {
		heights[k] = highest(s.t)
	}
	for k := 1; k < len(samples)-1; k++ {
		if h := heights[k]; h < heights[k-1] && h <= heights[k+1] {
			heights[0] = min(heights[0], lowest(highest, samples[k-1].t, samples[k+1].t))
		}
	}
	return slices.Min(heights) >= 0
}

// roundingOfOffsets is the rounding error of the largest constant that n adds to a number, such as a strike.
func roundingOfOffsets(n, number *f.Node) float64 {
	size := 0.0
	for _, m := range f.Sorted(n) {
		if (m.Op == f.OpAdd || m.Op == f.OpSub) && slices.Contains(m.Args, number) {
			for _, v := range slices.Concat(m.Args[0].Data, m.Args[1].Data) {
				size = max(size, math.Abs(v))
			}
		}
	}
	return 1e-15 * size
}

// lowest is the least value of a function that has one dip between two arguments, by ternary search.
func lowest(fn func(float64) float64, from, to float64) float64 {
	for to-from > 1e-14 {
		if left, right := from+(to-from)/3, to-(to-from)/3; fn(left) < fn(right) {
			to = right
		} else {
			from = left
		}
	}
	return fn(from)
}

// Poles returns formulas that change sign where a quotient or a power in n may have no value, as
// x/abs(x) has none at 0. Those are the places other than comparisons at which n can jump.
func Poles(eq *equation.Equation, n *f.Node) (signs []*f.Node) {
	for _, m := range f.Sorted(n) {
		var divisor *f.Node
		switch m.Op {
		case f.OpDiv:
			divisor = m.Args[1]
		case f.OpPow:
			if exponent := newEnclosure(m.Args[1]).over(domain(eq)); exponent[0].low < 0 {
				divisor = m.Args[0]
			}
		}
		if divisor == nil || divisor.Opaque() ||
			!slices.ContainsFunc(newEnclosure(divisor).over(domain(eq)), func(v interval) bool { return v.holds(0) }) {
			continue
		}
		signs = append(signs, m.Args[0], divisor)
		for _, part := range f.Sorted(divisor) {
			if part.Op == f.OpAbs || part.Op == f.OpMul && part.Args[0] == part.Args[1] {
				signs = append(signs, part.Args[0])
			}
		}
	}
	return signs
}
