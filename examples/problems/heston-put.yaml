# An American put under stochastic volatility, where x[1] is the spot and x[2] the variance.
# The parameters and the reference are those of Ikonen and Toivanen.
name: heston-put
dim: 2
maturity: 0.25
x0: [10, 0.0625]
dynamics:
  model: heston
  rate: 0.1
  kappa: 5
  theta: 0.16
  xi: 0.9
  rho: 0.1
terminal: max(10 - x[1], 0)
exercise: american
region:
  low: [8, 0.03]
  high: [12, 0.25]
reference: 0.52
