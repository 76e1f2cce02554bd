package formula

import (
	"math"
	"slices"
)

const (
	// trials is how often Rounding repeats an evaluation. More would steady its estimate, and take longer.
	trials = 8

	// headroom is the allowance, in units of the largest error of any trial. It trades the chance of
	// blaming a sound runtime against the least fault that can be seen.
	headroom = 32

	// nearTie is how many times its error a gap must be for a comparison to count as decided. It has to
	// stay below 4, or a time would tie with the date that timing.SameTime keeps it apart from.
	nearTie = 3

	ulp         = 0x1p-23  // the greatest relative spacing of float32
	leastNormal = 0x1p-126 // below which a runtime may round to 0
)

// Rounding computes n at one point in float64, as Eval does, and says for each element how far a
// sound evaluation in float32 may be from that. The allowance is not finite if float32 may overflow
// there, or meet a NaN. It is 0 for an element that every trial gets exactly, such as a clear flag.
//
// The method is stochastic arithmetic: n is evaluated several times, with each result rounded up or
// down at random. Unlike a worst-case bound, which grows with every layer of a network, that follows
// errors as they really cancel and add. A comparison that rounding could decide goes both ways, so
// the allowance includes the jump. Equal arguments give equal results.
func (n *Node) Rounding(in Values) (value, allowance []float64) {
	done := tabulate[outcomes](n)
	for k, m := range done.keys {
		args := make([]*outcomes, len(m.Args))
		for j, a := range m.Args {
			args[j] = done.at(a)
			if a.Op == OpMul && (m.Op == OpAdd || m.Op == OpSub) {
				args[j] = fused(*args[j], done.at(a.Args[0]), done.at(a.Args[1]), j)
			}
		}
		done.values[k] = m.outcomes(in, args)
	}
	last := done.at(n)
	allowance = make([]float64, n.Width)
	for j, v := range last[exact] {
		for _, trial := range last[nearest:] {
			allowance[j] = max(allowance[j], headroom*math.Abs(trial[j]-v))
		}
	}
	return slices.Clone(last[exact]), allowance
}

// outcomes are a node's values: first without rounding, then in each trial. The first trial rounds
// to the nearest, as hardware does.
type outcomes [1 + trials][]float64

const exact, nearest = 0, 1

// fused is the product of a and b as a sum sees it. A runtime may fuse the two and leave the product
// unrounded, so that terms no longer cancel. One trial does that for each side of the sum.
func fused(product outcomes, a, b *outcomes, side int) *outcomes {
	trial := trials - side
	product[trial] = make([]float64, len(product[exact]))
	for j := range product[trial] {
		product[trial][j] = a[trial][min(j, len(a[trial])-1)] * b[trial][min(j, len(b[trial])-1)]
	}
	return &product
}

func (n *Node) outcomes(in Values, args []*outcomes) (out outcomes) {
	switch {
	case n.Op == OpInput:
		for trial := range out {
			out[trial] = in[n.Name][:n.Width]
		}
	case n.Op.Elementwise():
		out = n.elementwiseOutcomes(args)
	default:
		for trial := range out {
			out[trial] = n.outcome(trial, args)
		}
	}
	return out
}

// outcome is one trial of a node that is not elementwise.
func (n *Node) outcome(trial int, args []*outcomes) []float64 {
	switch n.Op {
	case OpConst:
		out := slices.Clone(n.Data)
		for j, v := range out {
			out[j] = round(trial, v, 0)
		}
		return out
	case OpSum, OpProd:
		terms := args[0][trial]
		total := terms[0]
		for _, v := range terms[1:] {
			total = round(trial, n.Op.folded().scalar(total, v, 0), 0)
		}
		return []float64{total}
	case OpMatVec, OpVecMat:
		return n.roundedProduct(trial, args[0][trial], args[1][trial])
	}
	return n.evaluate(func(a *Node) []float64 { return args[slices.Index(n.Args, a)][trial] })
}

// roundedProduct gives each sum the error that any order of its terms might leave.
func (n *Node) roundedProduct(trial int, vector, matrix []float64) []float64 {
	out := make([]float64, n.Width)
	row, col := n.MatrixStrides()
	for i := range out {
		var sum, size float64
		for j, v := range vector {
			term := matrix[i*row+j*col] * v
			sum += term
			size += math.Abs(term)
		}
		out[i] = round(trial, sum, ulp*(size+math.Sqrt(float64(len(vector)))/2*math.Abs(sum)))
	}
	return out
}

func (n *Node) elementwiseOutcomes(args []*outcomes) (out outcomes) {
	all := make([]float64, len(out)*n.Width)
	for trial := range out {
		out[trial] = all[trial*n.Width:][:n.Width]
	}
	for j := range n.Width {
		var operands [len(out)][3]float64
		for k, a := range args {
			at := min(j, n.Args[k].Width-1)
			for trial := range out {
				operands[trial][k] = a[trial][at]
			}
		}
		for trial, v := range operands {
			y := n.Op.scalar(v[0], v[1], v[2])
			out[trial][j] = round(trial, y, n.Op.inaccuracy(y))
		}
		if n.Op.IsComparison() && isNearTie(operands[:]) {
			for trial := nearest + 1; trial < len(out); trial += 2 {
				out[trial][j] = 1 - out[exact][j]
			}
		}
	}
	return out
}

func isNearTie(operands [][3]float64) bool {
	gap := operands[exact][0] - operands[exact][1]
	return slices.ContainsFunc(operands, func(v [3]float64) bool {
		return nearTie*math.Abs(v[0]-v[1]-gap) > math.Abs(gap)
	})
}

// inaccuracy is the error beyond rounding that runtimes may leave in a result y.
func (op Op) inaccuracy(y float64) float64 {
	size := math.Abs(y)
	switch op {
	case OpDiv: // as a product with the reciprocal
		return ulp * size
	case OpExp, OpLog, OpTanh, OpErf:
		return 2 * ulp * size
	case OpPow: // as the exponential of a logarithm
		return ulp * size * (2 + math.Abs(math.Log(size+leastNormal)))
	case OpSigmoid, OpSin, OpCos: // whose usual approximations are not relatively accurate near 0
		return ulp
	}
	return 0
}

// round is the float32 that a trial makes of v, after moving it by up to noise. Its choices depend on
// the trial and on v alone, so that a tie between equal coordinates survives as it does in hardware.
func round(trial int, v, noise float64) float64 {
	if trial == exact {
		return v
	}
	if trial == nearest || v-v != 0 {
		return float64(float32(v))
	}
	// The constants are those of the SplitMix64 generator.
	random := math.Float64bits(math.Abs(v)) + uint64(trial/2)*0x9e3779b97f4a7c15
	random = (random ^ random>>30) * 0xbf58476d1ce4e5b9
	random = (random ^ random>>27) * 0x94d049bb133111eb
	random ^= random >> 31
	if trial%2 == 1 { // antithetic pairs, so that a lone inexact result is sure to be rounded both ways
		random = ^random
	}

	v += noise * (float64(random>>11)*0x1p-52 - 1)
	if math.Abs(v) < leastNormal {
		return 0
	}
	const spare = 1<<29 - 1 // the bits of a float64 that a float32 lacks
	bits := math.Float64bits(v) + spare*(random&1)
	return float64(float32(math.Float64frombits(bits &^ spare)))
}
