# An American put on the product of independent assets.
# From section 5.3 of Huré, Pham and Warin (2020). The product is itself lognormal, so the
# reference comes from the one-dimensional problem, extrapolated in the number of dates.
name: geometric-put
dim: 10
maturity: 1
x0: 1
dynamics:
  model: black-scholes
  rate: 0.05
  volatility: 0.2
terminal: max(1 - prod(x), 0)
exercise: american
reference: 0.12997
