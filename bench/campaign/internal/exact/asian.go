package exact

import "math"

// GeometricAverage is the law of exp((1/T) ∫ log S dt).
func (a Asset) GeometricAverage(maturity float64) Lognormal {
	variance := a.Volatility * a.Volatility * maturity
	return Lognormal{a.Spot * math.Exp((a.Rate-a.Yield)*maturity/2-variance/12), math.Sqrt(variance / 3)}
}

// MeanAverage is the mean of (1/T) ∫ S dt.
func (a Asset) MeanAverage(maturity float64) float64 {
	return a.Law(maturity).Forward * a.holding(maturity, maturity)
}

// holding is the number of forwards on the asset that replicate what is still to be averaged.
func (a Asset) holding(left, maturity float64) float64 {
	if a.Rate == a.Yield {
		return left / maturity
	}
	return Decay(a.Rate-a.Yield, left) / maturity
}

// Asian is the option on (1/T) ∫ S dt, by Vecer's equation on three grids and Richardson's extrapolation.
func (a Asset) Asian(side Side, strike, maturity float64) Answer {
	discount, forward := math.Exp(-a.Rate*maturity), a.Law(maturity).Forward
	gain := a.MeanAverage(maturity) - strike
	if a.Volatility == 0 {
		return Closed(discount * max(float64(side)*gain, 0))
	}
	var calls [3]float64
	for k := range calls {
		calls[k] = forward * a.vecer(gain/forward, maturity, 1<<k)
	}
	answer := refined(func(k int) float64 { return (4*calls[k] - calls[k-1]) / 3 })
	if side == Put {
		answer.Value -= gain
	}
	return answer.Times(discount)
}

// vecer solves ∂u/∂t + ½σ²(holding − z)² ∂²u/∂z² = 0 with u(T, z) = max(z, 0) by Crank and Nicolson's
// scheme, and returns u(0, start). The nodes are width·sinh(k·pitch), so that one lies on the kink.
func (a Asset) vecer(start, maturity float64, resolution int) float64 {
	top := a.holding(maturity, maturity) // above it the call is sure to be exercised, and u is z
	deviation := a.Volatility * math.Sqrt(maturity)
	bottom := math.Abs(start) + (top+math.Abs(start))*math.Expm1(5*deviation)
	width := top * min(deviation, 1) / 8
	const coarsestPitch, coarsestSteps = 0.1, 40
	below := resolution * (3 + int(math.Asinh(bottom/width)/coarsestPitch))
	above := resolution * (3 + int(math.Asinh(min(top, bottom)/width)/coarsestPitch))
	z, u := make([]float64, below+above+1), make([]float64, below+above+1)
	for k := range z {
		z[k] = width * math.Sinh(float64(k-below)*coarsestPitch/float64(resolution))
		u[k] = max(z[k], 0)
	}
	steps := coarsestSteps * resolution
	dt := maturity / float64(steps)
	// Thomas's algorithm: the new u[k] is offset[k] + ratio[k]·u[k+1].
	offset, ratio := make([]float64, len(z)), make([]float64, len(z))
	for step := range steps {
		holding := a.holding((float64(step)+0.5)*dt, maturity)
		for k := 1; k < len(z)-1; k++ {
			noise := a.Volatility * (holding - z[k])
			rate := noise * noise * dt / (2 * (z[k+1] - z[k-1]))
			down, up := rate/(z[k]-z[k-1]), rate/(z[k+1]-z[k])
			explicit := u[k] + down*(u[k-1]-u[k]) + up*(u[k+1]-u[k])
			pivot := 1 + down + up - down*ratio[k-1]
			offset[k], ratio[k] = (explicit+down*offset[k-1])/pivot, up/pivot
		}
		for k := len(z) - 2; k > 0; k-- {
			u[k] = offset[k] + ratio[k]*u[k+1]
		}
	}
	return lagrange(z, u, start)
}

// lagrange interpolates through the six rising points that are nearest to x.
func lagrange(points, values []float64, x float64) float64 {
	const order = 6
	first := 0
	for first+order < len(points) && points[first+order/2] < x {
		first++
	}
	sum := 0.0
	for j := first; j < first+order; j++ {
		term := values[j]
		for k := first; k < first+order; k++ {
			if k != j {
				term *= (x - points[k]) / (points[j] - points[k])
			}
		}
		sum += term
	}
	return sum
}
