package exact

import (
	"math"
	"math/cmplx"
)

// Heston is the variance dv = Kappa (Theta − v) dt + Xi √v dB, where B has the correlation Rho with the spot.
type Heston struct{ Variance, Kappa, Theta, Xi, Rho float64 }

// Deviation is the root of the expected variance up to the maturity.
func (h Heston) Deviation(maturity float64) float64 {
	return math.Sqrt(h.Theta*maturity - (h.Variance-h.Theta)*math.Expm1(-h.Kappa*maturity)/h.Kappa)
}

// Option is the undiscounted price, by Lewis's Fourier integral for E min(S, K).
func (h Heston) Option(side Side, forward, strike, maturity float64) Answer {
	moneyness := math.Log(forward / strike)
	integrand := func(u float64) float64 {
		return real(cmplx.Rect(1, u*moneyness)*h.transform(u, maturity)) / (u*u + 0.25)
	}
	return refined(func(resolution int) float64 {
		// Panels grow from the width of the pole at i/2 to that of the integrand's waves.
		widest := 2 / (h.Deviation(maturity) + math.Abs(moneyness))
		sum := 0.0
		for u := 0.0; cmplx.Abs(h.transform(u, maturity)) > 1e-12*u; {
			width := min(0.25+u/2, widest)
			sum += integrate(integrand, u, u+width, resolution)
			u += width
		}
		capped := math.Sqrt(forward*strike) / math.Pi * sum
		if side == Call {
			return forward - capped
		}
		return strike - capped
	})
}

// transform is E (S/F)^(1/2 + iu), in the form whose logarithm stays on its principal branch.
func (h Heston) transform(u, maturity float64) complex128 {
	xi2, t := complex(h.Xi*h.Xi, 0), complex(maturity, 0)
	b := complex(h.Kappa-h.Rho*h.Xi/2, -h.Rho*h.Xi*u)
	d := cmplx.Sqrt(b*b + xi2*complex(u*u+0.25, 0))
	g := (b - d) / (b + d)
	decay := cmplx.Exp(-d * t)
	level := complex(h.Kappa*h.Theta, 0) * ((b-d)*t - 2*cmplx.Log((1-g*decay)/(1-g)))
	slope := (b - d) * (1 - decay) / (1 - g*decay)
	return cmplx.Exp((level + slope*complex(h.Variance, 0)) / xi2)
}
