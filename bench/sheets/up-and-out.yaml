# A call that is lost where it is worth most. The solution is by the method of images.
dim: 1
maturity: 0.5
x0: 100
params: {r: 0.08, q: 0.04, vol: 0.25, strike: 100, barrier: 125}
let:
  left: max(T - t, 1e-12)
  spread: vol*sqrt(left)
  image: barrier^2/x
  reflection: (barrier/x)^(2*(r - q)/vol^2 - 1)
  d_call: (log(x/strike) + (r - q)*left)/spread + spread/2
  call: x*exp(-q*left)*normcdf(d_call) - strike*exp(-r*left)*normcdf(d_call - spread)
  d_beyond: (log(x/barrier) + (r - q)*left)/spread + spread/2
  beyond: x*exp(-q*left)*normcdf(d_beyond) - strike*exp(-r*left)*normcdf(d_beyond - spread)
  d_mirrored: (log(image/strike) + (r - q)*left)/spread + spread/2
  mirrored: image*exp(-q*left)*normcdf(d_mirrored) - strike*exp(-r*left)*normcdf(d_mirrored - spread)
  d_mirrored_beyond: (log(image/barrier) + (r - q)*left)/spread + spread/2
  mirrored_beyond: image*exp(-q*left)*normcdf(d_mirrored_beyond) - strike*exp(-r*left)*normcdf(d_mirrored_beyond - spread)
dynamics: {model: black-scholes, rate: r, dividend: q, volatility: vol}
events:
  - {during: [0, T], if: x >= barrier, stop: true}
terminal: max(x - strike, 0)
region: {low: 85, high: 125}
solution: where(x >= barrier, 0, call - beyond - reflection*(mirrored - mirrored_beyond))
