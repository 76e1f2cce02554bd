# A call whose rate and volatility are curves.
name: term-structure
dim: 1
maturity: 1
x0: 100
params:
  r: {until: [0.5, 1], values: [0.02, 0.05]}
  vol: {until: [0.25, 1], values: [0.3, 0.2]}
dynamics: {model: black-scholes, rate: r, volatility: vol}
terminal: max(x - 100, 0)
# Black-Scholes with the mean rate and the mean variance.
reference: 10.787742
