# A European call on the geometric mean of equally correlated assets.
# The mean is lognormal, so Black's formula prices it. The floor under the time left keeps the
# solution finite at maturity.
name: geometric-basket
dim: 5
maturity: 1
x0: 100
params:
  strike: 100
  vol: 0.2
  r: 0.05
  rho: 0.5
dynamics:
  model: black-scholes
  rate: r
  volatility: vol
  correlation: rho
let:
  basket: exp(mean(log(x)))
  variance: vol^2*(1 + (d - 1)*rho)/d
  forward: basket*exp((r - vol^2/2 + variance/2)*(T - t))
  spread: sqrt(variance*max(T - t, 1e-20))
  d1: log(forward/strike)/spread + spread/2
terminal: max(basket - strike, 0)
solution: exp(-r*(T - t))*(forward*normcdf(d1) - strike*normcdf(d1 - spread))
reference: 8.257825
