package exact

import "math"

// Decay is ∫ exp(−kappa·s) ds from 0 to t.
func Decay(kappa, t float64) float64 { return -math.Expm1(-kappa*t) / kappa }

// Reverting is the Ornstein-Uhlenbeck process dX = Kappa (Theta − X) dt + Sigma dW.
type Reverting struct{ Start, Kappa, Theta, Sigma float64 }

func (r Reverting) mean(t float64) float64 { return r.Theta + (r.Start-r.Theta)*math.Exp(-r.Kappa*t) }

// Sum is the law of Σ weights[j]·Xⱼ at time t.
func Sum(factors []Reverting, weights []float64, correlation [][]float64, t float64) Normal {
	mean, variance := 0.0, 0.0
	for j, a := range factors {
		mean += weights[j] * a.mean(t)
		for k, b := range factors {
			variance += weights[j] * weights[k] * correlation[j][k] * a.Sigma * b.Sigma * Decay(a.Kappa+b.Kappa, t)
		}
	}
	return Normal{mean, math.Sqrt(variance)}
}

// Follower is the law at time t of dY = kappa (X − Y) dt + sigma dB, where X is the leader and B has
// the correlation rho with its noise. The two speeds must differ.
func Follower(start, kappa, sigma, rho float64, leader Reverting, t float64) Normal {
	// A shock to the leader has moved Y by gain·(exp(−leader.Kappa·s) − exp(−kappa·s)) after a time s.
	gain := kappa / (kappa - leader.Kappa)
	own, led := math.Exp(-kappa*t), math.Exp(-leader.Kappa*t)
	mean := leader.Theta + (start-leader.Theta)*own + (leader.Start-leader.Theta)*gain*(led-own)
	fast, mixed, slow := Decay(2*kappa, t), Decay(kappa+leader.Kappa, t), Decay(2*leader.Kappa, t)
	passed := gain * leader.Sigma
	variance := sigma*sigma*fast + passed*passed*(slow-2*mixed+fast) + 2*rho*sigma*passed*(mixed-fast)
	return Normal{mean, math.Sqrt(variance)}
}

// Vasicek describes a short rate that is the sum of the factors. It returns the price of 1 paid at the
// maturity, and the law of exp(−Σ exposures[j]·Xⱼ) then, in the measure that has this bond as its unit.
func Vasicek(factors []Reverting, correlation [][]float64, exposures []float64, maturity float64) (float64, Lognormal) {
	// I is the integral of the rate, and Y is Σ exposures[j]·Xⱼ.
	var meanI, meanY, varianceI, varianceY, covariance float64
	for j, a := range factors {
		meanI += a.Theta*maturity + (a.Start-a.Theta)*Decay(a.Kappa, maturity)
		meanY += exposures[j] * a.mean(maturity)
		for k, b := range factors {
			noise := correlation[j][k] * a.Sigma * b.Sigma
			first, second := Decay(a.Kappa, maturity), Decay(b.Kappa, maturity)
			both := Decay(a.Kappa+b.Kappa, maturity)
			varianceI += noise * (maturity - first - second + both) / (a.Kappa * b.Kappa)
			varianceY += noise * exposures[j] * exposures[k] * both
			covariance += noise * exposures[j] * (first - both) / b.Kappa
		}
	}
	forward := math.Exp(-meanY + covariance + varianceY/2)
	return math.Exp(-meanI + varianceI/2), Lognormal{forward, math.Sqrt(varianceY)}
}
