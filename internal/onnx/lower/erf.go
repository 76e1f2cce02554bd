package lower

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Below seriesLimit, seriesTerms terms of erf's Taylor series are within 3e-8 of it, relatively.
const (
	seriesLimit = 0.5
	seriesTerms = 6
)

// erf takes a series near 0. The Erf of OpenVINO and of tract has an absolute error of up to 2e-6,
// which leaves a small result few of its digits.
//
//	erf(a) = 2/√π · Σ (−1)ᵏ a²ᵏ⁺¹ / (k! (2k + 1))
func (l *lowerer) erf(a *f.Node) string {
	square, sum := f.Square(a), zero
	for k := float64(seriesTerms - 1); k >= 0; k-- {
		coefficient := 2 / math.SqrtPi * math.Pow(-1, k) / (math.Gamma(k+1) * (2*k + 1))
		sum = f.Add(f.Const(coefficient), f.Mul(square, sum))
	}
	small := f.Less(square, f.Const(seriesLimit*seriesLimit))
	return l.op("Where", l.flag(small), l.number(f.Mul(a, sum)), l.op("Erf", l.number(a)))
}
