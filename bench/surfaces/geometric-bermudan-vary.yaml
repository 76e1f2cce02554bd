# The geometric mean is one lognormal asset, so a grid in one dimension gives the answer.
dim: 10
maturity: 1
x0: 100
params: {strike: 100, vol: 0.2 + 0.01*i, rho: 0.4}
vary:
  strike: {low: 90, high: 110}
  vol: {low: 0.1, high: 0.5}
  rho: {low: 0, high: 0.8}
dynamics: {model: black-scholes, rate: 0.05, volatility: vol, correlation: rho}
terminal: max(strike - prod(x)^(1/d), 0)
exercise: {dates: 10}
region: {low: 80, high: 120}
