// Package analysis finds out, before any path is drawn, what an equation's formulas imply: the times at
// which they change abruptly, and the bounds that the solution cannot leave.
package analysis

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// interval holds every value that a number can take, up to rounding. NaN at an end means that
// nothing is known.
type interval struct{ low, high float64 }

var (
	anything = interval{math.Inf(-1), math.Inf(1)}
	no, yes  = point(0), point(1)
)

func point(v float64) interval { return interval{v, v} }

func (a interval) width() float64 { return a.high - a.low }

func (a interval) holds(v float64) bool { return a.low <= v && v <= a.high }

func (a interval) hull(b interval) interval { return interval{min(a.low, b.low), max(a.high, b.high)} }

func (a interval) plus(b interval) interval { return interval{a.low + b.low, a.high + b.high} }

func (a interval) times(b interval) interval {
	// An infinite end stands for numbers that are large but finite, so 0 times it is 0.
	product := func(x, y float64) interval {
		if x == 0 || y == 0 {
			return no
		}
		return point(x * y)
	}
	return product(a.low, b.low).hull(product(a.low, b.high)).hull(product(a.high, b.low)).hull(product(a.high, b.high))
}

func (a interval) over(b interval) interval {
	switch {
	case a.width() == 0 && b.width() == 0:
		return point(a.low / b.low)
	case b.low < 0 && b.high >= 0:
		return anything
	case b.low == 0:
		return a.times(interval{1 / b.high, math.Inf(1)})
	}
	return a.times(interval{1 / b.high, 1 / b.low})
}

func (a interval) abs() interval { return interval{max(a.low, -a.high, 0), max(-a.low, a.high)} }

// through applies a rising function.
func (a interval) through(rising func(float64) float64) interval {
	if a.low == a.high {
		return point(rising(a.low))
	}
	return interval{rising(a.low), rising(a.high)}
}

// positive drops the negative part of a, where a root or a logarithm has no value.
func (a interval) positive() interval {
	if a.low < 0 && a.high >= 0 {
		a.low = 0
	}
	return a
}

func (a interval) power(b interval) interval {
	switch {
	case a.width() == 0 && b.width() == 0:
		return point(math.Pow(a.low, b.low))
	case a.low >= 0 || b.width() == 0 && b.low != math.Trunc(b.low):
		return a.positive().through(math.Log).times(b).through(math.Exp)
	case b.width() != 0:
		return anything
	case math.Mod(b.low, 2) == 0:
		return a.abs().power(b)
	}
	return a.times(a.abs().power(point(b.low - 1)))
}

// wave applies sin or cos, which has a crest at the given argument.
func (a interval) wave(wave func(float64) float64, crest float64) interval {
	if a.width() == 0 {
		return point(wave(a.low))
	}
	if !(a.width() < 2*math.Pi) {
		return interval{-1, 1}
	}
	out := point(wave(a.low)).hull(point(wave(a.high)))
	passes := func(phase float64) bool { return phase+2*math.Pi*math.Ceil((a.low-phase)/(2*math.Pi)) <= a.high }
	if passes(crest) {
		out.high = 1
	}
	if passes(crest + math.Pi) {
		out.low = -1
	}
	return out
}

// truth is the value of a condition that may be known to hold, or to fail.
func truth(holds, fails bool) interval {
	switch {
	case holds:
		return yes
	case fails:
		return no
	}
	return interval{0, 1}
}

var risingFuncs = map[f.Op]func(float64) float64{
	f.OpSqrt: math.Sqrt, f.OpLog: math.Log, f.OpExp: math.Exp, f.OpTanh: math.Tanh, f.OpErf: math.Erf,
	f.OpSigmoid: func(a float64) float64 { return 1 / (1 + math.Exp(-a)) },
}

