# A put whose strike is the highest that the spot has been.
dim: 1
maturity: 1
x0: 50
dynamics: {model: black-scholes, rate: 0.04, dividend: 0.01, volatility: 0.3}
memory:
  high: {start: 50}
events:
  - {during: [0, T], if: x > high, set: {high: x}}
terminal: high - x
# An integral over the law of the maximum; see references.py.
reference: 12.10235
