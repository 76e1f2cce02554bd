# A European call on one asset, with the formula of Black and Scholes (1973).
# The floor under the time left keeps the solution finite at maturity.
name: black-scholes-call
dim: 1
maturity: 1
x0: 100
params:
  strike: 100
  vol: 0.2
  r: 0.05
dynamics:
  model: black-scholes
  rate: r
  volatility: vol
let:
  spread: vol*sqrt(max(T - t, 1e-20))
  present_strike: strike*exp(-r*(T - t))
  d1: log(x[1]/present_strike)/spread + spread/2
terminal: max(x[1] - strike, 0)
solution: x[1]*normcdf(d1) - present_strike*normcdf(d1 - spread)
reference: 10.450584