// apply is an elementwise operation on intervals.
func apply(op f.Op, a, b, c interval) interval {
	switch op {
	case f.OpAdd:
		return a.plus(b)
	case f.OpSub:
		return a.plus(interval{-b.high, -b.low})
	case f.OpMul:
		return a.times(b)
	case f.OpDiv:
		return a.over(b)
	case f.OpPow:
		return a.power(b)
	case f.OpMax:
		return interval{max(a.low, b.low), max(a.high, b.high)}
	case f.OpMin:
		return interval{min(a.low, b.low), min(a.high, b.high)}
	case f.OpLess:
		return truth(a.high < b.low, a.low >= b.high)
	case f.OpLessEq:
		return truth(a.high <= b.low, a.low > b.high)
	case f.OpEqual:
		return truth(a == b && a.width() == 0, a.high < b.low || a.low > b.high)
	case f.OpWhere:
		if a == no {
			return c
		} else if a.low > 0 || a.high < 0 {
			return b
		}
		return b.hull(c)
	case f.OpAbs:
		return a.abs()
	case f.OpSin:
		return a.wave(math.Sin, math.Pi/2)
	case f.OpCos:
		return a.wave(math.Cos, 0)
	case f.OpSqrt, f.OpLog:
		a = a.positive()
	}
	return a.through(risingFuncs[op])
}

// box has the intervals of each input, by name. A single interval stands for all of an input's elements.
type box map[string][]interval

// enclosure evaluates one formula on intervals, again and again.
type enclosure struct {
	nodes  []*f.Node // each after its arguments
	args   [][]int   // indices into nodes
	values [][]interval
}

func newEnclosure(root *f.Node) *enclosure {
	e, index := &enclosure{nodes: f.Sorted(f.Share(root)...)}, map[*f.Node]int{}
	for k, n := range e.nodes {
		index[n] = k
		args, values := make([]int, len(n.Args)), make([]interval, n.Width)
		for i, a := range n.Args {
			args[i] = index[a]
		}
		for j, v := range n.Data {
			values[j] = point(v)
		}
		e.args, e.values = append(e.args, args), append(e.values, values)
	}
	return e
}

// arg is element j of an argument of node k. Arguments that the node lacks repeat its last.
func (e *enclosure) arg(k, which, j int) interval {
	values := e.values[e.args[k][min(which, len(e.args[k])-1)]]
	return values[min(j, len(values)-1)]
}

// over encloses the formula's elements. The result is valid until the next call.
func (e *enclosure) over(inputs box) []interval {
	for k, n := range e.nodes {
		out := e.values[k]
		switch {
		case n.Op == f.OpConst:
		case n.Op == f.OpInput:
			given := inputs[n.Name]
			for j := range out {
				out[j] = given[min(j, len(given)-1)]
			}
		case n.Op == f.OpMul && n.Args[0] == n.Args[1]:
			for j := range out {
				size := e.arg(k, 0, j).abs()
				out[j] = size.times(size)
			}
		case n.Op.Elementwise():
			for j := range out {
				out[j] = apply(n.Op, e.arg(k, 0, j), e.arg(k, 1, j), e.arg(k, 2, j))
			}
		default:
			e.mix(k)
		}
	}
	return e.values[len(e.nodes)-1]
}

var foldedOps = map[f.Op]f.Op{f.OpSum: f.OpAdd, f.OpProd: f.OpMul, f.OpLargest: f.OpMax}

// mix evaluates node k, whose operation is not elementwise.
func (e *enclosure) mix(k int) {
	n, out, first := e.nodes[k], e.values[k], e.values[e.args[k][0]]
	switch n.Op {
	case f.OpSlice, f.OpBroadcast:
		for j := range out {
			out[j] = e.arg(k, 0, n.Start+j)
		}
	case f.OpConcat:
		for _, a := range e.args[k] {
			out = out[copy(out, e.values[a]):]
		}
	case f.OpMatVec, f.OpVecMat:
		row, col := n.MatrixStrides()
		clear(out)
		for i := range out {
			for j, v := range first {
				out[i] = out[i].plus(v.times(e.arg(k, 1, i*row+j*col)))
			}
		}
	case f.OpCall:
		e.call(k)
	default:
		op := foldedOps[n.Op]
		out[0] = first[0]
		for _, v := range first[1:] {
			out[0] = apply(op, out[0], v, v)
		}
	}
}

// call evaluates a Go function, of which something is known only at a point.
func (e *enclosure) call(k int) {
	var in []float64
	n := e.nodes[k]
	for _, a := range e.args[k] {
		if slices.ContainsFunc(e.values[a], func(v interval) bool { return v.width() != 0 }) {
			copy(e.values[k], slices.Repeat([]interval{anything}, n.Width))
			return
		}
		for _, v := range e.values[a] {
			in = append(in, v.low)
		}
	}
	out := make([]float64, n.Width+n.Func.Work)
	n.Func.Eval(in, out[:n.Width:n.Width], out[n.Width:])
	for j := range n.Width {
		e.values[k][j] = point(out[j])
	}
}
