# A Bermudan call on the geometric mean of correlated assets that pay dividends.
# The mean is itself lognormal, so the reference comes from quadrature in one dimension.
name: geometric-call
dim: 7
maturity: 2
x0: 100
params:
  strike: 100
dynamics:
  model: black-scholes
  rate: 0
  dividend: 0.02
  volatility: 0.25
  correlation: 0.75
terminal: max(exp(mean(log(x))) - strike, 0)
exercise: {dates: 50}
reference: 10.2463
