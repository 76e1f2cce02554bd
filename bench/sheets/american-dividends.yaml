# An American call on a stock with two cash dividends.
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.25}
events:
  - {at: [0.3, 0.8], set: {x: "max(x - 4, 0)"}}
terminal: max(x - 95, 0)
exercise: american
# A grid; see references.py.
reference: 11.57577
