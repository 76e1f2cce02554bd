# An American put in any market.
dim: 1
maturity: 1
x0: 100
params: {strike: 100, vol: 0.3, r: 0.04}
vary:
  strike: {low: 80, high: 120}
  vol: {low: 0.1, high: 0.6}
  r: {low: 0, high: 0.08}
dynamics: {model: black-scholes, rate: r, volatility: vol}
terminal: max(strike - x, 0)
exercise: american
region: {low: 70, high: 130}
