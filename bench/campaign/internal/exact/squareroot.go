package exact

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// chiSquare is the noncentral χ² distribution function, as a Poisson mixture of central ones.
// Its absolute error is below chiSquareError for a noncentrality up to a million.
func chiSquare(x, degrees, noncentrality float64) float64 {
	if x <= 0 {
		return 0
	}
	poisson := func(n, mean float64) float64 {
		logFactorial, _ := math.Lgamma(n + 1)
		return math.Exp(n*math.Log(mean) - mean - logFactorial)
	}
	mean := noncentrality / 2
	spread := reach*math.Sqrt(mean) + 20
	first := math.Floor(max(mean-spread, 0))
	central := mathext.GammaIncReg(degrees/2+first, x/2)
	sum := 0.0
	for n := first; n < mean+spread; n++ {
		sum += poisson(n, mean) * central
		central -= poisson(degrees/2+n, x/2)
	}
	return sum
}

const chiSquareError = 1e-9

// CIR is the short rate dr = Kappa (Theta − r) dt + Sigma √r dW.
type CIR struct{ Rate, Kappa, Theta, Sigma float64 }

func (c CIR) gamma() float64 { return math.Sqrt(c.Kappa*c.Kappa + 2*c.Sigma*c.Sigma) }

// Affine gives the price of a bond with so long to run as a·exp(−b·r).
func (c CIR) Affine(life float64) (a, b float64) {
	gamma := c.gamma()
	growth := math.Expm1(gamma * life)
	denominator := (gamma+c.Kappa)*growth + 2*gamma
	base := 2 * gamma * math.Exp((gamma+c.Kappa)*life/2) / denominator
	return math.Pow(base, 2*c.Kappa*c.Theta/(c.Sigma*c.Sigma)), 2 * growth / denominator
}

// Bond is the price of 1 paid at the maturity.
func (c CIR) Bond(maturity float64) float64 {
	a, b := c.Affine(maturity)
	return a * math.Exp(-b*c.Rate)
}

// BondOption is the option on a bond that has life to run at the option's maturity.
func (c CIR) BondOption(side Side, strike, maturity, life float64) Answer {
	gamma, variance := c.gamma(), c.Sigma*c.Sigma
	a, b := c.Affine(life)
	critical := math.Log(a/strike) / b // the rate at which the bond is worth the strike
	phi := 2 * gamma / (variance * math.Expm1(gamma*maturity))
	psi := (c.Kappa + gamma) / variance
	below := func(scale float64) float64 {
		noncentrality := 2 * phi * phi * c.Rate * math.Exp(gamma*maturity) / scale
		return chiSquare(2*critical*scale, 4*c.Kappa*c.Theta/variance, noncentrality)
	}
	long, short := c.Bond(maturity+life), strike*c.Bond(maturity)
	value := long*below(phi+psi+b) - short*below(phi+psi)
	if side == Put {
		value -= long - short
	}
	return Answer{value, chiSquareError * long}
}

// CEV is the undiscounted option on dF = sigma F^beta dW, which stays at 0 once it is there; beta is below 1.
func CEV(side Side, forward, strike, maturity, sigma, beta float64) Answer {
	scale := sigma * sigma * (1 - beta) * (1 - beta) * maturity
	k, f := math.Pow(strike, 2-2*beta)/scale, math.Pow(forward, 2-2*beta)/scale
	degrees := 1 / (1 - beta)
	value := forward*(1-chiSquare(k, degrees+2, f)) - strike*chiSquare(f, degrees, k)
	if side == Put {
		value -= forward - strike
	}
	return Answer{value, chiSquareError * (forward + strike)}
}
