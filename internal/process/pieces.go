package process

import (
	"math"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// This file carries a linear equation through time, for the steps whose numbers are formulas of the params.

// sample is the coefficients at a time t, acting for a length of time.
type sample struct{ t, length float64 }

// solution is that of a linear equation over some time, which that over the following time extends.
type solution[S any] interface{ then(next S) S }

// solveInPieces returns the solution from one time to another. Over gives that of the steady equation whose
// coefficients are the sum of some samples.
//
// Where the coefficients change smoothly, a piece is two such equations that mix Gauss's two points in opposite
// shares. That is the commutator-free Magnus method of order 4 (Blanes and Moan, 2006).
func solveInPieces[S solution[S]](m *model, from, to float64, over func(...sample) S) S {
	const piecesInAll = 16 // each is a formula for every path to compute, so they are fewer than the Gaussian step's
	if k := slices.IndexFunc(m.spec.Breaks, func(t float64) bool { return from < t && t < to }); k >= 0 {
		return solveInPieces(m, from, m.spec.Breaks[k], over).then(solveInPieces(m, m.spec.Breaks[k], to, over))
	}
	dt := to - from
	if m.steadyWithin(from, to) {
		return over(sample{from + dt/2, dt})
	}
	pieces := math.Ceil(piecesInAll * dt / m.spec.Maturity)
	length, offset := dt/pieces, 0.5/math.Sqrt(3)
	much, little := (0.25+offset)*length, (0.25-offset)*length
	piece := func(k float64) S {
		early, late := from+(k+0.5-offset)*length, from+(k+0.5+offset)*length
		return over(sample{early, much}, sample{late, little}).then(over(sample{early, little}, sample{late, much}))
	}
	solved := piece(0)
	for k := 1.0; k < pieces; k++ {
		solved = solved.then(piece(k))
	}
	return solved
}

// steadyWithin reports whether the coefficients stay as they are between two times that have no break between them.
func (m *model) steadyWithin(from, to float64) bool {
	both := f.Concat(m.StateDrift, m.stateNoise)
	return m.steady() || !slices.ContainsFunc(m.probe.pairs, func(pair [2][]float64) bool {
		early, late := m.probe.eval(both, from+0.1273*(to-from), pair[0]), m.probe.eval(both, from+0.9314*(to-from), pair[0])
		return !slices.Equal(early, late)
	})
}
