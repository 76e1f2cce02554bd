# An American put that is lost when the spot touches 115.
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.06, volatility: 0.25}
events:
  - {during: [0, T], if: x >= 115, stop: true}
terminal: max(100 - x, 0)
exercise: american
# A grid; see references.py.
reference: 6.330367
