package draw

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// random draws numbers of a few digits, as people write them. The file and the pricer get the same ones.
type random struct{ *rand.Rand }

// round keeps so many significant digits.
func round(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return rounded
}

// tidy removes the rounding that arithmetic leaves on short decimals.
func tidy(v float64) float64 { return round(v, 12) }

// snap rounds v to a multiple of the largest power of ten that is at most the given step.
func snap(v, step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	return tidy(math.Round(v/unit)*unit + 0) // adding 0 turns −0 into 0
}

func (r random) chance(p float64) bool { return r.Float64() < p }

func (r random) uniform(low, high float64) float64 {
	return snap(low+(high-low)*r.Float64(), (high-low)/50)
}

func (r random) logUniform(low, high float64) float64 {
	return round(low*math.Pow(high/low, r.Float64()), 3)
}

func pick[T any](r random, choices ...T) T { return choices[r.IntN(len(choices))] }

func several(n int, one func() float64) []float64 {
	values := make([]float64, n)
	for j := range values {
		values[j] = one()
	}
	return values
}

func (r random) side() exact.Side { return pick(r, exact.Call, exact.Put) }

// dimension is at most 5 in five draws of six, and otherwise up to 20.
func (r random) dimension(least int) int {
	if r.chance(1.0 / 6) {
		return 6 + r.IntN(15)
	}
	return least + r.IntN(6-least)
}

func (r random) spot() float64 {
	if r.chance(0.25) {
		return 100
	}
	return r.logUniform(0.01, 30000)
}

func (r random) rate() float64 {
	if r.chance(0.1) {
		return 0
	}
	return r.uniform(-0.01, 0.1)
}

func (r random) yield() float64 {
	if r.chance(0.5) {
		return 0
	}
	return r.uniform(0, 0.08)
}

// volatility is from 5% to 100%, with a standard deviation of at most 2 at the maturity.
func (r random) volatility(maturity float64) float64 {
	return r.logUniform(0.05, min(1, 2/math.Sqrt(maturity)))
}

// moneyness is the distance of an ordinary strike from the median, in standard deviations.
func (r random) moneyness() float64 {
	if r.chance(0.2) {
		return 0
	}
	return r.uniform(-2, 2)
}

// strikeAt lies z standard deviations from the median, to within a fortieth of one.
func strikeAt(law exact.Lognormal, z float64) float64 {
	return snap(law.At(z), law.At(z)*law.Deviation/20)
}

// loadings are those of n coordinates on one common factor, and now and then of both signs.
func (r random) loadings(n int) []float64 {
	if r.chance(0.4) {
		common := r.uniform(0, 0.95)
		return several(n, func() float64 { return common })
	}
	least := pick(r, 0, -0.95)
	return several(n, func() float64 { return r.uniform(least, 0.95) })
}

func matrix(n int, offDiagonal func(j, k int) float64) [][]float64 {
	rows := make([][]float64, n)
	for j := range rows {
		rows[j] = make([]float64, n)
		for k := range rows[j] {
			rows[j][k] = offDiagonal(j, k)
		}
		rows[j][j] = 1
	}
	return rows
}

func oneFactor(loadings []float64) [][]float64 {
	return matrix(len(loadings), func(j, k int) float64 { return tidy(loadings[j]*loadings[k] + 0) })
}

// correlation is one number for every pair, which may be negative, or else that of one factor.
func (r random) correlation(n int) [][]float64 {
	if n == 1 || r.chance(0.5) {
		return oneFactor(r.loadings(n))
	}
	rho := r.uniform(-0.9/float64(n-1), 0.95)
	return matrix(n, func(int, int) float64 { return rho })
}
